"""Eigenvalues inside the spectrum, by the shifted solver: near an energy, or near some guesses.

This is the method of Jacobi and Davidson. Each step solves roughly for the residual of a Ritz pair,
among the vectors that are orthogonal to that pair's, and adds the outcome to the search space.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from pyhelium import calibration
from pyhelium.arrays import Complexes, Indices, Reals
from pyhelium.errors import CalculationError
from pyhelium.solvers.shifted import Pencil, SearchSpace, length, solve_roughly


@dataclass(frozen=True, eq=False)
class Eigenpair:
    energy: complex
    vector: Complexes  # It has unit length.
    likeness: float = 1.0  # This share of it lies in the span of the guesses.


def nearest(
    pencil: Pencil,
    energy: float,
    count: int,
    tolerance: float,
    accept: Callable[[Eigenpair], bool] = lambda _: True,
    ignore: Callable[[complex], bool] = lambda _: False,
) -> list[Eigenpair]:
    """Find the eigenpairs that are closest to an energy, among those that are accepted.

    No work is spent on a Ritz value that is to be ignored. There are fewer than `count` if the
    search space fills up first.
    """
    search = _Search(pencil, energy, count, tolerance, accept, ignore)
    search.explore(energy)
    found, reach = search.converge(), 0.0
    for _ in range(calibration.SEARCH_ROUNDS):
        # A state can hide behind others, so the search goes on until new starts change nothing.
        is_whole = len(found) == count
        reach = abs(found[-1].energy - energy) if is_whole else max(2 * reach, search.reach())
        if search.is_alone(reach):
            starts = [energy]
        else:
            starts = [energy - 0.7 * reach, energy + 0.7 * reach]
        for start in starts:
            search.explore(start)
        before, found = found, search.converge()
        if search.space.used == search.space.room or (is_whole and found == before):
            break
    return found


def search_room(count: int) -> int:
    return calibration.SEARCH_ROOM + calibration.SHIFTED_CORRECTIONS * count


class _Search:
    def __init__(
        self,
        pencil: Pencil,
        energy: float,
        count: int,
        tolerance: float,
        accept: Callable[[Eigenpair], bool],
        ignore: Callable[[complex], bool],
    ) -> None:
        self._pencil, self._energy, self._count, self._tolerance = pencil, energy, count, tolerance
        self._accept, self._ignore = accept, ignore
        self.space = SearchSpace(pencil, search_room(count))
        self._random = np.random.default_rng(pencil.engine.rank)
        # These are the converged values, each with its pair if that was accepted.
        self._settled: list[tuple[complex, Eigenpair | None]] = []

    def explore(self, energy: float) -> None:
        """Inverse iteration from a random start brings in the states that are near an energy."""
        pencil, shift = self._pencil, _off_axis(energy)
        vector = pencil.precondition(self._random.standard_normal(pencil.size) + 0j, shift)
        for _ in range(calibration.SEARCH_EXPLORATIONS):
            source = pencil.overlap(vector / length(pencil.engine, vector))
            self.space.add(vector := solve_roughly(pencil, source, shift, calibration.SEARCH_SHARE))

    def reach(self) -> float:
        """Return the distance out to which the space has seen something."""
        distances = self._distances()
        return distances[len(distances) // 2]

    def is_alone(self, reach: float) -> bool:
        """Tell whether at most one Ritz value lies within a distance, so that it can hide none."""
        return sum(distance < 1.01 * reach for distance in self._distances()) <= 1

    def converge(self) -> list[Eigenpair]:
        while True:
            found, pending = self._walk_outwards()
            if not (pending and _improve(self.space, *pending, calibration.SHIFTED_LEAST_SHARE)):
                return found

    def _distances(self) -> list[float]:
        values, _ = self.space.eigenpairs(self._nearest_first)
        return self._pencil.engine.agreed(abs(values - self._energy).tolist())

    def _nearest_first(self, values: Complexes, _: Complexes) -> Indices:
        return np.argsort(abs(values - self._energy))

    def _worth_work(self, values: Complexes, weights: Complexes) -> list[int]:
        return [i for i in self._nearest_first(values, weights) if not self._ignore(values[i])]

    def _walk_outwards(self) -> tuple[list[Eigenpair], tuple[complex, Complexes, Complexes] | None]:
        """Collect the accepted pairs, up to the first value that is not converged.

        That value is returned too, with its weights and its residual.
        """
        space, engine, known = self.space, self._pencil.engine, list(self._settled)
        values, rows = space.eigenpairs(self._worth_work)
        found: list[Eigenpair] = []
        for value, weights in zip(values.tolist(), rows, strict=True):
            if len(found) == self._count:
                break
            same = next((old for old in known if abs(old[0] - value) <= self._tolerance), None)
            if same is None:
                residual = space.image(weights, value)
                if not length(engine, residual) <= self._tolerance:
                    return found, (value, weights, residual)
                pair = Eigenpair(value, weights @ space.vectors)
                is_accepted = engine.agreed(self._accept(pair))
                self._settled.append(same := (value, pair if is_accepted else None))
            else:
                known.remove(same)
            found += filter(None, [same[1]])
        return found, None


def closest_from(pencil: Pencil, guess: Complexes, energy: complex, tolerance: float) -> Eigenpair:
    """Find the eigenpair at an energy that is known, from a guess that may be poor."""
    for _ in range(2):
        source = pencil.overlap(guess / length(pencil.engine, guess))
        guess = solve_roughly(pencil, source, _off_axis(energy), calibration.SEARCH_SHARE)
    return follow(pencil, [guess], tolerance)[0]


def follow(pencil: Pencil, guesses: Sequence[Complexes], tolerance: float) -> list[Eigenpair]:
    """Find the eigenpairs that are most like some guesses, in the order of their real parts."""
    count, engine = len(guesses), pencil.engine
    space = SearchSpace(pencil, calibration.SHIFTED_CORRECTIONS * count)
    for guess in guesses:
        space.add(guess)

    def likeness(weights: Complexes) -> Reals:
        return np.sum(abs(weights[:, :count]) ** 2, axis=1)

    def most_alike(values: Complexes, weights: Complexes) -> list[int]:
        return sorted(np.argsort(-likeness(weights))[:count], key=lambda i: values[i].real)

    while True:
        values, weights = space.eigenpairs(most_alike)
        residuals = list(map(space.image, weights, values))
        errors = np.array([length(engine, residual) for residual in residuals])
        if (errors <= tolerance).all():
            vectors = weights @ space.vectors
            return list(map(Eigenpair, values.tolist(), vectors, likeness(weights).tolist()))
        grown = False
        for value, own, residual, error in zip(values, weights, residuals, errors, strict=True):
            if not error <= tolerance:
                share = max(calibration.FOLLOW_SHARE, tolerance / error / 2)
                grown |= _improve(space, value, own, residual, share)
        if not grown:
            raise CalculationError(
                f"the state near {values[errors.argmax()].real:.6g} hartree did not "
                f"converge: the residual is {errors.max():.1e}, and must reach {tolerance:.1e}"
            )


def _improve(
    space: SearchSpace, value: complex, weights: Complexes, residual: Complexes, share: float
) -> bool:
    others = _Orthogonal(space.pencil, weights @ space.vectors[: len(weights)])
    return space.add(solve_roughly(others, residual, value, share))


class _Orthogonal:
    """A pencil on the vectors y with xᵀ S y = 0, where it is not singular at the energy of x."""

    def __init__(self, pencil: Pencil, x: Complexes) -> None:
        self._pencil, self.engine, self.size = pencil, pencil.engine, pencil.size
        image = pencil.overlap(x)
        self._x, self._dual = x, image / self._dot(x, image)

    def apply(self, x: Complexes, energy: complex) -> Complexes:
        y = self._pencil.apply(x, energy)
        return y - self._dot(self._x, y) * self._dual

    def precondition(self, x: Complexes, energy: complex) -> Complexes:
        y = self._pencil.precondition(x, _off_axis(energy))
        return y - self._dot(self._dual, y) * self._x

    def _dot(self, x: Complexes, y: Complexes) -> complex:
        return complex(self.engine.sum(np.array(x @ y)))


def _off_axis(energy: complex) -> complex:
    """At an eigenvalue of the pencil or of its model, there would be no solution."""
    return energy + 1j * calibration.SHIFT_OFFSET * abs(energy)
