"""The one object that a run returns."""

import dataclasses
import html
import os
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TypeVar

from pyhelium.analysis.bound_levels import BoundLevels
from pyhelium.analysis.recording.history import History
from pyhelium.analysis.state import State
from pyhelium.model.field import Field
from pyhelium.operators.hamiltonian import Hamiltonian
from pyhelium.results import file
from pyhelium.results.answers import Answers, values_of
from pyhelium.results.contents import Contents
from pyhelium.results.summary import describe_result
from pyhelium.signatures import readable

if TYPE_CHECKING:
    from pyhelium.analysis.observables import Observables

T = TypeVar("T")


@readable
@dataclasses.dataclass(frozen=True, repr=False)
class Result(Answers):
    """What a run found. Printing it gives a summary with its warnings, in a notebook too.

    `run`, `load` and `Solver.result` make these objects.

    Attributes
    ----------
    initial_energy : float
        The energy of the initial level, or ⟨H⟩ of a saved state, in hartree.
    probability : Probability
        Of single and double ionization, and of staying bound.
    error : Errors
        The relative error of each yield, with its parts by the input key that would lower each.
    cross_section : CrossSection
        For one and for two photons, in cm² and cm⁴ s.
    populations : list of Population
        The probability of each bound level that the box holds.
    norm : float
        ⟨ψ|ψ⟩ at the end. With ``probability.absorbed`` it makes 1, up to the solver's error.
    operator_applications : int
        The products of the Hamiltonian with a vector, in the propagation.
    seconds : float
        The wall-clock time.
    phase_seconds : dict of str to float
        The parts of that time.
    numerics : Numerics
        The step, the tolerance and the size of the basis.
    warnings : list of str
        Reasons not to trust the numbers. Each names the input key that cures it.
    symmetries : list of SymmetryShare
        The probability of each L, M and parity that the light reaches, with M along z.
    input : dict
        The input with its defaults and with what was chosen. `run` takes it back.
    state : State
        The final wave function.
    history : History
        The norm, the dipole and the initial state's population against time.
    field : Field
        The sum of the pulses.
    observed : dict of str to numpy.ndarray
        What each of the user's observers returned, with the first axis along ``history.time``.
    """

    input: dict[str, Any]
    state: State = dataclasses.field(compare=False)
    history: History = dataclasses.field(compare=False)
    field: Field = dataclasses.field(compare=False)
    observed: dict[str, Any] = dataclasses.field(compare=False)
    _contents: Contents = dataclasses.field(compare=False)

    @classmethod
    def of(cls, contents: Contents) -> Self:
        """Wrap what a job or a file gives. This is not part of the public interface.

        Parameters
        ----------
        contents : Contents
            The state, the problem and the answers.
        """
        space = contents.state.space
        levels = BoundLevels(space, Hamiltonian(contents.atom, contents.ion, space.channels))
        return cls(
            **values_of(contents.answers),
            input=contents.input,
            state=State(contents.state, levels),
            history=contents.history,
            field=contents.field,
            observed=contents.observed,
            _contents=contents,
        )

    @cached_property
    def observables(self) -> "Observables":
        """Spectra and angular distributions, each computed when it is asked for."""
        from pyhelium.analysis.observables import Observables  # It needs much of SciPy.

        contents = self._contents
        return Observables(
            dataclasses.replace(contents, history=self.history, field=self.field).finished_run(),
            from_eigenstate=contents.from_eigenstate,
            only_for_yields=contents.provenance is not None
            and "basis.l_max" in contents.provenance.chosen
            and self.input["basis"].get("accuracy") != "angles",
        )

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write an HDF5 file, which `load` reads back. Under MPI, all ranks must call it.

        Parameters
        ----------
        path : str or os.PathLike
            The file's name. The file appears whole, or not at all.
        overwrite : bool
            Replace the file if it exists.

        Raises
        ------
        InputError
            If the file exists, or its folder cannot be written to.
        CalculationError
            If writing fails, as on a full disk.
        """
        file.write(Path(path), self._contents, overwrite)

    def summary(self) -> str:
        """Describe the run as ``pyhelium run`` does.

        Returns
        -------
        str
            Lines of plain text, without the warnings.
        """
        return describe_result(self._contents)

    def on_first_rank(self, action: Callable[[], T]) -> T:
        """Do something once, such as writing a file. Under MPI, all ranks must call it.

        Parameters
        ----------
        action : callable
            It takes no arguments, and only the first rank calls it.

        Returns
        -------
        object
            What it returned, on every rank. If it raised, so does every rank.
        """
        return self._contents.state.space.engine.on_first(action)

    def __repr__(self) -> str:
        return "\n".join([self.summary(), *(f"Warning: {text}" for text in self.warnings)])

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"


def contents_of(result: Result) -> Contents:
    return result._contents  # noqa: SLF001
