"""Fill in a pulse's samples from its file, and check its keys against the file's header."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from pyhelium.errors import InputError, KeyProblem
from pyhelium.input.pulses import FEWEST_ROWS, column_numbers, sampled_quantity
from pyhelium.tables.axes import axes_of, axis_of, real_columns
from pyhelium.tables.column_units import (
    TIME_UNITS,
    VALUE_EXAMPLES,
    quantity_of,
    time_unit,
    value_unit,
)
from pyhelium.tables.header import Claim, Header
from pyhelium.tables.rows import TableFile

# An x or y component below this share of z counts as zero. A factor cos(π/2) leaves less than that.
_ROUNDING = 1e-12
# A column with one of these labels only counts the rows.
_COUNTERS = ("step", "index", "iter", "iteration", "i", "n")


def load_table(pulse: dict[str, Any]) -> None:
    """Make `samples` rows of the time and the values, and remove `columns`, which picks them.

    At first, `samples` may be a file's path or a list of longer rows. In the end a row has one
    value, or x, y and z.
    """
    source, given = pulse["samples"], pulse.pop("columns", None)
    try:
        columns = None if given is None else [number - 1 for number in column_numbers(given)]
    except ValueError as error:
        raise KeyProblem("columns", str(error)) from None
    if isinstance(source, Path):
        try:
            pulse["samples"] = _shortest(_read(TableFile(source), columns, pulse), pulse)
        except InputError as error:
            raise KeyProblem("file", str(error)) from None
    elif columns is not None:
        try:
            rows = [[float(row[column]) for column in columns] for row in source]
        except (LookupError, TypeError, ValueError, OverflowError):
            raise KeyProblem("columns", "each row of samples needs a number in these") from None
        pulse["samples"] = _shortest(_with_z(rows), pulse)
    elif isinstance(source, list) and all(isinstance(row, list) for row in source):
        pulse["samples"] = _with_z(source)


def _with_z(rows: list[list[float]]) -> list[list[float]]:
    """Two components with no names are x and y."""
    return [[*row, 0.0] for row in rows] if {len(row) for row in rows} == {3} else rows


def _read(table: TableFile, columns: list[int] | None, pulse: dict[str, Any]) -> list[list[float]]:
    """Return a file's rows, and fill in the keys of the pulse that its header settles."""
    if not table.has_rows:
        raise InputError(f"{table.path}: has no rows; a table needs at least {FEWEST_ROWS} rows")
    header = Header(table)
    columns = columns or _default_columns(table, header)
    _check_columns(table, header, columns)
    columns = [columns[0], *real_columns(header, columns[1:])]
    axes = _axes(table, header, columns[1:], pulse)
    rows = table.read(columns, header.names_end)
    if len(rows) < FEWEST_ROWS:
        raise InputError(
            f"{table.path}: a table needs at least {FEWEST_ROWS} rows with a time and a value, "
            f"and this has {len(rows)}"
        )
    _take_unit(table, header.units(columns[0], "time"), pulse, "time_unit", _time_unit_named)
    # A component of zeros has no say in the unit.
    lit = [c for i, c in enumerate(columns[1:], 1) if any(row[i] for row in rows)] or columns[-1:]
    for column in lit:
        _take_quantity(table, header.quantity(column), pulse)
    quantity = _given_quantity(pulse)

    def value_unit_named(text: str) -> str | None:
        return ("V/m" if quantity == "field" else "s*V/m") if _is_si(text) else value_unit(text)

    claims = [claim for column in lit for claim in header.units(column, "value")]
    if pulse.get("intensity") is not None:  # It scales the values, so any unit will do.
        claims = [claim for claim in claims if claim.is_firm and value_unit_named(claim.text)]
    firm = {value_unit_named(claim.text) for claim in claims if claim.is_firm}
    if len(lit) > 1 and len(firm) > 1:
        raise KeyProblem("columns", f"the header of {table.path} gives them different units")
    # Remarks on a table with both E and A name a unit for each.
    fitting = [c for c in claims if quantity_of(value_unit_named(c.text)) in (None, quantity)]
    _take_unit(table, fitting or claims, pulse, "unit", value_unit_named)
    if axes is None:
        return rows
    places = [1 + axes.index(axis) if axis in axes else None for axis in range(3)]
    return [[row[0], *(0.0 if place is None else row[place] for place in places)] for row in rows]


def _axes(
    table: TableFile, header: Header, columns: list[int], pulse: dict[str, Any]
) -> list[int] | None:
    """Return each column's axis, or None for one column that lies along `polarization`."""
    if len(columns) > 1:
        return axes_of(header, columns, f"in {table.path}, columns {header.listing(columns)}")
    is_turned = any(pulse.get(key) is not None for key in ("polarization", "direction"))
    axis = axis_of(header, columns[0], among_several=False)
    return None if is_turned or axis is None else [axis]


def _default_columns(table: TableFile, header: Header) -> list[int]:
    if len(columns := table.numeric_columns) > 2:
        times = list(filter(header.is_time, columns))
        values = [c for c in columns if c not in times and header.label(c).lower() not in _COUNTERS]
        axes = [axis_of(header, c, among_several=True) for c in real_columns(header, values)]
        if len(times) == 1 and None not in axes and len(set(axes)) == len(axes) > 1:
            return times + values
        raise KeyProblem(
            "columns",
            f"is missing, and {table.path} has numbers in columns {header.listing(columns)}; "
            "name those of the time and the value, as in columns = [1, 2], or those of the time "
            "and two or three components",
        )
    is_reversed = header.is_time(columns[1]) and not header.is_time(columns[0])
    return columns[::-1] if is_reversed else columns


def _check_columns(table: TableFile, header: Header, columns: Sequence[int]) -> None:
    time, *values = columns
    if max(columns) >= table.width:
        problem = f"{table.path} has no column {max(columns) + 1}"
    elif not header.is_time(time) and any(map(header.is_time, table.numeric_columns)):
        problem = f"the header of {table.path} does not call column {time + 1} the time"
    elif any(header.is_time(c) or header.label(c).lower() in _COUNTERS for c in values):
        problem = f"the header of {table.path} shows that column {values[-1] + 1} is no field"
    else:
        return
    listing = header.listing(table.numeric_columns)
    raise KeyProblem("columns", f"{problem}; it has numbers in columns {listing}")


def _given_quantity(pulse: dict[str, Any]) -> str | None:
    if pulse.get("quantity") is None:
        return quantity_of(value_unit(str(pulse.get("unit"))))
    try:
        return sampled_quantity(pulse["quantity"])
    except ValueError as error:
        raise KeyProblem("quantity", str(error)) from None


def _take_quantity(table: TableFile, claim: Claim | None, pulse: dict[str, Any]) -> None:
    """Check `quantity` against the header, and fill it in if the header is firm about it."""
    if claim is None:
        return
    if (given := _given_quantity(pulse)) not in (None, claim.text):
        raise KeyProblem(
            "quantity",
            f"is {given}, but {_quote(table, claim)} names the {claim.text}; correct one of them",
        )
    if claim.is_firm:
        pulse["quantity"] = claim.text


def _take_unit(
    table: TableFile,
    claims: Sequence[Claim],
    pulse: dict[str, Any],
    key: str,
    parse: Callable[[str], str | None],
) -> None:
    """Check a unit's key against the header, or fill it in.

    A key that is given overrules a unit that the header only mentions in passing.
    """
    given = pulse.get(key)
    if given is not None:
        if parse(str(given)) in {parse(claim.text) for claim in claims} - {None}:
            return
        claims = [claim for claim in claims if claim.is_firm]
    named: dict[str | None, Claim] = {}
    for claim in claims:
        named.setdefault(parse(claim.text), claim)
    if not named:
        return
    if None in named and named[None].is_firm:
        supported = VALUE_EXAMPLES if key == "unit" else ", ".join(TIME_UNITS)
        raise KeyProblem(
            key,
            f"{_quote(table, named[None])} names the unit {named[None].text!r}, which is not "
            f"supported here; convert the column and its header to {supported}",
        )
    *others, (unit, claim) = named.items()
    listed = " and ".join(repr(claim.text) for claim in named.values())
    if given is not None:
        raise KeyProblem(
            key, f"is {given}, but {_quote(table, claim)} names {listed}; correct one of them"
        )
    if others or not claim.is_firm:
        raise KeyProblem(
            key,
            f"is missing, and {_quote(table, claim)} mentions {listed}; give the column's unit "
            "here, or in the header",
        )
    # The default unit is not written, so that equal inputs look equal.
    if key != "unit" or unit != "au":
        pulse[key] = unit


def _time_unit_named(text: str) -> str | None:
    return "s" if _is_si(text) else time_unit(text)


def _is_si(text: str) -> bool:
    return text.lower() in ("si", "si units")


def _quote(table: TableFile, claim: Claim) -> str:
    return f"line {claim.line.number} of {table.path} ({claim.line.text.strip()[:80]!r})"


def _shortest(rows: list[list[float]], pulse: dict[str, Any]) -> list[list[float]]:
    """Drop the x and y components if they are zero, so that equal inputs look equal."""
    peak = max((abs(row[-1]) for row in rows), default=0)
    is_along_z = all(abs(value) <= _ROUNDING * peak for row in rows for value in row[1:-1])
    # With a polarization, the single column would be taken along that.
    keeps_axis = pulse.get("polarization") is None
    return [[row[0], row[-1]] for row in rows] if is_along_z and keeps_axis else rows
