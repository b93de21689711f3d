"""Split a table's lines into cells, and read the numbers in them."""

import csv
import math
import re
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial

from pyhelium.quantities import plain_number

Splitter = Callable[[str], list[str]]

# Fortran's E format leaves the letter out of an exponent with three digits: 1.2-114.
# Mathematica writes 1.2*^-5.
_NUMBER = re.compile(
    r"([+-]?(?:\d+[.,]?\d*|[.,]\d+))(?:(?:[edq]|\*\^)([+-]?\d+)|([+-]\d{3}))?", re.I
)
# In columns that touch, a number ends at the next sign, or with its exponent.
_TOUCHING = re.compile(
    r"[+-]?\d*\.\d+(?:[edq][+-]\d{2,3}?(?=$|[+-]|\d?\.)|[+-]\d{3}(?=$|[+-])|(?=$|[+-]))|\d+(?=[+-])",
    re.I,
)
# A cell that matches this still holds two numbers, so its line was split in the wrong way.
_UNPARTED = re.compile(r"[+-]?[\d.][\d.ed+-]*[\s,;|]+[+-]?[\d.]", re.I)
_COMMA_GROUP, _POINT_GROUP = (re.compile(rf"[+-]?[1-9]\d{{0,2}}[{mark}]\d{{3}}") for mark in ",.")


def number_in(cell: str) -> float | None:
    """Return the finite number in a cell, or None. Any comma is taken as the decimal mark."""
    if not (match := _NUMBER.fullmatch(cell)):
        try:
            return plain_number(cell)
        except ValueError:
            return None
    if match[3] and match[1].lstrip("+-").isdigit():
        return None
    value = float(f"{match[1].replace(',', '.')}e{match[2] or match[3] or 0}")
    return value if math.isfinite(value) else None


def numeric_places(cells: Sequence[str]) -> list[int]:
    """List the indices of the cells that hold numbers."""
    return [place for place, cell in enumerate(cells) if number_in(cell) is not None]


def ambiguous_cell(column: Sequence[str], others: Sequence[str]) -> int | None:
    """Find a number such as 1,000, whose mark could be for decimals or for thousands.

    Return its index, or None if there is none or the other cells show that the mark is for
    decimals.
    """

    def marks(cells: Sequence[str]) -> set[str]:
        clear = (c for c in cells if not (_COMMA_GROUP.fullmatch(c) or _POINT_GROUP.fullmatch(c)))
        return set("".join(clear)) & {",", "."}

    if not any("," in cell for cell in column):
        return None
    group = _POINT_GROUP if (marks(column) or marks(others)) == {","} else _COMMA_GROUP
    return next((place for place, cell in enumerate(column) if group.fullmatch(cell)), None)


def choose_splitter(lines: Sequence[str]) -> Splitter:
    """Choose the splitter that gives the most lines the same shape. The first wins a tie."""
    splitters: list[Splitter] = [
        partial(_at_delimiter, ";"),
        partial(_at_delimiter, "\t"),
        partial(_at_fixed_widths, max(reversed(lines), key=_separate_numbers, default="")),
        partial(_at_delimiter, ","),
        partial(_at_delimiter, "|"),
    ]

    def regular_lines(split: Splitter) -> int:
        shapes: Counter[int] = Counter()
        for cells in map(split, lines):
            places = numeric_places(cells)
            others = (cell for place, cell in enumerate(cells) if place not in places)
            if len(places) > 1:
                shapes[places[-1]] += 1 if any(map(_UNPARTED.match, others)) else 2
        return max(shapes.values(), default=0)

    return max(splitters, key=regular_lines)


def _at_delimiter(delimiter: str, line: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]
    return [cell.strip() for cell in cells]


def _at_spaces(line: str) -> list[str]:
    """Split at spaces. A comma also splits if it is beside a space, and else marks decimals."""
    cells: list[str] = []
    for cell in re.split(r"\s*;\s*|\s*,\s+|\s+,?", line.replace('"', "").strip(" \t;,")):
        parts = [] if _NUMBER.fullmatch(cell) else _TOUCHING.findall(cell)
        cells += parts if "." in cell and "".join(parts) == cell else [cell]
    return cells


def _at_fixed_widths(model: str, line: str) -> list[str]:
    """Split at spaces, or by position if wide numbers have run together.

    `model` is a line whose numbers are all apart. Its columns are used for a line that has the same
    length and its decimal points in the same places.
    """
    cells, model, line = _at_spaces(line), model.rstrip(), line.rstrip()
    if len(line) != len(model) or len(cells) >= len(model.split()):
        return cells
    if any((a == ".") != (b == ".") for a, b in zip(line, model, strict=True)):
        return cells
    cut = [line[slice(*column.span())].strip() for column in re.finditer(r"\s*\S+", model)]
    return cut if "." in line and len(numeric_places(cut)) == len(cut) else cells


def _separate_numbers(line: str) -> int:
    """Count a line's words if all of them are numbers, and else return zero."""
    words = line.split()
    return len(words) if all(map(_NUMBER.fullmatch, words)) else 0
