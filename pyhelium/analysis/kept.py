"""Observables as plain tables, which need no state and can be added over many runs."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import CubicSpline

from pyhelium.analysis import blur
from pyhelium.analysis.arguments import is_z
from pyhelium.analysis.distributions import Photoelectrons
from pyhelium.analysis.electrons.moments import Moments
from pyhelium.arrays import Reals

# These can be kept, and the first three can be averaged.
NAMES = (
    *("photoelectrons", "joint_energy", "correlated_momenta"),
    *("harmonic_spectrum", "absorption_spectrum"),
)
OF_ELECTRONS = NAMES[:3]
# The photoelectrons are kept for each of these shells of the ion too.
SHELLS = 1, 2, 3


@dataclass(frozen=True, eq=False)
class Kept:
    """One observable. `stack` is its values, and then the deviations whose norm is their error."""

    name: str
    axis: Reals
    stack: Reals  # The last axis is along `axis`, and for pairs the one before it too.
    warnings: tuple[str, ...] = ()
    notes: Mapping[str, Any] = field(default_factory=dict)  # These are fit for JSON.

    @classmethod
    def of_electrons(cls, spectrum: Photoelectrons) -> Self:
        moments = Moments.of(spectrum._wave)  # noqa: SLF001
        notes = {name: getattr(spectrum, name) for name in ("wall_energy", "grid_energy", "floor")}
        notes["symmetry"] = None if moments.axis is None else moments.axis.tolist()
        return cls("photoelectrons", spectrum.energy, moments.values[None], (), notes)

    def moments(self, values: Reals) -> Moments:
        axis = self.notes["symmetry"]
        return Moments(values, None if axis is None else np.array(axis))

    def electrons(self) -> Photoelectrons:
        moments, notes = self.moments(self.stack[0]), self.notes
        error = self.error(lambda values: self.moments(values).density())
        limits = notes["grid_energy"], notes["floor"], error
        return Photoelectrons(self.axis, moments.density(), notes["wall_energy"], moments, *limits)

    def error(self, observe: Callable[[Reals], Reals] = np.asarray) -> Reals | None:
        """Return the error of something that is linear in the values, or None for a single run."""
        values, *deviations = self.stack
        if not deviations:
            return None
        seen = observe(values)
        return np.sqrt(sum((observe(values + own) - seen) ** 2 for own in deviations))

    def at(self, axis: Reals) -> Self:
        """Interpolate. There are no electrons beyond the table, and pixels keep their sums."""
        if np.array_equal(axis, self.axis):
            return self
        move = _rebinned if self.name == "correlated_momenta" else _interpolated
        return self._changed(lambda values: move(self.axis, values, axis), axis)

    def blurred(self, fwhm: blur.Width) -> Self:
        axis = blur.widened(self.axis, fwhm)
        return self._changed(lambda own: blur.blurred_electrons(self.axis, own, fwhm, axis), axis)

    def about_z(self) -> Self:
        """Take the mean over all turns of the target about z."""
        if self.name != "photoelectrons" or is_z((moments := self.moments(self.stack[0])).axis):
            return self
        ls = np.arange(moments.degree + 1)
        notes = {**self.notes, "symmetry": [0.0, 0.0, 1.0]}
        return replace(self, stack=self.stack[:, ls * (ls + 1)], notes=notes)

    def in_cone(self, half_angle: float) -> Self:
        factors = self.moments(self.stack[0]).in_cone(half_angle)
        return replace(self, stack=self.stack * factors[:, None])

    def _changed(self, along_last: Callable[[Reals], Reals], axis: Reals) -> Self:
        stack = along_last(self.stack)
        if self.name != "photoelectrons":
            stack = along_last(stack.swapaxes(1, 2)).swapaxes(1, 2)
        # A spline may dip below zero beside a line.
        total = stack[0, :1] if self.name == "photoelectrons" else stack[0]
        stack[0] *= total > 0
        return replace(self, axis=axis, stack=stack)


def common_axis(name: str, axes: Sequence[Reals]) -> Reals:
    """Return an axis that spans all of some, and is everywhere as fine as the finest."""
    if name == "correlated_momenta" or all(np.array_equal(own, axes[0]) for own in axes):
        return max(axes, key=lambda own: own[-1])
    roots = [np.sqrt(own) for own in {own.tobytes(): own for own in axes}.values()]
    widest, fullest = max(roots, key=lambda own: own[-1]), max(roots, key=len)
    points = np.unique(np.r_[widest, fullest, np.concatenate(roots[:: 1 + len(roots) // 16])])
    density = np.zeros(len(points))
    for own in roots:
        density = np.maximum(density, np.interp(points, own, 1 / np.gradient(own), right=0))
    places = cumulative_trapezoid(density, points, initial=0)
    return np.square(np.interp(np.linspace(0, places[-1], round(places[-1]) + 1), places, points))


def weighted_sums(members: Iterable[Kept], axis: Reals, matrix: Reals) -> Kept:
    """Give the stack `matrix` @ members. They are taken one at a time, as there may be many."""
    total, notes = np.zeros((len(matrix), 0, len(axis))), list[Mapping[str, Any]]()
    for weights, member in zip(matrix.T, members, strict=True):
        values = member.at(axis).stack[0]
        # One member may have more moments than another.
        total = np.pad(total, [(0, 0), (0, max(len(values) - total.shape[1], 0)), (0, 0)])
        total[:, : len(values)] += np.multiply.outer(weights, values)
        notes.append(member.notes)
    joined = dict(notes[0])
    if member.name == "photoelectrons":
        joined |= {key: min(own[key] for own in notes) for key in ("wall_energy", "grid_energy")}
        joined["floor"] = float(matrix[0] @ [own["floor"] for own in notes])
    return Kept(member.name, axis, total, (), joined)


def _interpolated(known: Reals, values: Reals, wanted: Reals) -> Reals:
    top = np.sqrt(known[-1])
    found = CubicSpline(np.sqrt(known), values, -1)(np.minimum(np.sqrt(wanted), top))
    return found * (np.sqrt(wanted) <= top * (1 + 1e-12))


def _rebinned(known: Reals, values: Reals, wanted: Reals) -> Reals:
    old, new = known[1] - known[0], wanted[1] - wanted[0]
    highs = np.minimum.outer(known + old / 2, wanted + new / 2)
    return values @ np.maximum(highs - np.maximum.outer(known - old / 2, wanted - new / 2), 0) / new
