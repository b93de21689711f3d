"""Reduce a result to the observables that are to be kept."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from pyhelium.analysis.cross_sections import find_thresholds
from pyhelium.analysis.electrons.energies import energy_weights
from pyhelium.analysis.kept import SHELLS, Kept
from pyhelium.analysis.kept_observables import Tables, name_in_shell
from pyhelium.errors import CalculationError, Damaged, InputError
from pyhelium.results.result import Result, contents_of


def keep_tables(result: Result, names: Iterable[str]) -> Tables:
    """Each has the warnings that it drew. One that is not defined has the reason in its place.

    A result gives each warning only once, so this must be its first use.
    """
    tables: dict[str, Kept | str] = {}
    engine = contents_of(result).state.space.engine
    for name in names:
        for part, make in _parts(result, name):
            with engine.keeping_warnings() as warnings:
                try:
                    tables[part] = replace(make(), warnings=tuple(warnings))
                except Damaged:
                    raise
                except (InputError, CalculationError) as error:
                    tables[part] = str(error)
    return engine.agreed(tables)


def shell_numbers(result: Result, tables: Tables) -> dict[str, float]:
    """Return the yield, the cross section and each β, by their columns in a scan's table.

    A shell that the basis does not hold well has drawn a warning, and gets none.
    """
    found: dict[str, float] = {}
    for n in (None, *SHELLS):
        kept, tag = tables.get(name_in_shell(n)), "" if n is None else f"_n{n}"
        if not isinstance(kept, Kept) or (n is not None and kept.warnings):
            continue
        moments, weights = kept.moments(kept.stack[0]), energy_weights(kept.axis)
        if n is not None:
            found[f"single{tag}"] = float(moments.density() @ weights)
            found |= _cross_section(result, n)
        betas = moments.mean_beta(weights).tolist()
        found |= {f"beta{j}{tag}": own for j, own in enumerate(betas) if j}
    return found


def _cross_section(result: Result, n: int) -> dict[str, float]:
    """It is that of the fewest photons that reach the shell, if those are one or two."""
    contents, pulse = contents_of(result), result.field.simple
    if pulse is None:
        return {}
    needed = find_thresholds(contents.atom, contents.electronic_energy).single
    needed += contents.atom.potential.level(n) - contents.atom.potential.level(1)
    photons = 1 if pulse.photon_energy > needed else 2
    name = f"one_photon_n{n}_cm2" if photons == 1 else f"two_photon_n{n}_cm4s"
    with contents.state.space.engine.keeping_warnings(), suppress(InputError, CalculationError):
        return {name: result.observables.single_cross_section(photons, n=n)}
    return {}


def _parts(result: Result, name: str) -> Iterator[tuple[str, Callable[[], Kept]]]:
    def electrons(n: int | None) -> Kept:
        return Kept.of_electrons(result.observables.photoelectrons(n=n))

    def other() -> Kept:
        found: Any = getattr(result.observables, name)()
        if name == "joint_energy":
            return Kept(name, found.energy, found.density[None])
        if name == "correlated_momenta":
            return Kept(name, found.momentum, found.density[None])
        rows = [found.value] if found.floor is None else [found.value, found.floor]
        notes = {"duration": float(result.history.time[-1])}
        return Kept(name, found.photon_energy, np.array([rows]), notes=notes)

    if name == "photoelectrons":
        yield from ((name_in_shell(n), partial(electrons, n)) for n in (None, *SHELLS))
    else:
        yield name, other
