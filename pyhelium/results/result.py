"""The one object that a run returns."""

import os
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pyhelium import problem
from pyhelium.analysis.history import History
from pyhelium.analysis.state import State
from pyhelium.engines.base import Engine
from pyhelium.input.reader import read_input
from pyhelium.input.upgrade import upgrade_tables
from pyhelium.model.field import Field
from pyhelium.results import file
from pyhelium.results.answers import Answers
from pyhelium.results.provenance import Provenance

if TYPE_CHECKING:
    from pyhelium.analysis.observables import Observables


@dataclass(frozen=True)
class Result(Answers):
    input: dict[str, Any] = field(repr=False)  # with its defaults; `run` takes it back
    state: State = field(repr=False, compare=False)
    history: History = field(repr=False, compare=False)
    _continuum: State = field(repr=False, compare=False)  # the state without its bound part
    _provenance: Provenance | None = field(repr=False, compare=False)

    @cached_property
    def observables(self) -> "Observables":
        """Spectra and angular distributions, each computed when it is asked for."""
        from pyhelium.analysis.observables import Observables  # it needs much of SciPy

        spec = read_input(self.input)
        return Observables(
            self.state,
            self._continuum,
            problem.make_atom(spec),
            self._field,
            self.initial_energy,
            self.history,
            self.probability.withheld,
            from_eigenstate=spec.initial.file is None,
        )

    @cached_property
    def _field(self) -> Field:
        return problem.make_field(read_input(self.input))

    @property
    def _reminders(self) -> list[str]:
        """What is said again when a saved result is shown."""
        is_counted = self._provenance is None and self.probability.double is not None
        return [*self.warnings, *[file.ONLY_BOX_SUM] * is_counted]

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write an HDF5 file. Under MPI, all ranks must call it."""
        contents = file.Contents(
            self.input, self.as_dict(), self.history, self.state, self._continuum, self._provenance
        )
        file.write(Path(path), contents, overwrite)


def read_result(path: str | os.PathLike[str], engine: Engine) -> Result:
    stored = file.read(Path(path), engine)
    return Result._from_dict(
        stored.answers,
        input=upgrade_tables(stored.input),
        state=stored.state,
        history=stored.history,
        _continuum=stored.continuum,
        _provenance=stored.provenance,
    )
