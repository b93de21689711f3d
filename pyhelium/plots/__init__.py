"""Pictures of a result, a scan, resonances or rates. docs/observables.md describes them.

Each function draws on `ax`, or on a new pyplot figure, and returns the axes. With `csv`, it also
writes the numbers that it draws to that file. Arguments are in atomic units and radians, like those
of `result.observables`, but the pictures and the CSV files are in eV, fs and degrees. Under MPI,
all ranks make each call.
"""

from pyhelium.plots.each import (
    absorption_spectrum,
    absorption_trace,
    coplanar_cut,
    delay_fit,
    dipole,
    energy_sharing,
    harmonic_spectrum,
    joint_energy,
    l_shares,
    measured,
    momentum_map,
    photoelectron_angles,
    photoelectron_spectrum,
    photoelectron_trace,
    photoionization,
    populations,
    pulse,
    pulse_spectrum,
    radial_density,
    rainbow_phases,
    rates,
    resonances,
    response,
)
from pyhelium.plots.folder import save_all

__all__ = [
    "absorption_spectrum",
    "absorption_trace",
    "coplanar_cut",
    "delay_fit",
    "dipole",
    "energy_sharing",
    "harmonic_spectrum",
    "joint_energy",
    "l_shares",
    "measured",
    "momentum_map",
    "photoelectron_angles",
    "photoelectron_spectrum",
    "photoelectron_trace",
    "photoionization",
    "populations",
    "pulse",
    "pulse_spectrum",
    "radial_density",
    "rainbow_phases",
    "rates",
    "resonances",
    "response",
    "save_all",
]
