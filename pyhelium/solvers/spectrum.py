"""The solution of (H - E S) x = b as a function of E, over a whole range."""

from collections.abc import Callable, Iterator
from typing import Generic, TypeVar

import numpy as np

from pyhelium import calibration
from pyhelium.arrays import Complexes, Indices, Reals, lengths
from pyhelium.solvers.shifted import Pencil
from pyhelium.solvers.sweep import Demand, Energies, Rational, sweep

Kept = TypeVar("Kept")

# Around a resonance, the energies are Γ/2 times the sinh of the multiples of this.
_LINE_STEP = 0.15
# A line with less than this half width, in hartree, is passed over. Such a state of helium decays
# by light about as fast, and its line is too faint to count, but would tower over all the others.
_NARROWEST = 5e-7


class Solution(Generic[Kept]):
    """Keeps only what `read` takes from each search space, and the weights of its vectors."""

    def __init__(
        self,
        pencil: Pencil,
        b: Complexes,
        grid: Energies,
        residual: float,
        read: Callable[[Complexes], Kept],
    ) -> None:
        """`grid` rises, and must resolve all but the resonances."""
        self._grid, self._owners = grid, np.empty(len(grid) - 1, int)
        self._pieces: list[tuple[Rational, Kept]] = []
        demand = Demand(residual, between=True, energy_error=calibration.WAIT_ENERGY_ERROR)
        for window in sweep(pencil, b, grid, demand):
            kept = read(window.space.vectors)
            for cells, weights in window.pieces:
                self._owners[cells] = len(self._pieces)
                self._pieces.append((weights, kept))

    def at(self, energies: Reals) -> Iterator[tuple[Indices, Complexes, Reals, Kept]]:
        """Yield some places, their w and dw/dE, how far off the axis those are, and what was read.

        The weights are [2, place, vector], for the first vectors.
        """
        cells = self._cells(energies)
        for owner in np.unique(self._owners[cells]):
            (places,) = np.nonzero(self._owners[cells] == owner)
            (weights, kept) = self._pieces[owner]
            widths = self._grid.imag[cells[places]]
            own = energies[places] + 1j * widths
            yield places, np.array([weights(own), weights.slopes(own)]), widths, kept

    def poles(self, faintest: float = 0.0) -> Complexes:
        """The resonances E - iΓ/2 that were resolved, and have more than this weight."""
        found, (low, high) = [np.empty(0, complex)], self._grid.real[[0, -1]]
        for owner, (weights, _) in enumerate(self._pieces):
            poles = weights.poles[(low < weights.poles.real) & (weights.poles.real < high)]
            cells = self._cells(poles.real)
            poles = poles[(self._owners[cells] == owner) & (self._grid.imag[cells] == 0)]
            # On a resonance, x is that state's amplitude over Γ/2.
            found.append(poles[lengths(weights(poles.real)) * abs(poles.imag) > faintest**0.5])
        return np.concatenate(found)

    def _cells(self, energies: Reals) -> Indices:
        return np.clip(
            np.searchsorted(self._grid.real, energies, "right") - 1, 0, len(self._owners) - 1
        )


def resolving(grid: Reals, poles: Complexes) -> Reals:
    """Add energies around each resonance, out to where those of a rising grid are as close."""
    found = [grid]
    poles = poles[abs(poles.imag) > _NARROWEST]
    for pole in poles[(grid[0] < poles.real) & (poles.real < grid[-1])]:
        after, width = np.searchsorted(grid, pole.real), abs(pole.imag)
        reach = np.arccosh(max((grid[after] - grid[after - 1]) / (_LINE_STEP * width), 1))
        count = int(reach / _LINE_STEP)
        found += [pole.real + width * np.sinh(_LINE_STEP * np.arange(-count, count + 1))] * (
            count > 0
        )
    energies = np.unique(np.concatenate(found))
    return energies[(grid[0] <= energies) & (energies <= grid[-1])]
