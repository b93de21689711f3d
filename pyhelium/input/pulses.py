"""The keys of a [[pulse]]."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import model_validator

from pyhelium.input.fields import KeyProblem, Section, choice, number, suggestion, with_unit
from pyhelium.input.quantities import ANGLE, CHIRP, ENERGY, INTENSITY, PULSE_TIME, WAVELENGTH

Shape = Literal["sin2", "gaussian", "flat-top", "tabulated"]
TimeUnit = Literal["au", "fs", "as"]
Sampled = Literal["vector-potential", "field"]

Duration = Annotated[str, with_unit(PULSE_TIME, "1e-6 au", "100 ps")]
Sample = Annotated[float, number(-1e7, 1e7)]

_CARRIER = "photon_energy", "wavelength", "intensity", "duration", "phase", "chirp"
_KEYS = {  # what each envelope takes, and then what it needs, with an example
    "sin2": (_CARRIER, {}),
    "gaussian": (_CARRIER, {"fwhm": '"1.8 fs"'}),
    "flat-top": (_CARRIER, {"ramp": '"3 cycles"'}),
    "tabulated": (("samples",), {"time_unit": '"fs"', "quantity": '"vector-potential"'}),
}


class PulseInput(Section):
    envelope: Annotated[Shape, choice(Shape, sinsquared="sin2", gauss="gaussian")] = "sin2"
    photon_energy: Annotated[str, with_unit(ENERGY, "0.01 eV", "1000 keV")] | None = None
    wavelength: Annotated[str, with_unit(WAVELENGTH, "0.002 nm", "100 um")] | None = None
    intensity: Annotated[str, with_unit(INTENSITY, "0 W/cm2", "1e24 W/cm2")] | None = None
    duration: Duration | None = None
    fwhm: Duration | None = None
    ramp: Duration | None = None
    phase: Annotated[float, number(-1e6, 1e6, ANGLE)] | None = None
    chirp: Annotated[str, with_unit(CHIRP, "-1e6 au", "1e6 au")] | None = None
    delay: Annotated[str, with_unit(PULSE_TIME, "-100 ps", "100 ps")] | None = None
    samples: tuple[tuple[Sample, Sample], ...] | None = None  # the reader fills it from `file`
    time_unit: Annotated[TimeUnit, choice(TimeUnit)] | None = None
    quantity: Annotated[Sampled, choice(Sampled)] | None = None

    @model_validator(mode="after")
    def _keys_fit_envelope(self) -> Self:
        allowed, needed = _KEYS[self.envelope]
        for key, value in self:
            if value is not None and key not in ("envelope", "delay", *allowed, *needed):
                users = [name for name, keys in _KEYS.items() if key in (*keys[0], *keys[1])]
                raise KeyProblem(key, f"is only for envelope = {' or '.join(users)}; remove it")
        if self.envelope == "tabulated":
            self._check_samples()
        elif self.wavelength is None:
            needed = {"photon_energy": '"42 eV"'} | needed
        elif self.photon_energy is not None:
            raise KeyProblem("wavelength", "cannot be given with photon_energy; remove one")
        if self.envelope != "tabulated":
            needed = needed | {"intensity": '"1e13 W/cm2"', "duration": '"2 fs"'}
        for key, example in needed.items():
            if getattr(self, key) is None:
                raise KeyProblem(key, f"is missing; add it, as in {key} = {example}")
        return self

    @classmethod
    def _hint(cls, key: str) -> str:
        return suggestion(key, [*cls.model_fields, "file"])

    def _check_samples(self) -> None:
        if self.samples is None:
            raise KeyProblem("file", "is missing; a tabulated pulse needs it, or samples")
        if len(self.samples) < 8 or not any(value for _, value in self.samples):
            raise KeyProblem("samples", "a table needs at least 8 rows, and not all zero")
        for (a, _), (b, _) in pairwise(self.samples):
            if not b > a:
                raise KeyProblem("samples", f"the times must increase, but {b} follows {a}")
