"""A measured curve from a file, drawn over a calculated one with a fitted scale."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from pyhelium.arrays import Reals
from pyhelium.errors import InputError
from pyhelium.quantities import convert
from pyhelium.tables.column_units import time_unit
from pyhelium.tables.curves import ERROR, CurveFile

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FEWEST_POINTS = 2
_SIGNAL = "count|signal|yield|probability"


@dataclass(frozen=True, eq=False)
class MeasuredCurve:
    path: Path
    x: Reals
    unit: str  # This is that of x. It is empty if the header names none.
    y: Reals
    error: Reals | None

    @classmethod
    def read(cls, path: Path) -> MeasuredCurve:
        """The columns are x, y and perhaps the error of y, unless their labels say otherwise."""
        file = CurveFile(path, _FEWEST_POINTS)
        rest = [own for own in file.columns if own not in file.matching(ERROR)[-1:]]
        if len(rest) == 2 and [own for own in file.matching(_SIGNAL) if own in rest] == rest[:1]:
            rest.reverse()
        columns = rest + [own for own in file.columns if own not in rest]
        is_named = len(rest) == 3 and file.label(rest[2])
        if len(columns) > 3 or len(rest) < 2 or is_named:
            raise InputError(
                f"{path}: has numbers in columns {file.listing(file.columns)}, but a measured "
                'curve has its axis, its values and perhaps their "error"'
            )
        x, y, *error = np.array(file.read(columns, is_ordered=False)).T
        if error and not (error[0] >= 0).all():
            raise InputError(f"{path}: column {columns[2] + 1} has errors below zero")
        return cls(path, x, file.unit(columns[0]), y, error[0] if error else None)

    def draw_over(self, ax: Axes) -> float:
        """Scale the points to the first curve on the axes, draw them, and return the factor."""
        if not ax.lines:
            raise InputError(f"{self.path}: the picture has no curve to draw this over")
        known, values = ax.lines[0].get_xydata().T  # type: ignore[union-attr]
        kept = np.flatnonzero(np.isfinite(values))
        known, values = (own[kept[np.argsort(known[kept])]] for own in (known, values))
        x = self._in_unit_of(ax)
        if np.count_nonzero(inside := (known[:1] <= x) & (x <= known[-1:])) < _FEWEST_POINTS:
            raise InputError(
                f"{self.path}: its axis goes from {x.min():.4g} to {x.max():.4g}, and the "
                f"calculated curve from {known.min():.4g} to {known.max():.4g}; check its unit"
            )
        is_power_law = ax.get_xscale() == ax.get_yscale() == "log" and (values > 0).all()
        if is_power_law:
            theory = np.exp(np.interp(np.log(x[inside]), np.log(known), np.log(values)))
        else:
            theory = np.interp(x[inside], known, values)
        scale = self._fit(inside, theory, bool(is_power_law))
        error = None if self.error is None else scale * self.error
        style = {"markersize": 3, "elinewidth": 0.7, "markerfacecolor": "none"}
        label = f"Measured × {scale:.3g}"
        ax.errorbar(x, scale * self.y, error, fmt="ko", label=label, **style)  # type: ignore[arg-type]
        ax.legend(edgecolor="none", framealpha=0.9, fontsize="small")
        return scale

    def _fit(self, inside: NDArray[np.bool_], theory: Reals, is_power_law: bool) -> float:
        """Least squares, weighted by any errors. With none, a power law's decades count alike."""
        y, weights = self.y[inside], np.ones(len(theory))
        if self.error is not None and (stated := self.error[inside]).any():
            # An empty bin has no counts, and so claims no error.
            weights = stated.max() / np.where(stated > 0, stated, stated[stated > 0].min())
        elif is_power_law and (y > 0).any():
            return float(np.exp(np.mean(np.log(theory[y > 0] / y[y > 0]))))
        size = abs(theory).max() or 1
        ours, theirs = weights * theory / size, weights * y
        if not ours @ theirs > 0:
            raise InputError(
                f"{self.path}: no factor above zero makes it like the calculated curve"
            )
        return float(size * (ours @ ours) / (ours @ theirs))

    def _in_unit_of(self, ax: Axes) -> Reals:
        """Polar axes are in radians, and take degrees unless the header says otherwise."""
        shown = re.search(r"\(([^()]*)\)\s*$", ax.get_xlabel())
        wanted, unit = shown[1] if shown else "", self.unit
        if ax.name == "polar":
            wanted, unit = "rad", unit or "deg"
        if not unit or (not wanted and re.match("arb|rel|norm", unit, re.I)):
            return self.x
        names = (re.sub(r"degrees?", "deg", time_unit(own) or own) for own in (unit, wanted))
        try:
            x = self.x * convert(1.0, *(own.replace("²", "2") for own in names))
        except ValueError:
            raise InputError(
                f"{self.path}: its axis is in {unit}, but the picture's is in {wanted or 'no unit'}"
            ) from None
        return x % (2 * np.pi) if ax.name == "polar" else x
