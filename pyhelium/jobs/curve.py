"""A scan with no pulse, which gives the initial level's energy at each point: a potential curve."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from typing import Any

from pyhelium.engines.base import Engine
from pyhelium.engines.local import LocalEngine
from pyhelium.errors import CalculationError, InputError
from pyhelium.input.reader import key_path
from pyhelium.input.schema import Input
from pyhelium.jobs.arguments import check_no_file
from pyhelium.jobs.levels import field_free_problem, find_levels
from pyhelium.jobs.session import Session
from pyhelium.jobs.sweep import Machine, local_workers
from pyhelium.resolve.target import initial_symmetry
from pyhelium.results.safe_write import replace_file

# This has a point's status, its answers, and why it failed.
Outcome = tuple[str, dict[str, Any], str]


def is_curve(inputs: Sequence[Input], grid: Sequence[Mapping[str, Any]]) -> bool:
    varies_target = any(key_path(key)[0] in ("atom", "molecule", "term") for key in grid[0])
    return varies_target and not any(spec.pulse for spec in inputs)


def path_of(folder: Path, spec: Input) -> Path:
    text = json.dumps(spec.model_dump(mode="json", exclude={"solver", "output"}, exclude_none=True))
    return folder / f"level_{hashlib.sha256(text.encode()).hexdigest()[:16]}.json"


def outcome_of(path: Path) -> Outcome:
    with suppress(FileNotFoundError, ValueError):
        stored = json.loads(path.read_bytes())
        return ("failed", {}, stored["failure"]) if "failure" in stored else ("done", stored, "")
    return "pending", {}, ""


def run_points(engine: Engine, machine: Machine, inputs: Sequence[Input], folder: Path) -> None:
    """Do the points that are not done. Under MPI, all the ranks share each."""
    for spec in inputs:
        check_no_file(spec)
    left = engine.on_first(
        lambda: [x for x in inputs if outcome_of(path_of(folder, x))[0] != "done"]
    )
    pool: Executor | None = machine.executor
    with ExitStack() as stack:
        if machine.jobs > 1 and engine.ranks == 1:
            stack.enter_context((pool := local_workers(machine.jobs)).running())
        if pool is None:
            for spec in left:
                _find_level(folder, spec, engine)
        else:
            for future in [pool.submit(_in_worker, folder, spec) for spec in left]:
                future.result()


def _in_worker(folder: Path, spec: Input) -> None:
    with Session(LocalEngine()) as session:
        _find_level(folder, spec, session.engine)


def _find_level(folder: Path, spec: Input, engine: Engine) -> None:
    """It is extrapolated in l, unless the input fixes that."""
    count, extrapolate = (spec.initial.level or 0) + 1, spec.basis.l_max is None
    found: dict[str, Any]
    before = len(engine.warnings)
    try:
        symmetry = initial_symmetry(spec)
        problem = field_free_problem(spec, symmetry, symmetry.total_l, count, extrapolate)
        level = find_levels(engine, engine.agreed(problem), count, None, extrapolate)[-1]
        found = {"initial_energy": level.energy, "energy_error": level.error, "name": level.name}
        found["warnings"] = engine.warnings[before:]
    except (InputError, CalculationError) as error:
        found = {"failure": str(error)}
    write = partial(Path.write_text, data=json.dumps(found | {"input": spec.as_dict()}))
    engine.on_first(partial(replace_file, path_of(folder, spec), write))
