"""Put the first guesses into the keys that an input leaves out."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from pyhelium import units
from pyhelium.basis import grids
from pyhelium.errors import InputError, TooLarge
from pyhelium.estimates import regime, two_outgoing
from pyhelium.estimates.choice import pairs_cross_surface, regime_for
from pyhelium.estimates.levels import level_extent, outer_shell
from pyhelium.estimates.one_outgoing import inner_region
from pyhelium.estimates.two_outgoing import TwoOutgoing
from pyhelium.input.compare import leaves
from pyhelium.input.reader import read_input
from pyhelium.input.schema import Input
from pyhelium.resolve.laser import make_field
from pyhelium.resolve.resolution import make_stepping
from pyhelium.resolve.target import check_continuum, initial_symmetry, make_atom, timed_terms
from pyhelium.solvers.binding import find_binding


def complete(spec: Input) -> Input:
    """Fill in the keys of [basis] and the wait."""
    atom, field, given = make_atom(spec), make_field(spec), _given(spec)
    check_continuum(atom, "a run")
    terms = timed_terms(spec)
    if given.boundary is None and given.absorber_start is None and (terms or atom.is_light):
        given = replace(given, boundary="wall")  # The flux knows neither such terms nor a recoil.
    start = atom, initial_symmetry(spec), spec.initial.level or 0
    numbers = (
        atom,
        field,
        find_binding(*start),
        start[1].total_l,
        level_extent(atom, outer_shell(*start)),
        spec.initial.file is not None,
    )
    is_single = spec.basis.ionization == "single"
    own_wait = None if spec.propagation.after is None else make_stepping(spec, field).after
    has_surface = not is_single and pairs_cross_surface(TwoOutgoing(*numbers), given, own_wait)
    guesses = regime_for(is_single, has_surface)(*numbers)
    if spec.propagation.after is None:
        wait = guesses.wait_in(given)
        after = {"after": f"{wait * units.FEMTOSECOND:.3g} fs"}
        spec = spec.model_copy(update={"propagation": spec.propagation.model_copy(update=after)})
    wait = make_stepping(spec, field).after
    keys = guesses.basis(given, wait)
    if ranks := [term.rank for term in terms]:
        keys["basis.total_l_max"] += max(*ranks, 1) - 1
        keys["basis.l_max"] = max(keys["basis.l_max"], keys["basis.total_l_max"])
    if "absorber.strength" in keys:
        keys["absorber.strength"] = f"{keys['absorber.strength'] * units.EV:.3g} eV"
    return filled(spec, keys, guesses.need(wait))


def for_levels(spec: Input, shells: int, ion_shell: int) -> Input:
    """Fill in [basis] for levels whose outer and inner electrons have up to these n."""
    atom, given, total_l = make_atom(spec), _given(spec), initial_symmetry(spec).total_l + 1
    keys = inner_region(given, atom, ion_shell) if spec.basis.ionization == "single" else {}
    l_max = regime.USUAL_L_MAX + (given.accuracy == "angles") * two_outgoing.ANGLES_L
    highest = total_l if given.total_l_max is None else given.total_l_max
    keys |= {"basis.total_l_max": total_l, "basis.l_max": max(l_max, highest)}
    least = regime.LEAST_FLIGHT + level_extent(atom, shells)
    r_max = given.r_max or grids.box_between_levels(least, atom.tightness)
    keys |= given.grid_keys(atom.tightness, r_max, two_outgoing.WIDEST_SPACING, None)
    return filled(spec, keys, "for the levels that are asked for")


def filled(spec: Input, chosen: Mapping[str, Any], need: str = "for this job") -> Input:
    """Set those of some dotted keys that the input leaves out. `need` says what they are for."""
    given = leaves(spec)
    try:
        return read_input(spec.as_dict(), {k: v for k, v in chosen.items() if k not in given})
    except InputError as error:
        faults = [line.partition(": ")[::2] for line in str(error).splitlines()]
        keys = " and ".join(f"{key} = {chosen[key]}" for key, _ in faults if key in chosen)
        limits = "; ".join(f"{key} {fault.partition(', not ')[0]}" for key, fault in faults)
        raise TooLarge(
            f"{faults[0][0]}: pyhelium chose {keys or 'a basis'}, {need}, but {limits}. Give a "
            "smaller [basis] yourself, or use weaker, shorter or bluer light"
        ) from None


def _given(spec: Input) -> regime.Given:
    start = None if spec.absorber is None else spec.absorber.start
    numbers = {key: value for key, value in spec.basis if key != "ionization"}
    return regime.Given(**numbers, gauge=spec.propagation.gauge, absorber_start=start)
