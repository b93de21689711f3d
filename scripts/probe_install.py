"""Run an input file, and print as JSON what the process used. check_installs.py judges it."""

import importlib.metadata
import importlib.util
import json
import platform
import re
import sys
from pathlib import Path

from threadpoolctl import threadpool_info

import pyhelium
from pyhelium.native import library


def thread_ticks() -> list[int]:
    """Each thread's processor time in user mode, which is field 14 in proc(5)."""
    stats = Path("/proc/self/task").glob("*/stat")
    return [int(stat.read_text().rpartition(")")[2].split()[11]) for stat in stats]


def loaded_libraries() -> list[str]:
    lines = Path("/proc/self/maps").read_text().splitlines()
    return sorted({line.split(maxsplit=5)[-1] for line in lines if ".so" in line})


def versions() -> dict[str, str]:
    required = importlib.metadata.requires("pyhelium-tdse") or []
    names = [re.split("[^a-z0-9]", each)[0] for each in required if "extra" not in each]
    found = {name: importlib.metadata.version(name) for name in names}
    return {"Python": platform.python_version()} | found


if __name__ == "__main__":
    facts = {
        "answers": pyhelium.run(sys.argv[1]).as_dict(),
        "thread_ticks": thread_ticks(),
        "libraries": loaded_libraries(),
        "instruction_set": library.INSTRUCTION_SET,
        "package": str(Path(pyhelium.__file__).parent),
        "extras": importlib.metadata.metadata("pyhelium-tdse").get_all("Provides-Extra", []),
        "thread_pools": [pool["filepath"] for pool in threadpool_info()],
        "versions": versions(),
        "has_mpi": importlib.util.find_spec("mpi4py") is not None,
    }
    print(json.dumps(facts))
