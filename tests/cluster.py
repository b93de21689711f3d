"""Stand-ins for the commands of Slurm, PBS and ALPS, which record how they were called."""

import os
import signal
import subprocess
import time
from contextlib import contextmanager, suppress

from support import ROOT

BATCH = ROOT / "drivers/batch"

_RECORD = """#!/bin/bash
printf '%s\\0' "$@" >"$RECORDS/${0##*/}.arguments"
env -0 >"$RECORDS/${0##*/}.environment"
"""
# It starts one rank on one thread, whatever was asked for.
_LAUNCH = """
echo $$ >"$RECORDS/rank.pid"
echo $PPID >"$RECORDS/parent.pid"
until [[ ${1##*/} == pyhelium ]]; do shift; done
OMP_NUM_THREADS=1 exec env -u OMP_PLACES -u OMP_PROC_BIND "$@"
"""
_OF_THE_CALLER = "SLURM_", "PBS_", "OMP_WAIT_POLICY", "GOMP_SPINCOUNT"
_COMMANDS = {
    "srun": _LAUNCH,
    "aprun": _LAUNCH,
    "scancel": 'kill -s "${1#--signal=}" "$(<"$RECORDS/rank.pid")"',
    "scontrol": "",
    "squeue": 'echo "${TIME_LIMIT:-4:00:00}"',
    "qsub": "",
    "qstat": 'printf "    Resource_List.%s\\n" "nodect = 3" "ncpus = ${CORES:-72}" '
    '"walltime = ${WALLTIME:-08:09:00}"',
    # With ON_TERM, it works until it is told to stop, and then takes a moment to end.
    "pyhelium": """
[[ $ON_TERM ]] || exit "${STATUS:-0}"
trap 'sleep 0.05; exit "$ON_TERM"' TERM
touch working
while sleep 0.01; do ((SECONDS < ${WORK_SECONDS:-999})) || exit "${STATUS:-0}"; done
""",
}


class Cluster:
    def __init__(self, folder):
        self.work, self.bin, self._records = (folder / n for n in ("my work", "bin", "records"))
        for path in (self.work, self.bin, self._records):
            path.mkdir()
        for name, body in _COMMANDS.items():
            (self.bin / name).write_text(_RECORD + body)
            (self.bin / name).chmod(0o755)

    def run(self, script, *arguments, time_up_at=None, **variables):
        """Run a job. Its time is up once the file `time_up_at` appears."""
        with self._start(script, arguments, variables) as job:
            if time_up_at:
                deadline = time.monotonic() + 120
                while not (self.work / time_up_at).exists():
                    assert job.poll() is None, job.stderr.read()
                    assert time.monotonic() < deadline
                    time.sleep(0.005)
                if script == "srun.slurm":
                    job.send_signal(signal.SIGUSR1)
                else:  # this rings the alarm clock of timeout(1)
                    os.kill(int((self._records / "parent.pid").read_text()), signal.SIGALRM)
            output = job.communicate(timeout=120)
        return subprocess.CompletedProcess(script, job.returncode, *output)

    def arguments(self, command):
        """Those of the last call, or None if there was none."""
        path = self._records / f"{command}.arguments"
        return path.read_text().split("\0")[:-1] if path.exists() else None

    def environment(self, command):
        entries = (self._records / f"{command}.environment").read_text().split("\0")[:-1]
        return dict(entry.split("=", 1) for entry in entries)

    @contextmanager
    def _start(self, script, arguments, variables):
        is_slurm = script == "srun.slurm"
        scheduler = (
            {"SLURM_JOB_ID": "70", "SLURM_CPUS_PER_TASK": "16"}
            if is_slurm
            else {"PBS_JOBID": "70.server", "PBS_O_WORKDIR": str(self.work)}
        )
        own = {k: v for k, v in os.environ.items() if not k.startswith(_OF_THE_CALLER)}
        own |= {"PATH": f"{self.bin}:{own['PATH']}", "RECORDS": str(self._records)}
        with subprocess.Popen(
            ["bash", BATCH / script, *arguments],
            cwd=self.work if is_slurm else self.bin,  # PBS does not start in the job's folder
            env=own | scheduler | {name: str(value) for name, value in variables.items()},
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
        ) as job:
            try:
                yield job
            except BaseException:
                with suppress(ProcessLookupError):
                    os.killpg(job.pid, signal.SIGKILL)
                raise
