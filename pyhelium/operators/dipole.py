"""The coupling to the field: A(t) (p_z1 + p_z2), or E(t) (z1 + z2).

p_z is imaginary between real functions. In the velocity gauge each channel therefore carries the
phase i^L, which makes every element real. `channel_phase` is the one place that says so.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Literal

from pyhelium.arrays import Reals
from pyhelium.basis.angular import cosine_factor
from pyhelium.basis.channels import Channel, Channels
from pyhelium.basis.splines import Splines
from pyhelium.basis.terms import Operator, Term

Gauge = Literal["velocity", "length"]


def channel_phase(gauge: Gauge, total_l: int) -> complex:
    """A true coefficient is this times the one that is propagated."""
    return (1, 1j, -1, -1j)[total_l % 4] if gauge == "velocity" else 1


def dipole_operator(splines: Splines, channels: Channels, gauge: Gauge) -> Operator:
    return Operator(channels, dipole_terms(splines, channels, gauge))


def raising_dipole(splines: Splines, channels: Channels) -> Operator:
    """The half of z1 + z2 that raises L. The other half is its transpose."""
    terms = []
    for term in dipole_terms(splines, channels, "length"):
        higher = {
            c: factor for c, factor in term.targets.items() if c.total_l > term.source.total_l
        }
        if higher:
            terms.append(replace(term, targets=higher))
    return Operator(channels, terms)


def dipole_terms(splines: Splines, channels: Channels, gauge: Gauge) -> list[Term]:
    radial = _radial_part(splines, gauge)
    prefactor = -1j if gauge == "velocity" else 1  # p_z = -i ∂/∂z
    terms = []
    for source in channels.members:
        for electron, l in ((1, source.l1), (2, source.l2)):
            for new_l in (l - 1, l + 1):
                targets = {}
                for total_l in (source.total_l - 1, source.total_l + 1):
                    ls = (new_l, source.l2) if electron == 1 else (source.l1, new_l)
                    if (target := Channel(total_l, *ls)) in channels.index:
                        phase = channel_phase(gauge, source.total_l) / channel_phase(gauge, total_l)
                        factor = cosine_factor(target, source, electron)
                        targets[target] = (prefactor * phase).real * factor
                if targets:
                    bands = radial(new_l, l), splines.overlap
                    outer, inner = bands if electron == 1 else bands[::-1]
                    terms.append(Term(source, outer, inner, targets))
    return terms


def _radial_part(splines: Splines, gauge: Gauge) -> Callable[[int, int], Reals]:
    """What multiplies cos θ in z or in ∂/∂z, from l to l' = l ± 1, on u = r R."""

    @cache
    def band(new_l: int, l: int) -> Reals:
        if gauge == "length":
            return splines.power(1)
        return splines.derivative + (l if new_l < l else -new_l) * splines.power(-1)

    return band
