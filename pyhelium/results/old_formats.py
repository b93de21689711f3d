"""All that earlier formats of the files need, so that no other module need know them.

Formats 1 and 2 of a checkpoint have another layout and other phases. Format 1 does not say what was
chosen. Before result format 6, tables were joined, aligned or given their axes in other ways.
"""

from dataclasses import replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from pyhelium.analysis.recording.history import COLUMNS
from pyhelium.arrays import Complexes
from pyhelium.basis.slab import Slab
from pyhelium.errors import InputError
from pyhelium.input.reader import read_input
from pyhelium.input.schema import Input
from pyhelium.resolve.laser import make_field
from pyhelium.results import hdf5
from pyhelium.results.provenance import Header

ONLY_BOX_SUM = (
    "an earlier release made this result, so its double and its cross sections are sums over box "
    "levels, with the box's edge error; run it again to be free of that"
)
AFRESH = "pass --overwrite in place of --resume"
# Among a file's choices, these stand for the former reading of a table, and for its former axes.
_FORMER_TABLES, FORMER_AXES = "pulse.interpolation", "pulse.columns"
# Two fields are the same if they differ by less than this share of the peak.
_SAME_FIELD = 1e-4
# Those tables were joined by one quintic spline, and delayed by their middles.
FORMER_READING = {"interpolation": "quintic", "align": "middle"}


def upgrade_tables(stored: dict[str, Any]) -> dict[str, Any]:
    """Add to a result's or a checkpoint's input the keys that give the field it was run with.

    A checked input always has `interpolation` for its tables, so a newer one comes back as it is.
    """

    def upgraded(pulse: dict[str, Any]) -> dict[str, Any]:
        is_old_table = "samples" in pulse and "interpolation" not in pulse
        return pulse | FORMER_READING if is_old_table else pulse

    return stored | {"pulse": list(map(upgraded, stored["pulse"]))} if "pulse" in stored else stored


def without_table_keys(given: dict[str, Any]) -> dict[str, Any]:
    """Return a checked input as the old format stored it, with no unit and neither of the keys."""
    if "pulse" not in given:
        return given
    new = ("unit", *FORMER_READING)
    pulses = [{key: pulse[key] for key in pulse if key not in new} for pulse in given["pulse"]]
    return given | {"pulse": pulses}


def with_former_reading(spec: Input) -> Input:
    """Return the input that gives these samples the field and the steps of the old format."""
    return read_input(upgrade_tables(without_table_keys(spec.as_dict())))


def with_former_axes(spec: Input, stored: dict[str, Any]) -> Input:
    """Take each stored table that has the same columns as the input's, but along other axes."""

    def columns(pulse: dict[str, Any]) -> list[tuple[float, ...]]:
        return sorted(filter(any, zip(*pulse.get("samples", ()), strict=True)))

    pairs = zip(spec.as_dict()["pulse"], stored["pulse"], strict=False)
    former = {
        f"pulse.{number}.samples": then["samples"]
        for number, (now, then) in enumerate(pairs)
        if now.get("samples") != then.get("samples") and columns(now) == columns(then)
    }
    return read_input(spec.as_dict(), former) if former else spec


def tables_read_as_before(spec: Input) -> bool:
    """Say whether the field is, to 1e-4 of its peak, that of `with_former_reading(spec)`.

    If so, a result or a checkpoint that was made with that reading belongs to this input.
    """
    if all(given.samples is None for given in spec.pulse):
        return True
    try:
        old = make_field(with_former_reading(spec))
        new = make_field(spec)
    except InputError:
        return False
    # Each pulse is judged by its own peak, as a weak one may be what ionizes.
    rows = max(len(given.samples or ()) for given in spec.pulse)
    for a, b in zip(old.pulses, new.pulses, strict=True):
        if abs(a.edges[-1] - b.edges[-1]) > _SAME_FIELD * old.end:
            return False
        ends = max(a.edges[0], b.edges[0]), min(a.edges[-1], b.edges[-1])
        t = np.linspace(*ends, 10_007 + 4 * rows)
        for x, y in (
            (a.vector_potential(t), b.vector_potential(t)),
            (a.electric_field(t), b.electric_field(t)),
        ):
            if not np.abs(x - y).max() <= _SAME_FIELD * np.abs(x).max():
                return False
    return True


def with_stored_tables(path: Path, header: Header, spec: Input) -> tuple[Input, dict[str, str]]:
    """Read the input's tables as the release did that began a file.

    Also return what stands for each such change among the choices, with a warning or with "".
    """
    stored, changes = header.input, {}
    chosen = header.provenance.chosen if header.provenance else ()
    if (not header.reads_axes or FORMER_AXES in chosen) and (
        turned := with_former_axes(spec, stored)
    ) != spec:
        spec = turned
        changes[FORMER_AXES] = (
            f"{path} keeps the axes that an earlier release gave pulse.file, which are now taken "
            f"from its header; for those, {AFRESH}"
        )
    has_old_keys = all(pulse.unit in (None, "au") and pulse.align is None for pulse in spec.pulse)
    if (stored != upgrade_tables(stored) or _FORMER_TABLES in chosen) and has_old_keys:
        changes[_FORMER_TABLES] = (not tables_read_as_before(spec)) * (
            f"{path} keeps the field that an earlier release made of pulse.file, which is read in "
            f"another way now; for that, {AFRESH}"
        )
        spec = with_former_reading(spec)
    return spec, changes


def maybe_chosen(then: dict[str, Any]) -> list[str]:
    """Format 1 does not say what was chosen, so list the keys that its rules could have set."""
    r_max = then.get("basis.r_max", 0)
    could_be = {
        "basis.r_max": r_max >= 40,
        "basis.splines": then.get("basis.splines", 0) > r_max,
        "basis.l_max": then["basis.l_max"] >= 5,
        "basis.total_l_max": then["basis.total_l_max"] >= 2,
        "propagation.after": then["propagation.after"] == "0 fs",
    }
    return [key for key, holds in could_be.items() if holds]


def upgrade_answers(answers: dict[str, Any], version: int) -> dict[str, Any]:
    probability = answers["probability"]
    if version == 1 and "double" in probability:
        probability["double_box_sum"] = probability["double"]  # That format has only the sum.
    return answers


def usual_residual(tolerance: float, steps: int) -> float:
    """Before result 7 and checkpoint 8 it was not kept. Each step leaves about half a tolerance."""
    return tolerance / 2 * steps**0.5


def checkpoint_1_or_2(
    file: h5py.File, rows: Slab, own: slice, values: dict[str, Any], state: Complexes
) -> tuple[Complexes, dict[str, Any], list[Complexes]]:
    """Return the state, the history and the predictor's stages.

    In the velocity gauge, these formats leave a factor i^L out of the state and the stages.
    """
    phases = np.ones(rows.size, complex)
    if hdf5.read_input_of(file)["propagation"]["gauge"] == "velocity":
        for symmetry in rows.channels.symmetries:
            part = replace(rows, channels=rows.channels.with_symmetry(symmetry))
            phases[rows.places(part)] = (1, 1j, -1, -1j)[symmetry.total_l % 4]
    stages = list(file["vectors/stages"][:, own] * phases) if "stages" in file["vectors"] else []
    return state * phases, dict(zip(COLUMNS, np.transpose(values["history"]), strict=True)), stages
