"""The user's own terms of H and expectation values: their keys, and their functions as samples."""

import re
from collections.abc import Callable
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, model_validator

from pyhelium.errors import InputError, KeyProblem
from pyhelium.input.fields import Section, count, described, number
from pyhelium.input.functions import checked_duration
from pyhelium.input.potentials import load_potential, value_at
from pyhelium.input.pulses import FEWEST_ROWS
from pyhelium.model.potential import Shape
from pyhelium.model.terms import FIELDS, UserTerm, curve_through

_HIGHEST_RANK = 8
POWER_OF_R = re.compile(r"\s*r(?:\s*(?:\^|\*\*)\s*(-1|\d))?\s*")
# A spline through every other sample in time may miss the others by this share of the peak.
_SAMPLED, _FEWEST_SAMPLES, _MOST_SAMPLES = 1e-7, 257, 200_000

Rows = tuple[tuple[float, float], ...]


def _checked_time(given: Any) -> Any:
    if isinstance(given, str):
        if given not in FIELDS:
            raise ValueError(f"must be a function, rows of [t, f], or one of {', '.join(FIELDS)}")
        return given
    try:
        rows = np.array(given, float)
    except (TypeError, ValueError, OverflowError):
        rows = np.zeros(0)
    if not (rows.shape[1:] == (2,) and len(rows) >= FEWEST_ROWS and np.isfinite(rows).all()):
        raise ValueError(f"must be a function, a field's name, or {FEWEST_ROWS} or more [t, f]")
    if not (rows[0, 0] >= 0 and (np.diff(rows[:, 0]) > 0).all()):
        raise ValueError("its times must rise, from zero or above")
    return rows.tolist()


class OperatorInput(Section):
    radial: Rows = described(
        ..., "v(r): a power such as `r^2`, a file or rows of r and v, or a Python function"
    )
    rank: Annotated[int, count(0, _HIGHEST_RANK)] = described(
        0, "the k of its real spherical harmonic, up to 8"
    )
    component: Annotated[int, count(-_HIGHEST_RANK, _HIGHEST_RANK)] = described(
        0, "its q: 0 is the Legendre polynomial, q > 0 goes as cos qφ, and q < 0 as sin qφ"
    )
    strength: Annotated[float, number(-1e12, 1e12)] = described(1.0, "a factor, in atomic units")

    @model_validator(mode="after")
    def _within_rank(self) -> Self:
        if abs(self.component) > self.rank:
            raise KeyProblem("component", f"must lie within ±rank, which is {self.rank}")
        return self

    def as_term(self, name: str) -> UserTerm:
        shape = Shape(tuple((r, self.strength * value) for r, value in self.radial))
        return UserTerm(name, shape, self.rank, self.component, getattr(self, "time", None))


class TermInput(OperatorInput):
    time: Annotated[str | Rows, BeforeValidator(_checked_time)] | None = described(
        None,
        "f(t): a component of the light, as in `Ez`, `Ax` or `dEz/dt`; rows of t and f in atomic "
        "units; or a Python function, with a `duration`",
        shown="static",
    )

    @model_validator(mode="after")
    def _static_keeps_an_axis(self) -> Self:
        if self.time is None and self.component:
            raise KeyProblem(
                "component",
                "must be 0 in a static term, as the levels are found by their M about one axis",
            )
        return self


class ExpectationInput(OperatorInput):
    name: str = described(..., "its key in the result's `observed`")

    @model_validator(mode="after")
    def _is_a_name(self) -> Self:
        if not self.name.isidentifier():
            raise KeyProblem("name", f"must be a Python identifier, not {self.name!r}")
        return self


def load_functions(keys: dict[str, Any]) -> None:
    """Replace a term's file and functions by rows."""
    try:
        if isinstance(radial := keys.get("radial"), str) and (own := POWER_OF_R.fullmatch(radial)):
            power = int(own[1] or 1)
            keys["radial"] = load_potential(lambda r: r**power, np.inf)
        elif radial is not None:
            keys["radial"] = load_potential(radial, np.inf)
    except InputError as error:
        raise KeyProblem("radial", str(error)) from error.__cause__
    if callable(keys.get("time")):
        duration = checked_duration(keys.pop("duration", None))
        try:
            keys["time"] = _sampled(keys["time"], duration)
        except InputError as error:
            raise KeyProblem("time", str(error)) from error.__cause__


def _sampled(function: Callable[[Any], Any], duration: float) -> list[list[float]]:
    """Double the number of times, until a spline through every other one has the rest.

    A carrier could be in step with even samples, so they are closer towards the ends.
    """
    count = _FEWEST_SAMPLES
    while count < _MOST_SAMPLES:
        x = np.linspace(0, 1, count)
        t = duration * (x - 0.05 * np.sin(2 * np.pi * x)).clip(0, 1)
        rows = np.c_[t, [value_at(function, own, "t = {:.6g} au") for own in t.tolist()]]
        misses = abs(curve_through(rows[::2])(t) - rows[:, 1])
        if misses.max() <= _SAMPLED * abs(rows[:, 1]).max():
            return rows.tolist()
        count = 2 * count - 1
    raise InputError(f"no smooth curve follows it near t = {t[misses.argmax()]:.4g} au")
