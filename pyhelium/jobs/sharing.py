"""What the points of a scan share: their basis, and the time before their fields differ."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from pyhelium.basis import grids
from pyhelium.engines.base import Engine
from pyhelium.input.compare import leaves
from pyhelium.input.reader import read_input
from pyhelium.input.schema import Input
from pyhelium.jobs.calculation import Calculation
from pyhelium.jobs.stored import Request
from pyhelium.results.checkpoint import Checkpoint


def with_common_basis(key: str, requests: Sequence[Request]) -> list[Request]:
    """Give the delays of one outgoing electron the most of each thing that was chosen for any.

    They then share their bound states, and the grid's error does not change from one to the next.
    """
    if not (key.endswith(".delay") and requests[0].spec.basis.ionization == "single"):
        return list(requests)
    # Once one delay is too long for a wall, all get the open boundary.
    largest = max(
        requests, key=lambda r: (r.spec.basis.boundary == "open", r.spec.basis.r_max or 0)
    )
    values, chosen = leaves(largest.spec), largest.provenance.chosen
    keys = {key: values[key] for key in chosen if key.startswith(("basis.", "absorber."))}
    bases = [request.spec.basis for request in requests]
    for name in ("l_max", "total_l_max", "r_inner", "l_inner_max", "l_corner_max"):
        if f"basis.{name}" in keys:
            keys[f"basis.{name}"] = max(getattr(basis, name) for basis in bases)
    if "basis.splines" in keys:
        keys |= _finest_grid(requests, largest)
    shared = replace(largest, attempts_left=0)  # No point may take a better basis by itself.
    return [replace(shared, spec=read_input(r.spec.as_dict(), keys)) for r in requests]


def _finest_grid(requests: Sequence[Request], largest: Request) -> dict[str, Any]:
    """Pulses that overlap make faster electrons, and those points seldom have the largest box."""

    def length(box: Request, grid: Request) -> float:
        turn = grid.spec.basis.linear_from or grids.LINEAR_FROM
        return grids.stretched_length(box.problem.basis.r_max, box.spec.atom.charge, turn)

    def intervals(grid: Request) -> float:
        own = len(grid.problem.basis.breakpoints) - 1
        return own * length(largest, grid) / length(grid, grid)

    finest = max(requests, key=intervals)
    # Rounding to whole intervals makes equal grids differ by a little.
    if intervals(finest) < 1.02 * intervals(largest):
        return {}
    splines = math.ceil(intervals(finest)) + largest.spec.basis.order - 1
    return {"basis.splines": splines, "basis.linear_from": finest.spec.basis.linear_from}


def in_running_order(indices: Sequence[int], requests: Sequence[Request]) -> list[int]:
    """Sort the delays, so that each point has as much time as it can in common with the next."""
    return sorted(indices, key=lambda i: [p.edges[0] for p in requests[i].problem.field.pulses])


class Trunk:
    """Keeps one point's state at the last time that it has in common with the next point."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self.following: Request | None = None  # The scan sets this before each point.
        self._kept: tuple[Request, Checkpoint] | None = None
        self._running: Request
        self._fork = 0.0

    def join(self, request: Request, calculation: Calculation) -> None:
        """Start a calculation from the state that is kept, if it is fresh and that is its own too.

        `request` must have what was chosen for its checkpoint, if it was resumed.
        """
        self._running = request
        self._fork = 0.0 if self.following is None else self._fork_time(request, self.following)
        if self._kept is not None and calculation.time == 0:
            source, saved = self._kept
            if saved.values["time"] <= self._fork_time(source, request):
                calculation.branch_from(saved)

    def watch(self, calculation: Calculation) -> None:
        """After a step: keep the state if the next step would pass the fork."""
        is_last = calculation.propagation.finished or calculation.next_time > self._fork
        if is_last and calculation.time <= self._fork:
            self._kept = self._running, calculation.checkpoint(with_cache=False)

    def _fork_time(self, first: Request, second: Request) -> float:
        return self._engine.on_first(lambda: fork_time(first, second))


def fork_time(first: Request, second: Request) -> float:
    """Return the time up to which two calculations are the same."""
    if _apart_from_light(first.spec) != _apart_from_light(second.spec):
        return 0.0
    if not first.problem.channels().equals(second.problem.channels()):
        return 0.0
    one, other = first.problem.field, second.problem.field
    pulses = [*one.pulses, *other.pulses]
    starts = [p.edges[0] for p in pulses if one.pulses.count(p) != other.pulses.count(p)]
    return min(one.end, other.end, *starts) * (1 + 1e-12)


def _apart_from_light(spec: Input) -> dict[str, Any]:
    keys = spec.as_dict()
    return keys | {"pulse": None, "propagation": keys["propagation"] | {"after": None}}
