"""The picture beside a scan's table: the yields against the key."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pyhelium.arrays import Reals
from pyhelium.results.key_names import as_text, axis_label
from pyhelium.results.safe_write import replace_file
from pyhelium.results.scan_table import Row

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# An axis is logarithmic if its values span more than this factor.
_LOG_SPAN = 50
# A relative change below this is hard to see on an axis from zero, so the title gives it.
_FLAT = 0.05


def write(path: Path, key: str, rows: list[Row], pulses: Sequence[Mapping[str, Any]]) -> None:
    figure = draw(key, rows, pulses)
    replace_file(path, lambda draft: figure.savefig(draft, format="png", dpi=150))


def draw(key: str, rows: list[Row], pulses: Sequence[Mapping[str, Any]]) -> Figure:
    from matplotlib.figure import Figure  # It is slow to import.

    units = {line["unit"] for line in rows}
    is_numeric = len(units) == 1 and all(isinstance(line["value"], float) for line in rows)
    if is_numeric:
        rows = sorted(rows, key=lambda line: line["value"])
    x = [row["value"] if is_numeric else as_text(f"{row['value']} {row['unit']}") for row in rows]
    names = ["single", *["double"] * any(line["double"] is not None for line in rows)]
    figure = Figure(figsize=(5, 1.5 + 1.75 * len(names)), layout="constrained")
    for axes, name in zip(figure.subplots(len(names), squeeze=False)[:, 0], names, strict=True):
        y, error = (np.array([row[k] for row in rows], float) for k in (name, f"{name}_error"))
        axes.errorbar(x, y, abs(y * error), fmt="o-", markersize=4, capsize=2)
        axes.set_ylabel(f"Probability of\n{name} ionization")
        _set_range(axes, y[np.isfinite(y)])
        if is_numeric and 0 < _LOG_SPAN * rows[0]["value"] < rows[-1]["value"]:
            axes.set_xscale("log")
    axes.set_xlabel(axis_label(key, units.pop() if is_numeric else None, pulses))
    return figure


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
