"""One function for each plot."""

from matplotlib.axes import Axes

from pyhelium.plots import double, fields, final_state, single
from pyhelium.plots.output import FileName, show
from pyhelium.results.result import Result


def pulse(result: Result, ax: Axes | None = None, *, csv: FileName | None = None) -> Axes:
    """The electric field against time."""
    return show(fields.pulse(result), result, ax, csv)


def pulse_spectrum(result: Result, ax: Axes | None = None, *, csv: FileName | None = None) -> Axes:
    """The field's fluence against photon energy."""
    return show(fields.pulse_spectrum(result), result, ax, csv)


def populations(result: Result, ax: Axes | None = None, *, csv: FileName | None = None) -> Axes:
    """What has left the initial state, and the norm, against time."""
    return show(fields.populations(result), result, ax, csv)


def dipole(result: Result, ax: Axes | None = None, *, csv: FileName | None = None) -> Axes:
    """⟨z1 + z2⟩ against time."""
    return show(fields.dipole(result), result, ax, csv)


def harmonic_spectrum(
    result: Result, ax: Axes | None = None, *, csv: FileName | None = None
) -> Axes:
    """The radiated energy against photon energy."""
    return show(fields.harmonic_spectrum(result), result, ax, csv)


def absorption_spectrum(
    result: Result, ax: Axes | None = None, *, csv: FileName | None = None
) -> Axes:
    """The cross section for absorption against photon energy."""
    return show(fields.absorption_spectrum(result), result, ax, csv)


def radial_density(
    result: Result,
    ax: Axes | None = None,
    *,
    r_max: float | None = None,
    csv: FileName | None = None,
) -> Axes:
    """The final density in (r1, r2), out to `r_max` or to the wall."""
    return show(final_state.radial_density(result, r_max), result, ax, csv)


def l_shares(result: Result, ax: Axes | None = None, *, csv: FileName | None = None) -> Axes:
    """The final probability of each L."""
    return show(final_state.l_shares(result), result, ax, csv)


def photoelectron_spectrum(
    result: Result,
    ax: Axes | None = None,
    *,
    shells: int = 3,
    log: bool = True,
    csv: FileName | None = None,
) -> Axes:
    """dP/dE of single ionization: in all, and for the lowest `shells` values of the ion's n."""
    return show(single.photoelectron_spectrum(result, shells, log), result, ax, csv)


def photoelectron_angles(
    result: Result,
    ax: Axes | None = None,
    *,
    energy: float | None = None,
    n: int | None = None,
    csv: FileName | None = None,
) -> Axes:
    """On polar axes, the directions of single ionization at `energy` or at the spectrum's peak."""
    return show(single.photoelectron_angles(result, energy, n), result, ax, csv)


def joint_energy(
    result: Result,
    ax: Axes | None = None,
    *,
    energy_max: float | None = None,
    log: bool = False,
    csv: FileName | None = None,
) -> Axes:
    """dP/dE1 dE2 of double ionization, out to `energy_max` or as far as it shows."""
    return show(double.joint_energy(result, energy_max, log), result, ax, csv)


def energy_sharing(result: Result, ax: Axes | None = None, *, csv: FileName | None = None) -> Axes:
    """The singly differential cross section, or the probability where there is none."""
    return show(double.energy_sharing(result), result, ax, csv)


def coplanar_cut(
    result: Result,
    ax: Axes | None = None,
    *,
    theta1: float = 0.0,
    share: float = 0.5,
    csv: FileName | None = None,
) -> Axes:
    """On polar axes, where electron 2 goes when electron 1 takes `share` along `theta1`."""
    return show(double.coplanar_cut(result, theta1, share), result, ax, csv)
