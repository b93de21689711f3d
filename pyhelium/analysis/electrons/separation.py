"""Make the state of a molecule or of a light nucleus look like that of a plain atom.

The analysis takes a state beside a distant electron to be that electron's wave times an orbital of
the ion. Two targets break that. The states of a molecule's ion are sums over l, and a light ion
drifts, so that its electron has the factor exp(-ik·r/(M + 1)). Each is undone here, by a change of
the inner electron that leaves a free one alone. The one analysis then serves all.
"""

import math
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping
from functools import cache, cached_property

import numpy as np

from pyhelium.arrays import Complexes, Reals
from pyhelium.basis.angular import clebsch_gordan, multipole_factor
from pyhelium.basis.channels import Channel, Channels
from pyhelium.basis.splines import Splines, dense
from pyhelium.engines.packed_state import PackedState
from pyhelium.model.atom import Atom
from pyhelium.model.contour import smooth_step
from pyhelium.one_electron.hamiltonian import OneElectron
from pyhelium.one_electron.ion import axial_states

# These are the first columns of some channels in which electron 1 can be far away.
Matrices = Mapping[Channel, Complexes]

# A light ion's drift is undone up to this shell.
_RECOIL_SHELLS = 8
# The outer electron's momenta go up to this many radians in an interval.
_RECOIL_PHASE = 4.0


class Separation(ABC):
    def __init__(self, ion: OneElectron, channels: Channels) -> None:
        self._ion, self._channels = ion, channels

    @abstractmethod
    def change(self, matrices: Matrices) -> Matrices:
        """Return what is added to some matrices as electron 2 is made that of a plain ion."""

    def inner_view(self, matrices: Matrices) -> Matrices:
        """Return matrices whose projections on the plain ion's orbitals are the outer waves."""
        return {c: matrices[c] + own for c, own in self.change(matrices).items()}


def separation_for(
    atom: Atom, ion: OneElectron, channels: Channels, reach: float = math.inf
) -> Separation | None:
    """Only the waves within `reach` are needed."""
    if not atom.is_round:
        return _Turn(ion, channels)
    return _Recoil(ion, channels, atom.mass or 0, reach) if atom.is_light else None


def separated(state: PackedState, atom: Atom, ion: OneElectron) -> PackedState:
    """Change both electrons, one M at a time. Each rank holds all the channels of that M."""
    space, channels, size = state.space, state.space.channels, state.space.splines.size
    if (separation := separation_for(atom, ion, channels)) is None:
        return state
    slab, whole = space.whole, state.whole.copy()
    columns, width = min(size, channels.width + space.splines.order - 1), min(size, channels.width)

    def mirror(matrices: Matrices, channel: Channel) -> Complexes:
        found = np.zeros((size, columns), complex)
        if channel.swapped in matrices:
            found[:columns] = channels.sign(channel) * matrices[channel.swapped][:columns].T
        return found

    for total_m in sorted({own.total_m for own in channels.symmetries}):
        far = [c for c in channels.far if c.symmetry.total_m == total_m]
        second = separation.change({c: state.matrix(c, columns) for c in far})
        both = separation.change({c: mirror(second, c) for c in far})
        for c in slab.channels.leading if channels.inner is None else slab.channels.members:
            if c.symmetry.total_m == total_m:
                added = mirror(second, c) + second.get(c, 0) + both.get(c, 0)
                slab.set_matrix(whole, c, slab.matrix(state.whole, c, width) + added[:, :width])
    return PackedState(space, space.from_whole(whole))


class _Turn(Separation):
    """The least rotation that takes the ion's lowest true states to the orbitals of their names.

    It is 1 + X Yᵀ, where each column of X and Y has one m.
    """

    def change(self, matrices: Matrices) -> Matrices:
        ms, kets, bras = self._factors
        found: dict[Channel, Complexes] = {}
        for members in _grouped(matrices, lambda c: (c.l1, c.symmetry.total_m)):
            coupling = {c: _by_second_m(c, self._channels.ion_l_max)[ms] for c in members}
            columns = matrices[members[0]].shape[1]
            waves = sum(matrices[c] @ bras[c.l2][:columns] * coupling[c] for c in members)
            found |= {c: waves * coupling[c] @ kets[c.l2][:columns].T for c in members}
        return found

    @cached_property
    def _factors(self) -> tuple[list[int], list[Reals], list[Reals]]:
        """The m of each column, and X and Y on the splines for each l."""
        states = axial_states(self._ion, self._channels)
        orbitals = self._ion.axial(self._channels.ion_l_max, self._channels.width).orbitals
        size, ms, xs, ys = len(orbitals[0].energies), list[int](), list[Reals](), list[Reals]()
        for m in sorted({name.m for name in states}):
            own = {name: state for name, state in states.items() if name.m == m}
            true = np.array([state.amplitudes.ravel() for state in own.values()]).T
            plain = np.zeros_like(true)
            plain[[name.l * size + name.number for name in own], range(len(own))] = 1
            x, y = _rotation(true, plain)
            for signed in {m, -m}:
                ms, xs, ys = [*ms, *[signed] * x.shape[1]], [*xs, x], [*ys, y]
        x, y = (np.hstack(own).reshape(len(orbitals), size, -1) for own in (xs, ys))
        kets = [own.states @ part for own, part in zip(orbitals, x, strict=True)]
        return ms, kets, [own.box.T @ part for own, part in zip(orbitals, y, strict=True)]


def _rotation(true: Reals, plain: Reals) -> tuple[Reals, Reals]:
    """Return X and Y, such that 1 + X Yᵀ is orthogonal and takes the first columns to the second.

    The two spaces are turned into each other in the planes of their principal vectors, and then the
    columns within the second.
    """
    left, cosines, right = np.linalg.svd(plain.T @ true)
    u, v = plain @ left, true @ right.T
    middle = (u + v) / (1 + cosines)
    x = np.c_[-middle, 2 * u - middle]
    within = right.T @ left.T - np.eye(len(cosines))
    return x + plain @ within @ (np.c_[left, 0 * left] + plain.T @ x), np.c_[u, v]


class _Recoil(Separation):
    """Counts electron 1 from the ion's centre of mass, by T = exp(i p1·r2/(M + 1)).

    That is diagonal in the lengths of p1 and of r2, and in the eigenvectors of cos θ12.
    """

    def __init__(self, ion: OneElectron, channels: Channels, mass: float, reach: float) -> None:
        super().__init__(ion, channels)
        self._share, self._reach = 1 / (mass + 1), reach
        self._waves: dict[int, tuple[Complexes, Complexes]] = {}

    def inner_view(self, matrices: Matrices) -> Matrices:
        return self._moved(matrices, 1)

    def change(self, matrices: Matrices) -> Matrices:
        """Only the part beside the ion's bound levels is moved, so pairs keep their momenta."""
        moved, bound = self._moved(matrices, 1), {}
        for channel, matrix in moved.items():
            own, columns = self._ion.orbitals(channel.l2, self._channels.width), matrix.shape[1]
            count = min(np.count_nonzero(own.energies < 0), max(_RECOIL_SHELLS - channel.l2, 0))
            bound[channel] = matrix @ own.box[:count, :columns].T @ own.states[:columns, :count].T
        return {c: bound[c] - own for c, own in self._moved(bound, -1).items()}

    def _moved(self, matrices: Matrices, sign: int) -> Matrices:
        radii, to_points, from_points = self._points
        found = {}
        for members in _grouped(matrices, lambda c: c.symmetry):
            columns = matrices[members[0]].shape[1]
            factors = [[multipole_factor(a, b, 1) for b in members] for a in members]
            cosines, turn = np.linalg.eigh(factors)
            waves = [self._free(c.l1)[0] @ matrices[c] @ to_points[:columns] for c in members]
            phases = sign * self._share * np.multiply.outer(cosines, np.outer(self._momenta, radii))
            added = np.tensordot(turn, np.expm1(1j * phases) * np.tensordot(turn.T, waves, 1), 1)
            for c, own in zip(members, added, strict=True):
                found[c] = matrices[c] + self._free(c.l1)[1] @ own @ from_points[:, :columns]
        return found

    @cached_property
    def _points(self) -> tuple[Reals, Reals, Reals]:
        """The eigenvalues of r2, with the matrices to their states and back."""
        splines = self._ion.splines
        width = min(self._channels.width, splines.size)
        radii, states = splines.eigenstates(splines.power(1), 0, width)
        states = np.pad(states, ((0, splines.size - width), (0, 0)))
        return radii, dense(splines.overlap) @ states, states.T

    @cached_property
    def _within(self) -> Reals:
        points = self._ion.splines.breakpoints
        return points[points <= self._reach]

    @cached_property
    def _momenta(self) -> Reals:
        """They are close enough for a box that holds the wave after it has been moved."""
        step = np.pi / (self._within[-1] * (1 + self._share))
        return np.arange(step / 2, _RECOIL_PHASE / np.diff(self._within).max(), step)

    def _free(self, l: int) -> tuple[Complexes, Complexes]:
        if l not in self._waves:
            self._waves[l] = self._free_waves(l)
        return self._waves[l]

    def _free_waves(self, l: int) -> tuple[Complexes, Complexes]:
        """Return the matrices from the splines to the momenta, and back."""
        from scipy.special import spherical_jn  # It is slow to import.

        splines, k, points = self._ion.splines, self._momenta[:, None], self._within
        r, weights = Splines(points, splines.order).quadrature(())
        fade = np.ones(len(r))
        if points[-1] < splines.breakpoints[-1]:
            fade = smooth_step((points[-1] - r) / (points[-1] - points[-2 * splines.order]))
        waves = np.sqrt(4 * k[0] / np.pi) * k * r * spherical_jn(l, k * r) * weights * fade
        overlaps = waves @ splines.values(r)
        back = np.linalg.solve(dense(splines.overlap), overlaps.T)
        return (-1j) ** l * overlaps, 1j**l * back


def _grouped(
    channels: Iterable[Channel], key: Callable[[Channel], Hashable]
) -> list[list[Channel]]:
    groups: dict[Hashable, list[Channel]] = defaultdict(list)
    for channel in channels:
        groups[key(channel)].append(channel)
    return list(groups.values())


@cache
def _by_second_m(c: Channel, top: int) -> Reals:
    """Return the Clebsch-Gordan coefficients of a channel, by the m of electron 2 as an index."""
    ms = [*range(top + 1), *range(-top, 0)]
    return np.array([clebsch_gordan(c, c.symmetry.total_m - m) for m in ms])
