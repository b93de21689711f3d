"""The Butcher tableau of the Gauss-Legendre Runge-Kutta method.

With s stages the method has order 2s, and it conserves the norm.
"""

import numpy as np

from pyhelium.arrays import Complexes, Reals
from pyhelium.native.integrals import gauss_legendre


class Tableau:
    def __init__(self, stages: int) -> None:
        self.nodes, self.weights = gauss_legendre(stages)
        # a[i, j] is the integral from 0 to node i of Lagrange polynomial j.
        self.matrix = np.array(
            [node * self.weights @ self.interpolation(node * self.nodes) for node in self.nodes]
        )

    def interpolation(self, points: Reals) -> Reals:
        """Return the matrix that takes a polynomial's values at the nodes to those at `points`."""
        at_points, at_nodes = (np.vander(2 * x - 1, len(self.nodes)) for x in (points, self.nodes))
        return at_points @ np.linalg.inv(at_nodes)


def squared_defect(stages: int, phase: Reals) -> Reals:
    """Return the squared defect of a step's polynomial, for a wave that turns through a phase z.

    A step multiplies the wave by P(-iz)/P(iz), where P is Padé's polynomial. The defect is the
    share of its last term, and its square is the share by which the wave's speed is too low.
    """
    terms = _pade_terms(stages, phase)
    return np.abs(terms[..., -1] / terms.sum(axis=-1)) ** 2


def lost_phase(stages: int, phase: Reals) -> Reals:
    """Return by how much less than z a step turns such a wave, up to whole turns."""
    return -np.angle(_pade_terms(stages, phase).sum(axis=-1) ** 2 * np.exp(-1j * phase))


def _pade_terms(stages: int, phase: Reals) -> Complexes:
    k = np.arange(stages + 1)
    factors = np.cumprod(np.r_[1, (stages - k[:-1]) / ((2 * stages - k[:-1]) * k[1:])])
    return factors * (1j * phase[..., None]) ** k
