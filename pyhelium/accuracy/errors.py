"""The errors of a run's yields, as its result has them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from pyhelium.signatures import readable

YIELDS = "single", "double"


@readable
@dataclass(frozen=True)
class ErrorPart:
    """What one setting adds to the errors.

    Attributes
    ----------
    single, double : float or None
        The part of each yield's relative error. It is None where that error is.
    """

    single: float | None = None
    double: float | None = None


@readable
@dataclass(frozen=True)
class Errors:
    """How far the yields may be from their converged values, as the run itself measured it.

    A cross section has the relative error of its yield. The true error is seldom over twice this.

    Attributes
    ----------
    single, double : float or None
        The relative error of each yield. It is None where the yield is, and in a result that was
        saved before errors were measured.
    parts : dict of str to ErrorPart
        By the input key that would lower each, such as ``"propagation.step"``. They add up to the
        errors.
    """

    single: float | None = None
    double: float | None = None
    parts: dict[str, ErrorPart] = field(default_factory=dict)


def errors_from(tree: Mapping[str, Any]) -> Errors:
    parts = {key: ErrorPart(**part) for key, part in tree.get("parts", {}).items()}
    return Errors(tree.get("single"), tree.get("double"), parts)


def parts_of(errors: Errors, name: str) -> dict[str, float]:
    """Return the parts of one yield's error, with the largest first."""
    parts = {key: getattr(part, name) or 0.0 for key, part in errors.parts.items()}
    return dict(sorted(parts.items(), key=lambda pair: -pair[1]))
