"""The warnings of a spectrum of single ionization."""

from collections.abc import Iterator

import numpy as np

from pyhelium import calibration
from pyhelium.analysis.doubts import name_ranges
from pyhelium.analysis.electrons import limits
from pyhelium.analysis.electrons.energies import ROUNDING
from pyhelium.analysis.electrons.ion_states import doubly_excited_weights, held_count, near_weights
from pyhelium.analysis.finished_run import FinishedRun
from pyhelium.arrays import Reals
from pyhelium.solvers.tableau import squared_defect

# The doubly excited states may hold this share of what a shell of the ion does.
_UNSETTLED = 0.01
# A spectrum draws a warning where its relative error is above this.
_ALLOWED = 0.03
# Energies at which it is below this fraction of its peak are not judged.
_SEEN = 0.01


def check_pseudostates(run: FinishedRun, n: int | None, energy: Reals, density: Reals) -> list[str]:
    """Warn where the confined ion's pseudostates bind resonances that an excited shell feels."""
    single, at_edge, width = run.single, run.probability.inner_edge, run.state.space.channels.width
    if single.wait is None or not at_edge or n is None or _is_lowest(run, n):
        return []
    order, levels = np.argsort(energy), run.ion.orbitals(0, width)
    energy, density = energy[order], density[order]
    threshold = single.threshold([own for own in single.states if own.n == n])
    first = levels.energies[held_count(run.ion, 0, width) - 1]
    last = -calibration.WARN_PSEUDOSTATES_UP_TO * levels.energies[0]
    is_among = (first < threshold + energy) & (threshold + energy < last)
    is_seen = density > max(_SEEN * density.max(), _faint(run))
    if not (is_among & is_seen).any() or at_edge < calibration.BAND_EDGE_SHARE * single.in_shell(n):
        return []
    how = (
        "may have false resonances of some percent, below the ion's pseudostates; raise "
        "basis.r_inner"
    )
    return name_ranges(f"the spectrum of n = {n}", energy, is_among & is_seen, how)


def check_whole(run: FinishedRun) -> Iterator[str]:
    """Warn if the spectra lack part of the yield, or have a part that has yet to leave."""
    single, whole, found = run.single, run.probability.single, 0.0
    is_plain = run.is_endless and not run.can_wait
    if not (whole and whole > ROUNDING and (single.wait or is_plain)):
        return
    allowed = _UNSETTLED if is_plain else calibration.WARN_MISSING_SHARE
    if is_plain:
        radius = calibration.WAIT_CORE_RADIUS / run.atom.ion_charge
        found -= near_weights(run.continuum, radius).sum()
    # The first shells are mostly enough, and each costs a projection.
    for n in sorted({state.n for state in single.states}):
        if (found := found + single.in_shell(n)) > (1 - allowed) * whole:
            return
    share = f"{min(1 - found / whole, 1):.0%} of single ionization"
    if is_plain:
        yield (
            f"{share} has yet to leave, or is in doubly excited states, and this target has no "
            "endless wait; at those energies the spectra may be off by several times that. Raise "
            "propagation.after, or use photoionization"
        )
    else:
        yield (
            f"{share} is missing from the spectra, as it is if doubly excited states are larger "
            "than the box; raise basis.r_max"
        )


def check_settled(run: FinishedRun, n: int | None) -> Iterator[str]:
    """With no wait, warn if doubly excited states count beside a shell, which they overlap."""
    if (run.can_wait and run.atom.repulsion) or n is None or _is_lowest(run, n):
        return
    shell, waiting = run.single.in_shell(n), doubly_excited_weights(run.continuum, run.ion).sum()
    if waiting > max(_UNSETTLED * shell, ROUNDING):
        yield (
            f"the spectrum of n = {n} has not settled, and may have false fringes: the doubly "
            f"excited states that have yet to decay hold {waiting:.1e}, beside {shell:.1e} in that "
            "shell; raise propagation.after"
        )


def check_energies(run: FinishedRun, energy: Reals, density: Reals) -> list[str]:
    """Name the energies with a fair part of a spectrum that the box, grid or step spoils."""
    if not len(order := np.argsort(energy)):
        return []
    single, steps = run.single, run.steps
    energy, density, outer = energy[order], density[order], single.outer
    threshold = single.threshold(single.states)
    # Only the grid sends electrons back from an open boundary.
    is_stopped = energy > run.ion.passing_energy
    echo = run.clock.births.echo(limits.round_trip(outer, energy))
    defect = squared_defect(steps.stages, (energy + threshold - run.clock.zero) * steps.step)
    # What is left of the ringing at the threshold dies out within a level of the box.
    levels = energy * limits.round_trip(outer, 0 * energy[:1]) / (2 * np.pi)
    ringing = 0.12 * np.exp(-3 * levels) * (run.flux is None and outer.charge > 0)
    # The endless wait resolves no resonance among the waves that the grid hardly carries.
    is_resonant = (threshold / 2 < energy + threshold) & (energy + threshold < threshold / 4)
    is_smeared = is_resonant & (energy > calibration.WAIT_PASSING * run.ion.passing_energy)
    doubts = {
        "the box has too few levels at the threshold; raise basis.r_max": (
            ringing * (ringing * density > _SEEN * density.max())
        ),
        "electrons come back from the wall; raise basis.r_max": (
            echo * ~is_stopped * (run.flux is None)
        ),
        "the grid is too coarse for them; raise basis.splines": (
            limits.dispersion(run.ion, run.atom.tightness, energy)
            + is_stopped
            + is_smeared * (single.wait is not None)
        ),
        "the step is too long for them; lower propagation.step": defect,
    }
    is_seen = density > max(_SEEN * density.max(), _faint(run), ROUNDING)
    found = [
        name_ranges(
            "the electrons' spectrum",
            energy,
            is_seen & ~(share <= _ALLOWED),
            f"is uncertain by over {_ALLOWED:.0%}, as {cause}",
        )
        for cause, share in doubts.items()
    ]
    return [warning for own in found for warning in own]


def _is_lowest(run: FinishedRun, n: int) -> bool:
    return n == min(state.n for state in run.single.states)


def _faint(run: FinishedRun) -> float:
    """Return the dP/dE that an endless wait may leave in a closed shell."""
    whole = run.probability.single or 0.0
    return 0.0 if run.single.wait is None else calibration.WAIT_FAINTEST * whole
