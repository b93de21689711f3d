"""The picture beside a scan's table: the yields against the first key."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pyhelium.arrays import Reals
from pyhelium.results.key_names import as_text, axis_label
from pyhelium.results.measured_curve import MeasuredCurve
from pyhelium.results.safe_write import replace_file
from pyhelium.results.scan_table import Row, tags

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# An axis is logarithmic if its values span more than this factor.
_LOG_SPAN = 50
# A relative change below this is hard to see on an axis from zero, so the title gives it.
_FLAT = 0.05
# Of more curves than this, the legend names only the first and the last.
_MOST_NAMED = 8


def read_measured(path: str | os.PathLike[str] | None) -> MeasuredCurve | None:
    return None if path is None else MeasuredCurve.read(Path(path))


def write(
    path: Path,
    rows: list[Row],
    pulses: Sequence[Mapping[str, Any]],
    measured: MeasuredCurve | None = None,
) -> None:
    figure = draw(rows, pulses)
    # The other parts of the scan may not have got so far yet.
    if measured is not None and all(line["status"] != "pending" for line in rows):
        measured.draw_over(figure.axes[-1])
    replace_file(path, lambda draft: figure.savefig(draft, format="png", dpi=150))


def draw(rows: list[Row], pulses: Sequence[Mapping[str, Any]]) -> Figure:
    """Draw the yields against the first key, with a curve for each value of a grid's others."""
    from matplotlib import colormaps  # It is slow to import.
    from matplotlib.figure import Figure

    units = {line["unit"] for line in rows}
    is_numeric = len(units) == 1 and all(isinstance(line["value"], float) for line in rows)
    if is_numeric:
        rows = sorted(rows, key=lambda line: line["value"])
    names = ["single", *["double"] * any(line.get("double") is not None for line in rows)]
    names = names if "single" in rows[0] else ["initial_energy"]
    figure = Figure(figsize=(5, 1.5 + 1.75 * len(names)), layout="constrained")
    curves = _curves(rows)
    for axes, name in zip(figure.subplots(len(names), squeeze=False)[:, 0], names, strict=True):
        if len(curves) > _MOST_NAMED:
            axes.set_prop_cycle(color=colormaps["viridis"](np.linspace(0, 1, len(curves))))
        for place, (label, own) in enumerate(curves.items()):
            x = [line["value"] if is_numeric else as_text(_value(line, "")) for line in own]
            y, error = _with_error(own, name)
            is_named = len(curves) <= _MOST_NAMED or place in (0, len(curves) - 1)
            axes.errorbar(x, y, error, fmt="o-", ms=4, capsize=2, label=label * is_named)
        if name == "initial_energy":
            axes.set_ylabel("Total energy (hartree)")
        else:
            axes.set_ylabel(f"Probability of\n{name} ionization")
            _set_range(axes, np.array([line[name] for line in rows if line[name] is not None]))
        if is_numeric and 0 < _LOG_SPAN * rows[0]["value"] < rows[-1]["value"]:
            axes.set_xscale("log")
    if len(curves) > 1:
        figure.axes[0].legend(edgecolor="none", fontsize="x-small")
    axes.set_xlabel(axis_label(rows[0]["key"], units.pop() if is_numeric else None, pulses))
    return figure


def _with_error(rows: list[Row], name: str) -> tuple[Reals, Reals]:
    """A yield's error is relative, and a level's is in hartree."""
    is_level = name == "initial_energy"
    columns = name, "energy_error" if is_level else f"{name}_error"
    y, error = (np.array([line[column] for line in rows], float) for column in columns)
    return y, error if is_level else abs(y * error)


def _curves(rows: list[Row]) -> dict[str, list[Row]]:
    """A key that moves with the first has one value for each of that one's, and makes no curves."""
    places = {_value(line, "") for line in rows}
    crossed = [
        tag
        for tag in tags(rows[0])
        if len({(_value(line, ""), _value(line, tag)) for line in rows}) > len(places)
    ]
    curves: dict[str, list[Row]] = {}
    for line in rows:
        label = ", ".join(f"{line[f'key{tag}']} = {_value(line, tag)}" for tag in crossed)
        curves.setdefault(as_text(label), []).append(line)
    return curves


def _value(line: Row, tag: str) -> str:
    value = line[f"value{tag}"]
    return f"{f'{value:.10g}' if isinstance(value, float) else value} {line[f'unit{tag}']}".strip()


def _set_range(axes: Axes, y: Reals) -> None:
    """A linear axis starts at zero, so that a small change looks small."""
    if not (len(y) and y.max() > 0):
        return
    if 0 < _LOG_SPAN * y.min() < y.max():
        axes.set_yscale("log")
        return
    axes.set_ylim(0, 1.15 * y.max())
    axes.ticklabel_format(axis="y", scilimits=(-2, 4), useMathText=True)
    if len(y) > 1 and (change := np.ptp(y) / y.max()) < _FLAT:
        axes.set_title(f"It changes by {100 * change:.2g} %", loc="right", fontsize="small")
