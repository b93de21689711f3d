"""The pictures, and their tables."""

import csv
import logging
import subprocess
import sys
import tomllib

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread
from scipy.integrate import trapezoid
from support import TINY_TOML, assert_close

from pyhelium import InputError, plots, run, units

pytestmark = pytest.mark.usefixtures("settled")

NAMES = set(plots.__all__) - {"save_all", "measured", "photoelectron_trace", "absorption_trace"}
NAMES -= {"resonances", "response", "rates", "delay_fit", "photoionization", "rainbow_phases"}
POLAR = {"photoelectron_angles", "coplanar_cut"}
ELECTRONS = POLAR | {"photoelectron_spectrum", "joint_energy", "energy_sharing", "momentum_map"}


@pytest.fixture(scope="module")
def result():
    return run(tomllib.loads(TINY_TOML), {"basis.splines": 26})


def axes_for(name):
    return Figure().add_subplot(projection="polar" if name in POLAR else None)


def table(name, result, folder, **options):
    getattr(plots, name)(result, axes_for(name), csv=folder / "table.csv", **options)
    with (folder / "table.csv").open() as file:
        header, *rows = csv.reader(file)
    return dict(zip(header, np.array(rows, float).T, strict=True))


def test_save_all_writes_every_plot(result, tmp_path, monkeypatch):
    monkeypatch.setattr(plots.output, "_DPI", 60)
    folder = tmp_path / "new" / "plots"
    paths = plots.save_all(result, folder)
    assert set(paths) == set(folder.iterdir()) == {folder / f"{name}.png" for name in NAMES}
    for path in paths:
        assert imread(path)[..., :3].std() > 0.02


def test_save_all_adds_formats_and_leaves_matplotlib_alone(result, tmp_path, monkeypatch):
    monkeypatch.setattr(plots.folder, "_CHARTS", {"pulse": plots.folder._CHARTS["pulse"]})
    before = matplotlib.rcParams.copy()
    (tmp_path / "pulse.csv").write_text("stale")
    _, pdf, numbers = plots.save_all(result, tmp_path, pdf=True, csv=True)
    assert pdf.read_bytes().startswith(b"%PDF")
    assert numbers.read_text().startswith("time (fs),field (au)\n0,")
    assert matplotlib.rcParams.copy() == before


@pytest.mark.parametrize(
    ("overrides", "skipped"),
    [
        ({"basis.l_max": 0}, ELECTRONS),
        ({"pulse.intensity": "0 W/cm2"}, ELECTRONS | {"absorption_spectrum"}),
        ({"atom.spin": "triplet", "initial.total_l": 1, "propagation.after": "0 fs"}, set()),
        ({"atom.charge": 1, "pulse.photon_energy": "10 eV"}, set()),
        ({"absorber.start": 5}, ELECTRONS),
    ],
)
def test_save_all_skips_what_is_not_defined(
    tiny, tmp_path, caplog, monkeypatch, overrides, skipped
):
    monkeypatch.setattr(Figure, "savefig", lambda _, path, **__: path.touch())  # rendering is slow
    written = {path.stem for path in plots.save_all(run(tiny, overrides), tmp_path)}
    assert NAMES - written == skipped
    for name in skipped:
        assert f"{name} is not drawn: " in caplog.text


def test_save_all_says_which_picture_a_warning_concerns(tiny, tmp_path, caplog, monkeypatch):
    monkeypatch.setattr(Figure, "savefig", lambda _, path, **__: path.touch())
    result = run(tiny, {"basis.l_max": None})
    caplog.clear()
    plots.save_all(result, tmp_path)
    assert "coplanar_cut.png: l_max was chosen for the yields" in caplog.text
    assert not logging.getLogger("pyhelium").filters


@pytest.mark.parametrize("name", sorted(NAMES))
def test_each_plot_draws_on_the_given_axes_with_labels(result, name):
    ax = axes_for(name)
    assert getattr(plots, name)(result, ax) is ax
    assert ax.has_data()
    assert ax.get_xlabel()
    assert ax.get_ylabel() or name in POLAR


def test_tables_are_in_the_units_of_their_headers(result, tmp_path):
    observables = result.observables
    columns = table("photoelectron_spectrum", result, tmp_path)
    spectrum = observables.photoelectrons(columns["energy (eV)"][:-1] / units.EV, n=2)
    assert_close(columns["dP/dE n=2 (1/eV)"][:-1] * units.EV, spectrum.density, rtol=1e-7)

    row = {key: column[700] for key, column in table("joint_energy", result, tmp_path).items()}
    joint = observables.joint_energy(np.array([row["E1 (eV)"], row["E2 (eV)"]]) / units.EV)
    assert_close(row["dP/dE1 dE2 (1/eV2)"] * units.EV**2, joint.density[0, 1], rtol=1e-7)

    columns = table("coplanar_cut", result, tmp_path, theta1=0.5, share=0.3)
    cut = observables.triply_differential(0.5, np.radians(columns["theta2 (degree)"]), share=0.3)
    column = columns["dsigma/dE1 dOmega1 dOmega2 (cm4 s/eV/sr2)"]
    assert_close(column * units.EV, cut.cross_section, rtol=1e-8)


def test_fluence_of_a_long_pulse_is_intensity_times_effective_time(tiny, tmp_path):
    result = run(tiny, {"pulse.duration": "1 fs", "basis.l_max": 0})
    columns = table("pulse_spectrum", result, tmp_path)
    fluence = trapezoid(columns["spectral fluence (J/cm2/eV)"], columns["photon energy (eV)"])
    assert_close(fluence, 1e14 * 3 / 8 * 1e-15, rtol=5e-3)


def test_no_line_joins_the_colours_of_two_pulses(tiny, tmp_path):
    colours = [{"photon_energy": f"{ev} eV", "duration": "0.5 fs"} for ev in (30, 80)]
    result = run(tiny | {"pulse": [tiny["pulse"][0] | colour for colour in colours]})
    (line,) = plots.absorption_spectrum(result, axes_for("")).lines
    assert np.isnan(line.get_ydata()).sum() == 1
    assert np.isfinite(table("absorption_spectrum", result, tmp_path)["cross section (Mb)"]).all()


def test_bad_arguments_name_their_cause(result, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="cannot be used as a folder"):
        plots.save_all(result, tmp_path / "file")
    with pytest.raises(InputError, match="cannot be written"):
        plots.dipole(result, axes_for(""), csv=tmp_path / "missing" / "table.csv")
    with pytest.raises(InputError, match="polar"):
        plots.coplanar_cut(result, axes_for(""))
    with pytest.raises(InputError, match="must be Matplotlib axes"):
        plots.pulse(result, "pulse.png")
    with pytest.raises(InputError, match="r_max: must be above zero"):
        plots.radial_density(result, axes_for(""), r_max=0)


def test_pyplot_is_loaded_only_to_make_a_figure(result, tmp_path):
    result.save(tmp_path / "result.h5")
    script = """if True:
        import sys, matplotlib, pyhelium, pyhelium.plots
        assert "matplotlib.pyplot" not in sys.modules
        matplotlib.use("agg")
        assert pyhelium.plots.pulse(pyhelium.load(sys.argv[1])).has_data()
    """
    subprocess.run([sys.executable, "-c", script, tmp_path / "result.h5"], check=True)
