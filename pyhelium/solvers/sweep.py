"""The driven equation (H - E S) x = b at many energies, which share one search space.

Within a space V, x = V w is a rational function of E. One Schur decomposition gives it at every
energy, and the next rough solve goes where its residual is largest. So the work depends on the
range of the energies and on the resonances in it, and hardly on their number.

A residual's length is found without forming it. The numbers of b, H V and S V get random phases and
are added up in a few bins, which keeps the length of any sum of them to about a tenth.
"""

from collections import Counter
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy.linalg
from numpy.typing import NDArray

from pyhelium import calibration
from pyhelium.arrays import Complexes, Indices, Reals, lengths
from pyhelium.errors import CalculationError
from pyhelium.model.atom import Atom
from pyhelium.solvers.shifted import Pencil, SearchSpace, length, solve_roughly

Energies = Reals | Complexes

_BINS = 96
_WITHIN_CELL = np.linspace(0, 1, 5)


class Rational:
    """w(E) = (h - E s)⁻¹ source, for small matrices h and s."""

    def __init__(self, h: Complexes, s: Complexes, source: Complexes, shift: complex) -> None:
        """The energies of interest lie around `shift`, which must be no pole."""
        solved = np.linalg.solve(h - shift * s, np.c_[s, source])
        self._triangle, self._vectors = scipy.linalg.schur(solved[:, :-1], output="complex")
        self._source, self._shift = self._vectors.conj().T @ solved[:, -1], shift

    @property
    def poles(self) -> Complexes:
        diagonal = self._triangle.diagonal()
        return self._shift + 1 / diagonal[diagonal != 0]

    def __call__(self, energies: Energies) -> Complexes:
        """Return the weights, as [energy, vector]."""
        return self._solve(self._source[:, None], energies).T @ self._vectors.T

    def slopes(self, energies: Energies) -> Complexes:
        """Return dw/dE, as [energy, vector]."""
        source = self._triangle @ self._solve(self._source[:, None], energies)
        return self._solve(source, energies).T @ self._vectors.T

    def _solve(self, source: Complexes, energies: Energies) -> Complexes:
        """Solve (1 - (E - shift) T) y = source from the last row up, at all energies at once."""
        triangle, gap = self._triangle, energies - self._shift
        y = np.empty((len(triangle), len(energies)), complex)
        for i in reversed(range(len(y))):
            known = triangle[i, i + 1 :] @ y[i + 1 :]
            y[i] = (source[i] + gap * known) / (1 - gap * triangle[i, i])
        return y


class Window(NamedTuple):
    """The solutions x = w(E) @ vectors at a part of the energies."""

    # Each piece has the places of some energies, and the w that was good enough for them. It takes
    # as many of the vectors as there were then.
    pieces: list[tuple[Indices, Rational]]
    space: SearchSpace  # It has the vectors, which the next window overwrites.

    @property
    def places(self) -> Indices:
        return np.concatenate([places for places, _ in self.pieces])

    def weights(self, energies: Energies) -> Complexes:
        """Return w and dw/dE as [2, place, vector], given all the energies of the sweep."""
        found = [np.array([w(energies[own]), w.slopes(energies[own])]) for own, w in self.pieces]
        count = self.space.used
        return np.hstack([np.pad(w, ((0, 0), (0, 0), (0, count - w.shape[2]))) for w in found])

    def expectation(self, b: Complexes, energies: Energies) -> Complexes:
        """Return bᵀ x at the energies' real parts, with an error as the residual's square.

        That is 2 bᵀ x - xᵀ (H - E S) x, whose derivative xᵀ S x takes it to the real axis.
        """
        total, vectors = self.space.pencil.engine.sum, self.space.vectors
        w, own = self.weights(energies)[0], energies[self.places]
        h, s = (w @ total(self.space.images @ vectors.T) * w).sum(axis=2)
        return 2 * w @ total(vectors @ b) - h + own.real * s


class Demand(NamedTuple):
    residual: float  # This bounds the length of (H - E S) x - b.
    slopes: bool = False  # With this, dx/dE must converge too.
    # With this, a piece holds from each of its energies up to the next, on resonances too. The
    # energies must then rise.
    between: bool = False
    # The residual may also be this many hartree times x, which is long on a narrow resonance.
    energy_error: float = 0.0


def sweep(pencil: Pencil, b: Complexes, energies: Energies, demand: Demand) -> Iterator[Window]:
    """Solve at each energy. A new window begins whenever the search space is full."""
    search = _Search(pencil, b, energies, demand)
    pending = np.argsort(energies.real, kind="stable")[: len(energies) - demand.between]
    while len(pending):
        window = search.cover(pending)
        pending = pending[~np.isin(pending, window.places)]
        yield window


def resolvent(pencil: Pencil, b: Complexes, energies: Energies) -> Complexes:
    """Return bᵀ (H - E S)⁻¹ b at the real parts of some `off_the_axis` energies."""
    engine, values = pencil.engine, np.empty(len(energies), complex)
    demand = Demand(calibration.RESOLVENT_RESIDUAL * length(engine, b))
    for window in sweep(pencil, b, energies, demand):
        values[window.places] = window.expectation(b, energies)
    return engine.agreed(values)


def off_the_axis(atom: Atom, energies: Reals) -> Energies:
    """Add an imaginary part to the total energies that lie just below double ionization.

    Endless series of faint resonances crowd there, and no solve on the real axis converges.
    """
    crowded = {(calibration.CROWDED_SHELL,) * 2: calibration.CROWDED_WIDTH}
    widths = np.zeros(len(energies))
    for shells, width in (crowded if atom.is_round else calibration.AXIAL_CROWDED).items():
        edge = np.mean([atom.potential.level(shell) for shell in shells])
        widths[(edge < energies) & (energies < 0)] = width
    return energies - 1j * widths * atom.ion_energy


class _Fault(NamedTuple):
    """The worst solution of a window."""

    energy: complex
    excess: float  # Its residual is this many times too large.
    weights: Complexes
    slopes: Complexes | None = None  # These are given if it is dx/dE that is at fault.


class _Search:
    def __init__(self, pencil: Pencil, b: Complexes, energies: Energies, demand: Demand) -> None:
        self._energies = energies
        self._pencil, self._engine, self._b, self._demand = pencil, pencil.engine, b, demand
        self.space = SearchSpace(pencil, calibration.SEARCH_ROOM, conjugate=True)
        self._phases = np.exp(2j * np.pi * np.random.default_rng(self._engine.rank).random(len(b)))
        (self._binned_b,) = self._in_bins(b[None])
        self._binned = np.zeros((2, self.space.room, _BINS), complex)
        self._source = np.zeros(self.space.room, complex)

    def cover(self, pending: Indices) -> Window:
        """Solve at as many of some rising energies as the room allows."""
        space, pieces = self.space, list[tuple[Indices, Rational]]()
        space.used, excess = 0, length(self._engine, self._b) / self._demand.residual
        fault: _Fault | None = _Fault(self._energies[pending[0]], excess, self._source[:0])
        tries = Counter[complex]()
        while fault is not None and not (pieces and space.used == space.room):
            tries[fault.energy] += 1
            if tries[fault.energy] > calibration.SHIFTED_CORRECTIONS or not self._improve(fault):
                raise CalculationError(
                    f"the solve at {fault.energy.real:.6g} hartree did not converge: the residual "
                    f"is {fault.excess:.2g} times what it must reach"
                )
            weights, is_good, fault = self._engine.on_first(partial(self._judge, pending))
            if is_good.any():
                pieces.append((pending[is_good], weights))
                pending = pending[~is_good]
        return Window(pieces, space)

    def _judge(self, pending: Indices) -> tuple[Rational, NDArray[np.bool_], _Fault | None]:
        """Tell which energies are solved, and where to work next.

        The search first strides upwards through the energies, and then fills in the gaps.
        """
        used, tested, owners = self.space.used, self._energies[pending], np.arange(len(pending))
        low, high = tested.real[[0, -1]]
        shift = (low + high) / 2 + 1j * max(high - low, abs(low), 1e-3)
        h, s = self.space.projected
        weights = Rational(h, s, self._source[:used], shift)
        if self._demand.between:
            ends, poles = self._energies[pending + 1].real, weights.poles
            cells = np.searchsorted(tested.real, poles.real) - 1
            is_narrow = abs(poles.imag) < (ends - tested.real)[cells]
            is_narrow &= (cells >= 0) & (poles.real < ends[cells])
            # A solve makes the residual vanish at its own energy, so a cell's ends say little.
            within = tested.real + np.outer(_WITHIN_CELL, ends - tested.real)
            owners = np.r_[np.tile(owners, len(within)), cells[is_narrow]]
            tested = np.r_[within.ravel(), poles.real[is_narrow]] + 1j * tested.imag[owners]
        excess, w, slopes = self._excess(weights, tested)
        is_bad = ~(excess <= 1).all(axis=0)
        is_good = np.bincount(owners, is_bad) == 0
        if is_good.all():
            return weights, is_good, None
        reach = calibration.SWEEP_STRIDE * lengths(self._binned_b) / self._demand.residual
        last = owners[~(excess[0] <= max(reach, 1))].min(initial=len(pending))
        first = owners[is_bad].min()
        if used > self.space.room - calibration.SHIFTED_CORRECTIONS:
            last = first
        elif used > calibration.SWEEP_STRIDING_ROOM * self.space.room:
            last = max(last - 1, first)
        worst = int(np.argmax(excess.max(axis=0) * (owners <= last)))
        kind = int(excess[0, worst] <= 1)
        own = w[worst], slopes[worst] if kind else None
        return weights, is_good, _Fault(tested[worst], excess[kind, worst], *own)

    def _excess(self, weights: Rational, energies: Energies) -> tuple[Reals, Complexes, Complexes]:
        """Return the residuals of x and dx/dE over what they may be, with the weights of both."""
        (h, s), w = self._binned[:, : self.space.used], weights(energies)
        goal = self._demand.residual + self._demand.energy_error * lengths(w)
        excess, slopes = np.zeros((2, len(energies))), w
        excess[0] = lengths(self._binned_b - w @ h + energies[:, None] * (w @ s)) / goal
        if self._demand.slopes or self._demand.between:
            slopes = weights.slopes(energies)
            # Off the axis, the slope counts by how far it must carry x.
            share = energies.imag
            if self._demand.slopes:
                share = 1 / np.maximum(lengths(slopes) / lengths(w), 1)
            missed = lengths(w @ s - slopes @ h + energies[:, None] * (slopes @ s))
            excess[1] = missed * share / goal
        return excess, w, slopes

    def _improve(self, fault: _Fault) -> bool:
        space, energy = self.space, fault.energy
        if fault.slopes is None:
            residual = self._b - space.image(fault.weights, energy)
        else:
            source = self._pencil.overlap(fault.weights @ space.vectors)
            residual = source - space.image(fault.slopes, energy)
        share = max(calibration.SWEEP_LEAST_SHARE, calibration.RESOLVENT_MARGIN / fault.excess)
        if not space.add(solve_roughly(self._pencil, residual, energy, share)):
            return False
        self._binned[:, space.used - 1] = self._in_bins(space.images[:, -1])
        self._source[space.used - 1] = self._engine.sum(space.vectors[-1:].conj() @ self._b)[0]
        return True

    def _in_bins(self, stack: Complexes) -> Complexes:
        padded = np.pad(stack * self._phases, ((0, 0), (0, -stack.shape[1] % _BINS)))
        return self._engine.sum(padded.reshape(len(stack), -1, _BINS).sum(axis=1))
