"""Choose the keys that an input with basis.ionization = "single" leaves out."""

import math
from typing import Any

from pyhelium import calibration, units
from pyhelium.basis import grids
from pyhelium.errors import InputError
from pyhelium.estimates.escape import Escape
from pyhelium.input.schema import Input
from pyhelium.model.atom import Atom

Keys = dict[str, Any]  # These are values by their dotted keys.


def choose_for_single(spec: Input, atom: Atom, escape: Escape, after: float, extent: float) -> Keys:
    """Return a value for every key that can be chosen. `extent` is the initial level's radius."""
    basis = spec.basis
    is_strong = escape.vector_potential > calibration.MIXED_GAUGE_POTENTIAL * atom.charge
    gauge = spec.propagation.gauge or ("mixed" if is_strong else "velocity")
    keys = choose_inner_region(spec, atom, _shells_reached(atom, escape))
    if gauge == "velocity" and is_strong:
        # The factor exp(-iAz) of this gauge spreads the inner electron over more l.
        spread = calibration.INNER_L_PER_POTENTIAL * escape.vector_potential / atom.charge
        keys["basis.l_inner_max"] += math.ceil(spread)
        keys["basis.l_corner_max"] += math.ceil(spread)
    keys["propagation.gauge"] = gauge
    keys |= _angular_limits(spec, escape, keys)

    spacing = min(
        calibration.SINGLE_WIDEST_SPACING / min(1, atom.charge / 2),
        calibration.SINGLE_PHASE_PER_INTERVAL / escape.momentum,
        calibration.SINGLE_TOP_PHASE_PER_INTERVAL / escape.top_momentum,
    )
    r_inner = basis.r_inner or keys["basis.r_inner"]
    reach = calibration.AUTO_BOX_MARGIN * escape.flight(after).distance
    to_wall = max(reach, calibration.AUTO_LEAST_FLIGHT, r_inner) + extent
    boundary = basis.boundary or _boundary(spec, atom, escape, to_wall, spacing)
    keys["basis.boundary"] = boundary
    if boundary == "wall":
        r_max = basis.r_max or grids.box_between_levels(to_wall, atom.outer_charge)
    else:
        # An electron that comes back to the ion has been as far as twice the quiver amplitude.
        start = max(calibration.ABSORBER_LEAST_START, 2 * escape.quiver + 2 * max(extent, r_inner))
        start = max(
            start, math.sqrt(escape.flux_error(atom.outer_charge, 1) / calibration.FLUX_ERROR)
        )
        if escape.at_threshold:
            rydberg = escape.rydberg_distance(atom.outer_charge, after)
            start = max(start, min(rydberg, calibration.ABSORBER_RYDBERG_START))
        r_max = _open_box(spec, atom, escape, start, keys)
        if keys.get("absorber.start", math.inf) < r_inner:
            raise InputError(
                f"basis.r_max: an open boundary needs at least {2 * r_inner:g} bohr, or twice "
                "basis.r_inner; raise it, or leave it out"
            )
    if basis.breakpoints is None:
        keys |= _grid(spec, atom, r_max, spacing)
    return keys


def choose_inner_region(spec: Input, atom: Atom, shells: int) -> Keys:
    """Choose the inner electron's limits, so that it has the ion's shells up to this one."""
    if spec.basis.r_inner is not None:  # A radius that is given says which shells are wanted.
        shells = max(
            shells, int(math.sqrt(spec.basis.r_inner * atom.charge / calibration.SHELL_RADIUS))
        )
    return {
        "basis.r_inner": float(f"{calibration.INNER_RADIUS[min(shells, 2)] / atom.charge:.3g}"),
        "basis.l_inner_max": shells,
        "basis.l_corner_max": calibration.AUTO_L_MAX,
    }


def choose_single_wait(atom: Atom, escape: Escape) -> float:
    """Choose a wait in which the last electrons leave the ion, so that their spectra settle."""
    leaving = calibration.SINGLE_LEAVING_TIME * (2 / atom.charge) ** 2
    return max(0.0, escape.last_birth + leaving - escape.end)


def choose_absorber(start: float, wall: float, momentum: float) -> Keys:
    """A wave of momentum p comes back from the wall with exp(-4 ∫W dr / p) of its weight."""
    power = calibration.ABSORBER_POWER
    area = -math.log(calibration.ABSORBER_RETURN) * momentum / 4
    strength = area * (power + 1) / (wall - start)
    return {
        "absorber.start": start,
        "absorber.strength": f"{strength * units.EV:.3g} eV",
        "absorber.power": power,
    }


def _shells_reached(atom: Atom, escape: Escape) -> int:
    """The ion's n = 2 is needed from the doubly excited states on, which lie above -Z²/4."""
    energy = atom.ion_energy - escape.potential + escape.deposited
    return 2 if energy > -(atom.charge**2) / 4 else escape.ion_shell


def _angular_limits(spec: Input, escape: Escape, chosen: Keys) -> Keys:
    """The field shakes a free wave through the phase p E/ω², which spreads it over many l."""
    basis = spec.basis
    waves = calibration.SINGLE_WAVES * math.sqrt(escape.momentum * escape.quiver)
    if chosen["propagation.gauge"] == "mixed":
        # So does the factor exp(iA (r - g) cos θ), by which that gauge differs from the other.
        radius = basis.r_inner or chosen["basis.r_inner"]
        phase = calibration.MIXED_GAUGE_REACH * radius * escape.vector_potential
        waves = max(waves, phase + calibration.MIXED_GAUGE_TAIL * phase ** (1 / 3))
    if turns := escape.angular_momentum:
        # Each photon of a rotating field adds to l, and the sum has a spread of its own.
        waves = max(waves, turns + calibration.ROTATING_FIELD_TAIL * math.sqrt(turns) - 3)
    total_l_max = (spec.initial.total_l or 0) + min(escape.photons, 2) + 1 + int(waves)
    highest = total_l_max if basis.total_l_max is None else basis.total_l_max
    inner, corner = (
        chosen[f"basis.{key}"] if getattr(basis, key) is None else getattr(basis, key)
        for key in ("l_inner_max", "l_corner_max")
    )
    return {"basis.total_l_max": total_l_max, "basis.l_max": max(highest + inner, corner)}


def _boundary(spec: Input, atom: Atom, escape: Escape, to_wall: float, spacing: float) -> str:
    """Choose the cheaper boundary, but a wall if it is affordable and the flux would be worse.

    That is so for the delays in an infrared field, and for slow electrons. Those come with every
    threshold, and the ion's higher shells bring a whole series of thresholds.
    """
    if spec.absorber is not None:
        return "open"
    if spec.basis.r_max or spec.basis.breakpoints:
        return "wall"
    is_flux_exact = (
        escape.quiver < calibration.FLUX_EXACT_QUIVER
        and escape.least_energy > calibration.FLUX_EXACT_ENERGY
        and not escape.at_threshold
        and _shells_reached(atom, escape) == 1
    )
    open_box = calibration.ABSORBER_LEAST_START + calibration.ABSORBER_WIDTH
    if is_flux_exact and to_wall > calibration.WALL_PER_OPEN_BOX * open_box:
        return "open"
    return "wall" if to_wall / spacing < calibration.LARGEST_WALL_BOX else "open"


def _open_box(spec: Input, atom: Atom, escape: Escape, least: float, keys: Keys) -> float:
    """Return the radius of a box with an absorber, and add that to the keys if there is none.

    A chosen absorber starts at `least` or a little further.
    """
    basis, width = spec.basis, calibration.ABSORBER_WIDTH
    wall = basis.breakpoints[-1] if basis.breakpoints else basis.r_max
    if spec.absorber is not None:
        return wall or spec.absorber.start + width
    wall = wall or grids.box_between_levels(least + width, atom.outer_charge)
    keys |= choose_absorber(round(max(wall - width, wall / 2), 1), wall, escape.top_momentum)
    return wall


def _grid(spec: Input, atom: Atom, r_max: float, spacing: float) -> Keys:
    """The grid turns linear early, as each spline near the nucleus widens every row."""
    basis, keys = spec.basis, {"basis.r_max": r_max}
    linear_from = basis.linear_from or grids.LINEAR_FROM
    if basis.splines is None and basis.linear_from is None and basis.grid is None:
        linear_from = float(f"{spacing / calibration.SINGLE_GRID_GROWTH:.2g}")
        keys["basis.linear_from"] = linear_from
    intervals = math.ceil(grids.stretched_length(r_max, atom.charge, linear_from) / spacing)
    return keys | {"basis.splines": intervals + basis.order - 1}
