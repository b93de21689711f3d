"""B-spline integrals for one and two electrons, as NumPy arrays, in atomic units.

The names are those of the Fortran library. A basis has n splines of order k. The splines have no
unit and are not normalised, so each integral over a radius brings one factor of bohr.

A one-electron matrix M is returned as a band of shape (n, 2k - 1), with
band[i, k - 1 + d] = M[i, i + d]. Arguments may have any memory order, and are never changed.
A wrong type raises TypeError; a wrong shape or value, NaN included, raises ValueError.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pyhelium.arrays import Reals
from pyhelium.basis.splines import dense
from pyhelium.native import checks
from pyhelium.native import integrals as native
from pyhelium.signatures import readable

__all__ = [
    "BSplineBasis",
    "MultipoleTensor",
    "banded_product",
    "banded_solve",
    "dense_matrix",
    "derivative_matrix",
    "gauss_legendre",
    "kinetic_matrix",
    "multipole_product",
    "multipole_tensor",
    "overlap_matrix",
    "power_matrix",
    "slater_integral",
    "tabulate_splines",
]

_MIN_ORDER, _MAX_ORDER = 3, 10
_MAX_POWER = 1000
# The time to find a rule grows as the square of its points, and Ctrl-C cannot stop Fortran.
_MAX_POINTS = 10_000


@readable
class BSplineBasis:
    """A basis of B-splines on a radial grid.

    The first and the last spline are dropped, so that every function vanishes at both ends of the
    grid. The splines are not normalised. They expand the reduced radial function P(r) = r R(r).

    Parameters
    ----------
    breakpoints : array_like, shape (count,)
        The ends of the intervals, in bohr: two or more, increasing from zero or above.
    order : int
        The order k, from 3 to 10. The polynomials have degree k - 1.

    Raises
    ------
    TypeError
        If `breakpoints` is not real, or `order` is not an integer.
    ValueError
        If the breakpoints are too few, negative, not finite or not increasing, or if `order` is
        out of range.

    Examples
    --------
    >>> BSplineBasis([0, 1, 2, 4, 8], order=5)
    <BSplineBasis: 6 splines of order 5 on [0, 8]>
    """

    def __init__(self, breakpoints: ArrayLike, order: int) -> None:
        self._order = checks.integer("order", order, _MIN_ORDER, _MAX_ORDER)
        grid = checks.reals("breakpoints", breakpoints, ("count",)).copy()
        if len(grid) < 2 or grid[0] < 0 or not np.all(grid[1:] > grid[:-1]):
            raise ValueError("breakpoints must be two or more, and increasing from zero or above")
        grid.flags.writeable = False
        self._breakpoints = grid

    @property
    def breakpoints(self) -> Reals:
        """The ends of the intervals, in bohr, as a read-only array."""
        return self._breakpoints

    @property
    def order(self) -> int:
        """The order k, which is the degree of the polynomials plus one."""
        return self._order

    @property
    def n(self) -> int:
        """The number of splines that are kept, which is len(breakpoints) + order - 4."""
        return len(self._breakpoints) + self._order - 4

    def __repr__(self) -> str:
        first, last = self._breakpoints[[0, -1]]
        return f"<BSplineBasis: {self.n} splines of order {self._order} on [{first:g}, {last:g}]>"


@readable
class MultipoleTensor(NamedTuple):
    """The radial integrals of one multipole of 1/r12, as `multipole_tensor` returns them.

    The tensor, in hartree bohr², is

        R(i i', j j') = ∫∫ B_i B_i'(r1) r<^λ / r>^(λ+1) B_j B_j'(r2) dr1 dr2.

    Only i >= j is stored, because R(i i', j j') = R(j j', i i'). Below, s = k - 1 + i' - i and
    t = k - 1 + j' - j.

    Attributes
    ----------
    outer : ndarray, shape (n, 2k - 1)
        The factor of the outer electron: R = outer[i, s] inner[j, t] wherever i - j >= k.
    inner : ndarray, shape (n, 2k - 1)
        The factor of the inner electron. The two have reciprocal scales, which keep them in
        range, so only their product has a meaning.
    near : ndarray, shape (n, k, 2k - 1, 2k - 1)
        The elements near the diagonal: R = near[i, i - j, s, t] for 0 <= i - j < k.
    """

    outer: Reals
    inner: Reals
    near: Reals


@readable
def gauss_legendre(points: int) -> tuple[Reals, Reals]:
    """Return the Gauss-Legendre quadrature rule on [0, 1].

    The rule is exact for polynomials up to degree 2 × points - 1.

    Parameters
    ----------
    points : int
        The number of nodes, from 1 to 10,000.

    Returns
    -------
    nodes : ndarray, shape (points,)
        The nodes, in increasing order.
    weights : ndarray, shape (points,)
        The weights, which add up to 1.

    Raises
    ------
    TypeError
        If `points` is not an integer.
    ValueError
        If `points` is out of range.
    """
    return native.gauss_legendre(checks.integer("points", points, 1, _MAX_POINTS))


@readable
def tabulate_splines(basis: BSplineBasis, r: ArrayLike) -> tuple[Reals, Reals]:
    """Evaluate every spline and its derivative at some radii.

    Parameters
    ----------
    basis : BSplineBasis
        The splines.
    r : array_like, shape (points,)
        The radii in bohr, in any order. Outside the grid, values and slopes are zero.

    Returns
    -------
    values : ndarray, shape (points, n)
        B_i(r), which has no unit. `values @ c` is the function with the coefficients c.
    slopes : ndarray, shape (points, n)
        dB_i/dr, in 1/bohr. At the two ends of the grid it is one-sided.

    Raises
    ------
    TypeError
        If `basis` is not a `BSplineBasis`, or `r` is not real.
    ValueError
        If `r` is not one-dimensional and finite, or a slope is too large for double precision.
    """
    return native.tabulate(*_grid(basis), checks.reals("r", r, ("points",)))


@readable
def overlap_matrix(basis: BSplineBasis) -> Reals:
    """Return the band of the overlap matrix, ⟨i|j⟩ = ∫ B_i B_j dr.

    Parameters
    ----------
    basis : BSplineBasis
        The splines.

    Returns
    -------
    ndarray, shape (n, 2k - 1)
        The band, in bohr. `dense_matrix` turns it into a square matrix.

    Raises
    ------
    TypeError
        If `basis` is not a `BSplineBasis`.
    ValueError
        If an integral is too large for double precision.
    """
    return native.overlap(*_grid(basis))


@readable
def kinetic_matrix(basis: BSplineBasis) -> Reals:
    """Return the band of the radial kinetic energy, ⟨i| -½ d²/dr² |j⟩.

    It has no centrifugal term: for that, add l (l + 1) / 2 times `power_matrix(basis, -2)`.

    Parameters
    ----------
    basis : BSplineBasis
        The splines.

    Returns
    -------
    ndarray, shape (n, 2k - 1)
        The band, in hartree bohr. `dense_matrix` turns it into a square matrix.

    Raises
    ------
    TypeError
        If `basis` is not a `BSplineBasis`.
    ValueError
        If an integral is too large for double precision.
    """
    return native.kinetic(*_grid(basis))


@readable
def derivative_matrix(basis: BSplineBasis) -> Reals:
    """Return the band of the antisymmetric matrix ⟨i| d/dr |j⟩ = ∫ B_i B_j' dr.

    Parameters
    ----------
    basis : BSplineBasis
        The splines.

    Returns
    -------
    ndarray, shape (n, 2k - 1)
        The band, which has no unit. `dense_matrix` turns it into a square matrix.

    Raises
    ------
    TypeError
        If `basis` is not a `BSplineBasis`.
    ValueError
        If an integral is too large for double precision.
    """
    return native.derivative(*_grid(basis))


@readable
def power_matrix(basis: BSplineBasis, power: int) -> Reals:
    """Return the band of ⟨i| r^power |j⟩ = ∫ B_i r^power B_j dr.

    Parameters
    ----------
    basis : BSplineBasis
        The splines.
    power : int
        The exponent, from -1000 to 1000. If the grid starts at zero, it must be -2 or more.

    Returns
    -------
    ndarray, shape (n, 2k - 1)
        The band, in bohr^(power + 1). `dense_matrix` turns it into a square matrix.

    Raises
    ------
    TypeError
        If `basis` is not a `BSplineBasis`, or `power` is not an integer.
    ValueError
        If `power` is out of range, or an integral diverges at the origin or is too large for
        double precision.
    """
    return native.power(*_grid(basis), checks.integer("power", power, -_MAX_POWER, _MAX_POWER))


@readable
def multipole_tensor(basis: BSplineBasis, multipole: int) -> MultipoleTensor:
    """Return the radial integrals of one multipole of 1/r12, with no angular factor.

    Parameters
    ----------
    basis : BSplineBasis
        The splines.
    multipole : int
        The rank λ, from 0 to 1000.

    Returns
    -------
    MultipoleTensor
        R(i i', j j') in hartree bohr², in the compact form that `multipole_product` takes.

    Raises
    ------
    TypeError
        If `basis` is not a `BSplineBasis`, or `multipole` is not an integer.
    ValueError
        If `multipole` is out of range, or the tensor is too large for double precision, as that
        of a high multipole can be on a fine grid.
    """
    return MultipoleTensor(*native.multipole(*_grid(basis), _multipole(multipole)))


@readable
def slater_integral(
    basis: BSplineBasis, multipole: int, a: ArrayLike, b: ArrayLike, c: ArrayLike, d: ArrayLike
) -> float:
    """Return the Slater integral ∫∫ P_a P_c(r1) r<^λ / r>^(λ+1) P_b P_d(r2) dr1 dr2.

    The direct integral F(a, b) has the orbitals a, b, a, b, and the exchange integral G(a, b) has
    a, b, b, a. No tensor is built. For many integrals, `multipole_product` is quicker.

    Parameters
    ----------
    basis : BSplineBasis
        The splines.
    multipole : int
        The rank λ, from 0 to 1000.
    a, b, c, d : array_like, shape (n,)
        The real coefficients of the reduced radial functions P(r) = r R(r), as in
        P_a = Σ a[i] B_i. They are used as they are, and are not normalised.

    Returns
    -------
    float
        The integral, which is in hartree if the orbitals are normalised.

    Raises
    ------
    TypeError
        If `basis` is not a `BSplineBasis`, `multipole` is not an integer, or an orbital is not
        real.
    ValueError
        If `multipole` is out of range, an orbital is not n finite numbers, or the integral is too
        large for double precision.
    """
    grid = _grid(basis)
    given = {"a": a, "b": b, "c": c, "d": d}
    orbitals = [checks.reals(name, orbital, (basis.n,)) for name, orbital in given.items()]
    return native.slater(*grid, _multipole(multipole), *orbitals)


@readable
def multipole_product(tensor: MultipoleTensor, x: ArrayLike) -> NDArray[Any]:
    """Apply a multipole's tensor to a two-electron function: y[i, j] = Σ R(i i', j j') x[i', j'].

    Parameters
    ----------
    tensor : MultipoleTensor
        The tensor, from `multipole_tensor`.
    x : array_like, shape (n, n)
        The coefficients of B_i(r1) B_j(r2). They may be complex, and need have no symmetry.

    Returns
    -------
    ndarray, shape (n, n)
        The product y, complex if x is. For a normalised x, `np.vdot(x, y)` is in hartree.

    Raises
    ------
    TypeError
        If `tensor` is not a `MultipoleTensor` of real arrays, or `x` does not hold numbers.
    ValueError
        If the shapes do not agree, a number is not finite, or the product is too large for double
        precision.
    """
    if not isinstance(tensor, MultipoleTensor):
        raise TypeError(f"tensor must be a MultipoleTensor, not {type(tensor).__name__}")
    outer = _band("tensor.outer", tensor.outer)
    n, width = outer.shape
    inner = checks.reals("tensor.inner", tensor.inner, (n, width))
    near = checks.reals("tensor.near", tensor.near, (n, (width + 1) // 2, width, width))
    matrix = checks.numbers("x", x, (n, n))
    y = np.empty_like(matrix)
    y.real = native.multipole_product(outer, inner, near, matrix.real)
    if np.iscomplexobj(matrix):
        y.imag = native.multipole_product(outer, inner, near, matrix.imag)
    return _finite(y)


@readable
def banded_product(band: ArrayLike, x: ArrayLike) -> NDArray[Any]:
    """Multiply vectors by a banded matrix M.

    Parameters
    ----------
    band : array_like, shape (n, 2w + 1)
        A real matrix of any half-width w, with band[i, w + d] = M[i, i + d].
    x : array_like, shape (n,) or (n, vectors)
        One vector, or one in each column. It may be complex.

    Returns
    -------
    ndarray
        M x, with the shape of x, and complex if x is. Its unit is that of M times that of x.

    Raises
    ------
    TypeError
        If `band` is not real, or `x` does not hold numbers.
    ValueError
        If the band's width is even, the shapes do not agree, a number is not finite, or the
        product is too large for double precision.
    """
    return _on_columns(native.band_product, band, x)


@readable
def banded_solve(band: ArrayLike, x: ArrayLike) -> NDArray[Any]:
    """Solve M y = x for a banded matrix M, by LU factorisation without pivoting.

    That suits a definite matrix, such as the overlap. With an indefinite one it can lose accuracy
    and give no error; use `scipy.linalg.solve_banded` for those.

    Parameters
    ----------
    band : array_like, shape (n, 2w + 1)
        A real matrix of any half-width w, with band[i, w + d] = M[i, i + d].
    x : array_like, shape (n,) or (n, vectors)
        One vector, or one in each column. It may be complex.

    Returns
    -------
    ndarray
        M⁻¹ x, with the shape of x, and complex if x is. Its unit is that of x over that of M.

    Raises
    ------
    TypeError
        If `band` is not real, or `x` does not hold numbers.
    ValueError
        If the band's width is even, the shapes do not agree, a number is not finite, a pivot is
        zero, or the solution is too large for double precision.
    """
    return _on_columns(native.band_solve, band, x)


@readable
def dense_matrix(band: ArrayLike) -> Reals:
    """Expand a band into a square matrix.

    Parameters
    ----------
    band : array_like, shape (n, 2w + 1)
        A real matrix of any half-width w, with band[i, w + d] = M[i, i + d].

    Returns
    -------
    ndarray, shape (n, n)
        The matrix M, in the unit of the band.

    Raises
    ------
    TypeError
        If `band` is not real.
    ValueError
        If `band` is not two-dimensional and finite, has no rows, or has an even width.
    """
    return dense(_band("band", band)).copy()


def _grid(basis: BSplineBasis) -> tuple[Reals, int]:
    if not isinstance(basis, BSplineBasis):
        raise TypeError(f"basis must be a BSplineBasis, not {type(basis).__name__}")
    return basis.breakpoints, basis.order


def _multipole(multipole: int) -> int:
    return checks.integer("multipole", multipole, 0, _MAX_POWER)


def _band(name: str, value: ArrayLike) -> Reals:
    band = checks.reals(name, value, ("n", "width"))
    if len(band) == 0 or band.shape[1] % 2 == 0:
        raise ValueError(f"{name} must have one row or more and an odd width, not {band.shape}")
    return band


def _on_columns(
    operation: Callable[[Reals, Reals], Reals], band: ArrayLike, x: ArrayLike
) -> NDArray[Any]:
    """Apply a real operation of a band to vectors that may be complex."""
    matrix = _band("band", band)
    n = len(matrix)
    vectors = checks.numbers("x", x, (n,), (n, "vectors"))
    if vectors.size == 0:
        return vectors.copy()
    columns = vectors.reshape(n, -1).view(np.float64)  # A complex column is two real ones.
    return _finite(operation(matrix, columns)).view(vectors.dtype).reshape(vectors.shape)


def _finite(result: NDArray[Any]) -> NDArray[Any]:
    if not np.isfinite(result).all():
        raise ValueError("the result is too large for double precision")
    return result
