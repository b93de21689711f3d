"""What the harness runs. With `quick`, each is cut to a moment's work, which measures nothing."""

import tomllib
from pathlib import Path
from typing import Any

Input = dict[str, Any]

ROOT = Path(__file__).parent.parent
PAPERS_METHOD = {
    "propagation": {"stages": 1, "step": "0.01 au"},
    "solver": {"engine": "petsc", "operator": "assembled", "preconditioner": "ilu"},
}
HIGH_L = {"r_max": 60, "splines": 98, "l_max": 12, "total_l_max": 14}
_QUICK = {
    "basis": {"breakpoints": None, "r_max": 12, "splines": 14, "l_max": 1, "total_l_max": 2},
    "pulse": {"duration": "0.05 fs"},
    "propagation": {"after": "0 fs"},
}


def paper(quick: bool) -> Input:
    return _read(ROOT / "pyhelium" / "examples" / "paper.toml", quick)


def case(name: str, quick: bool) -> Input:
    return _read(ROOT / "tests" / "cases" / f"{name}.toml", quick)


def one_outgoing(example: str, quick: bool) -> Input:
    if quick:
        return changed(paper(quick), basis={"ionization": "single", "r_inner": 4})
    return _read(ROOT / "pyhelium" / "examples" / f"{example}.toml", quick)


def enlarged(given: Input, unknowns: float) -> Input:
    """With this many times the unknowns, from a larger box on about the same grid."""
    basis, factor = given["basis"], unknowns**0.5
    splines = round(factor * (basis["splines"] - 2)) + 2
    return changed(given, basis={"splines": splines, "r_max": round(factor * basis["r_max"])})


def changed(given: Input, **tables: Input) -> Input:
    """None takes a key out."""
    new = dict(given)
    for name, keys in tables.items():
        table = (given["pulse"][0] if name == "pulse" else given.get(name, {})) | keys
        table = {key: value for key, value in table.items() if value is not None}
        new[name] = [table] if name == "pulse" else table
    return new


def _read(path: Path, quick: bool) -> Input:
    given = tomllib.loads(path.read_text("utf-8"))
    return changed(given, **_QUICK) if quick else given
