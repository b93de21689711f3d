#!/bin/bash
# Run pyhelium under Slurm, through as many time limits as it takes. See docs/clusters.md.
#
#     sbatch srun.slurm run input.toml -o result.h5
#     sbatch --array=0-7 srun.slurm scan input.toml --vary "basis.l_max=2:9:8" -o table.csv
#
# Submit it from a shell in which pyhelium runs. Set the nodes below, or on sbatch's command line:
# one rank for each NUMA domain, with a thread on each of its cores.
#
#SBATCH --job-name=pyhelium
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=4
#SBATCH --cpus-per-task=16
#SBATCH --threads-per-core=1
#SBATCH --time=04:00:00
#SBATCH --signal=B:USR1@600
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail
warned='' time_is_up=''
trap 'warned=yes' USR1 # It may come before the ranks start, and would kill this shell.

margin=600      # the seconds in --signal above
max_requeues=20 # a job that cannot make one step within its limit must end some time

refuse() {
    echo "srun.slurm: $1" >&2
    exit 2
}

job=${SLURM_JOB_ID:-}
[[ $job ]] || refuse "submit this script with sbatch"
command -v pyhelium >/dev/null || refuse "pyhelium is not on the PATH; activate its venv first"

case ${1:-} in
run)
    [[ ! ${SLURM_ARRAY_TASK_ID:-} ]] || refuse "an array is for scan; runs would share one file"
    for argument in "$@"; do
        [[ $argument != --overwrite ]] || refuse "leave out --overwrite; remove the old result"
    done
    set -- "$@" --resume
    ;;
scan)
    if [[ ${SLURM_ARRAY_TASK_ID:-} ]]; then
        first=${SLURM_ARRAY_TASK_MIN:?}
        ((SLURM_ARRAY_TASK_MAX - first + 1 == SLURM_ARRAY_TASK_COUNT)) ||
            refuse "give the array as one range, such as --array=0-7"
        set -- "$@" --part "$((SLURM_ARRAY_TASK_ID - first))/$SLURM_ARRAY_TASK_COUNT"
        # One task's SLURM_JOB_ID is also the array's, and would name all the tasks.
        job=${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID
    fi
    ;;
*) refuse "give the arguments of pyhelium run or scan, as in: run input.toml -o result.h5" ;;
esac

export OMP_NUM_THREADS=${SLURM_CPUS_PER_TASK:-1} OMP_PLACES=cores OMP_PROC_BIND=close
# The cores are the job's own, so idle threads may spin for as long as is OpenMP's default.
[[ ${OMP_WAIT_POLICY:-} ]] || export GOMP_SPINCOUNT=${GOMP_SPINCOUNT:-300000}

# With a limit near the margin, Slurm's signal comes at once, and the job would be requeued with
# nothing done. Such a job works for half of its limit before it heeds the signal.
earliest_stop=0
if [[ $(squeue --noheader --jobs="$job" --format=%l || true) =~ ^(([0-9]+):)?([0-9]+):([0-9]+)$ ]]; then
    limit=$((10#${BASH_REMATCH[2]:-0} * 3600 + 10#${BASH_REMATCH[3]} * 60 + 10#${BASH_REMATCH[4]}))
    ((limit > 2 * margin)) || earliest_stop=$((limit / 2))
fi

# SIGTERM makes pyhelium write a checkpoint and stop. It goes through scancel, because srun answers
# a SIGTERM of its own by killing the ranks.
stop_if_due() {
    if [[ $warned && ! $time_is_up ]] && ((SECONDS >= earliest_stop)); then
        time_is_up=yes
        scancel --signal=TERM "$job" || true
    fi
}
trap 'warned=yes; stop_if_due' USR1

# In the background, as a shell runs no trap while it waits for a command in the foreground.
# Some versions of srun do not inherit --cpus-per-task.
srun --cpus-per-task="$OMP_NUM_THREADS" --cpu-bind=cores --kill-on-bad-exit=1 pyhelium "$@" &
launcher=$!
while kill -0 "$launcher" 2>/dev/null; do
    if [[ $warned && ! $time_is_up ]]; then
        sleep 1
        stop_if_due
    else
        wait "$launcher" || true # a signal ends a wait
    fi
done
status=0
wait "$launcher" || status=$?

# Status 2 is bad input, which more time does not cure.
if [[ $time_is_up ]] && ((status != 0 && status != 2)); then
    if ((${SLURM_RESTART_COUNT:-0} < max_requeues)); then
        echo "srun.slurm: out of time; requeueing $job" >&2
        exec scontrol requeue "$job"
    fi
    echo "srun.slurm: not done after $max_requeues requeues; submit it again to go on" >&2
fi
exit "$status"
