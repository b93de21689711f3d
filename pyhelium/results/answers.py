"""The numbers of a run."""

from dataclasses import asdict, dataclass, fields
from typing import Any

from pyhelium.accuracy.errors import Errors, errors_from
from pyhelium.analysis.cross_sections import CrossSection
from pyhelium.analysis.symmetries import SymmetryShare
from pyhelium.analysis.yields import Population, Probability
from pyhelium.signatures import readable


@readable
@dataclass(frozen=True)
class Numerics:
    """How a run was done, with what was chosen for the user.

    Attributes
    ----------
    engine : str
        ``"local"``, ``"petsc"`` or ``"gpu"``.
    ranks, threads : int
        The MPI ranks, and the OpenMP threads of each.
    unknowns : int
        The coefficients of all the channels, before exchange symmetry halves them.
    stages : int
        The stages of a time step. The order in time is twice this.
    steps : int
        The number of time steps.
    step : float
        The longest step that was allowed, in atomic units.
    tolerance : float
        The bound on a step's last correction to the state.
    highest_energy : float
        How far above the initial state the waves lie that the step is chosen for, in hartree.
    residual : float or None
        The last corrections of all the steps, added as a random walk. Its square is about the
        weight of the solver's noise in the state. It is None in a result of an earlier release.
    card : str or None
        The name of the GPU that took the time steps, if one did.
    """

    engine: str
    ranks: int
    threads: int
    unknowns: int
    stages: int
    steps: int
    step: float
    tolerance: float
    highest_energy: float
    residual: float | None = None
    card: str | None = None


@readable
@dataclass(frozen=True)
class Answers:
    """The part of a `Result` that ``--json`` prints. `Result` describes the attributes."""

    initial_energy: float
    probability: Probability
    cross_section: CrossSection
    populations: list[Population]
    norm: float
    operator_applications: int
    seconds: float
    phase_seconds: dict[str, float]
    numerics: Numerics
    warnings: list[str]
    symmetries: list[SymmetryShare]
    error: Errors

    def as_dict(self) -> dict[str, Any]:
        """Give the numbers as plain values.

        Returns
        -------
        dict
            What ``pyhelium run --json`` prints.
        """
        return asdict(Answers(**values_of(self)))


def values_of(answers: Answers) -> dict[str, Any]:
    return {field.name: getattr(answers, field.name) for field in fields(Answers)}


def answers_from(values: dict[str, Any]) -> Answers:
    """Rebuild the answers from what `Answers.as_dict` gave."""
    parts = {"probability": Probability, "cross_section": CrossSection, "numerics": Numerics}
    built = {key: kind(**values[key]) for key, kind in parts.items()}
    built["populations"] = [Population(**row) for row in values["populations"]]
    built["symmetries"] = [SymmetryShare(**row) for row in values.get("symmetries", ())]
    built["error"] = errors_from(values.get("error", {}))  # Formats before 7 do not have it.
    return Answers(**(values | built))
