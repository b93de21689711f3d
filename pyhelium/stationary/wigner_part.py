"""The part of a fitted delay that one photon gives, in the basis of the run itself.

The errors of that basis then largely drop out of the rest.
"""

import numpy as np

from pyhelium import calibration
from pyhelium.analysis.electrons.emission import Zone
from pyhelium.arrays import Complexes, Reals
from pyhelium.basis.channels import Symmetry
from pyhelium.engines.base import Engine
from pyhelium.estimates.levels import level_extent, outer_shell
from pyhelium.operators.hamiltonian import Hamiltonian
from pyhelium.operators.open_boundary import Exterior
from pyhelium.stationary.level import InitialLevel
from pyhelium.stationary.partial_cross_sections import along_z
from pyhelium.stationary.partial_waves import partial_waves


def forward_amplitudes(
    engine: Engine,
    run: Hamiltonian,
    start: Symmetry,
    level: int,
    ion: tuple[int, int | None],
    omega: Reals,
) -> Complexes:
    """Return A and dA/dE along z as [2, level, ω], for the levels of the ion with this n and l.

    `run` is the bare atom in the basis of a run whose light is along z.
    """
    atom, points, (n, l) = run.atom, run.splines.breakpoints, ion
    r_inner = 0 if run.channels.inner is None else run.channels.inner.radius(points)
    low, high = calibration.MATCHING_ZONES[0]
    within = (
        r_inner,
        2 * n**2 / atom.ion_charge,
        level_extent(atom, outer_shell(atom, start, level)),
    )
    radius = max(calibration.BAND_RADII[0] / atom.ion_charge, max(within) / low)
    points = np.r_[points, np.arange(points[-1], radius, points[-1] - points[-2])[1:]]
    points = points[points <= radius]
    wall = calibration.BAND_WALL * radius * 2
    exterior = engine.agreed(Exterior.after(points, wall, calibration.WAIT_GROWTH))
    wanted = {start, *start.after_photon(0)}
    channels = run.channels.only(c for c in run.channels.members if c.symmetry in wanted)
    whole = Hamiltonian(atom, run.ion.on(exterior.breakpoints), channels)
    initial = InitialLevel(engine, whole, start, level)
    zone = Zone(low * points[-1], high * points[-1])
    finals = [own for own in channels.symmetries if own != start]
    given = initial.state, finals, initial.energy + omega, [zone], n
    (waves,) = partial_waves(engine, whole, exterior, *given)
    levels = [
        {c: pair for (shell, c), pair in waves.amplitudes.items() if (shell, c.l2) == (n, own)}
        for own in (range(n) if l is None else [l])
    ]
    found = [along_z(own) for own in levels if own]
    return np.stack(found, axis=1) if found else np.zeros((2, 0, len(omega)), complex)
