"""Fourier sums between uneven times and uneven energies: the nonuniform FFT of type 3.

The samples are spread onto an even grid with a Kaiser-Bessel kernel, the grid is transformed, and
the outcome is gathered with the same kernel. Dividing by the kernel's transform undoes each of the
two smoothings. Both grids are twice as fine as they need be, which leaves an error of about 1e-9 of
the sum of the samples' sizes.
"""

from typing import Any

import numpy as np
import scipy.fft
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.special import i0

from pyhelium.arrays import Complexes, Indices, Reals

_WIDTH = 10
_SHAPE = 2.3 * _WIDTH


class FourierSum:
    """Evaluates F(E) = Σ w_t f_t exp(iEt), for one set of signals f and any real weights w."""

    def __init__(
        self, time: Reals, signals: NDArray[Any], energy: Reals, in_place: bool = False
    ) -> None:
        """`signals` is [time, signal]. `in_place` overwrites them, and keeps their precision."""
        dtype = signals.dtype if in_place else np.dtype(complex)
        self._real = np.zeros(0, dtype).real.dtype
        middle, centre = (time.max() + time.min()) / 2, (energy.max() + energy.min()) / 2
        spacing = np.pi / max(np.ptp(energy), 1 / (1 + np.ptp(time)))
        points, values = _kernel((time - middle) / spacing)
        size = scipy.fft.next_fast_len(4 * int(np.abs(points).max()) + 4)
        values /= _kernel_transform(2 * np.pi * points / size)
        self._spread = _sparse(values, points, size).T.tocsr().astype(self._real)
        turns = (energy - centre) * spacing
        points, values = _kernel(turns * size / (2 * np.pi))
        self._gather = _sparse(values, points, size).astype(self._real)
        factors = np.exp(1j * (energy - centre) * middle) / _kernel_transform(turns)
        self._factors, shift = (x.astype(dtype) for x in (factors, np.exp(1j * centre * time)))
        self._signals = signals if in_place else np.array(signals, dtype, order="C")
        self._signals *= shift[:, None]

    def __call__(self, weights: Reals) -> Complexes:
        """Return the sums, as [energy, signal]."""
        spread = self._spread.copy()
        spread.data *= weights[spread.indices]
        grid = (spread @ self._signals.view(self._real)).view(self._signals.dtype)
        grid = scipy.fft.ifft(grid, axis=0, norm="forward", overwrite_x=True)
        return (self._gather @ grid.view(self._real)).view(grid.dtype) * self._factors[:, None]


def _kernel(x: Reals) -> tuple[Indices, Reals]:
    """Return the whole numbers near each x, and the kernel's values at their distances."""
    points = np.ceil(x - _WIDTH / 2).astype(np.int64)[:, None] + np.arange(_WIDTH)
    inside = np.maximum(1 - (2 * (points - x[:, None]) / _WIDTH) ** 2, 0)
    return points, i0(_SHAPE * np.sqrt(inside))


def _kernel_transform(frequency: Reals) -> Reals:
    root = np.sqrt(_SHAPE**2 - (_WIDTH * frequency / 2) ** 2)
    return _WIDTH * np.sinh(root) / root


def _sparse(values: Reals, points: Indices, size: int) -> csr_array:
    rows = np.arange(len(values)).repeat(_WIDTH)
    return csr_array((values.ravel(), (rows, points.ravel() % size)), shape=(len(values), size))
