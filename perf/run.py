"""Measure pyhelium's speed. Each suite writes a JSON file and a picture.

    .venv/bin/python perf/run.py
    python perf/run.py strong weak --layouts 1x8 4x8 16x8 --launcher "srun -n {ranks} -c {threads}"

Start it once, and not under a launcher: it starts the launcher itself. Let nothing else run.
"""

import argparse
import json
import os
import platform
import tempfile
from pathlib import Path

import figures
from launch import Launcher
from matplotlib.figure import Figure
from suites import Suites

import pyhelium

NAMES = "phases", "kernels", "strong", "node", "weak", "growth", "methods", "gpu"


def layout(text: str) -> tuple[int, int]:
    ranks, threads = map(int, text.lower().split("x"))
    if min(ranks, threads) < 1:
        raise ValueError
    return ranks, threads


def default_layouts() -> list[tuple[int, int]]:
    """Powers of two, up to this machine's cores."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    powers = [2**i for i in range((cores or 1).bit_length())]
    mixed = [(ranks, powers[-1] // ranks) for ranks in powers[1:-1]]
    return [(1, threads) for threads in powers] + [(ranks, 1) for ranks in powers[1:]] + mixed


def processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return names[0] if names else platform.machine()


def draw(path: Path) -> None:
    figure = Figure((9, 3.6), layout="constrained")
    getattr(figures, path.stem)(json.loads(path.read_text("utf-8")), figure)
    figure.savefig(path.with_suffix(".png"), dpi=100)


def parse() -> argparse.Namespace:
    listed = "\n".join(f"  {name:9}{getattr(Suites, name).__doc__}" for name in NAMES)
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog=f"suites:\n{listed}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("suites", nargs="*", default=NAMES[:-1], help="all but gpu, unless some are named")
    add("--layouts", nargs="+", type=layout, metavar="RANKSxTHREADS", help="the first is the base")
    add("--launcher", help="a command with {ranks} and {threads}; by default, Open MPI's mpiexec")
    add("--rounds", type=int, default=3, help="how often `strong` repeats its runs (3)")
    add("--output", type=Path, help="a folder that every rank sees (perf/results)")
    add("--quick", action="store_true", help="tiny sizes, to try the harness; needs --output")
    add("--redraw", action="store_true", help="draw from the JSON files; measure nothing")
    options = parser.parse_args()
    if unknown := [name for name in options.suites if name not in NAMES]:
        parser.error(f"no suite {', '.join(unknown)}; choose from {', '.join(NAMES)}")
    if options.quick and options.output is None:
        parser.error("--quick needs --output, so that it does not replace real results")
    options.output = (options.output or Path(__file__).parent / "results").resolve()
    return options


def main() -> None:
    options = parse()
    paths = [options.output / f"{name}.json" for name in options.suites]
    if options.redraw:
        for path in filter(Path.exists, paths):
            draw(path)
        return
    options.output.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=options.output, prefix="scratch-") as scratch:
        launcher = Launcher(options.launcher, Path(scratch))
        rounds = 1 if options.quick else max(1, options.rounds)
        suites = Suites(launcher, options.layouts or default_layouts(), options.quick, rounds)
        about = {"version": pyhelium.__version__, "processor": processor(), "quick": options.quick}
        for path in paths:
            print(f"{path.stem}: to {path}", flush=True)
            found = about | {"machine": suites.machine()} | getattr(suites, path.stem)()
            path.write_text(json.dumps(found, indent=1, ensure_ascii=False) + "\n", "utf-8")
            draw(path)


if __name__ == "__main__":
    main()
