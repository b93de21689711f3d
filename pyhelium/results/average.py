"""Yields and spectra with no state: those of an ensemble, or all that a sweep kept of a run."""

import copy
import html
import os
from collections.abc import Callable
from functools import cached_property, partial
from pathlib import Path
from typing import Any, TypeVar

from pyhelium.accuracy.errors import Errors, errors_from
from pyhelium.analysis.kept_observables import KeptObservables
from pyhelium.analysis.yields import Probability
from pyhelium.engines.base import Engine
from pyhelium.input.reader import read_input
from pyhelium.model.field import Field
from pyhelium.resolve.laser import make_field
from pyhelium.resolve.resolution import resolve
from pyhelium.results import average_file
from pyhelium.results.average_file import Stored
from pyhelium.results.safe_write import check_writable
from pyhelium.results.summary import describe_atom, describe_pulses, describe_yields, row
from pyhelium.signatures import readable

T = TypeVar("T")


@readable
class Average:
    """The mean of many runs, as `average` returns it. Printing it gives a summary.

    It has yields and spectra, but no state. So has a scan's point that kept only those, and a
    result that a `Detector` has seen. Each of these is the mean of one run.

    Attributes
    ----------
    probability : Probability
        The mean of each probability.
    error : Errors
        The relative error of each yield. The part ``"count"`` is that of the sampling, and the
        others are the means of the runs' own.
    initial_energy : float
        The energy of the initial level, in hartree.
    over : dict of str to int
        What the mean was taken over, with the number of samples of each.
    observables : KeptObservables
        The spectra and the maps.
    warnings : list of str
        Reasons not to trust the numbers.
    input : dict
        The input, with the basis that its runs shared.
    """

    def __init__(self, stored: Stored, engine: Engine) -> None:
        self._stored, self._engine, answers = stored, engine, stored.answers
        self.probability: Probability = Probability(**answers["probability"])
        self.error: Errors = errors_from(answers["error"])
        self.initial_energy: float = answers["initial_energy"]
        self.over: dict[str, int] = answers.get("over", {})
        self.observables = KeptObservables(stored.tables, engine)
        self.warnings: list[str] = answers["warnings"]
        self.input = stored.input

    @cached_property
    def field(self) -> Field:
        """The light of the input as it was given, before the focus or a phase changed it."""
        return self.on_first_rank(lambda: make_field(read_input(self.input)))

    def as_dict(self) -> dict[str, Any]:
        """Give the numbers as plain values.

        Returns
        -------
        dict
            What ``pyhelium average --json`` prints.
        """
        return copy.deepcopy(self._stored.answers)

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write an HDF5 file, which `load` reads back, as `Result.save` does.

        Parameters
        ----------
        path : str or os.PathLike
            The file's name. The file appears whole, or not at all.
        overwrite : bool
            Replace the file if it exists.
        """
        self.on_first_rank(partial(check_writable, Path(path), overwrite))
        average_file.write(Path(path), self._stored, self._engine)

    def summary(self) -> str:
        """Describe the mean as ``pyhelium average`` does.

        Returns
        -------
        str
            Lines of plain text, without the warnings.
        """
        problem = resolve(read_input(self.input))
        samples = [
            row(f"Mean over {name}", f"{count} samples") for name, count in self.over.items()
        ]
        lines = [
            describe_atom(problem.atom, problem.basis.breakpoints, self.input),
            *describe_pulses(problem.field, self.input),
            "",
            *samples,
            *describe_yields(self.probability, self.error),
        ]
        return "\n".join(lines)

    def on_first_rank(self, action: Callable[[], T]) -> T:
        """Do something once, as `Result.on_first_rank` does.

        Parameters
        ----------
        action : callable
            It takes no arguments, and only the first rank calls it.

        Returns
        -------
        object
            What it returned, on every rank.
        """
        return self._engine.on_first(action)

    def __repr__(self) -> str:
        return "\n".join([self.summary(), *(f"Warning: {text}" for text in self.warnings)])

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"


def parts_of_average(average: Average) -> tuple[Stored, Engine]:
    return average._stored, average._engine  # noqa: SLF001
