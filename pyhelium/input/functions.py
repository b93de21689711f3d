"""A pulse that is given from Python as a function of time.

The function is replaced by a table of its values as soon as the input is read. So the rest of the
program sees an ordinary tabulated pulse, and a result can be saved without the function.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
import pydantic

from pyhelium.arrays import Reals
from pyhelium.errors import KeyProblem
from pyhelium.input.fields import suggestion
from pyhelium.input.pulses import Duration, PulseInput
from pyhelium.quantities import PULSE_TIME

# These keys take a function. Each is listed with the `quantity` of the table that replaces it.
FUNCTION_KEYS = {"vector_potential": "vector-potential", "electric_field": "field"}

_OTHER_KEYS = "duration", "delay", "align", "polarization", "direction", "intensity", "cep", "gdd"
_STRONGEST = 1e7  # This is in atomic units, and the same as the limit on a table from a file.
_COMPLEX = "returned a complex number; return the real field, as with .real"


def load_function(pulse: dict[str, Any]) -> None:
    """Replace the pulse's function, if it has one, by the keys of a tabulated pulse."""
    key = next((key for key in FUNCTION_KEYS if pulse.get(key) is not None), None)
    if key is None:
        return
    if not callable(pulse[key]):
        raise KeyProblem(
            key,
            "takes a function of time, so it can be given only from Python; for a table of values, "
            'use envelope = "tabulated" with file or samples',
        )
    _check_other_keys(pulse, key)
    duration = checked_duration(pulse.pop("duration", None))

    from pyhelium.tables import sampling  # SciPy's splines are slow to import.

    is_field = key == "electric_field"
    try:
        rows = sampling.sample(_Checked(pulse.pop(key), key), duration, is_field)
    except sampling.SamplingError as error:
        raise KeyProblem(key, str(error)) from None
    pulse.update(envelope="tabulated", samples=rows.tolist(), time_unit="au")
    pulse.update(quantity=FUNCTION_KEYS[key])
    pulse.update(interpolation=sampling.choose_interpolation(rows, is_field))


def _check_other_keys(pulse: dict[str, Any], key: str) -> None:
    given = [name for name, value in pulse.items() if value is not None]
    others = [name for name in given if name not in (key, *_OTHER_KEYS)]
    for name in others:
        if name not in PulseInput.model_fields:
            raise KeyProblem(name, f"unknown key; {suggestion(name, _OTHER_KEYS)}")
    # By now the reader has put a file's path under `samples`.
    others = ["file or samples" if name == "samples" else name for name in others]
    if others:
        raise KeyProblem(
            key,
            f"is the whole pulse, so it cannot be given with {', '.join(others)}; remove "
            f"{'them' if others[1:] else 'it'}, or override all of `pulse` at once",
        )


def checked_duration(given: Any) -> float:
    """Check the duration as that of any other pulse, and return it in atomic units."""
    if given is None:
        raise KeyProblem("duration", 'is missing; add it, as in "duration": "2 fs"')
    try:
        text = pydantic.TypeAdapter(Duration).validate_python(given)
    except pydantic.ValidationError as error:
        raise KeyProblem("duration", str(error.errors()[0]["ctx"]["error"])) from None
    if PULSE_TIME.split(text)[1] == "cycles":
        raise KeyProblem("duration", "a function has no cycles to count; give it in fs, as or au")
    return PULSE_TIME.parse(text)


class _Checked:
    """The user's function, made to take an array of times and to return finite, real values.

    They are [time, component], with one component or three.
    """

    def __init__(self, function: Callable[[Any], Any], key: str) -> None:
        self._function, self._key = function, key
        self._takes_arrays, self._width = True, 1

    def __call__(self, times: Reals) -> Reals:
        # np.where evaluates both of its branches, so only what is returned can be judged.
        with np.errstate(all="ignore"):
            values = self._all_at_once(times) if self._takes_arrays else None
            if values is None:
                self._takes_arrays = False
                values = self._one_by_one(times)
        if len(bad := np.argwhere(~(np.abs(values) <= _STRONGEST))):
            raise KeyProblem(
                self._key,
                f"returned {values[tuple(bad[0])]:.3g} at t = {times[bad[0, 0]]:.6g} au; it must "
                f"return a finite number in atomic units, of at most {_STRONGEST:g}",
            )
        return values

    def _all_at_once(self, times: Reals) -> Reals | None:
        """Return None if the function must be called for one time after another."""
        try:
            found = self._function(times.copy())
            # In a list of x, y and z, a component may be a plain number.
            is_list = isinstance(found, list | tuple) and len(found) == 3
            values = np.asarray(np.broadcast_arrays(*found) if is_list else found)
        except Exception:
            return None
        if values.shape in (times.shape, (3, len(times))):
            values = np.atleast_2d(values).T
        elif values.shape != (len(times), 3):
            return None
        if values.dtype.kind not in "iufc":
            return None
        if values.dtype.kind == "c":
            raise KeyProblem(self._key, _COMPLEX)
        # An array may give other values than its elements do. For one, np.vectorize rounds all of
        # them to integers if the first is the integer 0.
        with suppress(KeyProblem):  # The function may take nothing but arrays.
            for index in range(0, len(times), 1 + len(times) // 16):
                difference = np.abs(self._at(float(times[index])) - values[index]).max()
                if difference > 1e-9 * np.abs(values).max():
                    return None
        return values.astype(float)

    def _one_by_one(self, times: Reals) -> Reals:
        rows = [self._at(time) for time in times.tolist()]
        # A plain zero may stand for no field, as outside the pulse.
        self._width = max(self._width, *map(len, rows))
        if any(len(row) < self._width and row != [0] for row in rows):
            raise KeyProblem(self._key, "returned one number at some times, and three at others")
        return np.array([row * (self._width // len(row)) for row in rows])

    def _at(self, time: float) -> list[float]:
        try:
            value = self._function(time)
        except Exception as error:
            raise KeyProblem(
                self._key, f"raised {type(error).__name__} at t = {time:.6g} au: {error}"
            ) from error
        if isinstance(value, float):
            return [value]
        with suppress(TypeError, ValueError, OverflowError):
            is_complex = np.iscomplexobj(value)
            items = list(value) if np.shape(value) == (3,) else [value]
            if not (is_complex or any(isinstance(item, str) or np.ndim(item) for item in items)):
                return list(map(float, items))
        if isinstance(value, complex | np.complexfloating):
            raise KeyProblem(self._key, _COMPLEX)
        raise KeyProblem(
            self._key,
            f"returned {repr(value)[:60]} at t = {time:.6g} au; it must return one real number "
            "for each time, or three for x, y and z",
        )
