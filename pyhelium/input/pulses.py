"""The keys of a [[pulse]]."""

import math
import re
from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, field_validator, model_validator

from pyhelium.errors import KeyProblem
from pyhelium.input.fields import (
    Section,
    choice,
    count,
    described,
    in_range,
    number,
    one_of,
    spatial_vector,
    whole_number,
    with_unit,
)
from pyhelium.quantities import (
    ANGLE,
    CHIRP,
    DISPERSION,
    ENERGY,
    INTENSITY,
    PULSE_TIME,
    WAVELENGTH,
    WIDTH,
    listed,
)
from pyhelium.tables import column_units

Shape = Literal["sin2", "gaussian", "flat-top", "sase", "tabulated"]
Sampled = Literal["vector-potential", "field"]
Alignment = Literal["peak", "clock", "middle"]
Interpolation = Literal["smooth", "quintic"]

FEWEST_ROWS = 8
MOST_COPIES = 200  # One [[pulse]] stands for at most this many harmonics times repeats.

Duration = Annotated[str, with_unit(PULSE_TIME, "1e-6 au", "100 ps")]
Sample = Annotated[float, number(-1e30, 1e30)]
Angle = Annotated[float, number(-1e6, 1e6, ANGLE)]
Order = Annotated[int, count(1, 10_000)]
Share = Annotated[float, number(0, 1e6)]
Vector = Annotated[tuple[float, float, float], BeforeValidator(spatial_vector)]

# A direction counts as across the polarization up to this cosine, which allows for four digits.
_ACROSS = 2e-4
_ORIENTATION = "polarization", "direction", "ellipticity"

_ANY = "envelope", "delay", "intensity", "cep", "gdd", *_ORIENTATION

_COLOUR = "photon_energy", "wavelength", "duration", "phase"
_CARRIER = (
    *(*_COLOUR, "chirp", "harmonics", "harmonic_intensities", "harmonic_phases"),
    *("repeats", "period", "phase_step"),
)
_IN_TIME = {"time_unit": '"fs"', "quantity": '"vector-potential"'}
_SAMPLES = "samples", "unit", "interpolation", *_IN_TIME
# Each envelope has the keys that it may take, and those that it needs, with an example of each.
_KEYS = {
    "sin2": ((*_CARRIER, "fwhm"), {}),
    "gaussian": (_CARRIER, {"fwhm": '"1.8 fs"'}),
    "flat-top": (_CARRIER, {"ramp": '"3 cycles"'}),
    "sase": ((*_COLOUR, "seed"), {"fwhm": '"5 fs"', "bandwidth": '"1 %"'}),
    "tabulated": ((*_SAMPLES, "spectrum", "spectrum_unit", "columns", "align"), {}),
}


def pulse_names(pulses: int) -> list[str]:
    """Return each pulse's name in messages: `pulse`, or `pulse.0`, `pulse.1` and so on."""
    return ["pulse"] if pulses == 1 else [f"pulse.{index}" for index in range(pulses)]


def column_numbers(given: Any) -> tuple[int, ...]:
    """Check `pulse.columns`, which may be a list or text such as "2, 5"."""
    items = re.findall(r"[^\s,\[\]]+", given) if isinstance(given, str) else given
    if not isinstance(items, list | tuple) or len(items) not in (2, 3, 4):
        raise ValueError(
            "must name the columns of the time and the value, as in [2, 5], or those of the time "
            "and two or three components; they are counted from 1"
        )
    numbers = tuple(whole_number(item, 1, 10_000) for item in items)
    if len(set(numbers)) < len(numbers):
        raise ValueError("names a column twice")
    return numbers


def _cep(given: Any) -> float:
    """A phase of more than two turns was most likely meant in degrees."""
    if not abs(value := in_range(given, -1e6, 1e6, ANGLE)) <= 1.001 * 2 * math.tau:
        raise ValueError(
            f"{given} is more than two turns; a plain number is in radians, and degrees are "
            'written as in "90 deg"'
        )
    return value


def _listed(given: Any) -> list[Any]:
    """Take a list, or text with commas between its items. A unit at its end holds for all."""
    items = listed(given.strip("[] ")) if isinstance(given, str) else given
    if not (isinstance(items, list | tuple) and items):
        raise ValueError(f"must be a list, as in [15, 17, 19], not {given!r}")
    return list(items)


def sampled_quantity(given: Any) -> str:
    return one_of(given, Sampled)


def _time_unit(given: Any) -> str:
    if unit := column_units.time_unit(re.sub(r"[\s_^*-]", "", str(given))):
        return unit
    raise ValueError(f"{given!r} is not known; use one of {', '.join(column_units.TIME_UNITS)}")


def _value_unit(given: Any) -> str:
    if unit := column_units.value_unit(str(given)):
        return unit
    raise ValueError(f"{given!r} is not known; use {column_units.VALUE_EXAMPLES}")


class PulseInput(Section):
    """One [[pulse]], which is a formula or a table. Its envelope says which keys it takes."""

    envelope: Annotated[Shape, choice(Shape, sinsquared="sin2", gauss="gaussian")] = described(
        "sin2", "or `gaussian`, `flat-top`, `tabulated`, or `sase` for [a noisy shot](#real-pulses)"
    )
    photon_energy: Annotated[str, with_unit(ENERGY, "0.01 eV", "1000 keV")] | None = described(
        None, "at the pulse's centre, in `eV` or `au`"
    )
    wavelength: Annotated[str, with_unit(WAVELENGTH, "0.002 nm", "100 um")] | None = described(
        None, "in place of `photon_energy`, in `nm`"
    )
    intensity: Annotated[str, with_unit(INTENSITY, "0 W/cm2", "1e24 W/cm2")] | None = described(
        None, "at the peak; it scales a table, and for `sase` it is the mean over the shots"
    )
    duration: Duration | None = described(
        None,
        "the total length, in `fs`, `as`, `au` or `cycles`; a Gaussian's A jumps at the ends if it "
        "is under five times `fwhm`",
        shown="from `fwhm`",
    )
    fwhm: Duration | None = described(
        None,
        "the full width at half maximum of the intensity; it may stand for `duration` in a sin² "
        "pulse, and a Gaussian with no `duration` lasts six times this",
    )
    ramp: Duration | None = described(None, "the length of a flat top's sin² rise, and of its fall")
    cep: Annotated[float, BeforeValidator(_cep)] | None = described(
        None,
        "the carrier-envelope phase: that of A's carrier at the envelope's peak, in `rad`, `deg` "
        "or `pi`",
    )
    phase: Angle | None = described(
        None,
        "in place of `cep`: the carrier's phase at the peak of a Gaussian, and at the start of the "
        "others",
        shown="0",
    )
    chirp: Annotated[str, with_unit(CHIRP, "-1e6 au", "1e6 au")] | None = described(
        None, "how fast the photon energy rises, in `eV/fs` or `au`", shown="0"
    )
    gdd: Annotated[str, with_unit(DISPERSION, "-100 ps2", "100 ps2")] | None = described(
        None,
        "a [group-delay dispersion](#real-pulses), in `fs2`, `as2` or `au`; above zero, the blue "
        "comes last",
        shown="0",
    )
    bandwidth: Annotated[str, with_unit(WIDTH, "0 eV", "1000 keV")] | None = described(
        None, "for `sase`: the FWHM of the mean spectrum, in `eV`, or in `%` of the photon energy"
    )
    seed: Annotated[int, count(0, 2**32 - 1)] | None = described(
        None, "for `sase`: the number of the shot", shown="0"
    )
    delay: Annotated[str, with_unit(PULSE_TIME, "-100 ps", "100 ps")] | None = described(
        None,
        "of the pulse's peak, so equal delays make pulses peak together; the earliest start is t "
        "= 0",
        shown="0",
    )
    polarization: Vector | None = described(
        None, "the major axis: `x`, `y`, `z`, or `[x, y, z]`", shown="`z`"
    )
    direction: Vector | None = described(
        None, "in which the light travels, across `polarization`; an ellipse needs it"
    )
    ellipticity: Annotated[float, number(-1, 1)] | None = described(
        None, "from −1 to 1; with +1 along z, each photon raises M", shown="0"
    )
    harmonics: Annotated[tuple[Order, ...], BeforeValidator(_listed)] | None = described(
        None, "makes [a comb](#combs-and-trains) of these multiples of the photon energy"
    )
    harmonic_intensities: Annotated[tuple[Share, ...], BeforeValidator(_listed)] | None = described(
        None, "of each harmonic, as a multiple of `intensity`", shown="1"
    )
    harmonic_phases: Annotated[tuple[Angle, ...], BeforeValidator(_listed)] | None = described(
        None, "of each harmonic at the pulse's peak; `cep` or `phase` is added to each", shown="0"
    )
    repeats: Annotated[int, count(1, MOST_COPIES)] | None = described(
        None, f"makes a train of this many pulses, up to {MOST_COPIES}; `delay` places its middle"
    )
    period: Duration | None = described(None, "the time from one pulse of a train to the next")
    phase_step: Angle | None = described(
        None, "what each pulse of a train adds to the phase of the one before", shown="0"
    )
    # The reader turns `file` and the two functions into `samples`, so a checked input has none.
    file: None = described(None, "a tabulated pulse's text file, with a row for each time")
    samples: tuple[tuple[Sample, ...], ...] | None = described(
        None, "in place of `file`: rows of `[time, value]`, `[time, x, y]` or `[time, x, y, z]`"
    )
    spectrum: tuple[tuple[Sample, Sample, Sample], ...] | None = described(
        None,
        "in place of `file`: [a spectrum's](tables.md#a-spectrum) file, or rows of `[energy, "
        "height]` or `[energy, height, phase]`; it needs `intensity`",
    )
    spectrum_unit: None = described(
        None,
        "of a spectrum's axis, such as `eV`, `nm`, `THz`, `rad/fs` or `1/cm`",
        shown="the header's; for rows, `eV`",
    )
    columns: Annotated[tuple[int, ...], BeforeValidator(column_numbers)] | None = described(
        None,
        "counted from 1: the time, and one value or two or three [components](tables.md#the-axes); "
        "or a spectrum's axis, height and phase",
        shown="the only two with numbers, or the components that the header names",
    )
    time_unit: Annotated[str, BeforeValidator(_time_unit)] | None = described(
        None, "of the table: `au`, `as`, `fs`, `ps` or `s`"
    )
    quantity: Annotated[Sampled, choice(Sampled)] | None = described(
        None, "what the values are: `vector-potential` or `field`", shown="what `unit` implies"
    )
    unit: Annotated[str, BeforeValidator(_value_unit)] | None = described(
        None,
        "or `V/m`, `V/cm`, `V/nm`, `V/Angstrom`; for A, those times `s` or `fs`, such as `fs*V/nm`",
        shown="`au`",
    )
    align: Annotated[Alignment, choice(Alignment)] | None = described(
        None, "what `delay` places; or `clock`, the table's time 0; or `middle`", shown="`peak`"
    )
    interpolation: Annotated[Interpolation, choice(Interpolation)] | None = described(
        None,
        "within the samples' rounding; or `quintic`, one spline through every sample",
        shown="`smooth`",
    )
    vector_potential: None = described(
        None, "from Python only: a function that gives A(t) or its x, y and z, in atomic units"
    )
    electric_field: None = described(
        None, "from Python only: a function that gives E(t), in place of `vector_potential`"
    )

    @model_validator(mode="before")
    @classmethod
    def _table_defaults(cls, given: Any) -> Any:
        """Fill in a table's `interpolation`, and the `quantity` that its unit implies.

        `interpolation` is always stored, because upgrade.py knows an old table by its absence.
        """
        if not isinstance(given, Mapping) or given.get("samples") is None:
            return given
        implied = column_units.quantity_of(column_units.value_unit(str(given.get("unit"))))
        defaults = {"interpolation": "smooth", "quantity": implied}
        return {**given, **{k: v for k, v in defaults.items() if given.get(k) is None}}

    @field_validator("spectrum_unit", mode="before")
    @classmethod
    def _needs_spectrum(cls, given: Any) -> None:
        """The reader has used it up, if there is a spectrum."""
        if given is not None:
            raise ValueError("is only for a spectrum; remove it")

    @model_validator(mode="after")
    def _keys_fit_envelope(self) -> Self:
        allowed, needed = _KEYS[self.envelope]
        for key, value in self:
            if not (value is None or key in (*_ANY, *allowed, *needed)):
                users = [name for name, keys in _KEYS.items() if key in (*keys[0], *keys[1])]
                raise KeyProblem(key, f"is only for envelope = {' or '.join(users)}; remove it")
        if self.spectrum is not None:
            for key in (key for key in _SAMPLES if getattr(self, key) is not None):
                raise KeyProblem(key, "is for a table in time, and not for a spectrum; remove it")
        elif self.envelope == "tabulated":
            needed = _IN_TIME
            self._check_samples()
        elif self.wavelength is None:
            needed = {"photon_energy": '"42 eV"'} | needed
        elif self.photon_energy is not None:
            raise KeyProblem("wavelength", "cannot be given with photon_energy; remove one")
        if self.envelope == "tabulated" and not INTENSITY.parse(self.intensity or "1 W/cm2"):
            raise KeyProblem("intensity", "a table can be scaled only to one above zero")
        if self.samples is None:
            needed = needed | {"intensity": '"1e13 W/cm2"'}
        for key, example in needed.items():
            if getattr(self, key) is None:
                raise KeyProblem(key, f"is missing; add it, as in {key} = {example}")
        return self

    @model_validator(mode="after")
    def _one_of_each(self) -> Self:
        if self.cep is not None and self.phase is not None:
            raise KeyProblem("cep", "cannot be given with phase; remove one")
        if self.envelope == "sin2" and self.fwhm is not None and self.duration is not None:
            raise KeyProblem(
                "fwhm",
                "cannot be given with duration, as both together are only for a Gaussian; remove "
                'one, or set envelope = "gaussian"',
            )
        return self

    @model_validator(mode="after")
    def _comb_and_train(self) -> Self:
        orders = self.harmonics or ()
        if len(set(orders)) < len(orders):
            raise KeyProblem("harmonics", "names a harmonic twice")
        for key in ("harmonic_intensities", "harmonic_phases"):
            if (values := getattr(self, key)) is not None and len(values) != len(orders):
                raise KeyProblem(key, f"has {len(values)} values, but harmonics has {len(orders)}")
        if self.repeats is None and (self.period, self.phase_step) != (None, None):
            raise KeyProblem("repeats", "is missing; a train needs it, as in repeats = 5")
        if self.repeats is not None and self.period is None:
            raise KeyProblem("period", 'is missing; a train needs it, as in period = "1.33 fs"')
        if len(orders) * (self.repeats or 1) > MOST_COPIES:
            raise KeyProblem("harmonics", f"times repeats, it makes over {MOST_COPIES} pulses")
        return self

    @model_validator(mode="after")
    def _orientation(self) -> Self:
        if self.samples is not None and len(self.samples[0]) > 2:
            for key in _ORIENTATION:
                if getattr(self, key) is not None:
                    raise KeyProblem(key, "cannot be given with a table of components; remove it")
        if self.ellipticity and self.samples is not None:
            raise KeyProblem("ellipticity", "a table or a function has none; give x, y and z")
        if self.ellipticity and self.direction is None:
            raise KeyProblem("direction", 'is missing; an ellipse needs it, as in direction = "x"')
        if self.direction is not None:
            a, b = ([x / math.hypot(*v) for x in v] for v in (self.direction, self.major_axis))
            if not abs(cosine := sum(x * y for x, y in zip(a, b, strict=True))) <= _ACROSS:
                raise KeyProblem(
                    "direction",
                    f"is at {math.degrees(math.acos(max(-1, min(cosine, 1)))):.5g} degrees to the "
                    f"polarization {list(self.major_axis)}, but must be across it; change one",
                )
        return self

    @property
    def is_formula(self) -> bool:
        """Whether it has a carrier and an envelope, which a shot has for its mean."""
        return self.envelope != "tabulated"

    @property
    def major_axis(self) -> tuple[float, float, float]:
        return self.polarization or (0.0, 0.0, 1.0)

    def _check_samples(self) -> None:
        if self.samples is None:
            raise KeyProblem("file", "is missing; a tabulated pulse needs it, samples or spectrum")
        if len(self.samples) < FEWEST_ROWS:
            raise KeyProblem("samples", f"a table needs at least {FEWEST_ROWS} rows")
        if {len(row) for row in self.samples} not in ({2}, {4}):
            raise KeyProblem(
                "samples", "all rows must be [time, value], [time, x, y] or [time, x, y, z]"
            )
        if not any(any(row[1:]) for row in self.samples):
            raise KeyProblem("samples", "the table's values are all zero; check pulse.columns")
        if (implied := column_units.quantity_of(self.unit)) not in (None, self.quantity):
            raise KeyProblem(
                "unit", f"{self.unit} is a unit of the {implied}, but quantity is {self.quantity}"
            )
        for (a, *_), (b, *_) in pairwise(self.samples):
            if not b > a:
                raise KeyProblem("samples", f"the times must increase, but {b} follows {a}")
