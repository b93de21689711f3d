"""What a job will take of the memory, and whether that is there."""

import math
from collections import Counter

import numpy as np

from pyhelium import calibration
from pyhelium.basis.channels import Channels
from pyhelium.basis.cuts import Cuts
from pyhelium.basis.slab import Slab
from pyhelium.basis.splines import Splines
from pyhelium.engines.base import Engine
from pyhelium.engines.gmres import RESTART
from pyhelium.engines.gpu.tiles import SCRATCH_BYTES
from pyhelium.engines.petsc import partition
from pyhelium.errors import TooLarge
from pyhelium.estimates.levels import estimate_level_count
from pyhelium.estimates.light import photoionization
from pyhelium.jobs.headroom import find_headroom, thread_stack
from pyhelium.jobs.pair_cost import pair_bytes
from pyhelium.model.field import peak_integral
from pyhelium.native.library import parked_threads, thread_count
from pyhelium.one_electron.ion import IonState, outer_waves
from pyhelium.problem import Problem
from pyhelium.solvers.balance import may_cut_columns
from pyhelium.solvers.collocation import (
    corrects_in_single_precision,
    fits_single_precision,
    negligible_error,
)
from pyhelium.solvers.dressed_ion import KEPT_BYTES
from pyhelium.solvers.levels import core_width, takes_multiplets_side_by_side
from pyhelium.solvers.predictor import ring_size

_BLAS_BUFFER = 2**25  # NumPy's and SciPy's OpenBLAS reserve this for a caller, and hardly fill it.
_RECORDS = "records of the flux"


def check_memory(
    problem: Problem, channels: Channels, engine: Engine, levels: int = 0, searched: float = 0
) -> None:
    """Refuse a job that cannot fit. For a job that finds only levels, `levels` is their number.

    `searched` is the room in the shifted solver's search space.
    """
    if engine.card and not levels:
        _check_card(problem, channels, engine)
    parts = memory_per_rank(problem, channels, engine.name, engine.ranks, levels)
    vector = 16 * Slab(channels, 0, problem.basis.size).size / engine.ranks
    parts["vectors"] += 3 * searched * vector
    untouched = _untouched(problem, channels, engine.ranks, levels)
    free, limited_by = min(engine.from_all(find_headroom(len(engine.from_node(None)), untouched)))
    # The program is loaded by now, so what is free already allows for it.
    needed = max(engine.from_all(sum(parts.values()) - parts.pop("program")))
    if needed <= calibration.MEMORY_USABLE_SHARE * free:
        return
    largest = max(parts, key=parts.__getitem__)
    key, cure = {
        "assembled matrices": ("solver.operator", 'use "matrix-free"'),
        _RECORDS: ("basis.boundary", "shorten the pulses, lower basis.l_max or basis.total_l_max"),
        "factorised blocks": ("solver.preconditioner", 'use "separable"'),
    }.get(largest, ("basis", "lower basis.splines, basis.l_max or basis.total_l_max"))
    if limited_by.startswith("ulimit"):
        cure += f", raise {limited_by}, lower OMP_NUM_THREADS"
    raise TooLarge(
        f"{key}: this does not fit in memory. Each of {engine.ranks} rank(s) needs "
        f"{needed / 1e9:,.2f} GB, of which the {largest} take {parts[largest] / 1e9:,.2f} GB, and "
        f"{limited_by} leaves it {free / 1e9:,.2f} GB; {cure}, or use more memory or nodes"
    )


def fits_card(problem: Problem, channels: Channels, engine: Engine) -> bool:
    usable = calibration.MEMORY_USABLE_SHARE * engine.free_card_bytes()
    return card_bytes(problem, channels) <= usable


def _check_card(problem: Problem, channels: Channels, engine: Engine) -> None:
    if not fits_card(problem, channels, engine):
        needed, free = card_bytes(problem, channels), engine.free_card_bytes()
        raise TooLarge(
            f"solver.engine: this does not fit in the card's memory. It needs {needed / 1e9:,.2f} "
            f"GB, and {engine.card} has {free / 1e9:,.2f} GB free; lower basis.splines, "
            'basis.l_max or basis.total_l_max, or use "local"'
        )


def card_bytes(problem: Problem, channels: Channels) -> int:
    """Count the most that the time steps take of a card, where even an unused stack takes room."""
    n, k, stages = problem.basis.size, problem.basis.order, problem.stepping.stages
    is_single = corrects_in_single_precision(Splines(np.arange(20.0), k), problem.methods)
    # GMRES has its basis and a residual, and a strong field's preconditioner two more stacks.
    solver = (RESTART + 4) * stages * (0.5 if is_single else 1)
    # When the front moves, the old stages are held beside the new ones.
    vectors = 2 * ring_size(stages) + solver + calibration.MEMORY_CARD_VECTORS
    vector = 16 * Slab(channels, 0, n).size
    # Up to four tables have the tensors near the diagonal, each in both precisions.
    near = 4 * 12 * channels.multipoles * min(n, channels.width + k) * k * (2 * k - 1) ** 2
    # A tile with its overlaps has up to 16 times the numbers of its interior, and needs two copies.
    return int(vectors * vector + near + min(SCRATCH_BYTES, 32 * stages * vector))


def memory_per_rank(
    problem: Problem, channels: Channels, engine: str, ranks: int, levels: int = 0
) -> dict[str, float]:
    """Estimate a rank's peak memory in bytes, by what takes it."""
    points, k, methods = problem.basis.breakpoints, problem.basis.order, problem.methods
    n, waves = problem.basis.size, channels.l_max + 1
    slabs = partition.split_rows(channels, n, ranks)
    vector = 16 * max(rows.size for rows in slabs)
    by_symmetry = Counter(channels.conserved.label(c.symmetry) for c in channels.members).values()

    count = levels or estimate_level_count(problem.atom, problem.basis.r_max)
    # Bound levels are stored only near the axes, which is this share of a whole vector.
    near_axes = 1 if levels else min(1, 2 * core_width(points, k, problem.atom.ion_charge) / n)
    if channels.inner is not None:
        near_axes = 1
    states = count * near_axes * vector
    per_level: float = calibration.MEMORY_VECTORS_PER_LEVEL
    per_level += calibration.MEMORY_EIGENSOLVER_VECTORS / count
    eigensolver = per_level * states * max(by_symmetry) / len(channels) * (1 + (engine == "petsc"))
    at_once = 1
    if not levels and takes_multiplets_side_by_side(engine, channels, n):
        at_once = min(thread_count(), len(channels.families))
        eigensolver *= at_once
    states *= len(channels.families) / len(channels.blocks)  # All M share their levels.
    stages = problem.stepping.stages
    own_stacks = 1 + _krylov_stacks(problem)
    share = 0.5 if not levels and _expects_single_precision(problem) else 1
    is_single = corrects_in_single_precision(Splines(np.arange(20.0), k), methods)
    # A strong field's preconditioner takes two more.
    is_strong = peak_integral(problem.field.pulses, 1) > calibration.STRONG_FIELD_PER_STEP
    solver = (own_stacks + 2 * is_strong) * (0.5 if is_single else share)
    if engine == "petsc" and methods.krylov != "own" and _is_ksp_steered():
        solver = own_stacks + 2 * is_strong + calibration.MEMORY_KSP_STACKS
    vectors = share * ring_size(stages) + solver * stages + calibration.MEMORY_PROPAGATION_VECTORS
    if may_cut_columns(channels, ranks) and not methods.has_matrices:
        vectors += 1 + stages * (1 + 3 * share)  # These are the copies that lie among their ghosts.
    # The stepper's cuts follow the wave, and can give the last rank an even share of the rows.
    longest = Slab(channels, n - math.ceil(n / ranks), n)
    stepper = vectors * (vector if methods.has_matrices else max(vector, 16 * longest.size))
    # This adds the ghosts and the packed messages, and the whole channels of sparse factors.
    if engine == "petsc":
        halo = 16 * max(
            partition.with_halo(rows, Cuts.between([0, n]), k).size - rows.size for rows in slabs
        )
        stepper += (4 + 3 * stages) * halo
        stepper += (stages * methods.has_matrices + 3) * 16 * Slab(channels, 0, n).size // ranks
    # With an inner region, only the few l of the symmetries in work have dense orbitals.
    dense_waves = 2 * waves if channels.inner is None else at_once * (channels.inner.l_max + 1)
    dense_matrices = dense_waves + calibration.MEMORY_DENSE_MATRICES
    parts = {
        "program": calibration.MEMORY_PROGRAM_BYTES[engine],
        "vectors": states + (eigensolver if levels else max(eigensolver, stepper)),
        "radial matrices": 8
        * ((channels.multipoles + 1) * n * k * (2 * k - 1) ** 2 + dense_matrices * n**2),
    }

    if problem.records_pairs and not levels:
        parts[_RECORDS], second_pass = pair_bytes(problem, channels)
        parts["vectors"] = max(parts["vectors"], states + second_pass)
    elif problem.surface is not None and not levels:
        parts[_RECORDS] = _flux_bytes(problem, channels)

    # A block between two channels has this many entries.
    stencils = (n * (2 * k - 1) - k * (k - 1)) ** 2 * channels.unknowns(n) / (len(channels) * n**2)
    if methods.operator == "assembled":
        per_channel = calibration.MEMORY_BLOCKS_PER_CHANNEL + bool(problem.absorber)
        blocks = sum(size**2 for size in by_symmetry)
        all_blocks = blocks + (1 if levels else per_channel) * len(channels)
        # PETSc's complex entries take 20 bytes, and are copied from 36 while they are made.
        entry = 12 if methods.sparse_product == "fortran" else 56
        parts["assembled matrices"] = entry * all_blocks * stencils / 2 / ranks
    if methods.preconditioner != "separable" and not levels:
        lu_fill = calibration.MEMORY_LU_FILL_SLOPE * math.log2(n / k)
        lu_fill = max(calibration.MEMORY_LU_LEAST_FILL, lu_fill - calibration.MEMORY_LU_FILL_OFFSET)
        fill = 1 if methods.preconditioner == "ilu" else lu_fill
        own_blocks = math.ceil(len(channels.leading) / ranks)
        parts["factorised blocks"] = 20 * stencils * (1 + fill) * own_blocks * stages
    return parts


def _is_ksp_steered() -> bool:
    from pyhelium.engines.petsc.krylov import is_steered  # Importing this starts PETSc.

    return is_steered()


def _expects_single_precision(problem: Problem) -> bool:
    """Guess whether the stages will stay in single precision, from the yield of one photon."""
    if problem.methods.has_matrices or problem.initial.file is not None:
        return False
    schedule = problem.schedule(problem.estimated_binding())
    ionized = sum(photoionization(pulse, problem.atom.ion_charge) for pulse in problem.field.pulses)
    change = math.sqrt(min(1, ionized)) * schedule.highest_energy * schedule.longest_step
    sample = Splines(np.arange(20.0), problem.basis.order)
    return fits_single_precision(change, negligible_error(sample, schedule.tolerance))


def _flux_bytes(problem: Problem, channels: Channels) -> float:
    """Every rank holds the whole record, and holds it twice while it is joined into one array.

    The ion's states in the field are kept too.
    """
    shells = 1 + math.sqrt(problem.atom.ion_charge * problem.basis.r_inner / 2)
    exits = sum(
        max(0, shells - l) * (2 * l + 1) * len(outer_waves(channels, IonState(l + 1, l, 0)))
        for l in {channel.l2 for channel in channels.far}
    )
    schedule = problem.schedule(problem.estimated_binding())
    kept = 8 * len(schedule) * schedule.stages * shells**4 * channels.width
    return 2 * 16 * len(schedule) * schedule.stages * exits + min(kept, KEPT_BYTES)


def _krylov_stacks(problem: Problem) -> int:
    if problem.basis.inner is not None:
        return calibration.MEMORY_SINGLE_KRYLOV_STACKS
    return calibration.MEMORY_KRYLOV_STACKS[problem.methods.preconditioner]


def _untouched(problem: Problem, channels: Channels, ranks: int, levels: int) -> float:
    """Count the bytes that a rank must reserve beyond its peak, which only a ulimit counts."""
    n = problem.basis.size
    stack = 16 * problem.stepping.stages * Slab(channels, 0, n).size / ranks
    filled_stacks = _krylov_stacks(problem)
    spare_stacks = 0 if levels else RESTART + 1 - filled_stacks
    workers = thread_count() if n > calibration.THREADS_ABOVE_SPLINES and thread_count() > 1 else 0
    threads = thread_count() - 1 + workers + parked_threads()
    return _BLAS_BUFFER * (1 + max(1, workers)) + thread_stack() * threads + spare_stacks * stack
