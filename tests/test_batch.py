"""The batch scripts, against stand-ins for the schedulers and the launchers."""

import os
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest
from cluster import BATCH, Cluster
from support import COMMAND, TINY_TOML, assert_same_yields

import pyhelium

AWKWARD = "-a b,c;$(touch ran) `touch ran` *'\""
RUN = {
    "srun.slurm": (["run", "in.toml", "-o", "out.h5"], {}),
    "aprun.pbs": ([], {"INPUT": "in.toml", "OUTPUT": "out.h5"}),
}
REQUEUE = {"srun.slurm": "scontrol", "aprun.pbs": "qsub"}
for_each_script = pytest.mark.parametrize("script", RUN)


@pytest.fixture
def cluster(tmp_path):
    return Cluster(tmp_path)


def run_job(cluster, script, **more):
    arguments, variables = RUN[script]
    return cluster.run(script, *arguments, **variables | more)


def slurm_array(index, first, last, count):
    values = {"JOB_ID": 70, "TASK_ID": index, "TASK_MIN": first, "TASK_MAX": last}
    return {f"SLURM_ARRAY_{name}": n for name, n in (values | {"TASK_COUNT": count}).items()}


def test_shellcheck_finds_nothing():
    folders = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    scripts = [BATCH / script for script in RUN]
    assert subprocess.call([shutil.which("shellcheck", path=folders), *scripts]) == 0


@pytest.mark.parametrize(
    ("script", "threads", "flags"),
    [
        ("srun.slurm", "16", "--cpus-per-task=16 --cpu-bind=cores"),
        ("aprun.pbs", "12", "-n 6 -N 2 -d 12 -cc depth"),
    ],
)
def test_each_rank_gets_a_core_for_each_thread(cluster, script, threads, flags):
    assert run_job(cluster, script).returncode == 0
    launcher = Path(script).stem
    assert flags in " ".join(cluster.arguments(launcher))
    wanted = {"OMP_NUM_THREADS": threads, "OMP_PLACES": "cores", "OMP_PROC_BIND": "close"}
    wanted["GOMP_SPINCOUNT"] = "300000"
    assert wanted.items() <= cluster.environment(launcher).items()


@for_each_script
def test_a_real_run_stops_at_the_limit_and_the_next_job_finishes_it(cluster, script, tiny_result):
    (cluster.bin / "pyhelium").unlink()
    (cluster.bin / "pyhelium").symlink_to(COMMAND)
    short_steps = TINY_TOML + 'step = "0.1 au"\n'
    (cluster.work / "in.toml").write_text(short_steps + '[output]\ncheckpoint_every = "0 s"\n')
    first = run_job(cluster, script, time_up_at="out.h5.checkpoint")
    assert "stopped by a signal" in first.stderr
    assert cluster.arguments(REQUEUE[script]) in (["requeue", "70"], [str(BATCH / script)])
    assert not (cluster.work / "out.h5").exists()

    (cluster.work / "in.toml").write_text(short_steps)
    assert run_job(cluster, script).returncode == 0
    result = pyhelium.load(cluster.work / "out.h5")
    assert_same_yields(result.probability, tiny_result.probability, rtol=2e-3)


@for_each_script
@pytest.mark.parametrize("status", [0, 1, 2])
def test_a_job_that_ends_in_time_keeps_its_status_and_is_not_requeued(cluster, script, status):
    assert run_job(cluster, script, STATUS=status).returncode == status
    assert cluster.arguments(REQUEUE[script]) is None


@pytest.mark.parametrize("status", [0, 2])
def test_slurm_does_not_requeue_what_is_done_or_refused_at_the_last_moment(cluster, status):
    done = run_job(cluster, "srun.slurm", time_up_at="working", ON_TERM=status)
    assert (done.returncode, cluster.arguments("scontrol")) == (status, None)


@for_each_script
def test_requeueing_comes_to_an_end(cluster, script):
    counts = {"SLURM_RESTART_COUNT": 20, "PYHELIUM_REQUEUES": 20}
    done = run_job(cluster, script, time_up_at="working", ON_TERM=1, **counts)
    assert done.returncode != 0
    assert "submit it again" in done.stderr
    assert cluster.arguments(REQUEUE[script]) is None


@pytest.mark.parametrize("status", [0, 1])
def test_slurm_s_early_signal_does_not_stop_a_job_shorter_than_the_margin(cluster, status):
    job = {"TIME_LIMIT": "10:00", "ON_TERM": 1, "WORK_SECONDS": 2, "STATUS": status}
    assert run_job(cluster, "srun.slurm", time_up_at="working", **job).returncode == status
    assert (cluster.arguments("scancel"), cluster.arguments("scontrol")) == (None, None)


def test_a_short_slurm_job_is_requeued_after_half_of_its_limit(cluster):
    start = time.monotonic()
    run_job(cluster, "srun.slurm", time_up_at="working", ON_TERM=1, TIME_LIMIT="0:04")
    assert time.monotonic() - start > 1  # The shell counts whole seconds.
    assert cluster.arguments("scontrol") == ["requeue", "70"]


def test_the_scripts_directives_agree_with_their_settings():
    def number(script, before):
        return int(re.search(f"{before}(\\d+)", (BATCH / script).read_text(), re.M)[1])

    ranks, threads = number("aprun.pbs", "^ranks_per_node="), number("aprun.pbs", "^threads=")
    asked = [
        number("aprun.pbs", f"^#PBS.*:{name}=") for name in ("ncpus", "mpiprocs", "ompthreads")
    ]
    assert asked == [ranks * threads, ranks, threads]
    assert number("srun.slurm", "^#SBATCH.*USR1@") == number("srun.slurm", "^margin=")


def test_a_slurm_array_task_does_its_part_and_requeues_only_itself(cluster):
    arguments = "scan", AWKWARD, "--vary", AWKWARD
    task = slurm_array(index=4, first=1, last=4, count=4)
    cluster.run("srun.slurm", *arguments, time_up_at="working", ON_TERM=1, **task)
    assert cluster.arguments("pyhelium") == [*arguments, "--part", "3/4"]
    assert cluster.arguments("scancel") == ["--signal=TERM", "70_4"]
    assert cluster.arguments("scontrol") == ["requeue", "70_4"]
    assert not (cluster.work / "ran").exists()


def test_pbs_finds_pyhelium_on_the_path_that_it_was_submitted_with(cluster):
    assert run_job(cluster, "aprun.pbs", PATH=os.defpath, PBS_O_PATH=cluster.bin).returncode == 0
    assert str(cluster.bin / "pyhelium") in cluster.arguments("aprun")


@pytest.mark.parametrize("index", ["PBS_ARRAY_INDEX", "PBS_ARRAYID"])
def test_a_pbs_array_task_hands_its_part_to_the_next_job(cluster, index):
    task = {"INPUT": AWKWARD, "OUTPUT": AWKWARD, "VARY": AWKWARD, "PARTS": 4, index: 0}
    wanted = ["scan", f"--vary={AWKWARD}", "--part=0/4", f"--output={AWKWARD}", "--", AWKWARD]
    cluster.run("aprun.pbs", time_up_at="working", ON_TERM=1, **task)
    assert cluster.arguments("pyhelium") == wanted

    handed_on = cluster.environment("qsub")
    assert (handed_on["PYHELIUM_REQUEUES"], handed_on.get(index)) == ("1", None)
    assert cluster.run("aprun.pbs", **handed_on | {"ON_TERM": ""}).returncode == 0
    assert cluster.arguments("pyhelium") == wanted
    assert not (cluster.work / "ran").exists()


@pytest.mark.parametrize(
    ("script", "arguments", "variables", "message"),
    [
        ("srun.slurm", [], {}, "give the arguments"),
        ("srun.slurm", ["run"], {"SLURM_JOB_ID": ""}, "with sbatch"),
        ("srun.slurm", ["run", "--overwrite"], {}, "leave out --overwrite"),
        ("srun.slurm", ["run"], slurm_array(0, 0, 1, 2), "an array is for scan"),
        ("srun.slurm", ["scan"], slurm_array(0, 0, 4, 3), "one range"),
        ("aprun.pbs", [], {"INPUT": ""}, "set INPUT"),
        ("aprun.pbs", [], {"PBS_ARRAY_INDEX": 0}, "set VARY"),
        ("aprun.pbs", [], {"PBS_ARRAY_INDEX": 0, "VARY": "k=1,2"}, "set PARTS"),
        ("aprun.pbs", [], {"PYHELIUM_REQUEUES": "a[$(touch ran)]"}, "unset it"),
        ("aprun.pbs", [], {"CORES": 3}, "select=3:ncpus=24"),
        ("aprun.pbs", [], {"WALLTIME": "00:09:00"}, "longer than the margin"),
    ],
)
def test_a_bad_submission_starts_nothing(cluster, script, arguments, variables, message):
    done = cluster.run(script, *arguments, **RUN[script][1] | variables)
    assert done.returncode == 2
    assert message in done.stderr
    assert cluster.arguments("pyhelium") is None
    assert not any(cluster.work.iterdir())
