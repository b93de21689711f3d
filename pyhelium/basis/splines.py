"""The radial basis and its one-electron matrices.

Each B-spline is scaled to unit norm, so that the length of a vector of coefficients is close to the
norm of its state, however uneven the grid. Solvers measure their residuals by that length.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import scipy.linalg
from numpy.lib.stride_tricks import sliding_window_view

from pyhelium import calibration
from pyhelium.arrays import Complexes, Reals
from pyhelium.errors import InputError
from pyhelium.native import integrals


class Splines:
    def __init__(self, breakpoints: Reals, order: int) -> None:
        self.breakpoints = np.asarray(breakpoints, dtype=float)
        self.order = order
        overlap = integrals.overlap(self.breakpoints, order)
        self.size = len(overlap)
        # Basis function i is scale[i] B_i. On a strided array, NumPy rounds a power in one of two
        # ways, depending on where its answer lies in memory. A square root is always the same.
        self.scale = 1 / np.sqrt(overlap[:, order - 1])
        neighbours = sliding_window_view(np.pad(self.scale, order - 1), 2 * order - 1)
        self._band_scale = self.scale[:, None] * neighbours
        self.overlap = overlap * self._band_scale
        # Dense work on a channel is then worth the threads of a pool.
        self.is_large = self.size > calibration.THREADS_ABOVE_SPLINES
        self._powers: dict[int, Reals] = {}
        self._multipoles: integrals.Multipoles | None = None

    @cached_property
    def kinetic(self) -> Reals:
        return integrals.kinetic(self.breakpoints, self.order) * self._band_scale

    @cached_property
    def derivative(self) -> Reals:
        return integrals.derivative(self.breakpoints, self.order) * self._band_scale

    @cached_property
    def least_overlap(self) -> float:
        """The overlap matrix's smallest eigenvalue: 0.05 for order 5, and less for higher ones."""
        lower = self.overlap[:, self.order - 1 :].T[: self.size]
        return float(scipy.linalg.eigvals_banded(lower, True, select="i", select_range=(0, 0))[0])

    @cached_property
    def centres(self) -> Reals:
        """The Greville points, which are the means of each spline's inner knots."""
        knots = np.pad(self.breakpoints, self.order - 3, mode="edge")
        return sliding_window_view(knots, self.order - 1).mean(axis=1)

    def power(self, exponent: int) -> Reals:
        if exponent not in self._powers:
            band = integrals.power(self.breakpoints, self.order, exponent)
            self._powers[exponent] = band * self._band_scale
        return self._powers[exponent]

    def values(self, r: Reals) -> Any:
        """Evaluate the basis functions at some radii, as a sparse (radius, spline) matrix."""
        from scipy.interpolate import BSpline  # It is slow to import, and most runs do not need it.
        from scipy.sparse import csr_array

        knots = np.pad(self.breakpoints, self.order - 1, mode="edge")
        values = csr_array(BSpline.design_matrix(r, knots, self.order - 1))
        return csr_array(values[:, 1:-1].multiply(self.scale))

    def fit(self, other: "Splines") -> Reals:
        """Return the matrix that projects a function from the splines of a larger box on these."""
        r, weights = self.quadrature(())
        mixed = self.values(r).T @ other.values(r).multiply(weights[:, None])
        return np.linalg.solve(dense(self.overlap), mixed.toarray())

    def value_and_slope(self, radius: float) -> Reals:
        """Evaluate the basis functions and their derivatives at one radius, as two rows."""
        r = np.array([radius])
        return np.vstack([self.values(r).toarray(), self._slopes(r).toarray()])

    def potential(self, function: Callable[[Reals], Reals], *kinks: float) -> Reals:
        """Return the band of a function that is smooth except at some radii."""
        r, weights = self.quadrature(kinks)
        values = self.values(r)
        return self._band(values.T @ values.multiply((weights * function(r))[:, None]))

    def complex_potential(self, function: Callable[[Reals], Complexes]) -> Complexes:
        return complex_band(self.potential, function)

    def stiffness(self, function: Callable[[Reals], Reals]) -> Reals:
        """Return the band of -(d/dr) f (d/dr) / 2, which is the kinetic energy for f = 1."""
        r, weights = self.quadrature(())
        slopes = self._slopes(r)
        return self._band(slopes.T @ slopes.multiply((weights * function(r))[:, None] / 2))

    def drift(self, function: Callable[[Reals], Reals], *kinks: float) -> Reals:
        """Return the band of (f d/dr + d/dr f)/2, for an f that is smooth except at some radii."""
        r, weights = self.quadrature(kinks)
        half = self.values(r).T @ self._slopes(r).multiply((weights * function(r))[:, None] / 2)
        return self._band(half - half.T)

    def _slopes(self, r: Reals) -> Any:
        """Evaluate the derivatives, each as a difference of two splines of one order less."""
        from scipy.interpolate import BSpline
        from scipy.sparse import csr_array

        degree = self.order - 1
        knots = np.pad(self.breakpoints, degree - 1, mode="edge")
        lower = csr_array(BSpline.design_matrix(r, knots, degree - 1))
        lower = csr_array(lower.multiply(degree / (knots[degree:] - knots[:-degree])))
        return csr_array((lower[:, :-1] - lower[:, 1:]).multiply(self.scale))

    def quadrature(self, kinks: Sequence[float]) -> tuple[Reals, Reals]:
        """Return the points and the weights of Gauss's rule, between the knots and some kinks."""
        edges = np.union1d(self.breakpoints, np.minimum(kinks, self.breakpoints[-1]))
        x, w = integrals.gauss_legendre(self.order + 4)
        widths = np.diff(edges)[:, None]
        return (edges[:-1, None] + widths * x).ravel(), (widths * w).ravel()

    def _band(self, sparse: Any) -> Reals:
        matrix, band = sparse.tocoo(), np.zeros_like(self.overlap)
        band[matrix.row, matrix.col - matrix.row + self.order - 1] = matrix.data
        return band

    def multipoles(self, count: int) -> integrals.Multipoles:
        """Return the radial tensors of 1/r12, for at least `count` multipoles."""
        if self._multipoles is None or len(self._multipoles.near) < count:
            try:
                outer, inner, near = integrals.multipoles(self.breakpoints, self.order, count)
            except ValueError as error:
                raise InputError(
                    f"basis.l_max: {error}; lower it, or widen the grid's first interval"
                ) from None
            outer *= self._band_scale
            inner *= self._band_scale
            near *= self._band_scale[:, None, :, None]
            for offset in range(min(self.order, self.size)):
                near[:, offset:, offset] *= self._band_scale[: self.size - offset, None, :]
            self._multipoles = integrals.Multipoles(outer, inner, near)
        return self._multipoles

    def eigenstates(
        self, band: Reals, start: int = 0, stop: int | None = None
    ) -> tuple[Reals, Reals]:
        """Find the energies and S-orthonormal columns of a band on splines start to stop - 1.

        A stack of bands gives stacks. With S = L Lᵀ, they come from the eigenvectors of L⁻¹ H L⁻ᵀ.
        SciPy's solver of the general problem would take L for dense, and keep all of Python's other
        threads waiting.
        """
        lower = self.overlap[start:stop, self.order - 1 :].T
        factor = scipy.linalg.cholesky_banded(lower, lower=True)

        def solved(x: Reals, transpose: str = "N") -> Reals:
            """Apply L⁻¹ or L⁻ᵀ to each row."""
            columns = x.reshape(-1, x.shape[-1]).T
            found = scipy.linalg.lapack.dtbtrs(factor, columns, "L", transpose)[0]
            return np.asarray(found).T.reshape(x.shape)

        half = solved(dense(band[..., start:stop, :]))
        energies, states = np.linalg.eigh(solved(half.swapaxes(-1, -2)))
        return energies, solved(states.swapaxes(-1, -2), "T").swapaxes(-1, -2)


def complex_band(
    band: Callable[[Callable[[Reals], Reals]], Reals], function: Callable[[Reals], Complexes]
) -> Complexes:
    """Give a complex function to a method that makes the band of a real one."""
    return band(lambda r: function(r).real) + 1j * band(lambda r: function(r).imag)


def real_parts(band: Complexes | Reals) -> list[tuple[complex, Reals]]:
    """Split a band into the real ones that the kernels take, each with its factor 1 or i."""
    parts = (1, band.real), (1j, band.imag)
    return [(unit, np.ascontiguousarray(own)) for unit, own in parts if own.any()]


def dense(band: Reals) -> Reals:
    """Return the square matrix of a band or of a range of its rows, or a stack of such."""
    *stack, n, width = band.shape
    matrix = np.zeros((*stack, n, n + width - 1))
    rows = np.arange(n)[:, None]
    matrix[..., rows, rows + np.arange(width)] = band
    return matrix[..., width // 2 : width // 2 + n]
