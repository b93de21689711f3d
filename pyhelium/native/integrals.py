"""Radial integrals over B-splines, and products and solves with their bands.

A band has shape (n, 2k - 1), with band[i, k - 1 + d] = M[i, i + d]. Arrays are in C order here, so
Fortran gets their transposes, which are views. These functions trust the types and shapes of their
arguments; `pyhelium.integrals` is the public interface, which checks them.
"""

from typing import NamedTuple

import numpy as np

from pyhelium.arrays import Reals
from pyhelium.native.library import bridge

# These are the values of `which` that `radial` takes in fortran/python/bridge.f90.
_POWER, _KINETIC, _DERIVATIVE, _OVERLAP = range(4)


class Multipoles(NamedTuple):
    """The tensor R(i i', j j') of each multipole λ, as fortran/multipole.f90 defines it."""

    outer: Reals  # Its indices are (λ, i, i' - i).
    inner: Reals  # Its indices are (λ, j, j' - j).
    near: Reals  # Its indices are (λ, i, i - j, i' - i, j' - j).


def gauss_legendre(points: int) -> tuple[Reals, Reals]:
    """Return the nodes and the weights of the Gauss-Legendre rule on [0, 1]."""
    return bridge.quadrature(points)


def tabulate(breakpoints: Reals, order: int, r: Reals) -> tuple[Reals, Reals]:
    """Return the splines' values and slopes, each indexed by (radius, spline)."""
    values, slopes = np.empty((2, len(r), _band_shape(breakpoints, order)[0]))
    if len(r):  # f2py refuses an empty array.
        _check(bridge.tabulate(breakpoints, order, r, values.T, slopes.T))
    return values, slopes


def overlap(breakpoints: Reals, order: int) -> Reals:
    """Return the band of ⟨i|j⟩."""
    return _radial(breakpoints, order, _OVERLAP)


def kinetic(breakpoints: Reals, order: int) -> Reals:
    """Return the band of ⟨i| -½ d²/dr² |j⟩."""
    return _radial(breakpoints, order, _KINETIC)


def derivative(breakpoints: Reals, order: int) -> Reals:
    """Return the band of ⟨i| d/dr |j⟩."""
    return _radial(breakpoints, order, _DERIVATIVE)


def power(breakpoints: Reals, order: int, exponent: int) -> Reals:
    """Return the band of ⟨i| r^exponent |j⟩."""
    return _radial(breakpoints, order, _POWER, exponent)


def multipoles(breakpoints: Reals, order: int, count: int) -> Multipoles:
    """Return the tensors of the multipoles λ = 0 to count - 1."""
    n, width = _band_shape(breakpoints, order)
    tensors = Multipoles(
        np.empty((count, n, width)),
        np.empty((count, n, width)),
        np.empty((count, n, order, width, width)),
    )
    _check(bridge.multipoles(breakpoints, *(tensor.T for tensor in tensors)))
    return tensors


def multipole(breakpoints: Reals, order: int, rank: int) -> tuple[Reals, Reals, Reals]:
    """Return the arrays outer, inner and near of the one multipole λ = rank."""
    n, width = _band_shape(breakpoints, order)
    outer, inner = np.empty((2, n, width))
    near = np.empty((n, order, width, width))
    _check(bridge.one_multipole(breakpoints, rank, outer.T, inner.T, near.T))
    return outer, inner, near


def multipole_product(outer: Reals, inner: Reals, near: Reals, x: Reals) -> Reals:
    """Return y[i, j] = Σ R(i i', j j') x[i', j'].

    Fortran sees the transpose of x. R is symmetric in the two electrons, so that gives the
    transpose of y, as it should.
    """
    y = np.empty(x.shape)
    _check(bridge.tensor_product(outer.T, inner.T, near.T, x.T, y.T))
    return y


def slater(breakpoints: Reals, order: int, rank: int, *orbitals: Reals) -> float:
    """Return the Slater integral of four orbitals, for the multipole λ = rank."""
    integral, status = bridge.slater(breakpoints, order, rank, *orbitals)
    _check(status)
    return integral


def band_product(band: Reals, x: Reals) -> Reals:
    """Return M x, for x of shape (n, vectors)."""
    y = np.empty(x.shape)
    _check(bridge.band_product(band.T, x.T, y.T))
    return y


def band_solve(band: Reals, x: Reals) -> Reals:
    """Return M⁻¹ x, for a definite M and x of shape (n, vectors)."""
    y = np.array(x, dtype=float, order="C")
    _check(bridge.band_solve(band.T, y.T))
    return y


def _radial(breakpoints: Reals, order: int, which: int, exponent: int = 0) -> Reals:
    band = np.empty(_band_shape(breakpoints, order))
    _check(bridge.radial(breakpoints, order, which, exponent, band.T))
    return band


def _band_shape(breakpoints: Reals, order: int) -> tuple[int, int]:
    return len(breakpoints) + order - 4, 2 * order - 1


def _check(status: int) -> None:
    """Raise if Fortran reported an error. The texts are those of fortran/messages.f90."""
    if status:
        raise ValueError(bridge.status_text(status).decode().strip())
