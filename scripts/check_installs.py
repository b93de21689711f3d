#!/usr/bin/env python3
"""Install the last commit in each way that pip can, and run it as a user would.

    scripts/check_installs.py [sdist] [wheel] [git] [oldest] [3.12] [3.13] [newest]

The first three ways use this Python and NumPy 2. The others are the Pythons that pyproject.toml
declares: the oldest with the lowest version of each dependency, and the rest with the latest. The
two ends also run the tests. If a Python is not on the PATH, micromamba gets it from conda-forge.

Each way gets a bare venv with no MPI, in a temporary folder. It needs Linux, gfortran, objdump, git
and a package index, and compiles once for each way, so it is not part of CI.
"""

import argparse
import json
import math
import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
CASE = ROOT / "tests/cases/two_photon.toml"
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
_PYTHONS = re.findall(r"Python :: (3\.\d+)", " ".join(PROJECT["project"]["classifiers"]))
PYTHONS = dict(zip(("oldest", *_PYTHONS[1:-1], "newest"), _PYTHONS, strict=True))
WAYS = "sdist", "wheel", "git", *PYTHONS

# Settings that would let an install lean on the checkout, or hide what it does by itself.
_INHERITED = re.compile(r"PYTHON|PYHELIUM_|G?OMP_|LD_LIBRARY_PATH|VIRTUAL_ENV|CI$")
# Idle threads sleep and BLAS has none, so a second thread's time is work in our own loops.
_TWO_THREADS = {"OMP_NUM_THREADS": "2", "OMP_WAIT_POLICY": "passive", "OPENBLAS_NUM_THREADS": "1"}
_PACKED_PRODUCT = {"avx2": r"vfmadd\d+pd.*%ymm", "avx512": r"vfmadd\d+pd.*%zmm"}


class CheckFailed(Exception):
    pass


def require(condition: object, fault: str) -> None:
    if not condition:
        raise CheckFailed(fault)


class Venv:
    def __init__(self, folder: Path, *packages: str, python: str = sys.executable) -> None:
        """`folder` gets the venv, and is where its commands run."""
        self.folder, self.prefix = folder, folder / "venv"
        folder.mkdir()
        self.run(python, "-m", "venv", self.prefix, with_system=True)
        self.install(*packages)

    def install(self, *arguments: str) -> None:
        self.run("python", "-m", "pip", "install", *arguments, with_system=True)

    def run(self, *command: str | Path, with_system: bool = False) -> str:
        """Unless `with_system`, the PATH holds only the venv, so no compiler can be found."""
        environment = {
            name: text for name, text in os.environ.items() if not _INHERITED.match(name)
        }
        path = [str(self.prefix / "bin"), *([os.environ["PATH"]] if with_system else [])]
        done = subprocess.run(
            command,
            cwd=self.folder,
            env=environment | _TWO_THREADS | {"PATH": os.pathsep.join(path)},
            capture_output=True,
            text=True,
            check=False,
        )
        output = (done.stdout + done.stderr)[-12000:]
        require(done.returncode == 0, f"{' '.join(map(str, command))} failed:\n{output}")
        return done.stdout


def make_requirement(way: str, work: Path) -> str:
    """What to hand to pip. The wheel is built from the sdist, as an index's would be."""
    if way == "git" or way in PYTHONS:
        commit = subprocess.check_output(["git", "rev-parse", "HEAD"], cwd=ROOT, text=True)
        return f"git+{ROOT.as_uri()}@{commit.strip()}"
    tools = Venv(work / f"{way}-tools", "build", "auditwheel", "patchelf")
    tools.run("python", "-m", "build", "--sdist", "--outdir", ".", ROOT, with_system=True)
    (sdist,) = tools.folder.glob("*.tar.gz")
    if way == "sdist":
        return str(sdist)
    tools.run("python", "-m", "pip", "wheel", "--no-deps", sdist, with_system=True)
    tools.run("auditwheel", "repair", *tools.folder.glob("*.whl"), with_system=True)
    (wheel,) = tools.folder.glob("wheelhouse/*.whl")
    return str(wheel)


def lowest_versions() -> list[str]:
    declared = {*PROJECT["build-system"]["requires"], *PROJECT["project"]["dependencies"]}
    require(all(">=" in each for each in declared), "a dependency declares no lowest version")
    return sorted(each.replace(">=", "==") for each in declared)


def find_python(version: str, work: Path) -> str:
    name, prefix = f"python{version}", work / f"python{version}"
    # A version manager may put a name on the PATH that does not run.
    if shutil.which(name) and not subprocess.run([name, "-V"], capture_output=True).returncode:
        return name
    require(shutil.which("micromamba"), f"put {name} on the PATH, or micromamba to fetch it")
    create = "micromamba", "create", "--yes", "--override-channels", "--channel=conda-forge"
    done = subprocess.run(
        [*create, f"--prefix={prefix}", f"python={version}"], capture_output=True, text=True
    )
    require(done.returncode == 0, f"micromamba could not fetch {name}:\n{done.stderr}")
    return str(prefix / "bin" / name)


def make_venv(way: str, requirement: str, work: Path) -> Venv:
    if way not in PYTHONS:
        return Venv(work / way, requirement, "numpy>=2")
    python = find_python(PYTHONS[way], work)
    for_tests = "-r", str(ROOT / "scripts/requirements.txt")
    if way != "oldest":
        return Venv(work / way, requirement, *for_tests * (way == "newest"), python=python)
    venv = Venv(work / way, *lowest_versions(), *for_tests, python=python)
    venv.install("--no-build-isolation", "--no-deps", requirement)
    return venv


def check_tests(venv: Venv) -> str:
    """Those of MPI skip themselves. Those of the Fortran library do not depend on Python."""
    venv.run("git", "clone", "--quiet", ROOT, "source", with_system=True)
    flags = "-q", "-rf", "--tb=short", "--disable-warnings", "--ignore=source/tests/test_library.py"
    output = venv.run(
        "env", "OMP_NUM_THREADS=1", "pytest", *flags, "source/tests", with_system=True
    )
    return output.splitlines()[-1]


def check_commands(venv: Venv) -> None:
    venv.run("pyhelium", "example", "one_photon")
    venv.run("pyhelium", "run", "one_photon.toml", "-o", "result.h5")
    venv.run("pyhelium", "plot", "result.h5", "-o", "pictures")
    require((venv.folder / "pictures/photoelectron_spectrum.png").exists(), "plot drew no spectrum")


def check_contents(facts: dict[str, Any], venv: Venv) -> None:
    package = Path(facts["package"])
    require(package.is_relative_to(venv.prefix), f"pyhelium was imported from {package}")
    require(not facts["has_mpi"], "the venv has mpi4py")
    require("petsc" in facts["extras"], "the extra for PETSc is not declared")
    for name in ("py.typed", "CITATION.cff"):
        require((package / name).is_file(), f"the package lacks {name}")


def check_answers(facts: dict[str, Any]) -> None:
    expected = json.loads(CASE.with_suffix(".json").read_text())["probability"]
    # The reference counts the box's levels.
    for name, ours in (("single", "single"), ("double", "double_box_sum")):
        found = facts["answers"]["probability"][ours]
        require(math.isclose(found, expected[name], rel_tol=2e-3), f"{name} is {found}")


def check_threads(facts: dict[str, Any]) -> str:
    blas = {path for path in facts["libraries"] if "openblas" in Path(path).name}
    require(blas <= set(facts["thread_pools"]), "threadpoolctl cannot limit the wheels' BLAS")
    first, second, *_ = [*sorted(facts["thread_ticks"], reverse=True), 0]
    share = second / (first + second)
    require(facts["answers"]["numerics"]["threads"] == 2, "it does not run 2 threads when asked")
    require(share > 0.05, f"the second thread did only {share:.0%} of the work")
    return f"the second thread did {share:.0%} of the work"


def check_vectors(facts: dict[str, Any]) -> str:
    flags, used = set(Path("/proc/cpuinfo").read_text().split()), facts["instruction_set"]
    if not {"avx2", "fma"} <= flags:
        return "vectors not checked, as this processor lacks AVX2"
    require(used in _PACKED_PRODUCT, f"it uses the {used} build, on a processor with AVX2")
    (module,) = (path for path in facts["libraries"] if f"_pyhelium_native/{used}." in path)
    code = subprocess.check_output(["objdump", "--disassemble", module], text=True)
    count = len(re.findall(_PACKED_PRODUCT[used], code))
    require(count, f"{module} has no packed multiply-add")
    return f"{used} with {count} packed multiply-adds"


def check_runtime_is_bundled(facts: dict[str, Any], venv: Venv) -> str:
    runtime = [Path(p) for p in facts["libraries"] if re.search("/lib(gfortran|gomp|quadmath)", p)]
    require(any("libgomp" in path.name for path in runtime), "no OpenMP runtime was loaded")
    outside = [str(path) for path in runtime if not path.is_relative_to(venv.prefix)]
    require(not outside, f"it loads the system's {', '.join(outside)}")
    return "no system libgfortran or libgomp"


def check(way: str, work: Path) -> str:
    requirement = make_requirement(way, work)
    venv = make_venv(way, requirement, work)
    check_commands(venv)
    for source in (CASE, ROOT / "scripts/probe_install.py"):
        shutil.copy(source, venv.folder)
    facts = json.loads(venv.run("python", "probe_install.py", CASE.name))
    check_contents(facts, venv)
    check_answers(facts)
    numpy = facts["versions"]["numpy"]
    require(way == "oldest" or not numpy.startswith("1."), f"NumPy is {numpy}")
    versions = ", ".join(f"{name} {number}" for name, number in facts["versions"].items())
    notes = [versions, check_threads(facts), check_vectors(facts)]
    if way in ("oldest", "newest"):
        notes.append(check_tests(venv))
    if way == "wheel":
        notes += [check_runtime_is_bundled(facts, venv), Path(requirement).name]
    return "; ".join(notes)


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("ways", nargs="*", metavar="WAY", help="by default, all of them")
    ways = parser.parse_args().ways or WAYS
    if unknown := set(ways) - set(WAYS):
        parser.error(f"{', '.join(unknown)}: choose from {', '.join(WAYS)}")
    status = 0
    for way in ways:
        with tempfile.TemporaryDirectory(prefix="pyhelium-install-") as work:
            try:
                print(f"{way}: passed: {check(way, Path(work).resolve())}", flush=True)
            except CheckFailed as fault:
                print(f"{way}: FAILED: {fault}", flush=True)
                status = 1
    return status


if __name__ == "__main__":
    sys.exit(main())
