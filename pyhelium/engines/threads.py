"""How many threads each rank runs."""

import os

from pyhelium.engines.base import Engine
from pyhelium.native import library


def settle_threads(engine: Engine) -> list[str]:
    """Unless OMP_NUM_THREADS is set, share a node's cores among its ranks. Returns warnings."""
    own_cores, machine = library.core_count(), os.cpu_count() or 1
    masks = engine.from_node(os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else set())
    # With OMP_PROC_BIND the mask is only the first thread's, but OpenMP knows the count.
    bound = len(masks[0]) < engine.from_node(own_cores)[0]
    cores = min(machine, sum(engine.from_node(own_cores))) if bound else len(set().union(*masks))
    if engine.ranks > 1 and not os.environ.get("OMP_NUM_THREADS"):
        library.set_thread_count(max(1, min(own_cores, cores // len(masks))))
    threads = library.thread_count()
    total = sum(engine.from_node(threads))

    warning = ""
    if own_cores == 1 < min(threads, machine):
        warning = (
            f"{threads} threads are pinned to one core; start with mpiexec --bind-to none, "
            f"srun --cpus-per-task={threads} or aprun -d {threads}"
        )
    elif threads > own_cores or total > cores:
        warning = (
            f"there are more threads than cores: {len(masks)} rank(s) run {total} threads on "
            f"{cores} cores; lower OMP_NUM_THREADS or the number of ranks"
        )
    return [text for text in engine.from_all(warning) if text][:1]
