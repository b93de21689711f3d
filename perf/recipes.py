"""Follow the manual's pages as a reader would, at full size, and time them.

    .venv/bin/python perf/recipes.py [PAGE ...]

A PAGE is README, tutorial or a recipe's name. All of them take about 25 minutes on two cores.
The script checks the output that a page quotes, draws its pictures again, and writes its cost to
perf/results/recipes.json. tests/test_recipes.py follows the same pages at a small size.

On a page, a block whose first line is a comment with a file's name is that file. Other `sh` and
`python` blocks are run in order, and a `text` block quotes what they print. A picture's title names
the file that it is a copy of.
"""

import json
import math
import os
import re
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", ROOT / "docs/tutorial.md", *sorted(ROOT.glob("docs/recipes/*.md"))]
RESULTS = ROOT / "perf/results/recipes.json"
_NUMBER = r"(-?\d+(?:\.\d+)?(?:e[-+]?\d+)?)"
_PICTURE_PIXELS = 520


def blocks(text: str) -> list[tuple[str, str]]:
    return re.findall(r"^```(\w+)\n(.*?)^```", text, re.M | re.S)


def pictures(text: str) -> list[tuple[str, str]]:
    """List each picture's path from the page, and the file that the page's commands write."""
    return re.findall(r'!\[[^]]*\]\((\S+) "([^"]+)"\)', text)


def follow(text: str, folder: Path) -> tuple[str, int]:
    """Do what a page says in a folder. Return what was printed, and the peak memory in bytes."""
    script = ""
    for language, block in blocks(text):
        if name := re.match(r"[#!] (\w+\.\w+)\n", block):
            (folder / name[1]).write_text(block)
        elif language in ("sh", "python"):
            script += block if language == "sh" else f"python - <<'END'\n{block}END\n"
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "SOURCE": str(ROOT), "MPLBACKEND": "Agg"}
    with (folder / "printed.txt").open("w") as log:
        process = subprocess.Popen(
            ["bash", "-ec", script], cwd=folder, env=environment, stdout=log, stderr=log
        )
    _, process.returncode, usage = os.wait4(process.pid, 0)
    printed = (folder / "printed.txt").read_text()
    if process.returncode:
        raise RuntimeError(f"a command failed:\n{printed}")
    return printed, 1024 * usage.ru_maxrss


def misquoted(text: str, printed: str) -> Iterator[str]:
    """Yield each quoted line that was not printed. Its numbers may be off by 0.2 % or a digit."""
    for line in "".join(block for kind, block in blocks(text) if kind == "text").splitlines():
        if line == "...":
            continue
        words, numbers = (parts := re.split(_NUMBER, line.strip()))[::2], parts[1::2]
        pattern = _NUMBER.join(re.sub(r"(\\ )+", " *", re.escape(word)) for word in words)
        found = (match.groups() for match in re.finditer(pattern, printed))
        if not any(all(map(_is_close, numbers, own)) for own in found):
            yield line


def _is_close(quoted: str, printed: str) -> bool:
    digits, _, exponent = quoted.partition("e")
    last = 10.0 ** (int(exponent or 0) - len(digits.partition(".")[2])) * ("." in digits)
    return math.isclose(float(quoted), float(printed), rel_tol=2e-3, abs_tol=1.01 * last)


def copy_pictures(page: Path, folder: Path) -> None:
    from PIL import Image

    for target, source in pictures(page.read_text()):
        picture = Image.open(folder / source).convert("RGB")
        picture.thumbnail((_PICTURE_PIXELS, _PICTURE_PIXELS), Image.Resampling.LANCZOS)
        picture.save(page.parent / target, optimize=True)


def main(names: list[str]) -> None:
    if unknown := set(names) - {page.stem for page in PAGES}:
        sys.exit(f"{min(unknown)}: choose from {', '.join(page.stem for page in PAGES)}")
    wrong = []
    for page in (page for page in PAGES if page.stem in names or not names):
        shutil.rmtree(folder := ROOT / "build/recipes" / page.stem, ignore_errors=True)
        folder.mkdir(parents=True)
        start = time.perf_counter()
        printed, peak = follow(page.read_text(), folder)
        cost = {"seconds": round(time.perf_counter() - start), "gigabytes": round(peak / 1e9, 2)}
        known = json.loads(RESULTS.read_text()) if RESULTS.exists() else {}
        RESULTS.write_text(json.dumps(known | {page.stem: cost}, indent=1) + "\n")
        print(page.stem, cost, flush=True)
        copy_pictures(page, folder)
        wrong += [f"{page.stem}: {line}" for line in misquoted(page.read_text(), printed)]
    if wrong:
        sys.exit("\n".join(["These lines were not printed:", *wrong]))


if __name__ == "__main__":
    main(sys.argv[1:])
