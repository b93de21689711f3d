"""A run's final state and its record, with the analyses that are made of them once."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pyhelium import calibration
from pyhelium.analysis.absorption import Later, absorption_spectrum
from pyhelium.analysis.bound_levels import BoundLevels
from pyhelium.analysis.clock import Clock
from pyhelium.analysis.distributions import Spectrum
from pyhelium.analysis.doubts import Steps
from pyhelium.analysis.electrons.crossed_pairs import CrossedPairs
from pyhelium.analysis.electrons.double_ionization import DoubleContinuum
from pyhelium.analysis.electrons.endless_wait import EndlessWait, unsettled_symmetries
from pyhelium.analysis.electrons.pair_table import PairTable
from pyhelium.analysis.electrons.projected_pairs import ProjectedPairs
from pyhelium.analysis.electrons.single_ionization import SingleContinuum
from pyhelium.analysis.open_box import OpenBox
from pyhelium.analysis.recording.history import History
from pyhelium.analysis.recording.surface import Flux
from pyhelium.analysis.ringing import Ringing
from pyhelium.analysis.yields import Population, Probability
from pyhelium.basis.channels import Symmetry
from pyhelium.engines.packed_state import PackedState
from pyhelium.errors import CalculationError, InputError
from pyhelium.model.atom import Atom
from pyhelium.model.field import Field
from pyhelium.one_electron.hamiltonian import OneElectron
from pyhelium.operators.hamiltonian import Hamiltonian


@dataclass(frozen=True, eq=False)
class FinishedRun:
    state: PackedState
    continuum: PackedState  # This is the state without its bound part, and `separated`.
    atom: Atom
    ion: OneElectron
    field: Field
    gauge: str
    initial_energy: float
    history: History
    steps: Steps
    probability: Probability
    populations: Sequence[Population] = ()
    flux: Flux | None = None
    withheld: str | None = None  # This says why there are no spectra of electrons.
    pairs: PairTable | None = None
    is_endless: bool = True  # Without this, what has yet to leave is projected as it is.

    @cached_property
    def levels(self) -> BoundLevels:
        space = self.state.space
        return BoundLevels(space, Hamiltonian(self.atom, self.ion, space.channels))

    @cached_property
    def absorption(self) -> tuple[Spectrum, list[str]]:
        """The spectrum, and its warnings."""

        def ringing() -> Ringing:
            record = self.populations, self.history, self.clock, self._unbound
            return Ringing(self._box, self.levels, self.state, *record)

        later, lowest = None, self.clock.potential
        if self._unsettled:
            # Two electrons in the ion's n = 2 have at least twice its energy.
            resonant = self.atom.ion_energy / 2 - self.initial_energy
            highest = lowest + min(self._box.returning / 2, self._box.trapped)
            later = Later(ringing, lowest, highest, resonant)
        spectrum, warnings = absorption_spectrum(self.history, self.field, later)
        spectrum = replace(spectrum, value=self.atom.dipole_charge * spectrum.value)
        return self.state.space.engine.agreed((spectrum, warnings))

    @cached_property
    def single(self) -> SingleContinuum:
        self._check_withheld()
        wait, parts = None, (self.state, self.continuum, self.atom, self.ion)
        if self._unsettled:
            wait = EndlessWait(self._box, self.continuum, self._unsettled, self._unbound)
        return SingleContinuum(*parts, self.clock, self.flux, wait, self.is_endless)

    @cached_property
    def double(self) -> DoubleContinuum:
        if self.state.space.channels.inner is not None:
            raise InputError('basis.ionization: is "single", so there is no double ionization')
        self.check_momenta("the spectra of pairs")
        if self.pairs is not None:
            return CrossedPairs(self.pairs, self.atom, self.clock)
        self._check_withheld()
        return ProjectedPairs(self.continuum, self.levels.hamiltonian, self.clock)

    def check_momenta(self, what: str) -> None:
        if self.atom.is_light:
            raise InputError(
                f"atom.mass: {what} leave out the share of the energy that so light a nucleus takes"
            )

    @property
    def can_wait(self) -> bool:
        """The endless wait is too dear for a molecule, and does not know a light ion's recoil."""
        return self.is_endless and self.atom.is_round and not self.atom.is_light

    def _check_withheld(self) -> None:
        if self.withheld is not None:
            raise CalculationError(self.withheld)

    @cached_property
    def clock(self) -> Clock:
        # The history may have only every few steps.
        time, zero = self.history.time, self.initial_energy
        steps = np.linspace(0, len(time) - 1, max(self.steps.taken + 1, len(time)))
        ends = np.interp(steps, np.arange(len(time)), time)
        potential = self.atom.ionization_potential(-zero)
        return Clock(self.field, self.gauge, zero, potential, self.steps.stages, ends)

    @property
    def _unbound(self) -> float:
        known = (self.probability.single or 0.0) + (self.probability.double or 0.0)
        return known or max(1 - self.probability.bound, 0.0)

    @cached_property
    def _unsettled(self) -> list[Symmetry]:
        if not self.can_wait:
            return []
        return unsettled_symmetries(self.continuum, self.atom, self.ion, self._unbound)

    @cached_property
    def _box(self) -> OpenBox:
        has_wall = self.flux is None and not self.probability.absorbed
        widest = OpenBox(self.state.space, self.atom, self.ion, self.clock.longest_flight, has_wall)
        left_out = calibration.WAIT_LEFT_OUT * self._unbound
        return widest.fitted(self.continuum, self._unsettled, left_out)
