"""Two runs at once on the same cores, against one after the other.

    .venv/bin/python perf/sharing.py [FILE] [--rounds N]

Each way of starting a run is timed alone and as a pair, in turn, and the medians are printed. The
first is the runtime's own spinning, which the others should match alone. Let nothing else run.
"""

import argparse
import os
import statistics
import subprocess
import sys
import time
from pathlib import Path

_CASE = Path(__file__).parent.parent / "tests" / "cases" / "one_photon.toml"
_COMMAND = ["-m", "pyhelium", "run"]
_RUN = "import sys, pyhelium; pyhelium.run(sys.argv[1])"
WAYS = {
    "spinning": (_COMMAND, {"GOMP_SPINCOUNT": "300000"}),
    "the command": (_COMMAND, {}),
    "import pyhelium": (["-c", _RUN], {}),
    "libgomp loaded first": (["-c", f"import ctypes; ctypes.CDLL('libgomp.so.1'); {_RUN}"], {}),
}


def seconds(way: str, file: Path, copies: int) -> float:
    arguments, variables = WAYS[way]
    own = {name: text for name, text in os.environ.items() if "OMP_" not in name}
    command = [sys.executable, "-P", *arguments, str(file)]
    quiet = subprocess.DEVNULL
    start = time.perf_counter()
    runs = [
        subprocess.Popen(command, env=own | variables, stdout=quiet, stderr=quiet)
        for _ in range(copies)
    ]
    statuses = [run.wait() for run in runs]
    if any(statuses):
        raise SystemExit(f"{way}: the run failed; pyhelium run {file} says why")
    return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("file", nargs="?", type=Path, default=_CASE, help="an input")
    parser.add_argument("--rounds", type=int, default=5, metavar="N", help="(%(default)s)")
    options = parser.parse_args()
    if options.rounds < 1:
        parser.error("--rounds must be at least 1")
    found: dict[str, list[list[float]]] = {way: [] for way in WAYS}
    for number in range(options.rounds):
        print(f"round {number + 1}, at a load of {os.getloadavg()[0]:.1f}", file=sys.stderr)
        for way, rounds in found.items():
            rounds.append([seconds(way, options.file, copies) for copies in (1, 2)])
    print(f"{'':22}{'alone':>9}{'two at once':>14}{'over two in turn':>19}")
    for way, rounds in found.items():
        alone, pair = map(statistics.median, zip(*rounds, strict=True))
        print(f"{way:22}{alone:7.2f} s{pair:12.2f} s{pair / (2 * alone):19.2f}")


if __name__ == "__main__":
    main()
