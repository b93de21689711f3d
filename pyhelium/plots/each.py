"""The public plots. Each one builds its chart, draws it, and writes its numbers if asked to."""

from collections.abc import Sequence
from pathlib import Path

from matplotlib.axes import Axes

from pyhelium.analysis.delays import RainbowPhases, SidebandPhase, StreakingDelay
from pyhelium.errors import InputError
from pyhelium.plots import double, fields, final_state, single, stationary, traces
from pyhelium.plots.output import EveryRank, FileName, show
from pyhelium.results.average import Average
from pyhelium.results.measured_curve import MeasuredCurve
from pyhelium.results.result import Result
from pyhelium.results.trace import Trace
from pyhelium.signatures import readable
from pyhelium.stationary.answers import Photoionization, Rate, Resonance, Response


@readable
def pulse(result: Result, ax: Axes | None = None, *, csv: FileName | None = None) -> Axes:
    """Plot the electric field, in atomic units, against time in fs.

    Parameters
    ----------
    result : Result
        A run's result, fresh or loaded.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new pyplot figure is made.
    csv : str or path, optional
        A file that gets the plotted numbers, with their units in its header. It is replaced.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    return show(fields.pulse(result), result, ax, csv)


@readable
def pulse_spectrum(result: Result, ax: Axes | None = None, *, csv: FileName | None = None) -> Axes:
    """Plot the field's spectral fluence, in J/cm²/eV, against photon energy in eV.

    The scale is logarithmic if there are several pulses.

    Parameters
    ----------
    result : Result
        A run's result, fresh or loaded.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new pyplot figure is made.
    csv : str or path, optional
        A file that gets the plotted numbers, with their units in its header. It is replaced.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    return show(fields.pulse_spectrum(result), result, ax, csv)


@readable
def populations(result: Result, ax: Axes | None = None, *, csv: FileName | None = None) -> Axes:
    """Plot the initial state's depletion and the loss of norm against time in fs.

    Both are probabilities. While the field is on, the depletion depends on the gauge.

    Parameters
    ----------
    result : Result
        A run's result, fresh or loaded.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new pyplot figure is made.
    csv : str or path, optional
        A file that gets the plotted numbers, with their units in its header. It is replaced.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    return show(fields.populations(result), result, ax, csv)


@readable
def dipole(result: Result, ax: Axes | None = None, *, csv: FileName | None = None) -> Axes:
    """Plot ⟨z1 + z2⟩, in bohr, against time in fs.

    The curve is interpolated between the samples of `result.history`.

    Parameters
    ----------
    result : Result
        A run's result, fresh or loaded.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new pyplot figure is made.
    csv : str or path, optional
        A file that gets the plotted numbers, with their units in its header. It is replaced.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    return show(fields.dipole(result), result, ax, csv)


@readable
def harmonic_spectrum(
    result: Result, ax: Axes | None = None, *, csv: FileName | None = None
) -> Axes:
    """Plot the energy that the atom radiates, in eV per eV, against photon energy in eV.

    Parameters
    ----------
    result : Result
        A run's result, fresh or loaded.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new pyplot figure is made.
    csv : str or path, optional
        A file that gets the plotted numbers, with their units in its header. It is replaced.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    return show(fields.harmonic_spectrum(result), result, ax, csv)


@readable
def absorption_spectrum(
    result: Result, ax: Axes | None = None, *, csv: FileName | None = None
) -> Axes:
    """Plot the absorption cross section, in Mb, against photon energy in eV.

    It is drawn only at the photon energies that the field holds.

    Parameters
    ----------
    result : Result
        A run's result, fresh or loaded.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new pyplot figure is made.
    csv : str or path, optional
        A file that gets the plotted numbers, with their units in its header. It is replaced.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    return show(fields.absorption_spectrum(result), result, ax, csv)


@readable
def radial_density(
    result: Result,
    ax: Axes | None = None,
    *,
    r_max: float | str | None = None,
    csv: FileName | None = None,
) -> Axes:
    """Plot the final density dP/dr1 dr2, in 1/bohr², over both radii in bohr.

    The colour scale is logarithmic.

    Parameters
    ----------
    result : Result
        A run's result, fresh or loaded.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new pyplot figure is made.
    r_max : float or str, optional
        The largest radius shown, in bohr. By default it is that of the box.
    csv : str or path, optional
        A file that gets the plotted numbers, with their units in its header. It is replaced.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    return show(final_state.radial_density(result, r_max), result, ax, csv)


@readable
def l_shares(result: Result, ax: Axes | None = None, *, csv: FileName | None = None) -> Axes:
    """Plot the final probability of each total angular momentum L, as bars on a log scale.

    Parameters
    ----------
    result : Result
        A run's result, fresh or loaded.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new pyplot figure is made.
    csv : str or path, optional
        A file that gets the plotted numbers, with their units in its header. It is replaced.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    return show(final_state.l_shares(result), result, ax, csv)


@readable
def photoelectron_spectrum(
    result: Result | Average,
    ax: Axes | None = None,
    *,
    shells: int = 3,
    log: bool = True,
    csv: FileName | None = None,
) -> Axes:
    """Plot dP/dE of single ionization, in 1/eV, against the electron's energy in eV.

    The energies of electrons that could fly to the wall and back during the run are shaded.

    Parameters
    ----------
    result : Result
        A run's result, fresh or loaded.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new pyplot figure is made.
    shells : int, default 3
        Beside the total, a curve is drawn for each shell of the ion from n = 1 to this, as far as
        the box holds them.
    log : bool, default True
        Whether the scale of dP/dE is logarithmic.
    csv : str or path, optional
        A file that gets the plotted numbers, with their units in its header. It is replaced.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    InputError
        If there is no single ionization above rounding error, or an argument is out of range.
    CalculationError
        If an absorber has taken enough of the electrons to spoil their spectrum.
    """
    return show(single.photoelectron_spectrum(result, shells, log), result, ax, csv)


@readable
def photoelectron_angles(
    result: Result | Average,
    ax: Axes | None = None,
    *,
    energy: float | str | None = None,
    n: int | None = None,
    plane: final_state.Plane | None = None,
    csv: FileName | None = None,
) -> Axes:
    """Plot dP/dE dΩ of single ionization in a plane, in 1/eV/sr, on polar axes.

    Parameters
    ----------
    result : Result
        A run's result, fresh or loaded.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on, made with ``projection="polar"``. By default, a new pyplot figure is
        made.
    energy : float or str, optional
        The electron's energy, in hartree. By default it is that of the spectrum's peak.
    n : int, optional
        The shell in which the ion is left. By default all of them are summed over.
    plane : str or pair of array_like, optional
        The horizontal and the vertical axis, as in ``"xy"``. By default they span the light's
        plane, or a linear polarization is horizontal.
    csv : str or path, optional
        A file that gets the plotted numbers, with their units in its header. It is replaced.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    InputError
        If there is no single ionization above rounding error, or an argument is out of range.
    CalculationError
        If an absorber has taken enough of the electrons to spoil their spectrum.
    """
    return show(single.photoelectron_angles(result, energy, n, plane), result, ax, csv)


@readable
def joint_energy(
    result: Result | Average,
    ax: Axes | None = None,
    *,
    energy_max: float | str | None = None,
    log: bool = False,
    csv: FileName | None = None,
) -> Axes:
    """Plot dP/dE1 dE2 of double ionization, in 1/eV², over both electrons' energies in eV.

    Parameters
    ----------
    result : Result
        A run's result, fresh or loaded.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new pyplot figure is made.
    energy_max : float or str, optional
        The highest energy shown, in hartree. By default the plot ends where the density fades.
    log : bool, default False
        Whether the colour scale is logarithmic.
    csv : str or path, optional
        A file that gets the plotted numbers, with their units in its header. It is replaced.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    InputError
        If there is no double ionization above rounding error, or an argument is out of range.
    CalculationError
        If an absorber has taken enough of the electrons to spoil their spectrum.
    """
    return show(double.joint_energy(result, energy_max, log), result, ax, csv)


@readable
def energy_sharing(result: Result, ax: Axes | None = None, *, csv: FileName | None = None) -> Axes:
    """Plot double ionization against one electron's share of the energy, E1/(E1 + E2).

    It shows the singly differential cross section dσ/dE1, in cm²/eV for one photon and in cm⁴ s/eV
    for two. Where no cross section is defined, it shows the probability per unit share.

    Parameters
    ----------
    result : Result
        A run's result, fresh or loaded.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new pyplot figure is made.
    csv : str or path, optional
        A file that gets the plotted numbers, with their units in its header. It is replaced.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    InputError
        If there is no double ionization above rounding error, or an argument is out of range.
    CalculationError
        If an absorber has taken enough of the electrons to spoil their spectrum.
    """
    return show(double.energy_sharing(result), result, ax, csv)


@readable
def coplanar_cut(
    result: Result,
    ax: Axes | None = None,
    *,
    theta1: float | str = 0.0,
    share: float = 0.5,
    plane: final_state.Plane | None = None,
    csv: FileName | None = None,
) -> Axes:
    """Plot on polar axes where electron 2 goes, for one direction of electron 1.

    Both directions lie in the plane. The plot shows the triply differential cross section, in
    cm²/eV/sr² for one photon and in cm⁴ s/eV/sr² for two. Where no cross section is defined, it
    shows the probability per unit share and sr².

    Parameters
    ----------
    result : Result
        A run's result, fresh or loaded.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on, made with ``projection="polar"``. By default, a new pyplot figure is
        made.
    theta1 : float or str, default 0
        The angle of electron 1 from the horizontal, in radians. An arrow marks it.
    share : float, default 0.5
        The share of the energy that electron 1 takes, E1/(E1 + E2).
    plane : str or pair of array_like, optional
        The horizontal and the vertical axis, as in ``"xy"``. By default they span the light's
        plane, or a linear polarization is horizontal.
    csv : str or path, optional
        A file that gets the plotted numbers, with their units in its header. It is replaced.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    InputError
        If there is no double ionization above rounding error, or an argument is out of range.
    CalculationError
        If an absorber has taken enough of the electrons to spoil their spectrum.
    """
    return show(double.coplanar_cut(result, theta1, share, plane), result, ax, csv)


@readable
def momentum_map(
    result: Result | Average,
    ax: Axes | None = None,
    *,
    csv: FileName | None = None,
    n: int | None = None,
    projected: bool = True,
    log: bool = False,
    plane: final_state.Plane | None = None,
) -> Axes:
    """Plot the photoelectrons' momenta in a plane, in atomic units.

    Parameters
    ----------
    result : Result
        A run's result, fresh or loaded.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new pyplot figure is made.
    csv : str or path, optional
        A file that gets the plotted numbers, with their units in its header. It is replaced.
    n : int, optional
        The shell of the ion that is left. By default all are summed.
    projected : bool, default True
        Whether to show the projection, as a velocity-map image does, or the cut through it.
    log : bool, default False
        Whether the colours are logarithmic, over four powers of ten.
    plane : str or pair of array_like, optional
        The horizontal and the vertical axis, as in ``"xy"``. By default they span the light's
        plane, or a linear polarization is horizontal.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    return show(single.momentum_map(result, n, projected, log, plane), result, ax, csv)


@readable
def photoelectron_trace(
    trace: Trace,
    ax: Axes | None = None,
    *,
    csv: FileName | None = None,
    n: int | None = None,
    theta: float | str | None = None,
    phi: float | str | None = None,
    log: bool = False,
) -> Axes:
    """Plot the photoelectron spectrum in 1/eV against a scan's key: a spectrogram.

    Parameters
    ----------
    trace : Trace
        A scan, as `pyhelium.trace` opens it.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new pyplot figure is made.
    csv : str or path, optional
        A file that gets the plotted numbers, with their units in its header. It is replaced.
    n : int, optional
        The shell of the ion that is left. By default all are summed.
    theta : float or str, optional
        An angle from z, in radians. By default all directions are summed.
    phi : float or str, optional
        Its azimuth from x, in radians. It is needed unless the state is symmetric about z.
    log : bool, default False
        Whether the colours are logarithmic, over three powers of ten.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    return show(traces.photoelectron_trace(trace, n, theta, phi, log), trace, ax, csv)


@readable
def absorption_trace(
    trace: Trace, ax: Axes | None = None, *, csv: FileName | None = None, log: bool = False
) -> Axes:
    """Plot the absorption cross section in Mb against a scan's key and the photon energy in eV.

    Parameters
    ----------
    trace : Trace
        A scan, as `pyhelium.trace` opens it.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new pyplot figure is made.
    csv : str or path, optional
        A file that gets the plotted numbers, with their units in its header. It is replaced.
    log : bool, default False
        Whether the colours are logarithmic, over three powers of ten. Emission then looks dark.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    return show(traces.absorption_trace(trace, log), trace, ax, csv)


@readable
def delay_fit(
    trace: Trace,
    fit: StreakingDelay | SidebandPhase,
    ax: Axes | None = None,
    *,
    csv: FileName | None = None,
) -> Axes:
    """Plot the points of a streaking or a RABBITT fit, and the fitted curve with its error.

    Parameters
    ----------
    trace : Trace
        A scan, as `pyhelium.trace` opens it.
    fit : StreakingDelay or SidebandPhase
        What its `streaking_delay` or `sideband_phase` returned.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new pyplot figure is made.
    csv : str or path, optional
        A file that gets the plotted numbers, with their units in its header. It is replaced.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    return show(traces.delay_fit(trace, fit), trace, ax, csv)


@readable
def resonances(
    found: Sequence[Resonance], ax: Axes | None = None, *, csv: FileName | None = None
) -> Axes:
    """Plot the widths of resonances against their energies, both in hartree.

    Parameters
    ----------
    found : list of Resonance
        What `pyhelium.resonances` returned.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new pyplot figure is made.
    csv : str or path, optional
        A file that gets the plotted numbers and their errors. It is replaced.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    return show(stationary.resonances(found), EveryRank(), ax, csv)


@readable
def response(
    found: Response,
    ax: Axes | None = None,
    *,
    csv: FileName | None = None,
    polarizability: bool = False,
) -> Axes:
    """Plot the photoabsorption cross section in Mb against the photon energy in eV.

    Parameters
    ----------
    found : Response
        What `pyhelium.response` returned.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new pyplot figure is made.
    csv : str or path, optional
        A file that gets the plotted numbers and their errors. It is replaced.
    polarizability : bool, default False
        Whether to plot the two parts of the polarizability instead, in atomic units.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    return show(stationary.response(found, polarizability), EveryRank(), ax, csv)


@readable
def photoionization(
    found: Photoionization,
    ax: Axes | None = None,
    *,
    csv: FileName | None = None,
    quantity: str = "cross_section",
) -> Axes:
    """Plot a quantity of the ion's first three shells against the photon energy in eV.

    Parameters
    ----------
    found : Photoionization
        What `pyhelium.photoionization` returned.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new pyplot figure is made.
    csv : str or path, optional
        A file that gets all three quantities of every shell and level, with their errors.
    quantity : {"cross_section", "beta", "wigner_delay"}, default "cross_section"
        The cross sections in Mb, with the total and double ionization; β; or the delays in as.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    return show(stationary.photoionization(found, quantity), EveryRank(), ax, csv)


@readable
def rainbow_phases(
    found: RainbowPhases, ax: Axes | None = None, *, csv: FileName | None = None
) -> Axes:
    """Plot a sideband's phase in radians against the electron's energy in eV.

    Parameters
    ----------
    found : RainbowPhases
        What `Trace.rainbow_phases` returned.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new pyplot figure is made.
    csv : str or path, optional
        A file that gets the plotted numbers, with their errors, contrasts and densities.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    return show(traces.rainbow_phases(found), EveryRank(), ax, csv)


@readable
def rates(found: Sequence[Rate], ax: Axes | None = None, *, csv: FileName | None = None) -> Axes:
    """Plot rates in atomic units against the static field, the intensity or the photon energy.

    Parameters
    ----------
    found : list of Rate
        What `pyhelium.rate` returned. One that is not resolved is not drawn, and is NaN in `csv`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new pyplot figure is made.
    csv : str or path, optional
        A file that gets the plotted numbers and their errors. It is replaced.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    return show(stationary.rates(found), EveryRank(), ax, csv)


@readable
def measured(path: FileName, ax: Axes) -> float:
    """Draw a measured curve over the first curve on some axes, scaled to it by least squares.

    Parameters
    ----------
    path : str or path
        A text file with the axis, the values and perhaps their errors. The axis is converted from
        the unit in its header, and is otherwise taken to have that of the picture.
    ax : matplotlib.axes.Axes
        What another plot returned.

    Returns
    -------
    float
        The factor by which the measured values were multiplied.
    """
    if not isinstance(ax, Axes):
        raise InputError(f"ax: must be Matplotlib axes, not {type(ax).__name__}")
    return MeasuredCurve.read(Path(path)).draw_over(ax)
