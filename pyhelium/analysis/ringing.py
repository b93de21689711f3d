"""The dipole's ringing from the end T of a run on, for ever.

A bound level j with the part φ of the state beats with all the rest of it, ψ:

    ⟨r⟩(T + s) = 2 Re ⟨φ| r exp(-i (H - E_j) s) |ψ⟩,

whose transform has (H - E_j ∓ ω)⁻¹ ψ. The recorded dipole cannot just stop at T, as its samples are
too far apart for that. So it goes on with a guess, which has the right value and slope and dies out
within a few samples, and the transform of that guess is taken off again.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import wofz

from pyhelium import calibration
from pyhelium.analysis.bound_levels import BoundLevels
from pyhelium.analysis.clock import Clock
from pyhelium.analysis.light import SPLINE_REACH
from pyhelium.analysis.open_box import OpenBox, packed
from pyhelium.analysis.recording.history import History
from pyhelium.analysis.yields import Population
from pyhelium.arrays import Complexes, Reals
from pyhelium.basis.channels import Symmetry
from pyhelium.basis.terms import Operator
from pyhelium.engines.packed_state import PackedState
from pyhelium.engines.threads import sharing_cores
from pyhelium.operators.dipole import dipole_terms
from pyhelium.solvers.spectrum import Solution

# The guess fades as a Gaussian, whose width is this share of the spline's reach.
_FADE = 0.2


@dataclass(frozen=True)
class _Beat:
    energy: float
    images: list[PackedState]  # These are r φ, along each axis of the frame.
    value: Complexes  # This is ⟨φ|r|ψ⟩, and `slope` is its derivative in time.
    slope: Complexes


class Ringing:
    def __init__(
        self,
        box: OpenBox,
        levels: BoundLevels,
        state: PackedState,
        populations: Sequence[Population],
        history: History,
        clock: Clock,
        unbound: float,
    ) -> None:
        """`unbound` is the whole yield."""
        space, self._box, self._clock, self._unbound = state.space, box, clock, unbound
        self._turn = space.channels.frame.matrix
        populated = [own for own in populations if own.probability > calibration.RINGING_LEVELS]
        weighted = levels.weighted(state)
        parts = [
            levels.part(weighted, Symmetry.named(own.total_l, 0, own.parity), own.level)
            for own in populated
        ]
        # The beat of two such levels comes from each of them, so each has half of the other.
        self._rest = PackedState(space, state.vector - sum(parts) / 2)
        self._beats = [
            self._beat(own.energy, part) for own, part in zip(populated, parts, strict=True)
        ]
        time = history.time
        self._width = _FADE * min(SPLINE_REACH, len(time) - 1) * float(np.diff(time).max())
        self._offset = history.dipole_xyz[-1] - sum(2 * own.value.real for own in self._beats)

    def stepped(self, omega: Reals) -> Reals:
        """Return the frequencies at which the time steps let the dipole ring."""
        return omega - self._clock.slip(self._clock.zero + omega)

    def guess(self, s: Reals) -> Reals:
        """Return ⟨r1 + r2⟩ at some times after the end, as [time, axis]."""
        found = sum(
            2 * (np.outer(np.exp(-1j * f * s), size)).real for f, size in self._guessed_lines()
        )
        return (found + self._offset) * np.exp(-((s[:, None] / self._width) ** 2))

    def within(self, omega: Reals) -> "Tail":
        """Solve for the range of some rising frequencies."""
        box, space, solutions = self._box, self._rest.space, []
        images = [[box.first_rows(own) for own in beat.images] for beat in self._beats]
        reached = {c.symmetry for own in images for part in own for c, m in part.items() if m.any()}
        residual = calibration.RINGING_RESIDUAL * self._unbound**0.5
        omega = space.engine.agreed(omega)
        spacing = calibration.WAIT_CELL * -box.atom.ion_energy
        cells = np.linspace(omega[0], omega[-1], 2 + int(np.ptp(omega) / spacing))
        with sharing_cores():
            source = box.unsettled_part(self._rest, space.engine.agreed(sorted(reached)))
            for atom, b in box.problems(source, residual):
                threshold = box.ion.threshold(
                    atom.space.channels.symmetries[0], space.channels.width
                )
                for beat, parts in zip(self._beats, images, strict=True):
                    bras = np.array([packed(part, atom.space).vector for part in parts]).conj()
                    if not space.engine.sum(np.abs(bras).sum(keepdims=True)):
                        continue  # The dipole does not lead from this level to this symmetry.

                    def read(vectors: Complexes, bras: Complexes = bras) -> Complexes:
                        return space.engine.sum(vectors @ bras.T) @ self._turn

                    for sign in (1, -1):
                        grid = box.cells(beat.energy + sign * cells)
                        # A bound level has no width, so it gets a small one.
                        width = calibration.RINGING_WIDTH * -box.atom.ion_energy
                        grid = space.engine.agreed(grid + 1j * width * (grid.real < threshold))
                        solutions.append(
                            (beat.energy, sign, Solution(atom, b, grid, residual, read))
                        )
        return Tail(self, solutions, calibration.WAIT_FAINTEST * self._unbound)

    def guess_transform(self, omega: Reals) -> Complexes:
        """Return the integral of the guess times exp(iωs) from s = 0 on, as [ω, axis]."""

        def line(frequency: Reals, size: Complexes | Reals) -> Complexes:
            return np.outer(
                np.sqrt(np.pi) / 2 * self._width * wofz(frequency * self._width / 2), size
            )

        lines = self._guessed_lines()
        return line(omega, self._offset) + sum(
            line(omega - f, size) + line(omega + f, size.conj()) for f, size in lines
        )

    def at_end(self, omega: Reals) -> Complexes:
        return np.exp(1j * self.stepped(omega) * self._clock.end)

    def _guessed_lines(self) -> list[tuple[float, Complexes]]:
        """Return a frequency and a complex size for each level, which give the right start."""
        lines: list[tuple[float, Complexes]] = []
        for beat in self._beats:
            squared = np.vdot(beat.value, beat.value).real
            mean = -np.vdot(beat.value, beat.slope).imag / squared if squared else 0.0
            frequency = float(np.clip(mean, self._clock.potential, 4 * self._clock.potential))
            size = np.asarray(beat.value.real + 1j * beat.slope.real / frequency, complex)
            lines.append((frequency, size))
        return lines

    def _beat(self, energy: float, part: Complexes) -> _Beat:
        space, x = self._rest.space, self._rest.vector
        images, (moved,) = space.stack(3), space.stack(1)
        for axis, image in enumerate(images):
            if terms := dipole_terms(space.splines, space.channels, "length", axis=axis):
                space.product(Operator(space.channels, [terms]))(part, image)
        slopes = np.zeros(3, complex)
        for axis in range(3):  # The slope of ⟨r⟩ is ⟨p⟩.
            if terms := dipole_terms(space.splines, space.channels, "velocity", axis=axis):
                space.product(Operator(space.channels, [terms]))(part, moved)
                slopes[axis] = space.inner_products(moved[None], x[None])[0, 0]
        values = space.inner_products(images, x[None])[:, 0]
        states = [PackedState(space, image) for image in images]
        return _Beat(energy, states, values @ self._turn, slopes @ self._turn)


@dataclass(frozen=True)
class Tail:
    """The ringing within a range of frequencies."""

    ringing: Ringing
    # Each solution comes with its level's energy, and with the sign of ω in its own energies.
    solutions: list[tuple[float, int, Solution[Complexes]]]
    faintest: float  # A line needs this much of the state.

    @property
    def poles(self) -> Complexes:
        """The lines, as ω - iΓ/2."""
        lines = (
            own.poles(self.faintest) - level for level, sign, own in self.solutions if sign > 0
        )
        return np.concatenate([[], *lines])

    def beyond_guess(self, omega: Reals) -> Complexes:
        """Return what the ringing adds to the transform of d = -⟨r1 + r2⟩, less the guess."""
        found = -self.ringing.guess_transform(omega)
        for level, sign, solution in self.solutions:
            for places, (w, slope), widths, products in solution.at(level + sign * omega):
                own = -1j * (w - 1j * widths[:, None] * slope) @ products[: w.shape[1]]
                found[places] += own if sign > 0 else own.conj()
        return -found * self.ringing.at_end(omega)[:, None]
