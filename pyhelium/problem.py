"""Turn an `Input` into the objects that it describes."""

import math

import numpy as np

from pyhelium.arrays import Reals
from pyhelium.basis import grids
from pyhelium.basis.channels import Channels
from pyhelium.basis.splines import Splines
from pyhelium.errors import InputError
from pyhelium.input.quantities import ENERGY, INTENSITY, pulse_time
from pyhelium.input.schema import BasisInput, Input, PulseInput
from pyhelium.model.atom import Atom
from pyhelium.model.envelopes import Envelope, Gaussian, SinSquared
from pyhelium.model.pulse import Pulse
from pyhelium.operators.hamiltonian import Hamiltonian


def make_atom(spec: Input) -> Atom:
    return Atom(spec.atom.charge, int(spec.atom.spin == "triplet"))


def make_channels(spec: Input, total_l: int | None = None) -> Channels:
    """Those of every L up to the basis's limit, or of one L."""
    total_ls = range(spec.basis.total_l_max + 1) if total_l is None else [total_l]
    return Channels.natural(spec.basis.l_max, total_ls, make_atom(spec).spin)


def make_breakpoints(basis: BasisInput, charge: float) -> Reals:
    if basis.r_max is None or basis.splines is None:
        return np.array(basis.breakpoints)
    intervals = basis.splines - basis.order + 1
    if basis.grid == "linear":
        return grids.linear(basis.r_max, intervals)
    if basis.grid == "exponential":
        return grids.exponential(basis.r_max, intervals, charge)
    linear_from = basis.linear_from or grids.LINEAR_FROM
    return grids.exponential_linear(basis.r_max, intervals, charge, linear_from)


def make_hamiltonian(spec: Input, channels: Channels) -> Hamiltonian:
    splines = Splines(make_breakpoints(spec.basis, spec.atom.charge), spec.basis.order)
    return Hamiltonian(make_atom(spec), splines, channels, spec.propagation.gauge)


def make_pulse(spec: Input) -> Pulse:
    if not spec.pulse:
        raise InputError("pulse: is missing; add [[pulse]] with photon_energy, intensity, duration")
    if len(spec.pulse) > 1:
        raise InputError("pulse: give only one")
    (given,) = spec.pulse
    photon_energy = ENERGY.parse(given.photon_energy)
    peak_field = math.sqrt(INTENSITY.parse(given.intensity))
    return Pulse(photon_energy, peak_field, _make_envelope(given, photon_energy), given.phase)


def _make_envelope(given: PulseInput, photon_energy: float) -> Envelope:
    duration = pulse_time(given.duration, photon_energy)
    if given.fwhm is None:
        return SinSquared(duration)
    fwhm = pulse_time(given.fwhm, photon_energy)
    if fwhm >= duration:
        raise InputError("pulse.fwhm: must be well below pulse.duration, which is the total length")
    return Gaussian(duration, fwhm)
