"""Inputs that were stored before tables had the keys `interpolation` and `align`."""

from typing import Any

from pyhelium.input.reader import read_input
from pyhelium.input.schema import Input

# Those tables were joined by one quintic spline, and delayed by their middles.
FORMER_READING = {"interpolation": "quintic", "align": "middle"}


def upgrade_tables(stored: dict[str, Any]) -> dict[str, Any]:
    """The input of a result or a checkpoint, with the keys that give the field it was run with.

    A checked input always has `interpolation` for its tables, so a newer one comes back as it is.
    """

    def upgraded(pulse: dict[str, Any]) -> dict[str, Any]:
        is_old_table = "samples" in pulse and "interpolation" not in pulse
        return pulse | FORMER_READING if is_old_table else pulse

    return stored | {"pulse": list(map(upgraded, stored["pulse"]))} if "pulse" in stored else stored


def without_table_keys(given: dict[str, Any]) -> dict[str, Any]:
    """A checked input as it would have been stored then, when values were in atomic units."""
    if "pulse" not in given:
        return given
    new = ("unit", *FORMER_READING)
    pulses = [{key: pulse[key] for key in pulse if key not in new} for pulse in given["pulse"]]
    return given | {"pulse": pulses}


def with_former_reading(spec: Input) -> Input:
    """The input that the same samples stood for then. It has the field and the steps of then."""
    return read_input(upgrade_tables(without_table_keys(spec.as_dict())))
