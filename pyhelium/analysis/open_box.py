"""The inner part of a run's box, with an open boundary, in which a state goes on for ever.

Only the part of a state that still has something to do is carried over: that near the nucleus, and
slow or bound electrons further out. A fast one far away is on its way already. So is one that the
wall may have sent back, which must not be scattered again.
"""

from collections.abc import Iterator, Mapping
from functools import cache, cached_property

import numpy as np

from pyhelium import calibration
from pyhelium.analysis.electrons.emission import Zone
from pyhelium.analysis.electrons.ion_states import held_count
from pyhelium.arrays import Complexes, Reals
from pyhelium.basis.channels import Channel, Symmetry
from pyhelium.engines.base import Space
from pyhelium.engines.packed_state import PackedState
from pyhelium.estimates.levels import shell_extent
from pyhelium.model.atom import Atom
from pyhelium.model.contour import smooth_step
from pyhelium.one_electron.hamiltonian import OneElectron, outer_electron
from pyhelium.operators.hamiltonian import Hamiltonian
from pyhelium.operators.open_boundary import Exterior, OpenHamiltonian

# These are the first rows and columns of some leading channels, on every rank.
Corner = Mapping[Channel, Complexes]


class OpenBox:
    def __init__(
        self,
        space: Space,
        atom: Atom,
        ion: OneElectron,
        flight: float,
        has_wall: bool,
        reach: float = np.inf,
    ) -> None:
        """`space` is that of the run, whose first electrons have flown for the time `flight`.

        No slow electron lies beyond `reach`.
        """
        self._flight, self._has_wall = flight, has_wall
        self.space, self.atom, self.ion = space, atom, ion
        points, channels = ion.splines.breakpoints, space.channels
        r_inner = 0.0 if channels.inner is None else channels.inner.radius(points)
        start = max(calibration.WAIT_NEAR_RADIUS / atom.ion_charge, r_inner)
        self._near = Zone(start, start + calibration.WAIT_NEAR_RADIUS / atom.ion_charge)
        most = calibration.WAIT_RADII[channels.inner is not None] / atom.ion_charge
        least = self._near.end / calibration.WAIT_TAPER
        self._widest = min(max(most, least), points[-1])
        self._radius = min(max(reach / calibration.WAIT_TAPER, least), self._widest)
        # An electron counts as slow if it cannot have left the box.
        speed = calibration.WAIT_TAPER * self._widest / flight
        low, high = (share * -atom.ion_energy for share in calibration.WAIT_SLOW)
        self._slow = min(max(low, speed**2 / 2), high)
        # From this energy on, an electron may be back from the wall.
        way = 2 * points[-1] - min(self._near.end, points[-1])
        self.returning = (way / flight) ** 2 / 2 if has_wall else np.inf
        # From this one on, the grid hardly carries a wave, and the open boundary may trap it.
        self.trapped = calibration.WAIT_PASSING * ion.passing_energy
        # The box holds the Rydberg series up to this member.
        self._charge = max(atom.outer_charge, 0.5)
        self._last = min(np.sqrt(self._widest * self._charge / 2), calibration.WAIT_LAST_MEMBER)
        self.exterior, self.zone = space.engine.on_first(self._lay_out)

    def fitted(self, state: PackedState, symmetries: list[Symmetry], left_out: float) -> "OpenBox":
        """Return the smallest box that misses only so much of the unsettled part's weight."""
        weights = np.zeros(self._rows)
        for matrix in self.unsettled_part(state, symmetries).values():
            weights += np.sum(abs(matrix) ** 2, axis=0) + np.sum(abs(matrix) ** 2, axis=1)
        rows = np.count_nonzero(np.cumsum(weights[::-1]) > left_out)
        reach = self.space.engine.agreed(self.ion.splines.centres[rows])
        return OpenBox(self.space, self.atom, self.ion, self._flight, self._has_wall, reach)

    @property
    def near_radius(self) -> float:
        """Within this, all of a state is carried over."""
        return min(self._near.middle, self._radius)

    @cached_property
    def _open_ion(self) -> OneElectron:
        return self.ion.on(self.exterior.breakpoints)

    def unsettled_part(self, state: PackedState, symmetries: list[Symmetry]) -> Corner:
        """Cut out the part of a state that is carried over, in some symmetries."""
        slab, whole, rows = self.space.whole, state.whole, self._rows
        filters = cache(self._filter)

        def part(channel: Channel) -> Complexes:
            if channel not in slab.channels.index:
                return np.zeros((rows, rows), complex)
            first, second = filters(channel.l1), filters(channel.l2)
            matrix = slab.matrix(whole, channel)
            real, imaginary = first @ np.array([matrix.real, matrix.imag]) @ second.T
            return real + 1j * imaginary

        wanted = (c for c in self.space.channels.leading if c.symmetry in symmetries)
        return {channel: self.space.engine.sum(part(channel)) for channel in wanted}

    def first_rows(self, state: PackedState) -> Corner:
        """Cut a state off where the two boxes part."""
        scale = self.ion.splines.scale[: self._rows]
        return {
            c: state.coefficients(c, self._rows)[: self._rows] / np.outer(scale, scale)
            for c in self.space.channels.leading
        }

    def problems(self, part: Corner, least: float) -> Iterator[tuple[OpenHamiltonian, Complexes]]:
        """Yield H and the source S ψ of each symmetry in which that is longer than `least`."""
        engine = self.space.engine
        for symmetry in sorted({channel.symmetry for channel in part}):
            channels = self.space.channels.with_symmetry(symmetry)
            size = sum(np.linalg.norm(part[channel]) ** 2 for channel in channels.leading) ** 0.5
            if engine.agreed(size > least):
                bare = Hamiltonian(self.atom, self._open_ion, channels)
                atom = OpenHamiltonian(engine, bare, self.exterior)
                yield atom, atom.overlap(packed(part, atom.space).vector)

    def cells(self, energies: Reals) -> Complexes:
        """Return rising total energies for a `Solution`, over the range of some given ones.

        They are off the real axis where the basis does not hold the resonances: at the ends of
        the Rydberg series, and below the ion's pseudostates. Spectra are the mean over those.
        """
        atom, width = self.atom, self.space.channels.width
        held = min(held_count(self.ion, 0, width), calibration.WAIT_HIGHEST_SHELL)
        thresholds = self.ion.orbitals(0, width).energies[1 : max(held, 2)]
        charge, last = self._charge, self._last
        edges = np.c_[thresholds - charge**2 / (2 * last**2), thresholds].ravel()
        grid = np.union1d(energies, edges.clip(energies.min(), energies.max()))
        in_series = np.searchsorted(edges, grid, "right") % 2
        is_above = (grid >= edges[-1]) & ((grid < 0) | (width < self.ion.splines.size))
        least, slope = calibration.WAIT_WIDTH
        above = slope * (grid - edges[-1]) - least * atom.ion_energy
        widths = in_series * charge**2 / last**3 + is_above * above
        # A trapped wave would make false lines.
        is_trapped = grid > atom.ion_energy + self.trapped
        widths = np.maximum(widths, is_trapped * least * -atom.ion_energy)
        return self.space.engine.agreed(grid + 1j * widths)

    def _lay_out(self) -> tuple[Exterior, Zone]:
        """The zone of the matching comes after the state, and the scaling after that."""
        points = self.ion.splines.breakpoints
        last = int(np.searchsorted(points, self._radius))
        points = points[: last + calibration.WAIT_ZONE_INTERVALS + 1]
        more = np.arange(1, last + calibration.WAIT_ZONE_INTERVALS + 2 - len(points))
        points = np.r_[points, points[-1] + (points[-1] - points[-2]) * more]
        wall = max(shell_extent(self._last + 2, self._charge), 2 * points[-1])
        exterior = Exterior.after(points, wall, calibration.WAIT_GROWTH)
        return exterior, Zone(points[last], points[-self.ion.splines.order // 2])

    @cached_property
    def _rows(self) -> int:
        """The state is carried over in so many splines, which the two boxes share."""
        return int(np.searchsorted(self.ion.splines.breakpoints, self._radius)) - 1

    def _filter(self, l: int) -> Reals:
        """Return the matrix that keeps an electron's coefficients if it is near, or else slow."""
        splines = self.ion.splines
        orbitals = outer_electron(self.ion, self.atom).orbitals(l)
        slow = smooth_step(1 - orbitals.energies / self._slow)
        near, rows = self._near.window(splines), self._rows
        kept = (orbitals.states[:rows] * slow) @ orbitals.box * (1 - near)
        kept[:, :rows] += np.diag(near[:rows])
        if self._has_wall:
            # These are the ion's orbitals, so that a bound electron passes whole.
            own = self.ion.orbitals(l)
            kept = (
                kept
                @ (own.states * smooth_step(2.0 - 2.0 * own.energies / self.returning))
                @ own.box
            )
        end = splines.centres[rows]
        return Zone(calibration.WAIT_TAPER * end, end).window(splines)[:rows, None] * kept


def packed(part: Corner, space: Space) -> PackedState:
    """Put the matrices that a space has channels for into a state of it."""
    slab, whole = space.whole, np.zeros(space.whole.size, complex)
    for channel in slab.channels.leading:
        if channel in part:
            slab.set_matrix(
                whole, channel, np.pad(part[channel], (0, slab.stop - len(part[channel])))
            )
    return PackedState(space, space.from_whole(whole))
