"""Which component of the field each column of a table holds, from the header's labels."""

import re
from collections.abc import Sequence

from pyhelium.errors import KeyProblem
from pyhelium.tables.header import Header
from pyhelium.tables.labels import name_and_unit

# This finds the axis in Ex, A_y, E_ext_z, fieldX, "x component" and the like.
_NAMED = re.compile(
    r"(?:(?<![a-z])(?:re|im)?(?:e|ac?|f)|(?<=[a-z])(?-i:[EA])|field|potential|(?<![a-z\d]))"
    r"([xyz])(?![a-z\d])",
    re.I,
)
# These may also be the axes of a plot, or a function's argument: y, E(x).
_BARE = re.compile(r"([xyz])|[^(\[]*[(\[]\s*([xyz])\s*[)\]]", re.I)
_ARGUMENTS = re.compile(r"[(\[][^()\[\]EA]*[)\]]|\b[xyz]\s*=")
_IMAGINARY = re.compile(r"(?<![a-z])im(?:ag(?:inary)?)?(?:(?![a-z])|(?-i:(?=[EA])))", re.I)
_NO_COMPONENT = re.compile(
    r"phase|intensity|envelope|magnitude|(?<![a-z])a(?:bs|rg)(?![a-z])", re.I
)


def axis_of(header: Header, column: int, among_several: bool) -> int | None:
    """Return the axis that a column's labels name, from 0 for x, or None if they name no one."""
    found = set()
    for name in _names(header, column):
        bare = _BARE.fullmatch(name)
        letters = [] if bare and bare[1] else _NAMED.findall(_ARGUMENTS.sub("", name))
        if bare and among_several and not letters:
            letters = [bare[1] or bare[2]]
        found |= {"xyz".index(letter.lower()) for letter in letters}
    return found.pop() if len(found) == 1 else None


def real_columns(header: Header, columns: Sequence[int]) -> list[int]:
    """Leave out imaginary parts, as the field is the real one, unless nothing else is asked for."""
    real = [c for c in columns if not any(map(_IMAGINARY.search, _names(header, c)))]
    return real or list(columns)


def axes_of(header: Header, columns: Sequence[int], quote: str) -> list[int]:
    """Return the axis of each of two or three columns. Unless they are named, they are x, y and z.

    `quote` shows the header in a refusal.
    """
    named = [axis_of(header, column, among_several=True) for column in columns]
    known = [axis for axis in named if axis is not None]
    if any(_NO_COMPONENT.search(name) for column in columns for name in _names(header, column)):
        problem = "are not all components of the field; pick those that are"
    elif not known and (remark := _remarked_order(header, len(columns))):
        problem = (
            f"have no labels, but the header says {remark!r}; give each column its label, or "
            "remove that line and list the columns in the order x, y, z"
        )
    elif all(axis in (None, place) for place, axis in enumerate(named)):
        return list(range(len(columns)))
    elif len(set(known)) < len(columns):
        problem = "do not each name an axis of their own; pick or label them as Ex, Ey and Ez"
    elif list(columns) != sorted(columns) and known != sorted(known):
        problem = "are listed neither as x, y, z nor as in the file; the header gives their axes"
    else:
        return known
    raise KeyProblem("columns", f"{quote} {problem}")


def _names(header: Header, column: int) -> list[str]:
    return [name_and_unit(label)[0] for label in header.labels(column)]


def _remarked_order(header: Header, count: int) -> str | None:
    """Return a remark that lists so many components, but not in the order x, y, z."""
    for line in header.remarks:
        axes = re.findall(r"(?<![A-Za-z])[EA]_?([xyz])(?![A-Za-z])(?!\s*=)", line.text)
        if len(axes) == len(set(axes)) == count and "".join(axes) != "xyz"[:count]:
            return line.text.strip()[:80]
    return None
