"""Whether a result or a checkpoint belongs to an input, and what it chose for that input."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from pyhelium.basis.channels import Channels
from pyhelium.errors import InputError
from pyhelium.input.compare import differences, leaves
from pyhelium.input.reader import read_input
from pyhelium.input.schema import Input
from pyhelium.jobs.cost import offering_single
from pyhelium.problem import Problem
from pyhelium.resolve.auto_basis import complete
from pyhelium.resolve.resolution import resolve
from pyhelium.resolve.target import check_saved
from pyhelium.results import file
from pyhelium.results.old_formats import AFRESH, maybe_chosen, upgrade_tables, with_stored_tables
from pyhelium.results.provenance import Header, Provenance


@dataclass(frozen=True)
class Request:
    """A calculation, as it is asked for."""

    spec: Input  # This includes the values that were chosen for the user.
    provenance: Provenance
    # These warnings say where a file's choices are kept in place of this release's.
    notes: tuple[str, ...] = ()
    saved: Channels | None = None  # These are the channels of the state that it goes on from.
    # It may be made again this often with better choices, and these are the ones so far.
    attempts_left: int = 2
    cures: dict[str, Any] = field(default_factory=dict)
    is_shared: bool = False  # With this, other points of a sweep have its basis, which must stay.

    @cached_property
    def problem(self) -> Problem:
        problem = resolve(self.spec)
        step, tolerance = (
            self.cures.get(f"propagation.{key}", getattr(problem.stepping, key))
            for key in ("step", "tolerance")
        )
        stepping = replace(problem.stepping, step=step, tolerance=tolerance)
        problem = replace(
            problem, initial=problem.initial.going_on_from(self.saved), stepping=stepping
        )
        check_saved(problem)
        return problem

    @property
    def header(self) -> Header:
        return Header(self.spec.as_dict(), self.provenance)


def make_request(given: Input) -> Request:
    return make_requests([given])[0]


def make_requests(inputs: Sequence[Input]) -> list[Request]:
    """Complete each input. An `initial.file` that several share is read only once."""
    states = {name: _saved_state(name) for name in {given.initial.file for given in inputs}}
    completed = [_completed(given, states[given.initial.file][1]) for given in inputs]
    return [
        Request(spec, Provenance(tuple(differences(spec, given)), digest), (), channels)
        for given, spec in zip(inputs, completed, strict=True)
        for digest, channels in [states[given.initial.file]]
    ]


def continue_from(path: Path, header: Header, request: Request) -> Request:
    """Return the request as the file at `path` understood it, or refuse another run's file.

    A key that is left out, and that was chosen for the file too, keeps the file's value. So a run
    resumes whichever release's rules began it.
    """
    stored, upgraded = header.input, upgrade_tables(header.input)
    then, now = leaves(read_input(upgraded)), leaves(request.spec)
    chosen = maybe_chosen(then) if header.provenance is None else header.provenance.chosen
    left_out, notes = request.provenance.chosen, []
    kept = {key: then[key] for key in left_out if key in chosen and then[key] != now[key]}
    if "basis.linear_from" in left_out and "basis.linear_from" not in then:
        kept["basis.linear_from"] = None  # The file's grid has the default.
        left_out = tuple(key for key in left_out if key != "basis.linear_from")
    # A file of the full box that names no boundary has a wall.
    for key in ("basis.boundary", "basis.l_inner_max"):
        if key in left_out and key not in then:
            kept[key], left_out = None, tuple(own for own in left_out if own != key)
    absorber = {}
    if "basis.boundary" in kept and ("absorber.start" in left_out or "absorber.start" in chosen):
        # A chosen absorber comes and goes with the boundary.
        absorber = {"absorber": stored.get("absorber")}
        left_out = tuple(key for key in left_out if not key.startswith("absorber."))
        left_out += tuple(key for key in chosen if key.startswith("absorber."))
    spec = read_input(request.spec.as_dict(), kept | absorber) if kept else request.spec
    if kept:
        pairs = ", ".join(f"{key} = {value} (now {now[key]})" for key, value in kept.items())
        notes.append(f"{path} keeps what was chosen for it when it was begun: {pairs}")
    spec, changes = with_stored_tables(path, header, spec)
    left_out, notes = (*left_out, *changes), [*notes, *filter(None, changes.values())]

    keys, digest = differences(read_input(upgraded), spec), request.provenance.initial_digest
    known = None if header.provenance is None else header.provenance.initial_digest
    if not keys and None not in (known, digest) and known != digest:
        keys = [f"initial.file: the state in {spec.initial.file} has changed since"]
    if keys:
        raise InputError(f"{path}: belongs to another calculation; it differs in {', '.join(keys)}")
    if known is None and may_be_stale(path, spec):
        notes.append(
            f"initial.file is newer than {path}, which does not record the state that it began "
            f"from; if that state has changed, {AFRESH}"
        )
    provenance = Provenance(left_out, known)
    return replace(
        request, spec=spec, provenance=provenance, notes=tuple(notes), saved=header.channels
    )


def may_be_stale(path: Path, spec: Input) -> bool:
    """Say whether `initial.file` was written after the file at `path`."""
    if spec.initial.file is None or not (initial := Path(spec.initial.file)).exists():
        return False
    return initial.stat().st_mtime > path.stat().st_mtime


def _completed(given: Input, saved: Channels | None) -> Input:
    """What is chosen leaves room for all of the saved state that the run goes on from."""
    with offering_single(given):
        spec = complete(_with_saved_grid(given))
    if saved is None:
        return spec
    least = {"l_max": saved.l_max, "total_l_max": saved.highest_momentum}
    raised = {
        f"basis.{key}": value
        for key, value in least.items()
        if getattr(given.basis, key) is None and getattr(spec.basis, key) < value
    }
    return read_input(spec.as_dict(), raised) if raised else spec


def _saved_state(name: str | None) -> tuple[str | None, Channels | None]:
    """Return a file's digest and channels. Only a fresh start needs it, and reports any fault."""
    with suppress(InputError):
        if name is not None:
            return file.state_digest(Path(name)), file.read_header(Path(name)).channels
    return None, None


def _with_saved_grid(spec: Input) -> Input:
    """A saved state can be used only on its own grid. One that cannot be read is refused later."""
    basis = spec.basis
    if spec.initial.file is None:
        return spec
    try:
        saved = file.read_header(Path(spec.initial.file)).input
    except InputError:
        return spec
    keys = ["r_max", "splines"] + ["linear_from"] * (basis.grid in (None, "exponential-linear"))
    if has_grid := basis.breakpoints or (basis.r_max and basis.splines):
        keys = []
    if basis.ionization == "single":
        keys += ["r_inner", "l_inner_max", "l_corner_max"]
    missing = [key for key in keys if getattr(basis, key) is None]
    taken = {f"basis.{key}": saved["basis"].get(key) for key in missing}
    if basis.ionization == "single" and not (has_grid or basis.boundary == "wall" or spec.absorber):
        taken |= {f"absorber.{key}": value for key, value in saved.get("absorber", {}).items()}
    return read_input(spec.as_dict(), taken)
