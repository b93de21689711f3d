"""A scan as an experiment records it: spectra against the key, and the delays that they give."""

import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import trapezoid
from scipy.interpolate import CubicSpline

from pyhelium import calibration
from pyhelium.analysis import arguments
from pyhelium.analysis.absorption import gaps
from pyhelium.analysis.delays import (
    Angles,
    RainbowPhases,
    SidebandPhase,
    StreakingDelay,
    TwoColours,
    check_cycle,
    fit_rainbow,
    fit_sideband,
    fit_streaking,
    sideband_line,
)
from pyhelium.analysis.distributions import Photoelectrons, Spectrogram, Spectrum
from pyhelium.analysis.kept import Kept
from pyhelium.arrays import Complexes, Reals
from pyhelium.basis.channels import Symmetry
from pyhelium.engines.base import Engine
from pyhelium.engines.threads import sharing_cores
from pyhelium.errors import InputError
from pyhelium.model.atom import Atom
from pyhelium.model.field import Field
from pyhelium.operators.hamiltonian import Hamiltonian
from pyhelium.quantities import ENERGY, PHOTON_ENERGY
from pyhelium.results import file
from pyhelium.results.average import Average, parts_of_average
from pyhelium.results.detector import Detector, TraceDetector
from pyhelium.results.reading import has_state, read_either
from pyhelium.results.result import Result
from pyhelium.results.scan_table import Axis
from pyhelium.signatures import readable
from pyhelium.stationary.wigner_part import forward_amplitudes

T = TypeVar("T")

# The default energies span all that has this share of the peak.
_FAINTEST = 1e-3
# They are at most this many times as many as any one spectrum has.
_MOST_POINTS = 4


@readable
class Trace:
    """The finished points of a scan, in the order of their values. `trace` makes these objects.

    Arguments and answers are in atomic units and radians. An argument may also be text with a unit,
    such as ``"25 eV"``. Results are read one at a time, when they are needed. Under MPI, all ranks
    must make each call.

    Attributes
    ----------
    key : str
        The dotted key that was varied.
    values : numpy.ndarray
        Its values in `unit`, in rising order. They are counted from 0 if they are not numbers, or
        if their units cannot be converted, as with cycles and fs.
    unit : str
        The unit of the scan's first value. It is empty if there is none.
    labels : list of str
        The values as text.
    paths : list of pathlib.Path
        Each point's file, for `load`.
    """

    def __init__(
        self, axis: Axis, paths: Sequence[Path], engine: Engine, detector: Detector | None = None
    ) -> None:
        self._detector = TraceDetector(detector)
        self.key, self.values, self.unit, self.labels = axis
        self.paths, self._engine = list(paths), engine
        self._spectra: dict[tuple[int | None, int | None], list[Photoelectrons]] = {}
        self._amplitudes: dict[tuple[float | None, ...], Complexes | None] = {}
        # These are each point's field, its atom, and its initial energy.
        self._problems: dict[Path, tuple[Field, Atom, float]] = {}

    def photoelectrons(
        self,
        energy: ArrayLike | None = None,
        *,
        n: int | None = None,
        l: int | None = None,
        theta: float | str | None = None,
        phi: float | str | None = None,
    ) -> Spectrogram:
        """Find the photoelectron spectrum at each value: a streaking or a RABBITT spectrogram.

        Parameters
        ----------
        energy : array_like, optional
            The electron's energies, in hartree. By default they are even, and span the lines.
        n, l : int, optional
            The quantum numbers of the ion that is left. One that is not given is summed over.
        theta : float or str, optional
            An angle from z, in radians. By default all directions are summed.
        phi : float or str, optional
            Its azimuth from x, in radians. It is needed unless the state is symmetric about z.

        Returns
        -------
        Spectrogram
            dP/dE in 1/hartree, or with `theta`, dP/dE dΩ in 1/(hartree sr).

        Raises
        ------
        InputError, CalculationError
            As `Observables.photoelectrons` does.
        """
        angles = _angles(theta, phi)
        if energy is None:
            spectra = self._on_own_energies(n, l)
        elif self._detector.changes_electrons:
            wanted = arguments.axis("energy", energy, ENERGY)
            spectra = [
                Kept.of_electrons(s).at(wanted).electrons() for s in self._on_own_energies(n, l)
            ]
        else:
            spectra = [r.observables.photoelectrons(energy, n=n, l=l) for r in self._results()]
        rows = [s.density if angles is None else s.angular(*angles) for s in spectra]
        unit = "1/hartree" if angles is None else "1/(hartree sr)"
        if energy is not None:
            return self._spectrogram(spectra[0].energy, np.array(rows), unit)
        pairs, least = list(zip(spectra, rows, strict=True)), _FAINTEST * max(map(max, rows))
        common = _even([spectrum.energy[row >= least] for spectrum, row in pairs])
        splines = [CubicSpline(np.sqrt(s.energy), row, extrapolate=False) for s, row in pairs]
        return self._spectrogram(common, np.fmax([f(np.sqrt(common)) for f in splines], 0), unit)

    def absorption(self, photon_energy: ArrayLike | None = None) -> Spectrogram:
        """Find the absorption spectrum at each value: a map of transient absorption.

        Parameters
        ----------
        photon_energy : array_like, optional
            In hartree. By default they are even, and span the highest band that the pulses hold.

        Returns
        -------
        Spectrogram
            The cross section in cm², as from `Observables.absorption_spectrum`. It is NaN where a
            point's pulses have no light.

        Raises
        ------
        InputError
            If a point has no absorption spectrum.
        """
        bands: list[list[Spectrum]] = []
        doubts: dict[str, str] = {}
        for label, point in zip(self.labels, self._results(), strict=True):
            bands.append([])
            if any(pulse.peak_field for pulse in point.field.pulses):
                with self._engine.keeping_warnings() as warnings:
                    spectrum = point.observables.absorption_spectrum()
                bands[-1] = _bands(spectrum, _duration(point))
                # One point speaks for all that need the same cure.
                doubts |= {text.rpartition(";")[2]: f"at {label}, {text}" for text in warnings}
        self._engine.warn(doubts.values())
        if photon_energy is None:
            common = _even([own[-1].photon_energy for own in bands if own])
        else:
            common = arguments.axis("photon_energy", photon_energy, PHOTON_ENERGY)
        signal = np.full((len(bands), len(common)), np.nan)
        for row, own in zip(signal, bands, strict=True):
            for band in own:
                value = self._detector.light(band.photon_energy, band.value)
                if len(known := band.photon_energy[np.isfinite(value)]) > 1:
                    inside = (known[0] <= common) & (common <= known[-1])
                    row[inside] = CubicSpline(known, value[np.isfinite(value)])(common[inside])
        return self._spectrogram(common, signal, "cm^2")

    def streaking_delay(
        self, *, n: int | None = 1, l: int | None = None, window: ArrayLike | None = None
    ) -> StreakingDelay:
        """Fit the mean momentum along the polarization to the vector potential.

        Parameters
        ----------
        n, l : int or None
            The quantum numbers of the ion that is left. One that is None is summed over.
        window : array_like, optional
            The lowest and the highest energy of the electrons that count, in hartree. By default
            it holds the strongest line.

        Returns
        -------
        StreakingDelay
            The delay and its standard error, in atomic units.

        Raises
        ------
        InputError
            If the pulses make no streaking, or the scan has under three different delays.
        """
        limits = None
        if window is not None:
            edges = arguments.axis("window", window, ENERGY).tolist()
            if not (len(edges) == 2 and edges[0] < edges[1]):
                raise InputError("window: must be a lower and a higher energy, as in (0.5, 1.5)")
            limits = edges[0], edges[1]
            if n is None:
                self._check_band(limits)
        spectra, colours = self._on_own_energies(n, l), self._colours()
        found = fit_streaking(spectra, colours, limits, self.values)
        self._engine.warn(check_cycle(colours))
        if n is None or (forward := self._forward(n, l, [colours[0].photon_energy])) is None:
            return found
        amplitude, slope = forward
        wigner = float(np.vdot(amplitude, slope).imag / np.vdot(amplitude, amplitude).real)
        return replace(found, wigner=wigner, rest=found.delay - wigner)

    def sideband_phase(
        self,
        order: int,
        *,
        n: int = 1,
        l: int | None = None,
        theta: float | str | None = None,
        phi: float | str | None = None,
    ) -> SidebandPhase:
        """Fit the beat of a RABBITT sideband. The harmonics' own phases are taken off.

        Parameters
        ----------
        order : int
            The sideband's energy in infrared photons: 18 lies between the harmonics 17 and 19.
        n : int, default 1
            The shell of the ion that is left.
        l : int, optional
            Its l. By default that is summed over.
        theta : float or str, optional
            An angle from z, in radians. By default all directions are summed.
        phi : float or str, optional
            Its azimuth from x, in radians. It is needed unless the state is symmetric about z.

        Returns
        -------
        SidebandPhase
            The atom's phase and its standard error, and the delay that they stand for.

        Raises
        ------
        InputError
            If the pulses make no such sideband, or the scan has under four different delays.
        """
        order, n = arguments.whole("order", order, 1), arguments.whole("n", n, 1)
        angles = _angles(theta, phi)
        spectra, (_, atom, initial) = self._on_own_energies(n, l), self._problems[self.paths[0]]
        potential = atom.ion_energy / n**2 - initial
        colours = self._colours()
        found = fit_sideband(spectra, colours, order, potential, angles, self.values)
        omega, (line, weights) = colours[0].omega, sideband_line(colours[0], order)
        if (forward := self._forward(n, l, [*(line - omega), *(line + omega)])) is None:
            return found
        lower, upper = np.split(forward[0], 2, axis=1)
        beat = np.vdot(lower, upper * weights)
        wigner, rest = np.angle([beat, np.exp(1j * found.phase) / beat]) / (2 * omega)
        return replace(found, wigner=float(wigner), rest=float(rest))

    def rainbow_phases(
        self,
        order: int,
        energy: ArrayLike | None = None,
        *,
        n: int = 1,
        l: int | None = None,
        theta: ArrayLike | None = None,
        phi: ArrayLike | None = None,
    ) -> RainbowPhases:
        """Fit the beat of a sideband at each energy and angle, as rainbow RABBITT does.

        The pulses' own phases at each energy are taken off.

        Parameters
        ----------
        order : int
            The sideband's energy in infrared photons, as for `sideband_phase`.
        energy : array_like, optional
            The electron's energies, in hartree. By default they are even, and span the sideband.
        n : int, default 1
            The shell of the ion that is left.
        l : int, optional
            Its l. By default that is summed over.
        theta : array_like, optional
            Angles from z, in radians. By default all directions are summed.
        phi : array_like, optional
            Their azimuths from x, in radians. They are needed unless the state is round about z.

        Returns
        -------
        RainbowPhases
            The atom's phases with their errors, as [energy, angles].

        Raises
        ------
        InputError
            If the pulses make no such sideband, an energy lies outside it, or the scan has under
            four different delays.
        """
        order, n = arguments.whole("order", order, 1), arguments.whole("n", n, 1)
        if theta is None and phi is not None:
            raise InputError("phi: needs theta too")
        spectra, (_, atom, initial) = self._on_own_energies(n, l), self._problems[self.paths[0]]
        potential, colours = atom.ion_energy / n**2 - initial, self._colours()
        if energy is None:
            line = self._engine.agreed(sideband_line(colours[0], order)[0]) - potential
            if not len(energy := line[line > 0]):
                raise InputError(f"order: sideband {order} lies below the threshold")
        energies = arguments.axis("energy", energy, ENERGY, min(s.energy[-1] for s in spectra))
        rows = (s.density if theta is None else s.angular(theta, phi) for s in spectra)
        splines = (
            CubicSpline(np.sqrt(s.energy), row) for s, row in zip(spectra, rows, strict=True)
        )
        signals = np.array([spline(np.sqrt(energies)) for spline in splines])
        return fit_rainbow(signals, colours, order, potential, energies)

    def on_first_rank(self, action: Callable[[], T]) -> T:
        """Do something once, as `Result.on_first_rank` does.

        Parameters
        ----------
        action : callable
            It takes no arguments, and only the first rank calls it.

        Returns
        -------
        object
            What it returned, on every rank.
        """
        return self._engine.on_first(action)

    def _spectrogram(self, energy: Reals, signal: Reals, unit: str) -> Spectrogram:
        found = Spectrogram(self.values, energy, signal, unit, self.key, self.unit)
        return self._detector.jittered(found)

    def _results(self) -> Iterator[Result | Average]:
        for path in self.paths:
            point = read_either(path, self._engine)
            atom = file.target_of(point.input)
            self._problems[path] = point.field, atom, point.initial_energy - atom.nuclear_repulsion
            yield point

    def _on_own_energies(self, n: int | None, l: int | None) -> list[Photoelectrons]:
        n, l = (None if v is None else arguments.whole(k, v, 0) for k, v in (("n", n), ("l", l)))
        if (n, l) not in self._spectra:
            found = (own.observables.photoelectrons(n=n, l=l) for own in self._results())
            self._spectra[n, l] = list(map(self._detector.electrons, found))
        return self._spectra[n, l]

    def _forward(self, n: int, l: int | None, omega: list[float]) -> Complexes | None:
        """Return one photon's A and dA/dE along the polarization, as [2, level of the ion, ω]."""
        if not self._engine.on_first(lambda: has_state(self.paths[0])):
            return None
        omega = self._engine.agreed(omega)
        if (key := (n, l, *omega)) not in self._amplitudes:
            contents = file.read(self.paths[0], self._engine)
            given, channels = contents.input.get("initial", {}), contents.state.space.channels
            start = Symmetry.named(
                given.get("total_l", 0), given.get("total_m", 0), given.get("parity")
            )
            self._amplitudes[key] = None
            # About a turned axis, a level with L > 0 has several M.
            is_single = contents.atom.is_round and not (start.total_l and channels.frame.is_turned)
            if contents.from_eigenstate and is_single:
                run = Hamiltonian(contents.atom, contents.ion, channels)
                level = given.get("level", 0)
                with sharing_cores():
                    found = forward_amplitudes(
                        self._engine, run, start, level, (n, l), np.array(omega)
                    )
                self._amplitudes[key] = found if found[0].any(axis=0).all() else None
        return self._amplitudes[key]

    def _check_band(self, window: tuple[float, float]) -> None:
        """A band's mean momentum moves with the share of each shell, which pseudostates spoil."""
        result, spectrum = next(self._results()), self._on_own_energies(None, None)[0]
        edge, radius = result.probability.inner_edge, result.input["basis"].get("r_inner")
        if edge is None or self._engine.rank:
            return
        inside = (window[0] <= spectrum.energy) & (spectrum.energy <= window[1])
        band = trapezoid(spectrum.density * inside, spectrum.energy)
        needed = calibration.BAND_INNER_RADIUS / self._problems[self.paths[0]][1].ion_charge
        if radius < needed and not edge < calibration.BAND_EDGE_SHARE * band:
            logging.getLogger("pyhelium").warning(
                "this band has shells of the ion that the basis does not hold, which can move its "
                f"delay by 10 as; raise basis.r_inner to {needed:.3g}"
            )

    def _colours(self) -> list[TwoColours]:
        problems = (self._problems[path] for path in self.paths)
        return [
            TwoColours.of(f, atom.ionization_potential(-energy)) for f, atom, energy in problems
        ]


def _duration(point: Result | Average) -> float:
    if isinstance(point, Result):
        return float(point.history.time[-1])
    kept = parts_of_average(point)[0].tables["absorption_spectrum"]
    assert isinstance(kept, Kept)
    return kept.notes["duration"]


def _angles(theta: float | str | None, phi: float | str | None) -> Angles | None:
    if theta is not None:
        return arguments.angle("theta", theta), None if phi is None else arguments.angle("phi", phi)
    if phi is not None:
        raise InputError("phi: needs theta too")
    return None


def _even(grids: Sequence[Reals]) -> Reals:
    """Return even energies over all of some grids, as fine as the finest is in its middle."""
    if not (grids := [grid for grid in grids if len(grid) > 1]):
        raise InputError("values: no point of the scan has a spectrum")
    low, high = min(grid[0] for grid in grids), max(grid[-1] for grid in grids)
    spacing = min(np.median(np.diff(grid)) for grid in grids)
    # Most points of a grid may lie on narrow resonances.
    count = min(round((high - low) / spacing) + 1, _MOST_POINTS * max(map(len, grids)))
    return np.linspace(low, high, max(200, count))


def _bands(spectrum: Spectrum, duration: float) -> list[Spectrum]:
    """Split a run's spectrum at its gaps. A few stray points make no band."""
    ends = 1 + gaps(spectrum.photon_energy, duration)
    parts = map(Spectrum, np.split(spectrum.photon_energy, ends), np.split(spectrum.value, ends))
    return [part for part in parts if len(part.value) > 3]
