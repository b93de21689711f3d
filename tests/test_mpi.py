"""The petsc engine, on real ranks."""

import json
import os
import sys

import numpy as np
import pytest
from launching import SCRIPTS, answer, launch, yields
from support import COMMAND, ROOT, assert_close, assert_same_yields, flat, stop_after

import pyhelium

pytestmark = pytest.mark.usefixtures("petsc")


@pytest.mark.parametrize(
    ("ranks", "threads", "spin"),
    [(1, 1, "singlet"), (2, 2, "singlet"), (2, 1, "triplet"), (3, 1, "singlet"), (5, 1, "triplet")],
)
def test_ranks_agree_with_the_local_engine(tiny_file, tmp_path, ranks, threads, spin):
    settings, output = {"atom.spin": spin}, tmp_path / "result.h5"
    local = pyhelium.run(tiny_file, settings)
    settings |= {"solver.engine": "petsc"} if ranks == 1 else {}
    answers = answer(
        ranks, "run", tiny_file, "-o", output, settings=settings, OMP_NUM_THREADS=str(threads)
    )
    numerics = answers["numerics"]
    assert (numerics["engine"], numerics["ranks"], numerics["threads"]) == ("petsc", ranks, threads)
    assert_same_yields(yields(answers), local.probability, 1e-4)
    saved = pyhelium.load(output)
    assert_close(abs(flat(saved.state)), abs(flat(local.state)), atol=1e-5)
    assert_close(saved.history.dipole, local.history.dipole, atol=1e-6)


@pytest.mark.parametrize("ranks", [2, 5])
def test_several_windows_and_more_ranks_than_channels(tiny_file, ranks):
    settings = {"basis.splines": 100, "basis.r_max": 90, "basis.total_l_max": 1}
    settings |= {"pulse.duration": "0.1 fs", "basis.order": 4, "absorber.start": 80}
    local = pyhelium.run(tiny_file, settings)
    assert len(local.state.channels) == 4
    answers = answer(ranks, "run", tiny_file, settings=settings)
    assert_same_yields(yields(answers), local.probability, 1e-4)
    assert answers["operator_applications"] <= 1.05 * local.operator_applications


@pytest.mark.parametrize("ranks", [2, 5])
def test_the_rows_are_shared_out_anew_as_the_wave_moves(tiny_file, ranks):
    """Two ranks need only halos for the preconditioner. Five share some of its bands."""
    settings = {"basis.splines": 120, "basis.r_max": 120, "pulse.duration": "0.5 fs"}
    done = launch(
        ranks, COMMAND, "run", tiny_file, "--json", "-log_view",
        *(f"--set={key}={value}" for key, value in settings.items()),
    )  # fmt: skip
    local = pyhelium.run(tiny_file, settings)
    assert_same_yields(yields(json.loads(done.stdout)), local.probability, 1e-4)
    for event in ("KSPSolve", "PCApply", "SFBcastBegin"):
        assert event in done.stderr


def test_a_solver_that_is_dropped_frees_its_vectors(tiny_file):
    code = (
        "import gc, sys, pyhelium; from pyhelium.solvers.collocation import Stepper\n"
        "from petsc4py import PETSc\n"
        "pyhelium.Solver(sys.argv[1], {'solver.engine': 'petsc'}).advance(1.0)\n"
        "gc.collect(); PETSc.garbage_cleanup(); gc.collect()\n"
        "print(sum(isinstance(each, Stepper) for each in gc.get_objects()))"
    )
    assert launch(0, sys.executable, "-c", code, tiny_file).stdout == "0\n"


def test_a_script_may_end_in_the_middle_of_a_run(tiny_file):
    code = "import sys, pyhelium; solver = pyhelium.Solver(sys.argv[1]); solver.advance(1.0)"
    done = launch(2, sys.executable, "-c", code, tiny_file)
    assert done.returncode == 0, done.stderr


def test_ranks_with_no_rows_and_a_saved_state(tiny_file, tmp_path):
    settings = {"basis.splines": 7, "basis.r_max": 5, "basis.l_max": 1}
    pyhelium.run(tiny_file, settings).save(tmp_path / "first.h5")
    settings["initial.file"] = tmp_path / "first.h5"
    local = pyhelium.run(tiny_file, settings)
    assert_same_yields(
        yields(answer(6, "run", tiny_file, settings=settings)), local.probability, 1e-4
    )


def test_a_checkpoint_moves_between_engines_and_ranks(tiny, tiny_file, tiny_result, tmp_path):
    output = tmp_path / "result.h5"
    stop_after(5, tiny, {}, output)
    stopped = launch(3, sys.executable, SCRIPTS / "stopping.py", tiny_file, output)
    assert stopped.stderr.count("Stopped: stopped by a signal") == 1
    answers = answer(2, "run", tiny_file, "-o", output, "--resume", "--set=solver.krylov=own")
    assert_same_yields(yields(answers), tiny_result.probability, 1e-5)


@pytest.mark.usefixtures("settled")
def test_observables_and_plots_agree_on_ranks(tiny_result, tmp_path):
    """test_unlike_ranks.py has the endless wait."""
    tiny_result.save(tmp_path / "result.h5")
    for ranks in (0, 3):
        folder = tmp_path / str(ranks)
        done = launch(ranks, COMMAND, "plot", tmp_path / "result.h5", "-o", folder, "--csv")
        assert done.returncode == 0, done.stderr
    tables = sorted(path.name for path in (tmp_path / "0").glob("*.csv"))
    assert {"joint_energy.csv", "photoelectron_spectrum.csv", "coplanar_cut.csv"} <= set(tables)
    for name in tables:
        one, three = (np.loadtxt(tmp_path / n / name, delimiter=",", skiprows=1) for n in "03")
        scale = abs(one).max(axis=0)
        assert_close(three / scale, one / scale, atol=1e-7)
        assert (tmp_path / "3" / name).with_suffix(".png").stat().st_size > 5000


def test_assembled_and_matrix_free_products_agree_to_rounding():
    done = launch(3, sys.executable, SCRIPTS / "products.py")
    errors = json.loads(done.stdout)
    assert len(errors) == 12
    assert_close(errors, 0, atol=1e-14)


def test_a_ranks_own_rows_and_its_ghosts_make_up_the_kernels():
    done = launch(3, sys.executable, SCRIPTS / "halo.py")
    assert done.returncode == 0, done.stderr
    in_double, in_single = np.transpose(json.loads(done.stdout), (1, 0, 2))
    assert_close(in_double, 0, atol=1e-14)
    assert_close(in_single, 0, atol=1e-6)


def test_the_cuts_follow_the_wave_and_survive_a_checkpoint(tmp_path):
    done = launch(2, sys.executable, SCRIPTS / "balance.py", "petsc", tmp_path)
    assert done.returncode == 0, done.stderr
    found = json.loads(done.stdout)
    rows = [cuts["rows"] for cuts in found["cuts"]]
    assert rows == sorted(rows)
    assert len({middle for _, middle, front in rows if front == 128}) > 1
    assert found["resumed"] < 1e-12
    assert_close(found["double"], pyhelium.run(found["input"]).probability.double, rtol=1e-4)


def test_a_run_whose_columns_are_cut_has_the_same_yield_and_survives_a_checkpoint(tmp_path):
    done = launch(6, sys.executable, SCRIPTS / "balance.py", "petsc", tmp_path)
    assert done.returncode == 0, done.stderr
    found = json.loads(done.stdout)
    assert sum(any(own["columns"]) and own["width"] < 128 for own in found["cuts"]) > 1
    assert found["resumed"] < 1e-12
    assert_close(found["double"], pyhelium.run(found["input"]).probability.double, rtol=1e-4)


def test_the_papers_method_agrees_with_the_default():
    path = ROOT / "drivers/inputs/paper_method.toml"
    small = {"basis.splines": 16, "basis.r_max": 12, "basis.l_max": 1, "pulse.duration": "0.15 fs"}
    small["propagation.after"] = "0.02 fs"
    default = pyhelium.run(
        path, small | {"solver": {}, "propagation.stages": None, "propagation.step": None}
    )
    answers = answer(2, "run", path, settings=small)
    assert (answers["numerics"]["stages"], answers["numerics"]["step"]) == (1, 0.01)
    assert_same_yields(yields(answers), default.probability, 5e-3)


@pytest.mark.parametrize(
    "solver",
    [
        {"preconditioner": "lu", "eigensolver": "shift-invert"},
        {"operator": "assembled", "sparse_product": "petsc"},
    ],
)
def test_other_solvers_agree(tiny_file, tiny_result, solver):
    settings = {f"solver.{key}": value for key, value in solver.items()}
    answers = answer(2, "run", tiny_file, settings=settings)
    assert_same_yields(yields(answers), tiny_result.probability, 1e-4)


@pytest.mark.parametrize(("charge", "spin"), [(2, "triplet"), (1, "singlet")])
def test_davidson_and_shift_invert_agree(charge, spin):
    path = ROOT / "drivers/inputs/levels.toml"
    settings = {"atom.charge": charge, "atom.spin": spin, "basis.l_max": 2, "basis.splines": 30}
    expected = pyhelium.levels(path, settings, count=1)[0].energy
    for eigensolver in ("davidson", "shift-invert"):
        settings["solver.eigensolver"] = eigensolver
        (level,) = answer(2, "levels", path, "--count=1", settings=settings)["levels"]
        assert_close(level["energy"], expected, atol=1e-9)


def test_many_levels_on_several_ranks():
    path, settings = ROOT / "drivers/inputs/levels.toml", {"basis.l_max": 1, "basis.splines": 30}
    expected = [level.energy for level in pyhelium.levels(path, settings, count=7)]
    found = answer(3, "levels", path, "--count=7", settings=settings)["levels"]
    assert_close([level["energy"] for level in found], expected, atol=1e-9)


def test_near_reaches_doubly_excited_levels(tiny_file):
    every = [level.energy for level in pyhelium.levels(tiny_file, count=30)]
    expected = sorted(sorted(every, key=lambda energy: abs(energy + 0.76))[:2])
    found = answer(0, "levels", tiny_file, "--near", "-0.76", "--count=2")["levels"]
    assert max(every) > -0.5
    assert_close([level["energy"] for level in found], expected, atol=1e-9)


def test_petsc_options_work_and_keep_out_of_the_json(tiny_file, tiny_result):
    done = launch(
        2,
        COMMAND,
        "run",
        tiny_file,
        "--json",
        "-log_view",
        PETSC_OPTIONS="-ksp_converged_reason -ksp_monitor",
    )
    assert json.loads(done.stdout)["numerics"]["ranks"] == 2
    assert_same_yields(yields(json.loads(done.stdout)), tiny_result.probability, 1e-4)
    for text in (": bound states\n", ": propagation\n", "CONVERGED_ATOL", "1 KSP Residual norm"):
        assert text in done.stderr


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["--set=basis.order=99"], 2, "basis.order"),
        (["--frobnicate"], 2, "--frobnicate"),
        (["--set=solver.engine=local"], 2, "one copy on every rank"),
        (["-o", "no/such/folder.h5"], 2, "cannot be written"),
        (
            ["--set=solver.operator=assembled", "--set=basis.splines=3000", "--set=basis.l_max=9"],
            2,
            " GB, of which the assembled",
        ),
        (["-ksp_max_it", "1", "--set=propagation.tolerance=1e-14"], 1, "did not converge"),
        (["-eps_max_it", "1"], 1, "did not converge"),
    ],
)
def test_a_failure_on_every_rank_gives_one_message(tiny_file, arguments, status, message):
    done = launch(3, COMMAND, "run", tiny_file, *arguments)
    assert (done.returncode, done.stdout) == (status, "")
    assert done.stderr.count(message) == 1
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize(("failing", "way"), [("0", "script"), ("12", "script"), ("2", "command")])
def test_a_failure_on_some_ranks_ends_the_job(tiny_file, failing, way):
    done = launch(3, sys.executable, SCRIPTS / "failing.py", tiny_file, failing, way)
    assert done.returncode == 1
    assert done.stderr.count("OSError: a fault on this rank") == 1


def test_ranks_with_different_inputs_are_refused(tiny_file):
    first, second = ((COMMAND, "run", tiny_file, f"--set=atom.charge={z}") for z in (2, 3))
    done = launch(1, *first, ":", "-n", 1, *second)
    assert (done.returncode, done.stderr.count("different inputs")) == (2, 1)


def test_the_harness_runs_and_two_ranks_take_one_rank_s_products(tmp_path):
    script = ROOT / "perf" / "run.py"
    layouts = "--layouts", "1x1", "2x1"
    done = launch(0, sys.executable, script, "--quick", *layouts, "--output", tmp_path)
    assert done.returncode == 0, done.stderr
    found = {path.stem: json.loads(path.read_text()) for path in tmp_path.glob("*.json")}
    assert len(found) == len(list(tmp_path.glob("*.png"))) == 7
    alone, shared = found["strong"]["runs"]
    assert (alone["engine"], shared["engine"]) == ("local", "petsc")
    assert_close(shared["products"], alone["products"], rtol=0.1)


def test_only_the_first_rank_prints(tiny_file):
    assert launch(3, COMMAND, "levels", tiny_file).stdout.count("Atom:") == 1


@pytest.mark.parametrize(
    ("binding", "threads", "message"),
    [("core", 2, "pinned to one core"), ("none", 2 * os.cpu_count(), "more threads than cores")],
)
def test_bad_placement_gets_one_warning(tiny_file, binding, threads, message):
    environment = {"OMP_NUM_THREADS": str(threads), "OMPI_MCA_hwloc_base_binding_policy": binding}
    done = launch(1 + (binding == "none"), COMMAND, "levels", tiny_file, **environment)
    assert done.returncode == 0
    assert done.stderr.count(message) == 1


def test_a_foreign_launcher_never_runs_copies(tiny_file):
    first, second = (
        launch(0, COMMAND, "run", tiny_file, PMI_RANK=rank, PMI_SIZE="2") for rank in "01"
    )
    assert (first.returncode, second.returncode, second.stdout + second.stderr) == (2, 2, "")
    assert "sees only one" in first.stderr
    assert "unset PMI_RANK" in first.stderr


@pytest.mark.parametrize("variable", ["PMIX_RANK", "PALS_RANKID", "ALPS_APP_PE"])
def test_local_is_refused_under_a_launcher_that_gives_no_count(tiny_file, variable):
    script = SCRIPTS / "uncounted.py", variable
    done = launch(2, sys.executable, *script, "levels", tiny_file, "--set=solver.engine=local")
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr.count(f"(it set {variable}), and local would run one copy") == 1


@pytest.mark.parametrize("ranks", [1, 2])
def test_mpi_counts_the_ranks_where_the_launcher_does_not(tiny_file, ranks):
    script = SCRIPTS / "uncounted.py", "PMIX_RANK"
    done = launch(ranks, sys.executable, *script, "run", tiny_file, "--json")
    numerics = json.loads(done.stdout)["numerics"]
    assert (numerics["engine"], numerics["ranks"]) == ("local" if ranks == 1 else "petsc", ranks)


@pytest.mark.parametrize("plugin", [{}, {"PMI_RANK": "0", "PMI_SIZE": "1"}])
def test_petsc_starts_alone_in_a_step_of_one_task(tiny_file, plugin):
    step = plugin | {
        f"SLURM_{name}": "1" for name in ("JOBID", "JOB_ID", "NTASKS", "STEP_NUM_TASKS")
    }
    step |= {"SLURM_PROCID": "0", "SLURM_STEPID": "0", "SLURM_STEP_ID": "0", "SLURM_NODELIST": "a"}
    assert len(answer(0, "levels", tiny_file, "--set=solver.engine=petsc", **step)["levels"]) == 3


def test_an_option_with_no_underscore_reaches_petsc(tiny_file):
    done = launch(0, COMMAND, "levels", tiny_file, "-info", "--count=1")
    assert done.returncode == 0, done.stderr
    assert "PetscFinalize()" in done.stdout


def test_sizes_past_petsc_s_integers(tiny_file):
    done = launch(2, sys.executable, SCRIPTS / "small_integers.py", tiny_file)
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("type: vecs") == 2
    *energies, refusal = json.loads(done.stdout.splitlines()[-1])
    assert_close(energies, [pyhelium.levels(tiny_file, count=1)[0].energy] * 2, atol=1e-9)
    assert "matrix entries on one rank need a PETSc built --with-64-bit-indices" in refusal


@pytest.mark.parametrize(
    ("module", "source", "message"),
    [
        ("petsc4py", "raise ImportError('gone')", "python3-petsc4py-complex"),
        ("mpi4py", "raise ImportError('gone')", "python3-mpi4py"),
        ("petsc4py", "class PETSc: ScalarType = float", "--with-scalar-type=complex"),
    ],
)
def test_a_missing_or_real_petsc_is_named(tiny_file, tmp_path, module, source, message):
    (tmp_path / f"{module}.py").write_text(source)
    arguments = COMMAND, "levels", tiny_file
    done = launch(0, *arguments, "--set=solver.engine=petsc", PYTHONPATH=str(tmp_path))
    assert done.returncode == 2
    assert message in done.stderr
    assert launch(0, *arguments, PYTHONPATH=str(tmp_path)).returncode == 0


@pytest.mark.parametrize(("ranks", "operator"), [(2, "assembled"), (5, "matrix-free")])
def test_one_outgoing_electron_on_several_ranks(tiny_file, tmp_path, ranks, operator):
    settings = {
        "basis.ionization": "single",
        "basis.r_max": 40,
        "basis.splines": 70,
        "basis.linear_from": 3,
        "basis.r_inner": 7,
        "basis.l_inner_max": 0,
        "absorber.start": 10,
        "propagation.gauge": "mixed",
        "propagation.tolerance": 1e-8,
    }
    local, output = pyhelium.run(tiny_file, settings), tmp_path / "result.h5"
    answers = answer(
        ranks, "run", tiny_file, "-o", output, settings=settings | {"solver.operator": operator}
    )
    for name in ("initial", "single", "absorbed", "inner_edge"):
        assert_close(answers["probability"][name], getattr(local.probability, name), rtol=1e-4)
    saved = pyhelium.load(output)
    assert_close(abs(flat(saved.state)), abs(flat(local.state)), atol=1e-5)
    assert_close(saved.history.acceleration, local.history.acceleration, atol=1e-6)
    ours, theirs = (
        r.observables.without_wait.photoelectrons().angular([0, 1, 3]) for r in (saved, local)
    )
    assert_close(ours, theirs, atol=1e-4 * theirs.max())


@pytest.mark.parametrize(("ranks", "operator"), [(3, "matrix-free"), (2, "assembled")])
def test_tilted_elliptical_light_on_several_ranks(tmp_path, ranks, operator):
    local, output = pyhelium.load(ROOT / "tests/formats/result_5_tilted.h5"), tmp_path / "result.h5"
    (source := tmp_path / "empty.toml").write_text("")
    settings = {
        f"{name}.{key}": value
        for name, section in local.input.items()
        for key, value in (section[0] if name == "pulse" else section).items()
    }
    answers = answer(
        ranks, "run", source, "-o", output, settings=settings | {"solver.operator": operator}
    )
    found = [row["probability"] for row in answers["symmetries"]]
    assert_close(found, [share.probability for share in local.symmetries], atol=1e-6)
    saved = pyhelium.load(output)
    assert_close(saved.history.dipole_xyz, local.history.dipole_xyz, atol=1e-5)
    ours, theirs = (
        r.observables.without_wait.photoelectrons().angular([0, 1, 3], 2) for r in (saved, local)
    )
    assert_close(ours, theirs, atol=1e-3 * theirs.max())


def test_complex_scaling_on_several_ranks(tmp_path):
    (path := tmp_path / "atom.toml").write_text(
        "[basis]\nr_max = 30\nsplines = 30\nl_max = 2\ntotal_l_max = 2\n\n[[pulse]]\n"
        'photon_energy = "30 eV"\nintensity = "1e14 W/cm2"\nduration = "1 fs"\n'
    )
    (found,) = answer(3, "resonances", path, "--near=-0.78")["resonances"]
    assert_close(found["width"], pyhelium.resonances(path, near=-0.78)[0].width, rtol=1e-5)
    (point,) = answer(2, "response", path, "--photon-energy=1.5")["points"]
    local = pyhelium.response(path, photon_energy=1.5)
    assert_close(point["cross_section_cm2"], local.cross_section_cm2, rtol=1e-6)
    assert_close(answer(2, "rate", path)["rate"], pyhelium.rate(path).rate, rtol=1e-5)
