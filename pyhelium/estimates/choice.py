"""The one place where a run's regime is chosen."""

from pyhelium.estimates.one_outgoing import OneOutgoing
from pyhelium.estimates.regime import Given, Regime
from pyhelium.estimates.two_outgoing import TwoOutgoing
from pyhelium.estimates.two_through_surface import TwoThroughSurface

# The wall's wave fills its box only at the end, and needs no second pass. It is also the more
# exact for the angles. So it is kept up to this many times the radius of the surface.
_WALL_PER_SURFACE = 20
# A soft field gives the wall many more L and far shorter steps, and then it is kept up to this.
_SOFT_WALL_PER_SURFACE = 2


def regime_for(has_inner_region: bool, has_surface: bool = False) -> type[Regime]:
    if has_inner_region:
        return OneOutgoing
    return TwoThroughSurface if has_surface else TwoOutgoing


def pairs_cross_surface(wall: TwoOutgoing, given: Given, after: float | None) -> bool:
    """Say whether the full box gets an open boundary. The user's own box keeps its wall."""
    if given.boundary is not None:
        is_recorded = given.gauge == "velocity" or given.absorber_start is None
        return given.boundary == "open" and is_recorded
    is_own = given.wall or given.splines or given.absorber_start is not None or wall.is_saved
    if wall.atom.changes:  # The flux of pairs is that beside a fixed, bare nucleus.
        return False
    if is_own or given.gauge != "velocity" or not any(p.peak_field for p in wall.light.pulses):
        return False
    opened = TwoThroughSurface(wall.atom, wall.field, wall.binding, wall.total_l, wall.extent)
    needed = wall.wall(wall.wait() if after is None else after)
    factor = _SOFT_WALL_PER_SURFACE if opened.soft.pulses else _WALL_PER_SURFACE
    return needed > factor * opened.radius(given.accuracy)
