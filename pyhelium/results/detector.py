"""What an instrument makes of the spectra."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from pyhelium.analysis import arguments, blur
from pyhelium.analysis.distributions import Photoelectrons, Spectrogram
from pyhelium.analysis.kept import Kept
from pyhelium.arrays import Reals
from pyhelium.errors import InputError
from pyhelium.quantities import TIME, WIDTH, energy_width
from pyhelium.results.average import Average, parts_of_average
from pyhelium.results.average_file import Stored
from pyhelium.results.keeping import keep_tables
from pyhelium.results.result import Result, contents_of
from pyhelium.signatures import readable

_SEEN = "photoelectrons", "joint_energy"


@readable
class Detector:
    """An instrument, with Gaussian blurs. Give it to `trace`, or let it `see` a result.

    Parameters
    ----------
    resolution : float or str, optional
        The FWHM in each electron's energy, or in a trace's photon energy. It is in hartree, or text
        such as ``"0.3 eV"``, or ``"2 %"`` of the energy.
    acceptance : float or str, optional
        The half-angle of a cone, in radians or as ``"10 deg"``. A direction of the photoelectrons
        then stands for the mean over the cone around it.
    jitter : float or str, optional
        The FWHM of the delay in a trace, in atomic units or as ``"100 as"``.

    Examples
    --------
    >>> seen = pyhelium.Detector(resolution="0.3 eV", acceptance="10 deg").see(result)
    >>> spectrum = seen.observables.photoelectrons().angular(0)
    """

    def __init__(
        self,
        resolution: float | str | None = None,
        acceptance: float | str | None = None,
        jitter: float | str | None = None,
    ) -> None:
        self._width: blur.Width | None = None
        if resolution is not None and arguments.real("resolution", resolution, WIDTH, 0):
            text = str(resolution) if str(resolution).strip().endswith("%") else None
            text = text or f"{arguments.real('resolution', resolution, WIDTH)!r} au"
            self._width = partial(_fwhm, text)
        self._cone = 0.0 if acceptance is None else arguments.angle("acceptance", acceptance)
        if not 0 <= self._cone <= math.pi * (1 + 1e-12):
            raise InputError(f'acceptance: must be from 0 to "180 deg", not {acceptance}')
        self._jitter = 0.0 if jitter is None else arguments.real("jitter", jitter, TIME, 0)

    def see(self, result: Result | Average) -> Average:
        """Blur the photoelectrons, with their angles and their maps, and the pairs' energies.

        Parameters
        ----------
        result : Result or Average
            A run, or a mean over many.

        Returns
        -------
        Average
            The same yields, and those observables as the detector has them.

        Raises
        ------
        InputError
            If the detector has a jitter, which needs a scan of the delay.
        """
        if self._jitter:
            raise InputError("jitter: needs a scan of the delay; give this detector to trace")
        if isinstance(result, Result):
            engine = contents_of(result).state.space.engine
            # A copy of the result has given none of its warnings yet.
            stored = Stored(result.input, result.as_dict(), keep_tables(replace(result), _SEEN))
        else:
            stored, engine = parts_of_average(result)
        tables = {
            name: own if isinstance(own, str) else self._seen(own)
            for name, own in stored.tables.items()
            if name.startswith(_SEEN)
        }
        return Average(replace(stored, tables=tables), engine)

    def _seen(self, kept: Kept) -> Kept:
        if self._cone and kept.name == "photoelectrons":
            kept = kept.in_cone(self._cone)
        return kept.blurred(self._width) if self._width else kept


class TraceDetector:
    """What a detector does to a scan. With none, everything passes as it is."""

    def __init__(self, detector: Detector | None) -> None:
        if not (detector is None or isinstance(detector, Detector)):
            raise InputError(f"detector: must be a Detector, not {type(detector).__name__}")
        own: Any = detector or Detector()
        self._seen, self._width, self._jitter = own._seen, own._width, own._jitter  # noqa: SLF001
        self.changes_electrons = bool(self._width or own._cone)  # noqa: SLF001

    def electrons(self, spectrum: Photoelectrons) -> Photoelectrons:
        """`spectrum` is on its own energies, which hold all of it."""
        return (
            self._seen(Kept.of_electrons(spectrum)).electrons()
            if self.changes_electrons
            else spectrum
        )

    def light(self, photon_energy: Reals, value: Reals) -> Reals:
        return blur.blurred_stretch(photon_energy, value, self._width) if self._width else value

    def jittered(self, found: Spectrogram) -> Spectrogram:
        if not self._jitter:
            return found
        try:
            fwhm = self._jitter / TIME.parse(f"1 {found.key_unit}")
        except ValueError:
            fwhm = 0
        is_rising = len(found.values) > 3 and (np.diff(found.values) > 0).all()
        if not (fwhm and found.key.endswith("delay") and is_rising):
            raise InputError("jitter: needs a scan of four or more delays, in fs, as or au")
        is_whole, signal = np.isfinite(found.signal).all(axis=0), found.signal * np.nan
        width = partial(np.full_like, fill_value=fwhm)
        signal[:, is_whole] = blur.blurred_stretch(found.values, found.signal.T[is_whole], width).T
        if not np.isfinite(signal).any():
            raise InputError("jitter: the scan must reach this far beyond a delay on both sides")
        return replace(found, signal=signal)


def _fwhm(text: str, energy: Reals) -> Reals:
    return np.broadcast_to(energy_width(text, energy), energy.shape)
