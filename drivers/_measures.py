"""What several drivers take from a result."""

import numpy as np
from _cases import number
from _table import Row
from scipy import constants
from scipy.integrate import simpson
from scipy.interpolate import CubicSpline

import pyhelium

EV = constants.value("Hartree energy in eV")
FS = constants.value("atomic unit of time") / constants.femto
MEGABARN = 1e-18  # cm²

SEQUENTIAL_EV = 2 * EV  # Z²/2: from here on one photon ionizes He⁺


def photon_ev(result: pyhelium.Result) -> float:
    return number(result.input["pulse"][0]["photon_energy"])


def duration_fs(result: pyhelium.Result) -> float:
    return number(result.input["pulse"][0]["duration"])


def binding_ev(result: pyhelium.Result) -> float:
    """The energy that frees both electrons."""
    return -result.initial_energy * EV


def counted_over_double(result: pyhelium.Result) -> float:
    """What turns `double` into the paper's sum over box levels, which has the box's edge error."""
    return result.probability.double_box_sum / result.probability.double


def joint_over_double(result: pyhelium.Result) -> float:
    """The joint energy distribution's integral, over `probability.double`.

    It is 1, except in a stored result of format 1, whose `double` is the sum over box levels. The
    integral is taken over √E, in which the default energies are even.
    """
    joint = result.observables.joint_energy()
    root = np.sqrt(joint.energy)
    integral = simpson(simpson(joint.density * 4 * np.outer(root, root), x=root), x=root)
    return float(integral / result.probability.double)


def fluence_spectrum(source: pyhelium.Result | pyhelium.Solver) -> CubicSpline:
    """The pulse's fluence per eV of photon energy, as a share of all of it."""
    has_run = isinstance(source, pyhelium.Result)
    spectrum = (source.observables if has_run else source).pulse_spectrum()
    energy = spectrum.photon_energy * EV
    return CubicSpline(energy, spectrum.value / simpson(spectrum.value, x=energy))


def share_above(source: pyhelium.Result | pyhelium.Solver, threshold_ev: float) -> float:
    """The part of the pulse's fluence that lies above a photon energy."""
    spectrum = fluence_spectrum(source)
    return float(spectrum.integrate(threshold_ev, spectrum.x[-1]))


def two_photon_row(result: pyhelium.Result) -> Row:
    """The cross section of two-photon double ionization both ways, and what may spoil it."""
    sigma = result.cross_section.two_photon_double_cm4s
    return {
        "photon_ev": photon_ev(result),
        "duration_fs": duration_fs(result),
        "sigma_cm4s": sigma * counted_over_double(result),
        "sigma_joint_cm4s": sigma * joint_over_double(result),
        "share_sequential": share_above(result, SEQUENTIAL_EV),
    }


TWO_PHOTON_COLUMNS = """\
sigma_cm4s: from the box's levels above zero, as in the paper
sigma_joint_cm4s: from the joint energy distribution's integral, which has no edge error
share_sequential: the part of the pulse's fluence above the sequential threshold, 54.4 eV"""
