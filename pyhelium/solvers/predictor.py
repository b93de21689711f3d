"""The first guess of a time step, by linear prediction from the steps before it.

The state is close to a sum of a few frequencies, the multiples of ω, with slowly changing
amplitudes. So the weights that gave this step's stages from the earlier ones also give the next
step's. They are fitted by least squares, with older steps counting less and less.
"""

import math

import numpy as np

from pyhelium import calibration
from pyhelium.arrays import Complexes, Indices
from pyhelium.engines.base import Map, Space
from pyhelium.native.kernels import combine


def ring_size(stages: int) -> int:
    """Count the vectors that the predictor holds."""
    return (math.ceil(calibration.PREDICTOR_VECTORS / stages) + 1) * stages


class Predictor:
    """Keeps the stages of the last few steps in a ring buffer, and extrapolates them."""

    def __init__(self, space: Space, stages: int) -> None:
        self._space, self._stages = space, stages
        self._slots = ring_size(stages) // stages
        self._ring = space.stack(self._slots * stages)
        self._newest = 0
        # This holds the inner products of the ring's vectors, in the ring's order.
        self._gram = np.zeros((len(self._ring),) * 2, complex)
        # This is their weighted sum over the past steps, in the order of age with the newest first.
        self._fit = np.zeros_like(self._gram)

    @property
    def current(self) -> Complexes:
        """The guess for this step's stages. The solver turns it into the answer, in place."""
        return self._ring[self._newest * self._stages : (self._newest + 1) * self._stages]

    def advance(self) -> None:
        """Add the step that was just solved to the fit, and make the guess for the next one."""
        s, order = self._stages, self._newest_first()
        products = self._space.inner_products(self._ring, self.current)
        self._gram[:, order[:s]], self._gram[order[:s]] = products, products.conj().T
        self._fit = calibration.PREDICTOR_FORGETTING * self._fit + self._gram[np.ix_(order, order)]

        weights = np.zeros((s, len(order)), complex)
        cutoff = calibration.PREDICTOR_CUTOFF
        fitted = np.linalg.lstsq(self._fit[s:, s:], self._fit[s:, :s], rcond=cutoff)[0]
        weights[:, order[:-s]] = fitted.T
        self._newest = (self._newest + 1) % self._slots
        combine(weights, self._ring, self.current)

    def memory(self) -> tuple[list[Complexes], Complexes]:
        """Return the guess and the earlier stages, newest first, and the matrix of the fit."""
        return [self._ring[index] for index in self._newest_first()], self._fit

    def fill(self, stages: list[Complexes], steps: int, move: Map) -> Complexes:
        """Move in the stages that `memory` gave after a number of steps, and return the ring."""
        self._newest = steps % self._slots
        for index, vector in zip(self._newest_first(), stages, strict=True):
            move(vector, self._ring[index])
        return self._ring

    def recall(self, fit: Complexes) -> None:
        """Restore the rest, to the last bit, because the fit would magnify any new rounding."""
        self._fit = fit
        products = self._space.inner_products(self._ring, self._ring)
        age = np.argsort(self._newest_first()) // self._stages
        self._gram = np.where(age[:, None] > age, products, products.conj().T)

    def _newest_first(self) -> Indices:
        by_age = (self._newest - np.arange(self._slots)) % self._slots
        return (self._stages * by_age[:, None] + np.arange(self._stages)).ravel()
