"""Everything that a result holds, in memory or in a file."""

from dataclasses import dataclass
from typing import Any

from pyhelium.analysis.recording.history import History
from pyhelium.analysis.recording.surface import Flux
from pyhelium.engines.packed_state import PackedState
from pyhelium.model.atom import Atom
from pyhelium.model.field import Field
from pyhelium.one_electron.hamiltonian import OneElectron
from pyhelium.results.answers import Answers
from pyhelium.results.provenance import Provenance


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
    continuum: PackedState  # This is the state without its bound part.
    flux: Flux | None
