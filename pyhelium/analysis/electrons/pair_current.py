"""The first electron's current, integrated over time at each point of the table of pairs.

It is the integral of `flux.py`. The Fourier sums are made for each total energy and each node of
the second electron, and are then interpolated to a point's E2, where its E1 fixes the wave χ.
"""

from collections.abc import Sequence

import numpy as np
import scipy.linalg
from numpy.typing import NDArray
from scipy.interpolate import make_interp_spline
from scipy.sparse import csr_array

from pyhelium import calibration
from pyhelium.analysis.electrons.flux import on_the_grid
from pyhelium.analysis.electrons.fourier import FourierSum
from pyhelium.analysis.electrons.pair_grid import DEGREE, PairGrid
from pyhelium.analysis.electrons.spherical_harmonics import Wave
from pyhelium.analysis.electrons.volkov import Directions, interpolation
from pyhelium.analysis.recording.surface import Flux
from pyhelium.arrays import Complexes, Reals, lengths
from pyhelium.one_electron.coulomb import outgoing_phase
from pyhelium.one_electron.hamiltonian import OneElectron

# χ is smooth in its energy, and is interpolated from this many times as many nodes as φ.
_FINER = 3


class PairCurrent:
    def __init__(
        self, ion: OneElectron, l_max: int, flux: Flux, start: int, grid: PairGrid
    ) -> None:
        """`flux` has the surface and the times, of which those before `start` are left out."""
        self._flux, self._start, self._grid = flux, start, grid
        points, nodes = grid.points, grid.nodes
        first, second = points.energies
        splines = grid.splines_at(second)
        columns = splines.indices + len(nodes) * points.rows.repeat(DEGREE + 1)
        shape = len(second), len(nodes) * len(points.counts)
        # This leads from the splines in E2, by [row, spline], to the points.
        self._to_points = csr_array(
            (splines.data.astype(np.float32), columns, splines.indptr), shape
        )

        places = np.arange(_FINER * (len(nodes) - 1) + 1) / _FINER
        fine, factors = grid.energy_at(places), ion.splines.value_and_slope(flux.radius)
        values = [factors @ own.states @ own.waves(fine).T for own in ion.all_orbitals(l_max)]
        spline = make_interp_spline(places, np.swapaxes(values, 0, 1), DEGREE, axis=2)
        self._momentum = np.sqrt(2 * first + 2 * ion.charge / flux.radius)
        phases = [outgoing_phase(ion.charge, l, first) for l in range(l_max + 1)]
        self._phases = np.array(phases, np.complex64)
        # This is [point, (χ*, χ*'), l].
        self._bras = np.zeros((len(first), 2, l_max + 1), np.complex64)
        for own in np.array_split(np.arange(len(first)), len(first) // 8192 + 1):
            bras = spline(grid.place_of(first[own])) + 0j
            bras = on_the_grid(bras, ion.splines, flux, self._momentum[own])[0]
            self._bras[own] = (bras * self._phases[:, own] / 2j).transpose(2, 0, 1)
        given = flux.excursion[start:], self._momentum.max(), calibration.PAIR_VOLKOV_ERROR
        self._excursions = list(interpolation(*given))

    def integral(
        self, overlaps: NDArray[np.complex64], waves: Sequence[Wave], zero: float
    ) -> tuple[Complexes, Reals]:
        """Return the amplitudes [wave, point] on real Coulomb waves, wound back to t = 0.

        `overlaps` is [time, 2, wave, state], of which the last states are the nodes. It lacks
        exp(-i zero t), and is overwritten. Beside the amplitudes come the weight of what changes
        too quickly from node to node, and the whole weight.
        """
        flux, points, ls = self._flux, self._grid.points, [l for l, _ in waves]
        time, weight = flux.time[self._start :], flux.weight[self._start :]
        total = points.spacing * np.arange(len(points.counts))
        transform = FourierSum(time, overlaps.reshape(len(time), -1), total - zero, in_place=True)
        spare = min(2 * max(ls), int(self._momentum.max() * lengths(flux.excursion).max()) + 4)
        directions = Directions.of(waves, flux.is_along_z, spare)
        vectors = directions.vectors
        to_points, bras = directions.matrix.astype(np.complex64), np.take(self._bras, ls, axis=2)
        to_splines, roughness = self._grid.to_splines.astype(np.float32), np.zeros(2)
        found = np.zeros((len(bras), len(vectors)), np.complex64)
        for excursion, share in self._excursions:
            sums = transform(weight * share).reshape(len(total), -1, overlaps.shape[3])
            planes = np.ascontiguousarray(sums[..., -len(to_splines) :].swapaxes(1, 2)).view(
                np.float32
            )
            rough = np.diff(planes, DEGREE + 1, axis=1) / 2 ** (DEGREE + 1)
            roughness += [
                scipy.linalg.norm(own.ravel(), check_finite=False) ** 2 for own in (rough, planes)
            ]
            planes = (to_splines @ planes).reshape(-1, planes.shape[2])
            sums = (self._to_points @ planes).view(np.complex64).reshape(bras.shape)
            current = (bras[:, 0] * sums[:, 1] - bras[:, 1] * sums[:, 0]) @ to_points
            phase = np.outer(self._momentum, vectors @ excursion).astype(np.float32)
            found += current * (np.cos(phase) + 1j * np.sin(phase))
        return to_points.conj() @ found.T / self._phases[ls], roughness
