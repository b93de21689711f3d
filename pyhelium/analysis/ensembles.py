"""Rules for a mean over the focus, the CEP, the shots or a molecule's axis, with their errors.

A rule has weights for the mean, and null rules, whose weights add up to zero. Both are linear, so
an observable's error can be found after any linear change, such as a detector's.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.polynomial import legendre

from pyhelium.arrays import Reals

# The focus ends where the intensity has fallen to this share of its peak.
FOCUS_EDGE = 0.01


@dataclass(frozen=True, eq=False)
class Rule:
    nodes: Reals
    weights: Reals
    # These null rules give the last coefficients that the nodes resolve, or the batches' scatter.
    last: Reals
    # These give the coefficients before those. The error is the size that the next would have.
    before: Reals


def focus(count: int) -> Rule:
    """Gauss's rule in u = I/I0. In the focal plane of a Gaussian beam, the area goes as du/u.

    It is exact for a yield that goes as I^n, up to n = 2 `count` - 1.
    """
    x, weights = legendre.leggauss(8 * count + 40)
    u = FOCUS_EDGE ** ((1 - x) / 2)
    across = (2 * u - 1 - FOCUS_EDGE) / (1 - FOCUS_EDGE)
    polynomials = np.linalg.qr(np.sqrt(weights)[:, None] * legendre.legvander(across, count - 1))[0]
    nodes, vectors = np.linalg.eigh(polynomials.T * u @ polynomials)
    rules = vectors * vectors[0]
    if count < 5:
        return Rule(nodes, rules[0], rules[-1:], rules[:0])
    return Rule(nodes, rules[0], rules[-2:], rules[-4:-2])


def orientations(count: int) -> Rule:
    """Gauss's rule in cos θ of the axis. Between equal nuclei every other null rule gives zero."""
    nodes, weights = legendre.leggauss(count)
    rules = (
        (legendre.legvander(nodes, count - 1) * np.sqrt(2 * np.arange(count) + 1)).T * weights / 2
    )
    return Rule(
        nodes, rules[0], rules[max(count - 2, 1) :], rules[-4:-2] if count > 4 else rules[:0]
    )


def phases(count: int) -> Rule:
    """Even steps round the circle. The mean is exact but for the harmonics of the order `count`."""
    nodes, top = math.tau * np.arange(count) / count, count // 2

    def harmonics(*orders: int) -> Reals:
        turns = np.outer([order for order in orders if order > 0], nodes)
        return np.r_[np.cos(turns), np.sin(turns)] * 2 / count

    before = harmonics(top - 2, top - 3) if top > 3 else harmonics()
    return Rule(nodes, np.full(count, 1 / count), harmonics(top, top - 1), before)


def shots(count: int, batches: int) -> Rule:
    """The standard error comes from the scatter of the means of so many batches."""
    batches = min(batches, count)
    members = (np.arange(count) % batches == np.arange(batches)[:, None]) / count
    apart = members - members.sum(axis=1, keepdims=True) / count
    scatter = apart * math.sqrt(batches / (batches - 1))
    return Rule(np.arange(count, dtype=float), np.full(count, 1 / count), scatter, scatter[:0])


@dataclass(frozen=True)
class Ensemble:
    """The product of some rules. Its points are in the order of a grid, with the last fastest."""

    rules: Sequence[Rule]

    def matrix(self) -> Reals:
        """Return [sum, point]: the weights of the mean, and then all the null rules."""
        weights = [rule.weights[None] for rule in self.rules]
        nulls = [
            reduce(
                np.kron, [*weights[:place], np.r_[rule.last, rule.before], *weights[place + 1 :]]
            )
            for place, rule in enumerate(self.rules)
        ]
        return np.vstack([reduce(np.kron, weights), *nulls])

    def deviations(self, sums: Reals) -> list[Reals]:
        """Turn the sums that `matrix` gave into a stack for each rule, whose norm is its error."""
        found, rest = [], sums[1:]
        for rule in self.rules:
            last, before, rest = np.split(rest, np.cumsum([len(rule.last), len(rule.before)]))
            size, earlier = (float(np.linalg.norm(own)) for own in (last, before))
            found.append(last * (size / earlier if size < earlier else 1))
        return found
