"""Everything that a result holds, in memory or in a file."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from pyhelium.analysis.doubts import Steps
from pyhelium.analysis.electrons.pair_table import PairTable
from pyhelium.analysis.recording.history import History
from pyhelium.analysis.recording.surface import Flux
from pyhelium.analysis.yields import is_spoilt, why_no_spectra
from pyhelium.engines.packed_state import PackedState
from pyhelium.model.atom import Atom
from pyhelium.model.field import Field
from pyhelium.one_electron.hamiltonian import OneElectron
from pyhelium.results.answers import Answers
from pyhelium.results.old_formats import usual_residual
from pyhelium.results.provenance import Provenance

if TYPE_CHECKING:
    from pyhelium.analysis.finished_run import FinishedRun


@dataclass(frozen=True)
class Contents:
    input: dict[str, Any]
    provenance: Provenance | None
    atom: Atom
    field: Field
    from_eigenstate: bool  # Cross sections need a run that started from a level.
    answers: Answers
    history: History
    observed: dict[str, Any]
    ion: OneElectron
    state: PackedState
    continuum: PackedState  # This is the state without its bound part, and `separated`.
    flux: Flux | None
    pairs: PairTable | None = None  # These have crossed an open boundary of the full box.

    @property
    def electronic_energy(self) -> float:
        """The initial energy, less the repulsion of a molecule's nuclei."""
        return self.answers.initial_energy - self.atom.nuclear_repulsion

    def finished_run(self) -> "FinishedRun":
        from pyhelium.analysis.finished_run import FinishedRun  # It needs much of SciPy.

        answers, flux, numerics = self.answers, self.flux, self.answers.numerics
        residual = numerics.residual or usual_residual(numerics.tolerance, numerics.steps)
        is_withheld = answers.probability.withheld is not None
        if flux is not None and (is_withheld or is_spoilt(answers.probability, flux.missed)):
            flux = None
        return FinishedRun(
            self.state,
            self.continuum,
            self.atom,
            self.ion,
            self.field,
            self.input.get("propagation", {}).get("gauge", "velocity"),
            self.electronic_energy,
            self.history,
            Steps(numerics.stages, min(numerics.step, self.field.end), residual, numerics.steps),
            answers.probability,
            answers.populations,
            flux,
            None if flux else why_no_spectra(answers.probability),
            self.pairs,
        )
