"""The measurements. launch.py starts each as `probes.py NAME REQUEST.json ANSWER.json`."""

import json
import logging
import math
import resource
import statistics
import sys
import time
import timeit
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import scipy.linalg.blas
from inputs import Input
from launch import Figures

import pyhelium
from pyhelium.engines.base import Engine, Space
from pyhelium.engines.gpu.card import Card
from pyhelium.input.reader import read_input
from pyhelium.jobs.calculation import Calculation
from pyhelium.jobs.checkpointing import Checkpointer
from pyhelium.jobs.run import run_to_end
from pyhelium.jobs.session import Session
from pyhelium.jobs.stored import Request, make_request
from pyhelium.native.library import INSTRUCTION_SET
from pyhelium.results import checkpoint
from pyhelium.solvers.propagation import Propagation
from pyhelium.solvers.schedule import Schedule

SNAPSHOTS = [1 / 2]  # The kernels are timed after this share of a run's steps.


def machine(size: int) -> Figures:
    """BLAS's own DGEMM and AXPY. The vectors are far larger than any cache."""
    a, (x, y) = np.ones((size, size)), np.ones((2, 10 * size**2))
    return {
        "instruction_set": INSTRUCTION_SET,
        "dgemm_flops_per_second": 2 * size**3 / _seconds(lambda: a @ a),
        "bytes_per_second": 3 * x.nbytes / _seconds(lambda: scipy.linalg.blas.daxpy(x, y)),
    }


def card(size: int) -> Figures:
    """The card's own DGEMM, SGEMM and copy."""
    own = Card()
    double, single = (own.zeros(size, size, dtype=dtype) for dtype in (float, np.float32))
    x, y = own.zeros(2, 10 * size**2, dtype=float)

    def seconds(action: Callable[[], object]) -> float:
        return _seconds(lambda: (action(), own.wait()))

    return {
        "dgemm_flops_per_second": 2 * size**3 / seconds(lambda: double @ double),
        "sgemm_flops_per_second": 2 * size**3 / seconds(lambda: single @ single),
        "bytes_per_second": 2 * 8 * x.size / seconds(lambda: y.__setitem__(..., x)),
    }


def plan(given: Input) -> Figures:
    found = pyhelium.plan(given)
    return {"seconds": found.seconds, "peak_bytes": found.memory_per_rank_bytes}


def whole(given: Input, folder: str, snapshots: bool = False) -> Figures:
    """As `pyhelium run -o` does it. Snapshots take the place of the checkpoints."""
    request = make_request(read_input(given))
    with Session(request.problem.methods) as session:
        engine = session.engine
        checkpointer = _Snapshots(request, engine, Path(folder), SNAPSHOTS if snapshots else [1])
        result = run_to_end(Calculation(request, engine), session, checkpointer)
        saving = _seconds(lambda: result.save(checkpointer.output, overwrite=True), repeat=1)
        phases = result.phase_seconds | {"files": checkpointer.seconds + saving}
        phases["propagation"] -= checkpointer.seconds
        return {
            "phase_seconds": phases,
            "run_seconds": sum(phases.values()) - phases["files"],
            "products": result.operator_applications,
            "double": result.probability.double,
            "peak_bytes": _peak(engine),
        } | asdict(result.numerics)


def kernels(given: Input, folder: str) -> Figures:
    """Seconds for one vector: the state halfway through a run, and a residual of its next step."""
    with _prepared(given) as (run, schedule):
        space, hamiltonian = run.space, run.hamiltonian
        run.restore(checkpoint.read(_snapshot(Path(folder), 0), space))
        run.step()
        stepper = run.propagation._prepare().stepper
        space, stages, x = stepper._space, stepper.predictor.current, stepper._residual
        state, y = run.propagation.at_hand()[0].vector, space.stack(schedule.stages, x.dtype)
        strength = np.abs(stepper._coefficients).max(axis=0)
        exact, (full,) = space.product(hamiltonian.operator), space.stack(1)
        both = space.product(stepper._hamiltonian.plus_overlap, stepper.negligible)
        image, full[:] = stepper.spare[0], 1

        def seconds(action: Callable[[], object]) -> float:
            """A card works on after a call has returned, until something is fetched from it."""
            return _seconds(lambda: (action(), space.kernels.on_host(image[:1])))

        return {
            "vector_bytes": 16 * state.size,
            "seconds": {
                "exact H": seconds(lambda: exact(full, image, strength)),
                "H and S on the state": seconds(lambda: both((state, stages[0]), y[0], strength)),
                "H and S on a residual": seconds(lambda: both((x[0], x[1]), y[0], strength)),
                "preconditioner": seconds(lambda: stepper._inverse(x, y)) / len(x),
                "a sum of the stages": seconds(lambda: space.combine(stepper._coupling, x, y))
                / len(x),
            },
        }


def exact(given: Input) -> Figures:
    """Seconds for a product with every term of H in double precision, on all of the box."""
    with _prepared(given) as (run, _):
        space = run.space.engine.stepping_space(run.space, run.space.cuts)
        x, y = space.stack(2)
        x[:] = 1
        product, ones = (
            space.product(run.hamiltonian.operator),
            [1] * (1 + len(run.hamiltonian.groups)),
        )
        seconds = _seconds(lambda: (product(x, y, ones), space.kernels.on_host(y[:1])))
        return {"seconds": seconds, "numbers": x.size}


def filled(given: Input, steps: int) -> Figures:
    """Steps at the pulse's peak, on a wave in every channel and all of the box: the worst case."""
    with _prepared(given) as (run, schedule):
        space, shifted = run.space, replace(run.hamiltonian, zero=-run.problem.estimated_binding())
        propagation = Propagation(space, shifted, schedule, _filling_wave(space), False)
        propagation.done = int(schedule.field.end / 2 / schedule.longest_step)
        return _time_steps(propagation.advance, propagation, steps) | {
            "unknowns": len(space.channels) * space.splines.size**2,
            "peak_bytes": _peak(space.engine),
        }


class _Snapshots(Checkpointer):
    def __init__(self, request: Request, engine: Engine, folder: Path, shares: list[float]) -> None:
        super().__init__(request, engine, folder / "result.h5")
        self._shares, self._done, self.seconds = shares, 0, 0.0
        self._steps = len(request.problem.schedule(request.problem.estimated_binding()))

    def write_if_due(self, calculation: Calculation) -> None:
        finished = calculation.propagation.finished
        self._done += 1
        for index, share in enumerate(self._shares):
            if finished if share == 1 else self._done == math.ceil(share * self._steps):
                start = time.perf_counter()
                path = self.path if share == 1 else _snapshot(self.output.parent, index)
                taken = calculation.checkpoint(with_cache=True)
                checkpoint.write(path, calculation.space, self.request.header, taken)
                self.seconds += time.perf_counter() - start


def _snapshot(folder: Path, index: int) -> Path:
    return folder / f"snapshot_{index}.h5"


@contextmanager
def _prepared(given: Input) -> Iterator[tuple[Calculation, Schedule]]:
    request = make_request(read_input(given))
    with Session(request.problem.methods) as session:
        schedule = request.problem.schedule(request.problem.estimated_binding())
        yield Calculation(request, session.engine), schedule


def _filling_wave(space: Space) -> np.ndarray:
    """Two slow electrons on their way out, with about the weight of the paper's double yield."""
    points, n = space.splines.breakpoints, space.splines.size
    r = np.interp(np.linspace(0, 1, n), np.linspace(0, 1, len(points)), points)
    wave = np.exp(1j * r) * np.sin(np.pi * r / r[-1]) ** 2 / math.sqrt(r[-1])
    x, matrix = np.zeros(space.whole.size, complex), 1e-3 * np.outer(wave, wave)
    for channel in space.whole.channels.leading:
        space.whole.set_matrix(x, channel, matrix / math.sqrt(len(space.channels)))
    return space.from_whole(x)


def _time_steps(advance: Callable[[], None], propagation: Propagation, steps: int) -> Figures:
    advance()  # sets the preconditioner up
    before = propagation.applications
    seconds = timeit.timeit(advance, number=steps)
    products = propagation.applications - before
    return {"step_seconds": seconds / steps, "step_products": products / steps}


def _seconds(action: Callable[[], object], repeat: int = 7) -> float:
    return statistics.median(timeit.repeat(action, number=1, repeat=repeat))


def _peak(engine: Engine) -> int:
    """Of the largest rank."""
    status = Path("/proc/self/status")
    if status.exists():  # Linux's ru_maxrss starts at the size of the parent process
        own = 1024 * int(status.read_text().split("VmHWM:")[1].split()[0])
    else:
        own = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return max(engine.from_all(own))


def main(name: str, request: str, answer: str) -> None:
    logging.getLogger("pyhelium").setLevel(logging.ERROR)
    probes = machine, card, plan, whole, kernels, exact, filled
    found = {f.__name__: f for f in probes}[name](**json.loads(Path(request).read_text()))
    mpi = sys.modules.get("mpi4py.MPI")
    if mpi is None or mpi.COMM_WORLD.rank == 0:
        Path(answer).write_text(json.dumps(found))


if __name__ == "__main__":
    main(*sys.argv[1:])
