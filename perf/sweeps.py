"""Time what a sweep gains from running its points side by side, and how it grows with their number.

    python perf/sweeps.py jobs [N]    a scan with --jobs N (2), against one thread
    python perf/sweeps.py points      1,000 tiny points, against 100

Each times the whole command. Nothing else should run meanwhile.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

LIGHT = '[[pulse]]\nphoton_energy = "45 eV"\nintensity = "1e12 W/cm2"\nduration = "{}"\n'
SMALL = "[basis]\nr_max = 60\nsplines = 80\nl_max = 3\ntotal_l_max = 2\n" + LIGHT.format("2 fs")
TINY = "[basis]\nr_max = 10\nsplines = 12\nl_max = 1\ntotal_l_max = 1\n" + LIGHT.format("0.05 fs")


def timed(text: str, points: int, *flags: str) -> tuple[float, float]:
    """Return the seconds of a scan on one thread for each job, and the bytes of one point."""
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "input.toml").write_text(text)
        vary = f"--vary=pulse.intensity=1e11:1e13:{points}:log W/cm2"
        command = [sys.executable, "-m", "pyhelium", "scan", "input.toml", vary, "-o", "t.csv"]
        environment, start = os.environ | {"OMP_NUM_THREADS": "1"}, time.perf_counter()
        subprocess.run(
            [*command, *flags], cwd=folder, env=environment, capture_output=True, check=True
        )
        seconds = time.perf_counter() - start
        return seconds, sum(own.stat().st_size for own in Path(folder).glob("*.points/*")) / points


def jobs(count: str = "2") -> None:
    one, many = (timed(SMALL, 8 * int(count), f"--jobs={own}")[0] for own in (1, count))
    print(f"one thread {one:.1f} s, {count} jobs {many:.1f} s: {one / many:.2f} times as quick")


def points() -> None:
    (few, _), (many, size) = (timed(TINY, count) for count in (100, 1000))
    print(f"100 points {few:.1f} s, 1,000 points {many:.1f} s: {many / few:.1f} times as long")
    _, least = timed(TINY, 2, "--keep=yields")
    print(f"a point takes {size / 1e3:.0f} kB, or {least / 1e3:.0f} with --keep yields")


if __name__ == "__main__":
    commands = {"jobs": jobs, "points": points}
    if len(sys.argv) < 2 or sys.argv[1] not in commands:
        sys.exit(__doc__)
    commands[sys.argv[1]](*sys.argv[2:])
