"""The kinds of picture. Each can draw itself on Matplotlib axes, and list its numbers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.projections.polar import PolarAxes
from matplotlib.ticker import MaxNLocator

from pyhelium.arrays import Reals
from pyhelium.errors import InputError
from pyhelium.results.measured_curve import MeasuredCurve

_DECADES = 10  # A logarithmic axis shows at most this many powers of ten.


@dataclass(frozen=True)
class Quantity:
    """An array of values, with its names for a picture and for a CSV file.

    `name` and `unit` are plain text for the CSV header, and a pure number has an empty unit.
    `label` is typeset, and goes on an axis or into a legend.
    """

    name: str
    unit: str
    label: str
    values: Reals

    @property
    def header(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name


Columns = dict[str, Reals]


@dataclass(frozen=True)
class Curves:
    """One or more curves, or a set of bars, over a common x axis.

    If `y_label` is given, it labels the y axis and the curves' own labels go into a legend.
    `shaded` holds each x from which the background is grey, with the legend's text for that region.
    Below the `floor` it is grey too.
    `listed` are further columns of the CSV file, which are not drawn.
    `error` is that of the first curve, and is drawn as a band.
    """

    projection: ClassVar[str] = "rectilinear"

    x: Quantity
    ys: list[Quantity]
    y_label: str | None = None
    log: bool = False
    style: Literal["lines", "curves", "sum and parts", "bars", "points"] = "lines"
    shaded: Sequence[tuple[float, str]] = ()
    floor: Reals | None = None
    listed: Sequence[Quantity] = ()
    error: Quantity | None = None
    leaves_out_spikes: bool = False  # With this, the outlying values may leave the axes.

    def columns(self) -> Columns:
        """A NaN among "lines" is there only to break them, so its row is left out."""
        every = self.x, *self.ys, *self.listed, *filter(None, [self.error])
        kept = ~np.isnan([y.values for y in self.ys]).any(axis=0) | (
            self.style in ("points", "curves")
        )
        return {quantity.header: quantity.values[kept] for quantity in every}

    def draw(self, ax: Axes) -> None:
        x = self.x.values
        for y in self.ys:
            if self.style == "bars":
                ax.bar(x, y.values, width=0.6, label=y.label)
                ax.set_xticks(x)
            elif self.style == "sum and parts" and y is self.ys[0]:
                ax.plot(x, y.values, color="0.65", linewidth=3, label=y.label)
            else:
                marks = "o" if self.style == "points" else "-"
                ax.plot(x, y.values, marks, linewidth=1.2, markersize=4, label=y.label)
        if self.error is not None:
            low, high = (self.ys[0].values + sign * self.error.values for sign in (-1, 1))
            ax.fill_between(x, np.maximum(low, 0), high, alpha=0.25, lw=0, label=self.error.label)
        ax.margins(x=0.05 if self.style in ("bars", "points") else 0)
        for (start, label), hatch in zip(self.shaded, (None, "//"), strict=False):
            if start < x[-1]:
                style: dict[str, Any] = {"hatch": hatch, "edgecolor": "0.8", "linewidth": 0}
                ax.axvspan(start, x[-1], facecolor=(0, 0, 0, 0.07), zorder=0, label=label, **style)
        values = np.array([y.values for y in self.ys])
        if self.log and len(positive := values[values > 0]):
            ax.set_yscale("log")
            ax.set_ylim(max(positive.min(), positive.max() / 10**_DECADES) / 3, positive.max() * 3)
        else:
            ax.ticklabel_format(axis="y", scilimits=(-2, 4), useMathText=True, useOffset=False)
            if not np.any(values < 0):
                ax.update_datalim([(x[0], 0)])
                ax.autoscale(axis="y")
                ax.set_ylim(bottom=0)
        if self.leaves_out_spikes and np.isfinite(values).sum() > 20:
            low, high = np.nanpercentile(values, [10, 90])
            ax.set_ylim(low - (high - low) / 2, high + (high - low))
        bottom, top = ax.get_ylim()
        if self.log and self.floor is not None and self.floor.max() > bottom:
            floor = np.maximum(self.floor, bottom)
            ax.fill_between(x, bottom, floor, color="0.85", lw=0, zorder=0, label="Numerical floor")
            ax.set_ylim(bottom, top)
        ax.set(xlabel=self.x.label, ylabel=self.y_label or self.ys[0].label)
        ax.tick_params(which="both", direction="in", top=True, right=True, pad=5)
        if self.style != "bars" and ax.get_xscale() == "linear":
            ax.locator_params(axis="x", nbins=7)
        if self.y_label:
            ax.legend(edgecolor="none", framealpha=0.9, fontsize="small")


@dataclass(frozen=True)
class Map:
    """A colour map of the values z[i, j] at x[i] and y[j].

    If `decades` is given, the colour scale is logarithmic and spans that many powers of ten.
    `x_ticks` has a text for each x, where those are not numbers.
    """

    projection: ClassVar[str] = "rectilinear"

    x: Quantity
    y: Quantity
    z: Quantity
    decades: int | None = None
    is_square: bool = True
    x_ticks: list[str] | None = None

    def columns(self) -> Columns:
        x, y = np.meshgrid(self.x.values, self.y.values, indexing="ij")
        grids = {self.x.header: x, self.y.header: y, self.z.header: self.z.values}
        return {header: grid[~np.isnan(self.z.values)] for header, grid in grids.items()}

    def draw(self, ax: Axes) -> None:
        x, y, z = self.x.values, self.y.values, self.z.values.T
        norm: Normalize
        if self.decades and (top := float(np.nanmax(z))) > 0:
            floor = top / 10**self.decades
            z, label, norm = np.maximum(z, floor), self.z.label, LogNorm(floor, top)
        else:
            z, label = _scaled(z, self.z.label)
            norm = Normalize(min(0.0, float(np.nanmin(z))), float(np.nanmax(z)))
        columns = _edges(x) if self.is_square else _whole_edges(x)
        mesh = ax.pcolorfast(columns, _edges(y), z, norm=norm, cmap="magma")
        ax.set(
            xlabel=self.x.label, ylabel=self.y.label, aspect="equal" if self.is_square else "auto"
        )
        if self.x_ticks:
            ax.set_xticks(x, self.x_ticks)
        ax.figure.colorbar(mesh, cax=ax.inset_axes((1.04, 0, 0.05, 1)), label=label)


@dataclass(frozen=True)
class Polar:
    """A curve on polar axes. Angles are in degrees from the horizontal.

    `arrow` is the direction of the other electron, if there is one to mark.
    """

    projection: ClassVar[str] = "polar"

    angle: Quantity
    radius: Quantity
    title: str
    arrow: float | None = None

    def columns(self) -> Columns:
        return {quantity.header: quantity.values for quantity in (self.angle, self.radius)}

    def draw(self, ax: Axes) -> None:
        if ax.name != "polar":
            raise InputError('ax: this plot needs axes made with projection="polar"')
        theta = np.radians(self.angle.values)
        radius, label = _scaled(self.radius.values, self.radius.label)
        (line,) = ax.plot(theta, radius, linewidth=1.2)
        ax.fill(theta, radius, color=line.get_color(), alpha=0.15)
        ax.set_ylim(bottom=0)
        ax.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10], prune="lower"))
        ax.tick_params(labelsize="small")
        ax.grid(color="0.85")
        cast(PolarAxes, ax).set_rlabel_position(100)
        if self.arrow is not None:
            tip = np.radians(self.arrow), ax.get_ylim()[1]
            style = {"arrowstyle": "-|>", "color": "C3", "shrinkA": 0, "shrinkB": 0}
            ax.annotate("", tip, (0, 0), arrowprops=style, annotation_clip=False)
        ax.set_xlabel(label)
        ax.set_title(self.title, fontsize="medium")


@dataclass(frozen=True)
class Fit:
    """Points, and the curve that was fitted to them, as rows of x, y and the error of y."""

    projection: ClassVar[str] = "rectilinear"

    x: Quantity
    y: Quantity
    curve: Reals
    title: str
    x_ticks: list[str] | None = None

    def columns(self) -> Columns:
        x, *rest = self.curve.T
        fitted, error = (np.interp(self.x.values, x, column) for column in rest)
        points = {quantity.header: quantity.values for quantity in (self.x, self.y)}
        return points | {"fit": fitted, "fit error": error}

    def draw(self, ax: Axes) -> None:
        x, y, error = self.curve.T
        (line,) = ax.plot(x, y, linewidth=1.2, label="Fit, with its error")
        ax.fill_between(x, y - error, y + error, color=line.get_color(), alpha=0.3, linewidth=0)
        ax.plot(self.x.values, self.y.values, "ko", markersize=4, label="Calculated")
        if self.y.values.min() > 0:
            ax.set_ylim(0, 1.3 * max(y.max(), self.y.values.max()))
        if self.x_ticks:
            ax.set_xticks(self.x.values, self.x_ticks)
        ax.ticklabel_format(axis="y", scilimits=(-2, 4), useMathText=True, useOffset=False)
        ax.tick_params(direction="in", top=True, right=True)
        ax.set(xlabel=self.x.label, ylabel=self.y.label)
        ax.set_title(self.title, fontsize="medium", loc="right")
        ax.legend(edgecolor="none", framealpha=0.9, fontsize="small")


@dataclass(frozen=True)
class Overlaid:
    """A chart with a measured curve over its first one."""

    chart: Curves | Polar
    measured: MeasuredCurve

    @property
    def projection(self) -> str:
        return self.chart.projection

    def columns(self) -> Columns:
        return self.chart.columns()

    def draw(self, ax: Axes) -> None:
        self.chart.draw(ax)
        drawn = len(ax.lines)
        self.measured.draw_over(ax)
        if isinstance(self.chart, Curves):  # The picture closes in on what was measured.
            x, y = (np.asarray(own, float) for own in ax.lines[drawn].get_data())
            known, margin = self.chart.x.values, 0.1 * np.ptp(x)
            ax.set_xlim(max(x.min() - margin, known[0]), min(x.max() + margin, known[-1]))
            if self.chart.log:
                ax.set_ylim(y[y > 0].min() / 3, max(ax.get_ylim()[1], 3 * y.max()))


Chart = Curves | Map | Polar | Fit | Overlaid


def _scaled(values: Reals, label: str) -> tuple[Reals, str]:
    """Scale very small or large values, and put their power of ten before the label's unit."""
    exponent = int(np.floor(np.log10(top))) if (top := np.nanmax(values)) > 0 else 0
    if -2 <= exponent <= 3:
        return values, label
    name, _, unit = label.partition(" (")
    return values / 10.0**exponent, f"{name} ($10^{{{exponent}}}${f' {unit}' if unit else ')'}"


def _edges(points: Reals) -> Reals:
    """Return the edges of the cells around the points, which lie halfway between neighbours."""
    return np.concatenate([points[:1], (points[1:] + points[:-1]) / 2, points[-1:]])


def _whole_edges(points: Reals) -> Reals:
    """Do the same, but make the first and the last cell as wide as their neighbours."""
    if len(points) == 1:
        return points + np.array([-0.5, 0.5])
    edges = _edges(points)
    edges[[0, -1]] = 2 * edges[[0, -1]] - edges[[1, -2]]
    return edges
