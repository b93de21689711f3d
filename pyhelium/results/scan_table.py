"""A scan's CSV file."""

import csv
import io
import math
import re
from collections.abc import Mapping
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pyhelium.arrays import Reals
from pyhelium.errors import InputError
from pyhelium.input.reader import key_path, read_input
from pyhelium.quantities import ANGLE, LENGTH, convert, split_number
from pyhelium.results.provenance import Header
from pyhelium.results.reading import read_header
from pyhelium.results.safe_write import check_writable, make_folder, replace_file
from pyhelium.text import read_lines

_VARIED = "key", "value", "unit"
_PROBABILITIES = "initial", "single", "double", "absorbed"
_CROSS_SECTIONS = "one_photon_single_cm2", "one_photon_double_cm2", "two_photon_double_cm4s"

# A spreadsheet may write a number back with fewer digits.
_SPREADSHEET_ROUNDING = 1e-5
_FAINT_BETA = 1e-3

Row = dict[str, Any]


class Axis(NamedTuple):
    """The values of a scan, as `Trace` describes them."""

    key: str
    values: Reals
    unit: str
    labels: list[str]


def folder_of(table: Path) -> Path:
    return table.with_name(table.name + ".points")


def prepare(table: Path, folder: Path) -> None:
    """A table and a plot that are there already must be a scan's own."""
    if table.suffix.lower() == ".png":
        raise InputError(f"{table}: that is the plot's name; give the table's, ending in .csv")
    for path in (table, table.with_suffix(".png")):
        # The file is looked for first, as another part may make the folder and then the file.
        is_ours = not path.exists() or folder.is_dir()
        check_writable(path, overwrite=is_ours, cure="choose another name")
    make_folder(folder)


def tags(line: Row) -> list[str]:
    """Return what follows `key`, `value` and `unit` in the columns of each key that was varied."""
    return [name.removeprefix("key") for name in line if re.fullmatch(r"key\d*", name)]


def row(values: Mapping[str, Any], status: str, answers: Row, message: str, path: Path) -> Row:
    varied: Row = {}
    for place, (key, value) in enumerate(values.items(), start=1):
        try:
            number, unit = split_number(str(value), "")
        except ValueError:
            number, unit = value, ""
        tag = str(place) * (place > 1)
        varied |= {f"key{tag}": key, f"value{tag}": number, f"unit{tag}": unit}
    return {
        **varied,
        "status": status,
        "initial_energy": answers.get("initial_energy"),
        **{name: answers.get("probability", {}).get(name) for name in _PROBABILITIES},
        **{name: answers.get("cross_section", {}).get(name) for name in _CROSS_SECTIONS},
        "seconds": answers.get("seconds"),
        "file": f"{path.parent.name}/{path.name}",
        "message": message or " | ".join(answers.get("warnings", [])),
        "double_box_sum": answers.get("probability", {}).get("double_box_sum"),
        **{f"{name}_error": answers.get("error", {}).get(name) for name in ("single", "double")},
        **answers.get("photoelectrons", {}),
    }


def of_level(line: Row, answers: Row) -> Row:
    """Cut a row down to that of a scan with no pulse."""
    first = dict(islice(line.items(), list(line).index("initial_energy") + 1))
    own = {name: answers.get(name) for name in ("energy_error", "name")}
    return first | own | {name: line[name] for name in ("file", "message")}


def write(table: Path, rows: list[Row]) -> None:
    """A β beyond the fourth gets a column only if it counts in some row."""
    names = dict.fromkeys(name for line in rows for name in line)
    for name in list(names):
        is_high = (order := re.match(r"beta(\d+)", name)) and int(order[1]) > 4
        if is_high and all(abs(line.get(name, 0)) < _FAINT_BETA for line in rows):
            del names[name]
    writer = csv.DictWriter(text := io.StringIO(), list(names), extrasaction="ignore")
    writer.writeheader()
    writer.writerows({name: _as_text(cell) for name, cell in line.items()} for line in rows)
    replace_file(table, lambda draft: draft.write_bytes(text.getvalue().encode()))


def read(table: Path, where: Mapping[str, Any]) -> tuple[Axis, list[Path], list[str]]:
    """Return the values that are done with their files, and the values that are not.

    `where` fixes the other keys of a grid.
    """
    try:
        reader = csv.DictReader(read_lines(table, "a scan's table"), restkey="", strict=True)
        rows = list(reader)
    except csv.Error as error:
        raise InputError(f"{table}: this is not a scan's table: {error}") from None
    is_whole = all("" not in line and None not in line.values() for line in rows)
    needed = {f"{own}{tag}" for own in _VARIED for tag in ["", *tags(rows[0] if rows else {})]}
    if not (rows and is_whole and rows[0].keys() >= {*needed, "file"}):
        raise InputError(f"{table}: this is not a table as scan writes it; run the scan again")
    rows = _along_one_key(table, rows, where)
    # A point that is named twice counts once.
    by_path = {folder_of(table) / Path(line["file"]).name: line for line in rows}
    done = {path: line for path, line in by_path.items() if path.is_file()}
    if not done:
        raise InputError(f"{table}: {folder_of(table)} has none of its points; run the scan")
    label = {path: f"{line['value']} {line['unit']}".strip() for path, line in by_path.items()}
    for path, line in done.items():
        if line["key"] != rows[0]["key"] or not _is_as_written(line, read_header(path)):
            raise InputError(
                f"{table}: the value {label[path]!r} of {line['key']!r} is not as scan wrote it "
                f"for {path.name}; run the scan again, which only writes the table anew"
            )
    paths, unit = list(done), next(iter(done.values()))["unit"]
    try:
        values = np.array([convert(float(x["value"]), x["unit"], unit) for x in done.values()])
    except ValueError:
        values, unit = np.arange(len(done), dtype=float), ""
    paths = [paths[index] for index in np.argsort(values, kind="stable")]
    axis = Axis(rows[0]["key"], np.sort(values), unit, [label[path] for path in paths])
    return axis, paths, [label[path] for path in by_path if path not in done]


def _along_one_key(table: Path, rows: list[Row], where: Mapping[str, Any]) -> list[Row]:
    """Choose some rows, and put the first key that is left into the columns of the first."""
    free = {tuple(key_path(rows[0][f"key{tag}"])): tag for tag in tags(rows[0])}
    for key, value in where.items():
        if (tag := free.pop(tuple(key_path(key)), None)) is None or not free:
            varied = ", ".join(rows[0][f"key{own}"] for own in tags(rows[0]))
            raise InputError(f"where: must name some but not all of {varied}, and not {key}")
        if not (rows := [line for line in rows if _has_value(line, tag, value)]):
            raise InputError(f"where: {table} has no point with {key} = {value}")
    first, *others = free.values()
    places = {(line[f"value{first}"], line[f"unit{first}"]) for line in rows}
    if others and len(places) < len({line["file"] for line in rows}):
        key, value, unit = (rows[0][own + others[-1]] for own in _VARIED)
        choice = f"{key}={value} {unit}".strip()
        raise InputError(f'{table}: is a grid; choose one line of it, as in --where "{choice}"')
    return [line | {own: line[f"{own}{first}"] for own in _VARIED} for line in rows]


def _has_value(line: Row, tag: str, value: Any) -> bool:
    try:
        wanted = convert(*split_number(str(value), ""), line[f"unit{tag}"])
        return math.isclose(float(line[f"value{tag}"]), wanted, rel_tol=_SPREADSHEET_ROUNDING)
    except ValueError:
        return line[f"value{tag}"] == _as_text(str(value))


def _is_as_written(line: Row, header: Header) -> bool:
    """Hold a row's value against the input of its result, if that has a number for the key.

    A spreadsheet may have respelt or lost a cell, which must not pass for a text.
    """
    path = key_path(line["key"])
    stored = _value_at(header.input, path)
    try:
        number, unit = split_number(str(stored), "")
    except ValueError:
        return True
    if not line["value"] + line["unit"]:  # This point left the key out.
        was_chosen = header.provenance is None or ".".join(path) in header.provenance.chosen
        return was_chosen or stored == _value_at(read_input({}).as_dict(), path)
    if unit and not line["unit"] and not re.match(r"\W*\d|\s*$", line["value"]):
        return True  # A name stands in place of both the number and its unit.
    try:
        shown = float(line["value"])
        if unit or not line["unit"]:
            shown = convert(shown, line["unit"], unit)
        else:  # The input keeps radii and angles as plain numbers.
            shown = (ANGLE if path[0] == "pulse" else LENGTH).parse(f"{shown} {line['unit']}")
    except ValueError:
        return False
    return math.isclose(shown, number, rel_tol=_SPREADSHEET_ROUNDING)


def _value_at(tree: Any, path: list[str]) -> Any:
    """Follow a dotted key, in which the number of the only pulse may be left out."""
    for part in path:
        if isinstance(tree, list) and tree:
            tree = tree[min(int(part), len(tree) - 1) if part.isdecimal() else 0]
        if not part.isdecimal():
            tree = tree.get(part) if isinstance(tree, dict) else None
    return tree


def _as_text(cell: Any) -> Any:
    """A spreadsheet would take text that starts like this for a formula."""
    return f"'{cell}" if isinstance(cell, str) and re.match(r"[=+\-@\t\r]", cell) else cell
