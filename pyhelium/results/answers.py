"""The numbers of a run."""

from dataclasses import asdict, dataclass, fields
from typing import Any, Self

from pyhelium.analysis.cross_sections import CrossSection
from pyhelium.analysis.yields import Population, Probability


@dataclass(frozen=True)
class Numerics:
    """How the run was done, with what was chosen for the user."""

    engine: str
    ranks: int
    threads: int
    unknowns: int  # channels × splines², before exchange symmetry halves them
    stages: int
    steps: int
    step: float  # the longest allowed, in atomic units
    tolerance: float
    highest_energy: float  # above the initial state's, of the waves that the step is chosen for


@dataclass(frozen=True)
class Answers:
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

    def as_dict(self) -> dict[str, Any]:
        """What `pyhelium run --json` prints."""
        return asdict(
            Answers(**{field.name: getattr(self, field.name) for field in fields(Answers)})
        )

    @classmethod
    def _from_dict(cls, values: dict[str, Any], **rest: Any) -> Self:
        parts = {"probability": Probability, "cross_section": CrossSection, "numerics": Numerics}
        built = {key: kind(**values[key]) for key, kind in parts.items()}
        built["populations"] = [Population(**row) for row in values["populations"]]
        return cls(**(values | built), **rest)
