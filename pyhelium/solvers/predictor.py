"""The first guess of a time step, by linear prediction from the steps before it.

The state is close to a sum of a few frequencies, the multiples of ω, with slowly changing
amplitudes. So the weights that gave this step's stages from the earlier ones also give the next
step's. They are fitted by least squares, with older steps counting less and less. Each symmetry has
its own, as it takes up only some numbers of photons. With one outgoing electron, so has each zone
of the rows, as that electron's wave sorts itself by speed on its way out.
"""

import math
from itertools import pairwise

import numpy as np
from numpy.typing import DTypeLike

from pyhelium import calibration
from pyhelium.arrays import Complexes, Indices
from pyhelium.basis.channels import Channels
from pyhelium.engines.base import Map, Space


def ring_size(stages: int) -> int:
    """Count the vectors that the predictor holds."""
    return (math.ceil(calibration.PREDICTOR_VECTORS / stages) + 1) * stages


def zones(rows: int, channels: Channels) -> list[range]:
    """Part the rows into zones, each of which is wider than the last by the first one's width.

    The full box is one zone. A guess jumps between two zones, and what the solver left of that jump
    would count as double ionization.
    """
    edges, first = [0], calibration.PREDICTOR_ZONE if channels.inner else rows
    while edges[-1] + 1.5 * (width := first * len(edges)) < rows:
        edges.append(edges[-1] + width)
    return [range(*own) for own in pairwise([*edges, rows])]


class Predictor:
    """Keeps the stages of the last few steps in a ring buffer, and extrapolates them."""

    def __init__(self, space: Space, stages: int, noise: float, dtype: DTypeLike = complex) -> None:
        """`noise` is the length of the solver's error in the stages."""
        self._space, self._stages = space, stages
        self._slots = ring_size(stages) // stages
        self._ring = space.stack(self._slots * stages, dtype)
        self._newest = 0
        # Each row has the ring's places by age, for one place of the newest step.
        slots = np.subtract.outer(range(self._slots), range(self._slots)) % self._slots
        self._orders = list((stages * slots[..., None] + range(stages)).reshape(self._slots, -1))
        by_zone, spans = zones(space.splines.size, space.channels), space.rows.spans_by_symmetry
        sampled = (own[:: calibration.PREDICTOR_ROW_STRIDE] for own in by_zone)
        self._parts = space.parts([part for rows in by_zone for part in spans(rows)])
        self._sample = space.parts([part for rows in sampled for part in spans(rows)])
        self._zones = len(by_zone)
        self._floor = calibration.PREDICTOR_NOISE[self._zones > 1] * noise**2
        # These are each part's inner products of the ring's vectors, in the ring's order.
        self._gram = np.zeros((self._sample.count, len(self._ring), len(self._ring)), complex)
        # This is their weighted sum over the past steps, in the order of age with the newest first.
        self._fit = np.zeros_like(self._gram)

    @property
    def current(self) -> Complexes:
        """The guess for this step's stages. The solver turns it into the answer, in place."""
        return self._ring[self._newest * self._stages : (self._newest + 1) * self._stages]

    @property
    def speed(self) -> float:
        """Estimate the length of dc/dt in the last step."""
        first = (self._newest - 1) % self._slots * self._stages
        squares = self._gram.diagonal(0, 1, 2)[:, first : first + self._stages].real.sum()
        return math.sqrt(squares * calibration.PREDICTOR_ROW_STRIDE / self._stages)

    def advance(self) -> None:
        """Add the step that was just solved to the fit, and make the guess for the next one."""
        s, order = self._stages, self._newest_first()
        products = self._products(self.current)
        self._gram[:, :, order[:s]] = products
        self._gram[:, order[:s]] = products.conj().swapaxes(1, 2)
        by_age = self._gram[:, order[:, None], order]
        self._fit = fit = calibration.PREDICTOR_FORGETTING * self._fit + by_age

        weights = np.zeros(products.shape, complex)
        weights[:, order[:-s]] = self._space.engine.on_first(
            lambda: _solve_normal_equations(fit[:, s:, s:], fit[:, s:, :s], self._floor)
        )
        self._newest = (self._newest + 1) % self._slots
        self._space.combine(weights.swapaxes(1, 2), self._ring, self.current, parts=self._parts)

    def memory(self) -> tuple[list[Complexes], Complexes]:
        """Return the guess and the earlier stages, newest first, and the matrices of the fit."""
        fit = self._fit.reshape(self._zones, -1, *self._fit.shape[1:])
        return [self._ring[index] for index in self._newest_first()], fit

    def fill(self, stages: list[Complexes], steps: int, move: Map) -> Complexes:
        """Move in the stages that `memory` gave after a number of steps, and return the ring."""
        self._newest = steps % self._slots
        for index, vector in zip(self._newest_first(), stages, strict=True):
            move(vector, self._ring[index])
        return self._ring

    def recall(self, fit: Complexes) -> None:
        """Restore the rest, to the last bit, because the fit would magnify any new rounding.

        The fit of an older checkpoint has other zones or none, and may be one for all symmetries.
        """
        if fit.ndim == 4 and len(fit) != self._zones:
            fit = fit.sum(axis=0)
        by_zone = self._zones, len(self._gram) // self._zones, *self._gram.shape[1:]
        self._fit = np.broadcast_to(fit, by_zone).reshape(self._gram.shape).copy()
        products = self._products(self._ring)
        age = np.argsort(self._newest_first()) // self._stages
        self._gram = np.where(age[:, None] > age, products, products.conj().swapaxes(1, 2))

    def _products(self, stages: Complexes) -> Complexes:
        return self._space.inner_products(self._ring, stages, self._sample)

    def _newest_first(self) -> Indices:
        return self._orders[self._newest]


def _solve_normal_equations(matrices: Complexes, right_sides: Complexes, floor: float) -> Complexes:
    """A ridge keeps the weights from magnifying what is only noise."""
    ridge = floor + calibration.PREDICTOR_RIDGE * matrices.trace(axis1=1, axis2=2).real
    identity = np.eye(matrices.shape[1])
    return np.linalg.solve(matrices + ridge[:, None, None] * identity, right_sides)
