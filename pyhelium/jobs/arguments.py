"""The arguments that the jobs with no time steps share."""

from collections.abc import Iterable
from typing import Any

from pyhelium import calibration
from pyhelium.arrays import Reals
from pyhelium.errors import InputError
from pyhelium.input.fields import in_range
from pyhelium.input.ranges import numbers
from pyhelium.input.schema import Input
from pyhelium.model.polarization import ALONG_Z, Polarization
from pyhelium.quantities import ANGLE, PHOTON_ENERGY, Dimension
from pyhelium.resolve.laser import endless_field

Energies = float | str | Iterable[float | str]

_LARGEST_ANGLE = (
    0.7  # At θ = π/4 a continuum would be turned by 90°, parallel to the imaginary axis.
)


def argument(
    name: str, given: Any, low: float, high: float, dimension: Dimension | None = None
) -> float:
    """Check a number, which is in atomic units unless it carries a unit."""
    try:
        return in_range(given, low, high, dimension)
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None


def scaling_angles(given: float | str | None) -> tuple[float, float]:
    """Return the angle, and the one that checks it."""
    angle = (
        calibration.SCALING_ANGLE
        if given is None
        else argument("angle", given, 0.05, _LARGEST_ANGLE, ANGLE)
    )
    step = calibration.SCALING_CHECK_SHARE * angle
    return angle, angle + (step if angle + step <= _LARGEST_ANGLE else -step)


def photon_energies(given: Energies) -> Reals:
    if not len(omega := numbers("photon_energy", given, 0, 1e6, PHOTON_ENERGY)):
        raise InputError("photon_energy: give at least one")
    return omega


def check_no_file(spec: Input) -> None:
    if spec.initial.file is not None:
        raise InputError("initial.file: this needs a level to start from; give initial.level")


def light_polarization(spec: Input) -> Polarization:
    """An atom's level with L = 0 is round, so it answers alike to all."""
    if not spec.pulse or (spec.is_round and not spec.initial.total_l):
        return ALONG_Z
    first, *others = (pulse.polarization for pulse in endless_field(spec).pulses)
    if any(own != first for own in others):
        raise InputError("pulse: the pulses differ in their polarization, so keep only one")
    return first
