"""Turn a pulse's table into a waveform, and say where the table leaves that in doubt."""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np
from scipy.interpolate import PPoly, make_interp_spline

from pyhelium import units
from pyhelium.arrays import Reals
from pyhelium.errors import InputError
from pyhelium.input.pulses import FEWEST_ROWS, PulseInput
from pyhelium.model.field import edge_jump
from pyhelium.model.polarization import polarization_vector, unit
from pyhelium.tables import checks
from pyhelium.tables.column_units import TIME_UNITS, VALUE_UNITS
from pyhelium.tables.components import Component, split_table
from pyhelium.tables.fit import DEGREE, TableFit, fit_table, fit_within
from pyhelium.tables.peak import TableEnvelope
from pyhelium.tables.pulse import TabulatedPulse
from pyhelium.tables.rounding import last_digit

# A gap in a table draws a warning if the light beside it has this fraction of the pulse's peak.
_DOUBTFUL_GAP = 2e-3
# It is refused if that light has this fraction.
_BRIGHT_GAP = 0.05
_INTERPOLATION_ERROR = 3e-3
_ROUNDING_ERROR = 2e-3
_NET_AREA = 1e-3  # A field is refused if it leaves A at this share of its peak.

# Roughness draws a warning if it raises the highest frequency by more than this factor.
_COSTLY_ROUGHNESS = 2.0
# A table's length has the same limits as pulse.duration.
_SHORTEST, _LONGEST = 1e-6, 100 * TIME_UNITS["ps"]
_STRONGEST = 1e7


def make_tables(given: PulseInput, name: str, has_company: bool) -> list["Table"]:
    """Make a linearly polarized table of each independent component. They share their times."""
    samples = np.array(given.samples)
    if has_company and given.align in (None, "peak"):
        samples = _without_padding(samples)
    components, dropped = [Component(1, unit(given.major_axis))], 0.0
    if samples.shape[1] > 2:
        components, dropped = split_table(samples, is_exact=given.interpolation == "quintic")
    parts: list[Table] = []
    for own in components:
        parts.append(Table(given, name, has_company, samples, own, dropped, parts))
    return parts


class Table:
    """One component of a pulse's table, with the curve through it and the doubts about it.

    Its times count from its first row, in atomic units. `has_company` says whether the field has
    other pulses too. `parts` are all the table's components, which leave out the share `dropped` of
    its peak as noise. Each doubt is weighed against the peak of the whole table.
    """

    def __init__(
        self,
        given: PulseInput,
        name: str,
        has_company: bool,
        samples: Reals,
        component: Component,
        dropped: float,
        parts: list["Table"],
    ) -> None:
        self.given, self.name, self._has_company, self._parts = given, name, has_company, parts
        vector, self._share, self.blur = component.vector, component.share, component.blur
        self._is_field, self._polarization = given.quantity == "field", polarization_vector(vector)
        self._stated_times, stated_values = samples[:, 0], samples[:, component.column]
        self._dropped = dropped
        self._tick = TIME_UNITS[str(given.time_unit)]
        gain = VALUE_UNITS[given.unit or "au"] * float(np.linalg.norm(vector))
        if given.intensity is not None and given.samples is not None:
            # Their size has no meaning then, and may be beyond any limit.
            gain = float(np.linalg.norm(vector) / np.abs(samples[:, 1:]).max())
        self.first_time = float(self._stated_times[0] * self._tick)
        times = (self._stated_times - self._stated_times[0]) * self._tick
        # The field's sign is turned, because A = -∫ E dt.
        values = stated_values * (-gain if self._is_field else gain)
        if given.interpolation == "quintic":
            self._fit = fit_within(times, values, [slice(0, len(times))], 0 * times, self._is_field)
        else:
            self._check_size(times[-1], np.abs(values).max())
            ticks = last_digit(self._stated_times) * self._tick
            digits = (last_digit(stated_values) + component.noise) * gain
            self._fit = fit_table(times, values, ticks, digits, self._is_field, self._share)
            self._check_gaps()
        self._scale = 1.0
        self.pulse = self._build(0.0)

    @cached_property
    def envelope(self) -> TableEnvelope:
        return TableEnvelope([part.pulse for part in self._parts])

    @property
    def carrier(self) -> float:
        """The frequency whose cycles a delay counts, which is the same for all the components."""
        return self._parts[0].pulse.photon_energy

    @cached_property
    def anchor(self) -> float:
        """The time that `delay` places."""
        if self.given.align == "clock":
            return -self.first_time
        return self.pulse.edges[-1] / 2 if self.given.align == "middle" else self.envelope.peak()

    def starting_at(self, start: float) -> TabulatedPulse:
        return self._build(start) if start else self.pulse

    def scale_by(self, factor: float) -> None:
        self._scale *= factor
        self.pulse = self._build(0.0)

    def turn_to(self, vector: Reals) -> None:
        self._polarization = self.pulse.polarization = polarization_vector(vector)

    def check_area(self) -> None:
        """Refuse a field whose A does not return to zero, which only the length gauge can take."""
        if self._is_field and edge_jump(*(part.pulse for part in self._parts)) > _NET_AREA:
            doubts = filter(None, (part.doubt for part in self._parts))
            raise InputError(
                f"{self.name}.samples: this field has a net area, so its vector potential does not "
                'return to zero; take the area off, or set propagation.gauge = "length"'
                f". The cause may be that the table {next(doubts, 'has too few samples')}"
            )

    def warnings(self) -> Iterator[str]:
        table = f"the table of {self.name}.file or {self.name}.samples"
        if doubt := self.doubt:
            yield f"{table} {doubt}"
        if self._has_company and self.given.align is None and self.envelope.is_peak_in_doubt():
            peak = (self.first_time + self.anchor) / self._tick
            yield (
                f"{table} has no clear peak, so {self.name}.delay places its time {peak:.6g} "
                f'{self.given.time_unit}; set {self.name}.align to "clock" to place its time 0, '
                'or to "peak" if this is meant'
            )

    @cached_property
    def doubt(self) -> str | None:
        """The gravest doubt about the table. One is enough, as a fault shows in several ways."""
        light, row = self._of_whole(checks.loudest_gap)
        if light > _DOUBTFUL_GAP:
            return f"{self._describe_gap(light, row)}; add the rows that are missing"
        error, row = self._of_whole(checks.interpolation_error)
        if error > _INTERPOLATION_ERROR:
            return (
                f"leaves the field uncertain by {error:.1%} of its peak {self._between(row)}, "
                "which can also shorten the time step: it has a gap, too few samples, noise or "
                "rounding there; give eight or more smooth samples for each cycle"
            )
        error, row = self._of_whole(checks.rounding_error)
        if error > _ROUNDING_ERROR:
            return (
                f"is rounded by up to {error:.1%} of its peak, near time {self._time(row)}, which "
                "can also shorten the time step; write its times and values with more digits, or "
                f'if they are exact, set {self.name}.interpolation = "quintic"'
            )
        cost, row = checks.cost_of_roughness(self._fit)
        if cost > _COSTLY_ROUGHNESS:
            return (
                f"has noise, rounding, a jump or a kink, most of all near time {self._time(row)}, "
                f"which raises its highest frequency {cost:.1f} times and so sets the time "
                "step; write more digits, smooth the table, or set propagation.step"
            )
        if self._dropped > _ROUNDING_ERROR:
            return (
                f"has noise or rounding of {self._dropped:.1%} of its peak across its "
                "polarization, which is left out; if that is light, give it more samples and digits"
            )
        return None

    def _of_whole(self, measure: Callable[[TableFit], tuple[float, int]]) -> tuple[float, int]:
        """Turn a share of this component's peak into one of the whole table's."""
        size, row = measure(self._fit)
        return size * self._share, row

    def _build(self, start: float) -> TabulatedPulse:
        fit, edges = self._fit, [start + t for t in self._fit.edges]
        # Saved results rely on every bit of this branch.
        if self.given.interpolation == "quintic":
            curve = make_interp_spline(start + fit.times, fit.values, k=DEGREE)
            grid, step = np.linspace(edges[0], edges[-1], 4 * len(fit.times), retstep=True)
            spacing, runs = float(step), []
        else:
            curve = PPoly(fit.curve.c, start + fit.curve.x)
            grids, spacing = fit.grids()
            grid, runs = start + np.concatenate(grids), list(map(len, grids))
        curve.c = curve.c * self._scale
        potential = curve.antiderivative() if self._is_field else curve
        return TabulatedPulse(potential, edges, grid, spacing, runs, self._polarization)

    def _check_size(self, length: float, peak: float) -> None:
        if not _SHORTEST <= length <= _LONGEST:
            raise InputError(
                f"{self.name}.time_unit: in {self.given.time_unit}, the table lasts "
                f"{length * units.FEMTOSECOND:.3g} fs, but it must be from 1e-6 au to 100 ps"
            )
        if not 1e-100 <= peak <= _STRONGEST:
            raise InputError(
                f"{self.name}.unit: in {self.given.unit or 'au'}, the table's values reach "
                f"{peak:.3g} atomic units, which no pulse does; give their unit, such as V/m"
            )

    def _check_gaps(self) -> None:
        light, row = self._of_whole(checks.loudest_gap)
        if light > _BRIGHT_GAP:
            raise InputError(
                f"{self.name}.samples: the table {self._describe_gap(light, row)}; add the rows "
                f"that are missing to {self.name}.file or {self.name}.samples"
            )

    def _describe_gap(self, light: float, row: int) -> str:
        return f"has a gap {self._between(row)}, beside which the pulse has {light:.1%} of its peak"

    def _between(self, row: int) -> str:
        return f"between times {self._stated_times[row]:.8g} and {self._time(row + 1)}"

    def _time(self, row: int) -> str:
        return f"{self._stated_times[row]:.8g} {self.given.time_unit}"


def _without_padding(samples: Reals) -> Reals:
    """Drop the zeros before and after the pulse, except for one on each side."""
    sizes = np.abs(samples[:, 1:]).max(axis=1)
    lit = np.flatnonzero(sizes > 1e-14 * sizes.max())
    first, last = 0 if sizes[0] else max(0, lit[0] - 1), None if sizes[-1] else lit[-1] + 2
    return samples[first:last] if len(samples[first:last]) >= FEWEST_ROWS else samples
