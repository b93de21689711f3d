"""What the points of a sweep share: their basis, and the time before their fields differ."""

import json
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from pyhelium import units
from pyhelium.basis import grids
from pyhelium.engines.base import Engine
from pyhelium.input.compare import differences
from pyhelium.input.reader import read_input
from pyhelium.input.schema import Input
from pyhelium.jobs.calculation import Calculation
from pyhelium.jobs.stored import Request, make_requests
from pyhelium.quantities import ENERGY
from pyhelium.resolve.laser import make_field
from pyhelium.resolve.target import make_atom
from pyhelium.results.checkpoint import Checkpoint

Keys = dict[str, Any]

_LIMITS = "l_max", "total_l_max", "r_inner", "l_inner_max", "l_corner_max", "r_max"


def with_common_basis(inputs: Sequence[Input]) -> list[Request]:
    """Give the points that differ only in their light and their stepping one basis.

    It has the most of each thing that was chosen for any. They then share their bound states, and
    the basis's error does not jump from one to the next.
    """
    groups: dict[str, list[int]] = defaultdict(list)
    for index, given in enumerate(inputs):
        fixed = given.model_dump(mode="json", include={"atom", "initial", "basis", "absorber"})
        atom = make_atom(given)
        target = hash((atom.molecule, atom.terms)), bool(given.term)
        groups[json.dumps([fixed, target, given.propagation.gauge])].append(index)
    requests = make_requests(inputs)
    for group in (own for own in groups.values() if len(own) > 1):
        found = _shared([inputs[i] for i in group], [requests[i] for i in group])
        for index, request in zip(group, found, strict=True):
            requests[index] = request
    return requests


def _shared(inputs: Sequence[Input], alone: Sequence[Request]) -> list[Request]:
    specs = [request.spec for request in alone]
    if steering := _steering(specs):
        specs = _completed(inputs, steering)
    keys = _limits(specs) | _absorber(inputs[0], specs)
    if inputs[0].basis.splines is None and inputs[0].basis.breakpoints is None:
        keys |= _finest_grid(specs, keys["basis.r_max"])
    shared = [read_input(spec.as_dict(), keys) for spec in specs]
    if "absorber.start" in keys and specs[0].basis.ionization != "single":
        # The pairs take longer to reach a surface that lies further out.
        fixed = keys | {"basis.boundary": shared[0].basis.boundary}
        waits = (own.propagation.after for own in _completed(inputs, fixed))
        shared = [
            read_input(spec.as_dict(), {"propagation.after": wait})
            for spec, wait in zip(shared, waits, strict=True)
        ]
    return [
        replace(
            request,
            spec=spec,
            provenance=replace(request.provenance, chosen=tuple(differences(spec, given))),
            is_shared=True,
        )
        for given, request, spec in zip(inputs, alone, shared, strict=True)
    ]


def _completed(inputs: Sequence[Input], keys: Keys) -> list[Input]:
    changed = [read_input(given.as_dict(), keys) for given in inputs]
    return [request.spec for request in make_requests(changed)]


def _steering(specs: Sequence[Input]) -> Keys:
    """Settle the choices that the others follow from. One point that needs each is enough."""
    keys: Keys = {}
    if len({spec.basis.boundary == "open" for spec in specs}) > 1:
        keys["basis.boundary"] = "open"
    if len({spec.propagation.gauge for spec in specs}) > 1:
        keys["propagation.gauge"] = "mixed"
    if len(radii := {spec.basis.r_inner or 0 for spec in specs}) > 1:
        keys["basis.r_inner"] = max(radii)
    return keys


def _limits(specs: Sequence[Input]) -> Keys:
    """A limit that one point lacks is lifted for all."""
    values = {name: [getattr(spec.basis, name) for spec in specs] for name in _LIMITS}
    return {f"basis.{name}": None if None in own else max(own) for name, own in values.items()}


def _absorber(given: Input, specs: Sequence[Input]) -> Keys:
    """Take the furthest of the chosen absorbers, which are all equally wide, and the strongest."""
    absorbers = [spec.absorber for spec in specs if spec.absorber]
    if given.absorber is not None or not absorbers:
        return {}
    keys: Keys = {"absorber.start": max(own.start for own in absorbers)}
    if strengths := [ENERGY.parse(own.strength) for own in absorbers if own.strength]:
        keys["absorber.strength"] = f"{max(strengths) * units.EV:.3g} eV"
    return keys


def _finest_grid(specs: Sequence[Input], r_max: float) -> Keys:
    """The fastest electrons need the finest grid, and their point seldom has the largest box."""
    charge, order = make_atom(specs[0]).tightness, specs[0].basis.order

    def fineness(spec: Input) -> tuple[float, float]:
        """Return the spacing far out, and the share by which it grows near the nucleus."""
        basis, turn = spec.basis, spec.basis.linear_from or grids.LINEAR_FROM
        length = grids.stretched_length(basis.r_max or 0, charge, turn)
        spacing = length / ((basis.splines or 0) - order + 1)
        return spacing, spacing / grids.growing_length(turn, charge)

    spacing, growth = map(min, zip(*map(fineness, specs), strict=True))
    largest = max(specs, key=lambda spec: (spec.basis.r_max, spec.basis.splines))
    # Rounding to whole intervals makes equal grids differ by a little.
    if all(a < 1.02 * b for a, b in zip(fineness(largest), (spacing, growth), strict=True)):
        return {f"basis.{key}": getattr(largest.basis, key) for key in ("splines", "linear_from")}
    turn = largest.basis.linear_from
    if len({spec.basis.linear_from for spec in specs}) > 1:
        turn = float(f"{spacing / growth - grids.growing_length(0, charge):.3g}")
    length = grids.stretched_length(r_max, charge, turn or grids.LINEAR_FROM)
    return {"basis.splines": math.ceil(length / spacing) + order - 1, "basis.linear_from": turn}


def in_running_order(indices: Sequence[int], requests: Sequence[Request]) -> list[int]:
    """Sort the delays, so that each point has as much time as it can in common with the next."""
    rests: dict[str, int] = {}

    def place(index: int) -> tuple[int, list[float]]:
        keys = requests[index].spec.as_dict()
        keys["pulse"] = [pulse | {"delay": None} for pulse in keys["pulse"]]
        keys["propagation"]["after"] = None
        rest = rests.setdefault(json.dumps(keys, sort_keys=True), len(rests))
        return rest, [pulse.edges[0] for pulse in make_field(requests[index].spec).pulses]

    return sorted(indices, key=place)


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
