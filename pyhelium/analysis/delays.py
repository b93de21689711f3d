"""Attosecond delays, fitted to the spectra of a scan. docs/observables.md gives the conventions.

Each spectrum is set against its own field, so it does not matter which key the scan varied.
"""

import dataclasses
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import scipy.fft
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import CubicSpline
from scipy.optimize import least_squares
from scipy.special import ndtr, stdtrit

from pyhelium.analysis.distributions import Photoelectrons
from pyhelium.analysis.electrons.energies import energy_weights
from pyhelium.analysis.electrons.spherical_harmonics import polar_angles
from pyhelium.analysis.light import pulse_spectrum
from pyhelium.arrays import Complexes, Reals
from pyhelium.basis.frame import Frame
from pyhelium.errors import CalculationError, InputError
from pyhelium.model.field import Field
from pyhelium.signatures import readable

Angles = tuple[float, float | None]  # These are θ and φ.
Curve = tuple[tuple[float, float, float], ...]  # Each row has a value, the fit and its error.

# A line ends where it has fallen to this share of its peak.
_LINE_EDGE = 1e-4
# Streaking needs an ionizing pulse so short that this share of A survives the average over it.
_LEAST_STREAK = 0.3
# A streaked line moves by A, to within this share.
_STRENGTH_RANGE = 0.5
# The delays of a streaking fit should cover this share of a cycle.
_LEAST_CYCLE = 0.45
# A fit is refused if its least singular value is below this share of its largest.
_LEAST_SPREAD = 1e-3
# A sideband needs both of its paths, with amplitudes whose ratio is above this.
_LEAST_BALANCE = 0.01
# At a sideband's own energy, the ionizing light has under this share of its weaker neighbour's.
_BRIGHTEST_SIDEBAND = 0.5
# A fitted curve has about this many rows.
_CURVE_ROWS = 60
# By default a sideband is resolved at so many energies, where its beat has this share of its peak.
_RAINBOW_POINTS, _FAINTEST_BEAT = 201, 0.01


@readable
@dataclasses.dataclass(frozen=True)
class StreakingDelay:
    """The fit of the electrons' mean momentum to p(t) = p0 - strength × A(t + delay).

    Attributes
    ----------
    delay : float
        In atomic units. It is positive if the electrons seem to leave after the ionizing pulse.
    error : float
        The 68 % interval of `delay`, from the fit's residuals. It knows nothing of the basis.
    strength : float
        The size of the streaking, as a multiple of A. It is near 1.
    signal : tuple of float
        The shift of the mean momentum at each value of the scan, in atomic units.
    curve : tuple of tuple
        The fit, as rows of the scan's value, the shift and its error.
    wigner, rest : float or None
        The Wigner delay of that state of the ion at the mean photon energy, and `delay` less that.
        The rest is what the dressing field adds. They are None unless the run starts from a level
        and the fit is for one shell.
    """

    delay: float
    error: float
    strength: float
    signal: tuple[float, ...] = dataclasses.field(default=(), repr=False)
    curve: Curve = dataclasses.field(default=(), repr=False)
    wigner: float | None = None
    rest: float | None = None


@readable
@dataclasses.dataclass(frozen=True)
class SidebandPhase:
    """The fit of a sideband's yield to a + b cos(2ωτ - Δφ - phase), for harmonics' phases Δφ.

    Attributes
    ----------
    phase : float
        The atom's own phase, in radians from -π to π: that of emission less that of absorption.
    error : float
        The 68 % interval of `phase`, from the fit's residuals. It knows nothing of the basis.
    delay : float
        The atomic delay, phase/2ω, in atomic units.
    contrast : float
        The ratio b/a.
    signal : tuple of float
        The sideband's probability at each value of the scan, per sr if a direction was given.
    curve : tuple of tuple
        The fit, as rows of the scan's value, that probability and its error.
    wigner, rest : float or None
        The part of `delay` that is the two harmonics' difference in the phase of one photon, along
        the polarization and in the mean over their lines, and the rest, which the second photon
        adds. They are None unless the run starts from a level and both harmonics ionize.
    """

    phase: float
    error: float
    delay: float
    contrast: float
    signal: tuple[float, ...] = dataclasses.field(default=(), repr=False)
    curve: Curve = dataclasses.field(default=(), repr=False)
    wigner: float | None = None
    rest: float | None = None


@readable
@dataclasses.dataclass(frozen=True, eq=False)
class RainbowPhases:
    """The fit of `SidebandPhase` at each energy within a sideband, and in each direction.

    Attributes
    ----------
    energy : numpy.ndarray
        The electron's energies, in hartree.
    phase, error : numpy.ndarray
        The atom's phase from -π to π and its 68 % interval, in radians, as [energy, angles].
    contrast : numpy.ndarray
        The ratio b/a, likewise.
    density : numpy.ndarray
        The mean over the scan of dP/dE in 1/hartree, or with angles, of dP/dE dΩ.
    """

    energy: Reals
    phase: Reals
    error: Reals
    contrast: Reals
    density: Reals


class TwoColours(NamedTuple):
    """A field, as the pulses that ionize and those that dress the electrons."""

    hard: Field
    soft: Field
    axis: Reals  # Both are polarized along this.
    lag: float = 0.0  # The hard pulses count as coming this much later.

    @classmethod
    def of(cls, field: Field, potential: float) -> "TwoColours":
        """A pulse dresses if its photons have under half of the ionization potential."""
        lit = [pulse for pulse in field.pulses if pulse.peak_field]
        hard = tuple(pulse for pulse in lit if pulse.photon_energy >= potential / 2)
        soft = tuple(pulse for pulse in lit if pulse.photon_energy < potential / 2)
        if not (hard and soft):
            raise InputError(
                "pulse: a delay needs a pulse that ionizes, and one whose photons have under half "
                "of the ionization potential"
            )
        frame = Frame.suited_to(field.directions)
        if not frame.is_along_z(field.directions):
            raise InputError("pulse.polarization: a delay needs all the light along one axis")
        return cls(Field(hard), Field(soft), frame.matrix[2])

    @property
    def omega(self) -> float:
        return max(self.soft.pulses, key=lambda pulse: pulse.peak_field).photon_energy

    @property
    def photon_energy(self) -> float:
        """The mean over the photons of the hard pulses."""
        spectrum = pulse_spectrum(self.hard)
        return float(spectrum.value.sum() / (spectrum.value[1:] / spectrum.photon_energy[1:]).sum())

    @property
    def times(self) -> Reals:
        """Even times that cover the field, with eight to the shortest period."""
        top = max(pulse.photon_energy + pulse.bandwidth for pulse in self.hard.pulses)
        end = max(self.hard.end, self.soft.end - self.lag)
        return np.arange(min(0, -self.lag), end, np.pi / (4 * top))

    def dressing(self, time: Reals) -> Reals:
        """Return the soft pulses' A along the axis, at times on the hard pulses' clock."""
        return self.soft.vector_potential_xyz(time + self.lag) @ self.axis

    @property
    def separation(self) -> float:
        """The hard pulses' centre comes this long after that of the soft ones."""
        time = self.times
        hard, soft = (own.electric_field_xyz(time) @ self.axis for own in (self.hard, self.soft))
        return float(np.average(time, weights=hard**2) - np.average(time, weights=soft**2))


def fit_streaking(
    spectra: Sequence[Photoelectrons],
    fields: Sequence[TwoColours],
    window: tuple[float, float] | None,
    values: Reals,
) -> StreakingDelay:
    """Half the difference of the momenta along and against A has neither p0 nor terms in A²."""
    profiles = [_birth_profile(field) for field in fields]
    if window is None:
        edges = np.array([_line(spectrum) for spectrum in spectra])
        window = edges.min(), edges.max()
    shifts = np.array(
        [_momentum_shift(s, f.axis, window) for s, f in zip(spectra, fields, strict=True)]
    )

    def potential(delay: float) -> Reals:
        pairs = zip(fields, profiles, strict=True)
        return np.array([w @ f.dressing(t + delay) for f, (t, w) in pairs])

    # In these units both unknowns, and the residuals, are of order one.
    omega, size = fields[0].omega, np.abs(potential(0.0)).max() or 1
    fit = least_squares(lambda x: (shifts + x[0] * potential(x[1] / omega)) / size, [1.0, 0.0])
    covariance = _covariance(fit.jac, fit.fun)
    if not fit.success:
        raise CalculationError(f"the fit of the streaking did not converge: {fit.message}")
    if not abs(fit.x[0] - 1) < _STRENGTH_RANGE:
        raise InputError(
            f"window: these electrons follow A with a strength of {fit.x[0]:.2f}, and not 1, so "
            "they are not one streaked line; give the energies that hold it"
        )
    strength, delay, error = fit.x[0], fit.x[1] / omega, covariance[1, 1] ** 0.5 / omega

    def model(field: TwoColours) -> tuple[float, Reals]:
        time, weights = _birth_profile(field)
        mean = weights @ field.dressing(time + delay)
        slope = -weights @ field.soft.electric_field_xyz(time + delay + field.lag) @ field.axis
        return -strength * mean, np.array([mean, strength * slope / omega])

    curve = _curve(model, covariance, fields, values)
    signal = tuple(shifts.tolist())
    return StreakingDelay(float(delay), float(error), float(strength), signal, curve)


def check_cycle(fields: Sequence[TwoColours]) -> Iterator[str]:
    """Warn if the electrons are born in so small a part of the cycle that a misfit cannot show."""
    phases = []
    for field in fields:
        time, weights = _birth_profile(field)
        potential = weights @ field.dressing(time)
        strength = weights @ field.soft.electric_field_xyz(time) @ field.axis
        phases.append(np.arctan2(strength / field.omega, potential))
    covered = 1 - np.diff(np.sort(phases), append=min(phases) + 2 * np.pi).max() / (2 * np.pi)
    if not covered > _LEAST_CYCLE:
        yield (
            f"values: the delays cover only {covered:.0%} of a cycle, so the fit's error may be "
            "far too small, as another part of the cycle can give another delay; spread them over "
            "a whole cycle"
        )


def fit_sideband(
    spectra: Sequence[Photoelectrons],
    fields: Sequence[TwoColours],
    order: int,
    potential: float,
    angles: Angles | None,
    values: Reals,
) -> SidebandPhase:
    """`potential` is the energy that frees an electron and leaves the ion in the wanted state."""
    yields, paths = [], []
    for spectrum, field in zip(spectra, fields, strict=True):
        centre = order * field.omega - potential
        if not 0 < centre < spectrum.energy[-1]:
            raise InputError(f"order: sideband {order} lies below the threshold or beyond the grid")
        inside = np.abs(spectrum.energy - centre) < field.omega / 2
        density = spectrum.density if angles is None else spectrum.angular(*angles)
        yields.append(density @ (inside * energy_weights(spectrum.energy)))
        paths.append(_two_paths(field, order))
    design = np.array(paths) / np.max(paths)
    weights, covariance, phase, error, contrast = _fit_beat(design, np.array(yields))

    def model(field: TwoColours) -> tuple[float, Reals]:
        row = np.array(_two_paths(field, order)) / np.max(paths)
        return row @ weights, row

    return SidebandPhase(
        float(phase),
        error,
        float(phase / (2 * fields[0].omega)),
        float(contrast),
        tuple(map(float, yields)),
        _curve(model, covariance, fields, values),
    )


def sideband_line(field: TwoColours, order: int) -> tuple[Reals, Reals]:
    """Return even frequencies over the part of a sideband in which its paths beat, and how much."""
    frequency, a, e = _path_spectra(field, order)
    beat = abs(a * e) * (abs(frequency / field.omega - order) < 0.5)
    inside = frequency[beat > _FAINTEST_BEAT * beat.max()]
    own = np.linspace(inside[0], inside[-1], _RAINBOW_POINTS)
    return own, np.interp(own, frequency, beat)


def fit_rainbow(
    signals: Reals, fields: Sequence[TwoColours], order: int, potential: float, energy: Reals
) -> RainbowPhases:
    """Fit the beat at each energy. `signals` is [value of the scan, energy, angles]."""
    if not np.all(abs((energy + potential) / fields[0].omega - order) < 1):
        raise InputError(f"energy: must lie within sideband {order}, between its two harmonics")
    paths = []
    for field in fields:
        frequency, a, e = _path_spectra(field, order)
        products = np.array([abs(a) ** 2 + abs(e) ** 2, (a * e.conj()).real, (a * e.conj()).imag])
        paths.append(CubicSpline(frequency, products.T)(energy + potential))
    designs, found = np.swapaxes(paths, 0, 1), np.empty((3, *signals.shape[1:]))
    for place in np.ndindex(signals.shape[1:]):
        design = designs[place[0]] / np.abs(designs[place[0]]).max(axis=0).max()
        found[:, *place] = _fit_beat(design, signals[:, *place], is_resolved=True)[2:]
    phase, error, contrast = found
    return RainbowPhases(energy, phase, error, contrast, signals.mean(axis=0))


def _fit_beat(
    design: Reals, yields: Reals, is_resolved: bool = False
) -> tuple[Reals, Reals, float, float, float]:
    """Return the weights of the three columns, their covariance, the phase, its error and b/a."""
    # At one energy, a path may be far fainter than the other.
    beat = np.hypot(*design.T[1:])
    scale = np.r_[1, [design[:, 0].max() / beat.max() if is_resolved else 1] * 2]
    mean, cosine, sine = weights = np.linalg.lstsq(design * scale, yields, rcond=None)[0] * scale
    covariance = _covariance(design * scale, design @ weights - yields) * np.outer(scale, scale)
    if not (size := np.hypot(sine, cosine)) > 0:
        return weights, covariance, np.nan, np.nan, np.nan
    across = np.array([-sine, cosine]) / size**2
    error = np.sqrt(across @ covariance[1:, 1:] @ across)
    contrast = size * beat.sum() / (mean * design[:, 0].sum())
    return weights, covariance, float(np.arctan2(sine, cosine)), float(error), float(contrast)


def _curve(
    model: Callable[[TwoColours], tuple[float, Reals]],
    covariance: Reals,
    fields: Sequence[TwoColours],
    values: Reals,
) -> Curve:
    """Follow a fit along the scan. `model` gives its value in a field, and its gradient.

    If the points differ only by a delay, the fields between them are known too.
    """
    found = [model(field) for field in fields]
    lags = [field.separation - fields[0].separation for field in fields]
    try:
        moved = np.array([model(fields[0]._replace(lag=lag))[0] for lag in lags])
        own = np.array([value for value, _ in found])
        if np.abs(moved - own).max() < 0.01 * np.ptp(own):
            points = np.arange(len(fields))
            places = np.linspace(0, points[-1], points[-1] * (1 + _CURVE_ROWS // len(points)) + 1)
            found = [model(fields[0]._replace(lag=x)) for x in np.interp(places, points, lags)]
            values = np.interp(places, points, values)
    except InputError:  # At that delay the pulses miss each other, so only the points are known.
        pass
    return tuple(
        (float(x), float(y), float(abs(gradient @ covariance @ gradient) ** 0.5))
        for x, (y, gradient) in zip(values, found, strict=True)
    )


def _line(spectrum: Photoelectrons) -> tuple[float, float]:
    """Return the energies between which the strongest line lies."""
    density, peak = spectrum.density, spectrum.density.argmax()
    faint = np.r_[0, np.flatnonzero(density < _LINE_EDGE * density[peak]), len(density) - 1]
    return spectrum.energy[faint[faint <= peak][-1]], spectrum.energy[faint[faint >= peak][0]]


def _momentum_shift(spectrum: Photoelectrons, axis: Reals, window: tuple[float, float]) -> float:
    energy = spectrum.energy
    inside = (window[0] <= energy) & (energy <= window[1])
    weights = (
        inside * energy_weights(energy) * spectrum.angular(*polar_angles(np.array([axis, -axis]))).T
    )
    if not (np.count_nonzero(inside) > 2 and weights.sum(axis=1).min() > 0):
        raise InputError("window: holds no electrons along the polarization")
    along, against = weights @ np.sqrt(2 * energy) / weights.sum(axis=1)
    return float(along - against) / 2


def _analytic_signal(signal: Reals) -> Complexes:
    from scipy.signal import hilbert  # It is slow to import, and most plots do not need it.

    return np.asarray(hilbert(signal))


def _birth_profile(field: TwoColours) -> tuple[Reals, Reals]:
    """Return the times at which electrons are freed, and the share of them at each."""
    time = field.times
    weights = np.abs(_analytic_signal(field.hard.electric_field_xyz(time) @ field.axis)) ** 2
    weights /= weights.sum()
    if not abs(weights @ np.exp(1j * field.omega * time)) > _LEAST_STREAK:
        raise InputError(
            "pulse.duration: streaking needs an ionizing pulse of under half a cycle of the other"
        )
    return time, weights


def _two_paths(field: TwoColours, order: int) -> tuple[float, float, float]:
    """Return |a|² + |e|², and the two parts of a e*, summed over the sideband."""
    frequency, *paths = _path_spectra(field, order)
    a, e = np.array(paths)[:, np.abs(frequency / field.omega - order) < 0.5]
    product = np.vdot(e, a)
    return np.vdot(a, a).real + np.vdot(e, e).real, product.real, product.imag


def _path_spectra(field: TwoColours, order: int) -> tuple[Reals, Complexes, Complexes]:
    """Return the frequencies around a sideband, with a and e. Raise if it is no sideband.

    a and e are the transforms of the hard field times the half of α = ∫ A dt that is absorbed, or
    emitted. They are the two paths' amplitudes for a free electron, which has no phase of its own.
    """
    time = field.times
    step = time[1] - time[0]
    emitted = _analytic_signal(cumulative_trapezoid(field.dressing(time), time, initial=0))
    hard = field.hard.electric_field_xyz(time) @ field.axis
    signals = hard * np.array([emitted.conj(), emitted])
    size = scipy.fft.next_fast_len(4 * len(time))
    frequency = 2 * np.pi * scipy.fft.fftfreq(size, step)
    transforms = scipy.fft.ifft(signals, size, norm="forward") * step
    a, e = transforms[:, np.abs(frequency / field.omega - order) < 0.5] * np.sqrt(frequency[1])
    power, product = np.vdot(a, a).real + np.vdot(e, e).real, np.vdot(e, a)
    largest = np.max(np.abs(transforms)) ** 2 * frequency[1]
    # The lines of short pulses are so wide that two paths lead to a harmonic's own order too.
    light = np.abs(scipy.fft.ifft(hard, size)) ** 2
    below, own, above = (
        light[np.abs(frequency / field.omega - each) < 0.25].sum()
        for each in (order - 1, order, order + 1)
    )
    is_dark = own < _BRIGHTEST_SIDEBAND * min(below, above)
    if not (is_dark and abs(product) > _LEAST_BALANCE * max(power, _LEAST_BALANCE * largest)):
        raise InputError(f"order: {order} is not a sideband between two harmonics of these pulses")
    around = np.abs(frequency / field.omega - order) < 1.1
    a, e = transforms[:, around] * np.sqrt(frequency[1])
    return frequency[around], a, e


def _covariance(jacobian: Reals, residuals: Reals) -> Reals:
    """Return the covariance of a fit's unknowns, or raise if the scan does not fix them."""
    points, unknowns = jacobian.shape
    if points <= unknowns:
        raise InputError(f"values: this fit needs at least {unknowns + 1} points, not {points}")
    sizes = np.linalg.svd(jacobian, compute_uv=False)
    if not sizes[-1] > _LEAST_SPREAD * sizes[0]:
        raise InputError("values: the scan hardly moves the pulses' phases against each other")
    # Few residuals may be small by chance, which Student's t allows for.
    widening = stdtrit(points - unknowns, ndtr(1)) ** 2
    variance = widening * (residuals @ residuals) / (points - unknowns)
    return np.linalg.inv(jacobian.T @ jacobian) * variance
