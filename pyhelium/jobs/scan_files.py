"""Which file in a scan's folder holds which point."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from pyhelium.errors import InputError
from pyhelium.input.compare import rough_light
from pyhelium.input.schema import Input
from pyhelium.jobs.stored import Request, continue_from, may_be_stale
from pyhelium.results import checkpoint, file
from pyhelium.results.old_formats import FORMER_AXES, tables_read_as_before
from pyhelium.results.provenance import Header


def find_paths(folder: Path, inputs: Sequence[Input], requests: Sequence[Request]) -> list[Path]:
    """A point is named after its input as given, and after the state in its `initial.file`.

    Where there is no such file, one with another name may hold the same calculation. Format 1
    was named after the input with its choices, and `initial.file` may be gone by now.
    """
    paths = [
        folder / f"{_fingerprint(given, request.provenance.initial_digest)}.h5"
        for given, request in zip(inputs, requests, strict=True)
    ]
    others, renamed = defaultdict(list), {}
    for other in _other_files(folder, set(paths)):
        others[rough_light(other[2].input)].append(other)
    for path, request in dict(zip(paths, requests, strict=True)).items() if others else ():
        if path.exists() or checkpoint.path_beside(path).exists():
            continue
        alike = others[rough_light(request.spec.as_dict())]
        for index, (result, stored, header) in enumerate(alike):
            if _holds(stored, header, request):
                renamed[path] = result
                del alike[index]
                break
    return [renamed.get(path, path) for path in paths]


def _other_files(folder: Path, named: set[Path]) -> Iterator[tuple[Path, Path, Header]]:
    """Yield each result's name, the file that is there and its header, newest first."""
    found = {}
    for stored in folder.iterdir() if folder.is_dir() else ():
        result = stored.with_suffix("") if stored.suffix == ".checkpoint" else stored
        if result.suffix == ".h5" and result not in named:
            with suppress(InputError, OSError):  # Another part may finish it at any moment.
                header = (file if stored == result else checkpoint).read_header(stored)
                found[result] = stored.stat().st_mtime, stored, header
    for result in sorted(found, key=lambda name: -found[name][0]):
        yield result, *found[result][1:]


def _holds(stored: Path, header: Header, request: Request) -> bool:
    try:
        found = continue_from(stored, header, request)
        is_stale = found.provenance.initial_digest is None and may_be_stale(stored, found.spec)
        is_former = found.spec.pulse != request.spec.pulse
        is_misread = is_former and not tables_read_as_before(request.spec)
        is_misread |= FORMER_AXES in found.provenance.chosen
        # A scan may compare solvers, so here they count.
        same_solver = header.input["solver"] == found.spec.as_dict()["solver"]
        return same_solver and not (is_stale or is_misread)
    except (InputError, OSError):
        return False


def _fingerprint(given: Input, initial_digest: str | None) -> str:
    """Only what differs from a default counts, so that a later release finds the same points."""
    if given.basis.ionization != "single" and given.propagation.gauge == "velocity":
        propagation = given.propagation.model_copy(update={"gauge": None})
        given = given.model_copy(update={"propagation": propagation})
    keys = given.model_dump(mode="json", exclude_defaults=True, exclude={"output"})
    text = json.dumps([keys, initial_digest], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:12]
