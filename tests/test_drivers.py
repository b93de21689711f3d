"""The scripts in drivers/, at their quick size. The tests share one store, as the drivers do."""

import csv
import fcntl
import importlib.util
import json
import os
import re
import runpy
import shutil
import subprocess
import sys
import time
from unittest import mock

import numpy as np
import pytest
from correlated import photoabsorption_mb
from matplotlib.figure import Figure
from matplotlib.image import imread
from scipy import constants
from support import ROOT, assert_close
from test_mpi import launch

import pyhelium
from pyhelium.results import checkpoint

DRIVERS = ROOT / "drivers"
RESULTS = DRIVERS / "results"
HAS_MPI = shutil.which("mpiexec") and importlib.util.find_spec("slepc4py")
H_EV_FS = constants.h / constants.e / constants.femto


class Sheet:
    def __init__(self, path):
        self.path, self.text = path, path.read_text("utf-8")
        self.rows = list(csv.DictReader(x for x in self.text.splitlines() if x[0] != "#"))

    def __call__(self, column, *points):
        rows = [row for name in points for row in self.rows if row["point"] == name]
        values = np.array([float(row[column]) for row in (rows if points else self.rows)])
        assert len(values)
        assert np.isfinite(values).all()
        return values

    def note(self, start):
        (text,) = re.findall(f"^# {start}: (.*)", self.text, re.MULTILINE)
        return text


@pytest.fixture(scope="module")
def work(tmp_path_factory):
    return tmp_path_factory.mktemp("work")


@pytest.fixture(scope="module")
def script():
    """Run a driver in this process, without the scan's own plot, which nothing reads."""

    def run(name, *flags):
        with mock.patch("sys.argv", [name, *map(str, flags)]):
            runpy.run_path(str(DRIVERS / f"{name}.py"), run_name="__main__")

    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(DRIVERS)
        patch.setattr("pyhelium.results.scan_plot.write", lambda *_, **__: None)
        yield run


@pytest.fixture(scope="module")
def quick(script, work):
    def run(name, *points, flags=(), folder=work):
        chosen = ["--points", *points] if points else []
        script(name, "--quick", "--work", folder, *chosen, *flags)
        return Sheet(folder / "quick" / f"{name}.csv")

    return run


@pytest.fixture(scope="module")
def figure2(quick):
    return quick("figure2", "42eV", "52eV")


def on_its_own(name, point, folder):
    return [sys.executable, DRIVERS / f"{name}.py", "--quick", "--points", point, "--work", folder]


def assert_drawn(sheet):
    pixels = imread(sheet.path.with_suffix(".png"))
    assert (np.ptp(pixels[..., :3], axis=-1) > 0.3).mean() > 1e-4  # more than black axes


def test_table1_is_variational_and_near_the_exact_levels(quick):
    sheet = quick("table1")
    errors = sheet("energy") - sheet("exact")
    assert len(errors) == 5
    assert np.all((errors > 0) & (errors < 2e-3))


def test_the_data_in_table1_csv_is_as_close_to_exact_as_the_paper_s():
    """This checks committed data, and runs no solver. test_levels.py computes these levels."""
    sheet = Sheet(RESULTS / "table1.csv")
    assert np.all((sheet("exact") < sheet("energy")) & (sheet("energy") <= sheet("paper")))


def test_table2_states_its_runs_and_what_is_missing(quick, work):
    sheet = quick("table2", "2fs")
    assert "5fs, 6fs, gaussian" in sheet.note("missing points")
    assert sheet.note("2fs version") == f"pyhelium {pyhelium.__version__}"
    assert "products" in sheet.note("2fs cost")
    assert str(work) not in sheet.text

    again = pyhelium.run(json.loads(sheet.note("2fs input")))
    sigma, found = again.cross_section.two_photon_double_cm4s, again.probability
    assert_close(sheet("sigma_cm4s", "2fs"), sigma * found.double_box_sum / found.double, rtol=1e-5)
    joint = again.observables.joint_energy()
    widths = np.convolve(np.diff(joint.energy), [0.5, 0.5])
    integral = widths @ joint.density @ widths
    assert_close(sheet("sigma_joint_cm4s", "2fs"), sigma * integral / found.double, rtol=2e-3)
    assert_close(sheet("duration_fs", "2fs"), float(again.input["pulse"][0]["duration"][:-3]))
    assert again.warnings
    assert all(f"# 2fs warning: {warning}\n" in sheet.text for warning in again.warnings)


def test_figure1_is_near_the_measurement_and_keeps_enough_l(quick):
    sheet = quick("figure1", "80eV", "120eV", "80eV-L2")
    assert_close(sheet("total_mb"), sheet("measured_mb"), rtol=0.15)  # l_max 1, and 7 cycles
    assert 0.01 < sheet("ratio", "120eV") < 0.05
    assert 0 < abs(sheet("double_change", "80eV-L2")) < 2e-3
    assert 0.2 < sheet("share_below_threshold", "80eV") < 0.5
    assert_close(sheet("mean_excess_ev", "120eV"), 120 - 79, rtol=0.06)
    assert_drawn(sheet)


def test_the_data_in_figure1_csv_agrees_with_complex_scaling():
    """This checks committed data. It runs the oracle in correlated.py, but none of pyhelium."""
    sheet = Sheet(RESULTS / "figure1.csv")
    sigmas, ground = photoabsorption_mb([40, 50, *sheet("photon_ev")])
    assert_close(ground, -2.903724377, atol=1e-6)  # Drake
    assert_close(sigmas[:2], [3.182, 2.043], rtol=1e-3)  # Liu, PRA 56, 4938
    assert_close(sheet("total_mb"), sigmas[2:], rtol=3e-3)


def test_the_data_in_table2_csv_rounds_to_the_paper_s():
    """This checks committed data, and runs no solver: the five runs take 45 minutes."""
    sheet = Sheet(RESULTS / "table2.csv")
    assert_close(sheet("duration_fs"), [2, 4, 5, 6, 9.4])
    assert np.round(sheet("sigma_cm4s") / 1e-52, 1).tolist() == [2.6, 2.1, 2.0, 2.0, 2.0]


def test_figure2_rises(figure2):
    assert 1e-53 < figure2("sigma_cm4s", "42eV") < figure2("sigma_cm4s", "52eV") < 3e-52
    assert_close(figure2("threshold_ev"), 79.0 / 2, atol=0.1)
    assert_drawn(figure2)


def test_figure3_has_the_analytic_spectra(quick):
    sheet = quick("figure3")
    for name in "2fs", "4fs", "6fs", "gaussian":
        energy = sheet("photon_ev", name)
        cycles = (energy - 51.7) / H_EV_FS  # of detuning, in a femtosecond
        if name == "gaussian":
            envelope = np.exp(-((np.pi * 1.8 * cycles) ** 2) / (2 * np.log(2)))
        else:
            x = cycles * int(name[0])
            envelope = np.sinc(x) + (np.sinc(x - 1) + np.sinc(x + 1)) / 2
        expected = (energy * envelope) ** 2
        expected /= expected.sum() * np.diff(energy).mean()
        assert_close(sheet("share_per_ev", name), expected, atol=1e-3 * expected.max())
    assert_drawn(sheet)


def test_checks_change_what_they_say(quick):
    sheet = quick("checks", "51.7eV", "weak", "half-step")
    assert_close(sheet("step_au", "half-step") / sheet("step_au", "51.7eV"), 0.5, rtol=0.1)
    assert 0 < abs(sheet("change", "half-step")) < 1e-3
    # I², and a part that one photon makes from the wing of so short a pulse
    assert 0.01 < sheet("double", "weak") / sheet("double", "51.7eV") < 0.03
    ratio = sheet("sigma_cm4s", "weak") / sheet("sigma_cm4s", "51.7eV")
    assert_close(sheet("change", "weak"), ratio - 1, atol=1e-4)


def test_the_density_of_states_fails_where_plan_says(quick):
    sheet = quick("density_of_states", "160bohr-311")
    good = abs(sheet("density_per_ev") / sheet("true_per_ev") - 1) < 0.02
    held = np.count_nonzero(sheet("energy_ev") < sheet("grid_energy_ev"))
    assert held > 2
    assert good[:held].all()
    assert not good[held]
    assert_drawn(sheet)


def test_the_joint_distribution_holds_the_run_s_probability(quick, work):
    sheet = quick("joint_energy")
    e1, e2, density = (sheet(c, "52eV") for c in ("e1_ev", "e2_ev", "density_per_ev2"))
    weights = np.diff(np.unique(e1))[0] ** 2 * np.where(e1, 1, 0.5) * np.where(e2, 1, 0.5)
    results = map(pyhelium.load, work.rglob("*.h5"))
    (result,) = (r for r in results if "'52 eV'" in str(r.input))
    # Gauss's rule in √E integrates the run's own distribution over the same square.
    x, w = np.polynomial.legendre.leggauss(60)
    top, root = e1.max() / pyhelium.units.EV, (x + 1) / 2
    exact, widths = result.observables.joint_energy(top * root**2).density, top * root * w
    assert_close(weights @ density, widths @ exact @ widths, rtol=0.01)
    assert_close(np.average(e1 + e2, weights=density), 2 * 52 - 79, atol=5)
    assert_drawn(sheet)


def test_the_electrons_prefer_to_leave_back_to_back_along_the_polarization(quick):
    sheet = quick("coplanar_cut")
    along = sheet("theta1_deg", "52eV") == 0
    cut, theta2 = (sheet(c, "52eV")[along] for c in ("tdcs_cm4s_per_ev_sr2", "theta2_deg"))
    assert_close(cut, cut[::-1], rtol=1e-4)
    assert cut[theta2 == 180] > cut[theta2 == 0] > 5 * cut[theta2 == 90] > 0
    assert_drawn(sheet)


def test_threshold_s_longer_pulse_spills_less(quick):
    sheet = quick("threshold", "53eV-4fs", "53eV-6fs")
    short, long = sheet("share_sequential", "53eV-4fs", "53eV-6fs")
    assert 0 < long < short < 1
    assert "54eV-20fs" in sheet.note("missing points")
    assert_drawn(sheet)


def test_full_size_drivers_share_their_runs(script, tmp_path):
    from _store import Store

    def paths(name):
        return Store(tmp_path, runpy.run_path(str(DRIVERS / f"{name}.py"))["points"](False)).paths

    table2, figure2 = paths("table2"), paths("figure2")
    assert table2["4fs"] == figure2["51.7eV"]
    assert table2["2fs"] == paths("checks")["51.7eV"]
    assert paths("threshold")["54eV-4fs-full"] == figure2["54eV"]
    assert paths("joint_energy").items() <= figure2.items()
    assert len({*table2.values(), *figure2.values()}) == len(table2) + len(figure2) - 1


def test_plan_and_collect_run_nothing(script, quick, tmp_path, capsys):
    script("threshold", "--quick", "--plan", "--points", "54eV-6fs", "--work", tmp_path)
    assert re.match(r"54eV-6fs: [\d.]+ min .* the grid holds", capsys.readouterr().out)
    with mock.patch.object(Figure, "supxlabel") as footer:
        sheet = quick("joint_energy", flags=["--collect"], folder=tmp_path)
    assert "missing points: 42eV, 52eV" in footer.call_args.args[0]
    assert sheet.note("missing points") == "42eV, 52eV"
    assert not list(tmp_path.rglob("*.h5"))


def test_an_unknown_point_is_refused(quick, capsys):
    with pytest.raises(SystemExit, match="2"):
        quick("table2", "3fs")
    assert "no point 3fs; choose from 2fs, 4fs" in capsys.readouterr().err


def test_a_taken_point_is_left_alone_and_a_killed_one_resumes(quick, figure2, tmp_path, capsys):
    flags = ["--checkpoint-every", "0.001 s"]
    with subprocess.Popen([*on_its_own("joint_energy", "52eV", tmp_path), *flags]) as process:
        try:
            while not (checkpoints := list(tmp_path.rglob("*.h5.checkpoint"))):
                assert process.poll() is None
                time.sleep(0.005)
            with checkpoints[0].with_suffix("").with_suffix(".lock").open() as lock:
                with pytest.raises(BlockingIOError):
                    fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                process.kill()
                fcntl.flock(lock, fcntl.LOCK_EX)  # the kill frees it, and we stand in
                assert not quick("figure2", "52eV", folder=tmp_path).rows
        finally:
            process.kill()
    assert "skipping 52eV" in capsys.readouterr().out

    with mock.patch.object(checkpoint, "read", wraps=checkpoint.read) as resume:
        resumed = quick("figure2", "52eV", folder=tmp_path)
    resume.assert_called_once()
    assert_close(resumed("sigma_cm4s"), figure2("sigma_cm4s", "52eV"), rtol=1e-5)


@pytest.mark.skipif(not (HAS_MPI or os.environ.get("CI")), reason="MPI or SLEPc is missing")
def test_two_ranks_give_the_same_numbers(figure2, tmp_path):
    done = launch(2, *on_its_own("figure2", "42eV", tmp_path))
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("wrote") == 1
    sheet = Sheet(tmp_path / "quick" / "figure2.csv")
    assert "on 2 rank(s)" in sheet.note("42eV cost")
    for column in "sigma_cm4s", "sigma_joint_cm4s":
        assert_close(sheet(column), figure2(column, "42eV"), rtol=1e-3)


@pytest.mark.parametrize(
    "name",
    sorted(
        path.stem
        for path in RESULTS.glob("*.png")
        if "Driver(" in (DRIVERS / f"{path.stem}.py").read_text()
    ),
)
def test_the_paper_s_figures_are_redrawn_from_their_csv_alone(name, script, tmp_path):
    shutil.copy(RESULTS / f"{name}.csv", tmp_path)
    script(name, "--redraw", "--output", tmp_path, "--work", tmp_path / "work")
    assert {path.name for path in tmp_path.iterdir()} == {f"{name}.csv", f"{name}.png"}
    sheet = Sheet(tmp_path / f"{name}.csv")
    assert "quick size" not in sheet.text
    assert_drawn(sheet)


@pytest.mark.parametrize(
    ("name", "column", "low", "high"),
    [
        ("rabi_splitting", "rabi_mev", 700, 1000),
        ("strong_field_yields", "spectrum_integral", 0.007, 0.01),
        ("rabbitt_phases", "contrast", 0.1, 1),
        ("rainbow_phases", "contrast", 0.1, 1),
        ("absorption_fano", "q", -3, -2.4),
        ("vortex", "off_first_order_degrees", -3, 3),
        ("circular_totals", "ratio", 0.5, 1.5),
        ("long_double_totals", "sigma_cm4s", 5e-53, 1e-51),
        ("streaked_double_recoil", "double", 1e-8, 3e-7),
        ("knee_ratios", "ratio", 1e-5, 0.1),
    ],
)
def test_an_experiment_writes_its_figures_its_data_and_its_picture(
    script, work, name, column, low, high
):
    experiment = name.rsplit("_", 1)[0]
    script(experiment, "--quick", "--work", work)
    values, data = Sheet(work / "quick" / f"{name}.csv")(column), work / "quick" / experiment
    assert np.all((low <= values) & (values < high))
    assert "products with H" in Sheet(data.with_suffix(".csv")).text
    assert_drawn(Sheet(data.with_suffix(".csv")))


def test_the_partial_cross_sections_nearly_fill_the_total(script, work):
    script("partial_cross_sections", "--quick", "--work", work)
    sheet = Sheet(work / "quick" / "partial_cross_sections.csv")
    parts = sum(sheet(f"{name}_mb") for name in ("n1", "n2", "n3", "double"))
    assert_close(parts, sheet("total_mb"), rtol=0.02)
    assert_drawn(sheet)


def test_the_harmonics_radiate_what_larmor_s_formula_gives(script, work):
    script("harmonics", "--quick", "--work", work)
    sheet = Sheet(work / "quick" / "harmonics_light.csv")
    result = pyhelium.load(work / "quick" / "runs" / "harmonics.h5")
    t = result.history.time
    end = min(result.field.end, 0.9 * t[-1])
    fade = np.cos(np.pi / 2 * np.clip((t - end) / (t[-1] - end), 0, 1)) ** 2
    power = 2 * (fade * result.history.acceleration) ** 2 * constants.alpha**3 / 3
    radiated = sheet("radiated").sum() * np.diff(sheet("photon_ev")).mean()
    assert_close(radiated, power @ np.gradient(t) * pyhelium.units.EV, rtol=0.02)
    assert_drawn(Sheet(work / "quick" / "harmonics.csv"))


@pytest.mark.usefixtures("settled")
def test_the_streaking_delays_are_those_of_the_scan_s_trace(script, work):
    """test_traces.py checks the fit itself against known delays."""
    script("streaking", "--quick", "--work", work)
    sheet = Sheet(work / "quick" / "streaking_delays.csv")
    trace = pyhelium.trace(work / "quick" / "runs" / "streaking.csv")
    attoseconds = constants.value("atomic unit of time") / constants.atto
    for column, n in (("direct_as", 1), ("n2_as", 2)):
        assert_close(sheet(column), trace.streaking_delay(n=n).delay * attoseconds, rtol=1e-4)
    assert -10 < sheet("direct_as") < 0
    assert_drawn(Sheet(work / "quick" / "streaking.csv"))


def test_the_model_of_an_endless_pulse(script, work):
    script("endless", "--quick", "--work", work)
    assert_close(Sheet(work / "quick" / "endless_ratios.csv")("ratio"), 1.02, atol=0.05)
    assert_drawn(Sheet(work / "quick" / "endless.csv"))

    from _cases import case

    model = runpy.run_path(str(DRIVERS / "endless.py"))["Model"]({"basis.l_max": 1})
    long = model.in_a_pulse(case(51, False, pulse={"duration": "14 fs"}))
    assert_close(long, model.endless(51 / pyhelium.units.EV), rtol=5e-3)
    assert_close(model.endless(2 - 1e-4) * 1e-4 * pyhelium.units.EV, model.pole(), rtol=0.01)
