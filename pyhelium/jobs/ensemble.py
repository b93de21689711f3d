"""The inputs of the points over which a mean is taken."""

import math
from collections.abc import Sequence
from itertools import product
from typing import Any

from pyhelium import units
from pyhelium.basis.frame import Frame
from pyhelium.errors import InputError
from pyhelium.input.fields import suggestion, whole_number
from pyhelium.input.pulses import PulseInput
from pyhelium.input.ranges import MOST_SWEPT
from pyhelium.input.reader import read_input
from pyhelium.input.schema import Input
from pyhelium.quantities import INTENSITY, listed
from pyhelium.resolve.laser import make_field
from pyhelium.results.means import ensemble_of
from pyhelium.tables.peak import TableEnvelope
from pyhelium.tables.pulse import TabulatedPulse

Over = str | Sequence[str]
Counts = int | str | Sequence[int | str] | None

_DEFAULT_COUNTS = {"focus": 10, "cep": 8, "shots": 32, "orientation": 6}
_MOST = {"focus": 200, "cep": 1000, "shots": MOST_SWEPT, "orientation": 200}


def counts_of(over: Over, count: Counts) -> dict[str, int]:
    """Check the arguments of `average`. Either may be text with commas, or a list of such."""
    names, given = [own.lower() for own in _items(over)], [] if count is None else _items(count)
    for name in (own for own in names if own not in _DEFAULT_COUNTS):
        raise InputError(f"over: {name!r} is not known; {suggestion(name, _DEFAULT_COUNTS)}")
    if not names or len(set(names)) < len(names):
        raise InputError("over: must name focus, cep, shots or orientation, and each only once")
    if len(given) not in (0, 1, len(names)):
        raise InputError(f"count: has {len(given)} values, but the mean is over {len(names)}")
    numbers = (
        given * (len(names) // len(given)) if given else [_DEFAULT_COUNTS[own] for own in names]
    )
    try:
        counts = {k: whole_number(own, 2, _MOST[k]) for k, own in zip(names, numbers, strict=True)}
    except ValueError as error:
        raise InputError(f"count: {error}") from None
    if (total := math.prod(counts.values())) > MOST_SWEPT:
        raise InputError(f"count: {total:,} points are too many, as it takes {MOST_SWEPT:,}")
    return counts


def members_of(
    given: Input, counts: dict[str, int], pulse: int | None
) -> tuple[list[Input], list[str]]:
    """Return the points with their labels, in the order of the ensemble's weights."""
    make_field(given)  # A fault in the light is named by its key, before any is changed.
    if pulse is not None and pulse not in range(len(given.pulse)):
        raise InputError(f"pulse: must be from 0 to {len(given.pulse) - 1}, not {pulse!r}")
    chosen = range(len(given.pulse)) if pulse is None else [pulse]
    noisy = [place for place in chosen if given.pulse[place].envelope == "sase"]
    if "shots" in counts and not noisy:
        raise InputError('over: the shots need a pulse with envelope = "sase"')
    peaks = {place: _peak(given, place) for place in chosen if "focus" in counts}
    turned = chosen[0]
    if "orientation" in counts:
        _check_orientation(given)

    def changes(name: str, node: float) -> tuple[str, dict[str, Any]]:
        if name == "focus":
            keys = {f"pulse.{i}.intensity": f"{node * own:.10g} W/cm2" for i, own in peaks.items()}
            return f"{node:.3g} of the peak intensity", keys
        if name == "cep":
            key, start = _phase_of(given.pulse[turned])
            value = round((start + node) % math.tau, 12)
            return f"{key} = {value:.3f}", {f"pulse.{turned}.{key}": value}
        if name == "orientation":
            assert given.molecule is not None
            # Equal nuclei are the same either way round, and such a repeat is run only once.
            cosine = round(abs(node) if len({*given.molecule.charges}) == 1 else node, 12)
            axis = [math.sqrt(1 - cosine**2), 0.0, cosine]
            return f"the axis at {math.degrees(math.acos(cosine)):.1f} deg", {"molecule.axis": axis}
        seeds = {f"pulse.{i}.seed": ((given.pulse[i].seed or 0) + int(node)) % 2**32 for i in noisy}
        return f"seed {next(iter(seeds.values()))}", seeds

    axes = [
        [changes(name, node) for node in rule.nodes.tolist()]
        for name, rule in zip(counts, ensemble_of(counts).rules, strict=True)
    ]
    grid, tree = list(product(*axes)), given.as_dict()
    inputs = [read_input(tree, {k: x for _, keys in own for k, x in keys.items()}) for own in grid]
    return inputs, [", ".join(label for label, _ in own) for own in grid]


def _check_orientation(given: Input) -> None:
    """The axis is turned only away from z, and the mean about z is taken of the spectra."""
    if given.molecule is None:
        raise InputError("over: the orientation needs a [molecule]")
    is_plain = not any(own.rank and own.time for own in given.term or ())
    if not (is_plain and Frame().is_along_z(make_field(given).directions)):
        raise InputError(
            "over: the orientation needs all the light along z, and no tensor of a term"
        )
    if given.initial.file is not None:
        raise InputError("initial.file: a saved state has one orientation; start from a level")


def _peak(given: Input, place: int) -> float:
    """Return a pulse's peak intensity in W/cm², which a table need not state."""
    if (own := given.pulse[place]).intensity is not None:
        return INTENSITY.parse(own.intensity) * units.W_PER_CM2
    # The key `intensity` is that of a table before its dispersion, or a turn of its CEP.
    plain = own.model_copy(update={"gdd": None, "cep": None})
    parts = make_field(given.model_copy(update={"pulse": (plain,)})).pulses
    tables = [part for part in parts if isinstance(part, TabulatedPulse)]
    return TableEnvelope(tables).peak_intensity * units.W_PER_CM2


def _phase_of(pulse: PulseInput) -> tuple[str, float]:
    return ("cep", pulse.cep or 0.0) if pulse.phase is None else ("phase", pulse.phase)


def _items(given: Any) -> list[Any]:
    items = given if isinstance(given, list | tuple) else [given]
    return [part for own in items for part in (listed(own) if isinstance(own, str) else [own])]
