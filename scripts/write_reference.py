"""Write docs/api.md from the docstrings, so that it can be read in the repository.

    .venv/bin/python scripts/write_reference.py

Each entry has its signature, its first paragraph, and its attributes or its parameters.
"""

import inspect
import re
import sys
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

from public_names import exported, members, returned_classes

ROOT = Path(__file__).resolve().parent.parent
PAGE = ROOT / "docs/api.md"

_HEAD = """\
# Python reference

<!-- scripts/write_reference.py writes this page from the docstrings. -->

Values are in atomic units and radians unless an entry says otherwise. A parameter is described
where it first appears. `help()` on any name gives more, with the errors that it raises.
[Python](python.md) is the overview, and the [integrals](fortran.md) have their own page."""
# These only describe the inside of a `Field`.
_LEFT_OUT = {"Envelope", "Pulse", "Waveform"}
# These mean the same everywhere, though their descriptions differ in wording.
_SHARED = {"`source`", "`overrides`", "`ax`", "`csv`", "`n, l`", "`plane`", "`result`"}


def page() -> str:
    main = sorted(exported("pyhelium").values(), key=lambda value: value.__name__ != "run")
    returned = [value for name, value in returned_classes().items() if name not in _LEFT_OUT]
    sections = {
        "Functions": [value for value in main if not inspect.isclass(value)],
        "Classes": [*filter(inspect.isclass, main), *returned],
        "pyhelium.plots": exported("pyhelium.plots").values(),
    }
    blocks, described = [_HEAD], set[str]()
    for title, values in sections.items():
        blocks.append(f"## {title}")
        for value in values:
            blocks += (_class if inspect.isclass(value) else _function)(value, described)
    return "\n\n".join(filter(None, blocks)) + "\n"


def _function(function: Any, described: set[str]) -> Iterator[str]:
    yield f"**`{function.__name__}{_signature(function)}`**{_returns(function)}"
    yield _summary(function)
    yield _parameters(function, described)


def _class(cls: type, described: set[str]) -> Iterator[str]:
    yield f"### {cls.__name__}"
    if _entries(cls, "Parameters"):
        yield f"`{cls.__name__}{_signature(cls)}`"
    yield _summary(cls)
    items = [_parameters(cls, described)]
    items += [f"- {name}: {text}" for name, text in _entries(cls, "Attributes")]
    for name, method in members(cls).items():
        if "not part of the public interface" in _summary(method):
            continue
        is_value = isinstance(inspect.getattr_static(cls, name), property | cached_property)
        call = "" if is_value else _signature(method)
        items.append(f"- `{name}{call}`{_returns(method)}: {_summary(method)}")
        items.append(_parameters(method, described, indent="    "))
    yield "\n".join(filter(None, items))


def _signature(value: Any) -> str:
    return re.sub(r"^\(self(, )?", "(", str(inspect.signature(value)))


def _returns(function: Any) -> str:
    """Link to the class that a function returns, if it is one of ours."""
    names = re.findall(r"\w+", " ".join(kind for kind, _ in _entries(function, "Returns")))
    ours = {*returned_classes(), *(name.split(".")[1] for name in exported("pyhelium"))}
    return "".join(f" → [{name}](#{name.lower()})" for name in names if name in ours - _LEFT_OUT)


def _parameters(value: Any, described: set[str], indent: str = "") -> str:
    entries = _entries(value, "Parameters")
    new = [(name, text) for name, text in entries if not {name, text} & described]
    described.update(name if name in _SHARED else text for name, text in new)
    return "\n".join(f"{indent}- {name}: {text}" for name, text in new)


def _summary(value: Any) -> str:
    return _one_line((inspect.getdoc(value) or "").split("\n\n")[0])


def _entries(value: Any, section: str) -> list[tuple[str, str]]:
    """Return the names and the descriptions in a section of a NumPy-style docstring."""
    pattern = rf"^{section}\n-+\n(.*?)(?=^[\w ]+\n-+$|\Z)"
    body = re.search(pattern, inspect.getdoc(value) or "", re.M | re.S)
    found = re.findall(r"^(\S[^:\n]*)[^\n]*((?:\n +.*)*)", body[1], re.M) if body else []
    return [(f"`{name.strip()}`", _one_line(text)) for name, text in found]


def _one_line(text: str) -> str:
    return " ".join(text.replace("``", "`").split())


if __name__ == "__main__":
    sys.path.insert(0, str(ROOT))  # The installed copy of the package may be older than this one.
    PAGE.write_text(page(), "utf-8")
