"""The amplitudes of the electrons that have crossed the surface, after arXiv:1109.4053.

The overlap of the wave beyond the surface with a solution χ of the equation out there grows only by
the current through the surface:

    b(k) = ∫ dt ∮ (χ* (u' + 2iA_r u) - χ*' u) / 2i.

That paper takes Volkov waves for χ, and cuts the Coulomb tail off. Here the tail stays, and χ is
the Coulomb wave of the final projection, which the field moves by α(t):

    χ = ψ_k(r) exp(-iEt - iκ α(t)·k/k),     κ² = k² + 2Z/R.

Without a field that is exact. In one it leaves out the potential Z α_r / r² beyond the surface.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np
from numpy.polynomial.legendre import leggauss, legvander

from pyhelium import calibration
from pyhelium.analysis.electrons.fourier import FourierSum
from pyhelium.analysis.electrons.volkov import Directions, interpolation
from pyhelium.analysis.recording.surface import Flux
from pyhelium.arrays import Complexes, Reals, lengths
from pyhelium.basis.angular import tensor_factor
from pyhelium.basis.channels import Channels
from pyhelium.basis.splines import Splines
from pyhelium.engines.base import Space
from pyhelium.native.pool import side_by_side
from pyhelium.one_electron.hamiltonian import OneElectron
from pyhelium.one_electron.ion import Exit, uncoupling


def flux_amplitudes(
    flux: Flux,
    space: Space,
    exits: Sequence[Exit],
    energy: Reals,
    bras: Complexes,
    outer: OneElectron,
    slips: Reals,
) -> Complexes:
    """Return b[exit, energy], wound back to t = 0. Each level of the ion must have all its exits.

    `bras` has the value and the slope of each ψ_k* on the surface, as [(u, u'), l, energy]. An
    exit's electrons show in the record at frequencies that are lower than E by its `slips`.
    """
    flux = _resolving(flux, float(energy.max()))
    recorded = {tuple(row): place for place, row in enumerate(flux.exits.tolist())}
    momentum = outer.momentum(energy, flux.radius)
    bras, seam = on_the_grid(bras, space.splines, flux, momentum)
    bras, frequencies = (
        bras / (2j * outer.potential.mass),
        dict(zip(exits, energy - slips, strict=True)),
    )
    reach, amplitudes = momentum.max() * lengths(flux.excursion).max(), []
    for own, directions in _blocks(space.channels, exits, flux.is_along_z, reach):
        waves = flux.waves[:, :, [recorded[*each.ion, each.l, each.m] for each in own]]
        transform = FourierSum(flux.time, waves.reshape(len(waves), -1), frequencies[own[0]])
        ls = [each.l for each in own]
        at_end = (
            seam[ls] * waves[-1, 0, :, None] * np.exp(1j * frequencies[own[0]] * flux.weight.sum())
        )
        at_node = partial(_current, flux, transform, bras[:, ls], momentum, directions)
        total = sum(side_by_side(at_node, interpolation(flux.excursion, momentum.max())))
        amplitudes.append(directions.as_waves(np.asarray(total)).T + at_end)
    return np.concatenate(amplitudes)


def _current(
    flux: Flux,
    transform: FourierSum,
    bras: Complexes,
    momentum: Reals,
    directions: Directions,
    node: tuple[Reals, Reals],
) -> Complexes:
    """Return what one node of the interpolation in α adds to b, as [energy, direction]."""
    (excursion, weight), (value, slope) = node, bras.swapaxes(1, 2)
    sums = transform(flux.weight * weight).reshape(len(momentum), 2, -1)
    current = directions.at_points(value * sums[:, 1] - slope * sums[:, 0])
    return current * np.exp(1j * np.outer(momentum, directions.vectors @ excursion))


def _resolving(flux: Flux, energy: float) -> Flux:
    """Interpolate the flux within each step, if the Gauss rule is too coarse for exp(iEt).

    The slow electrons would otherwise show again near E = 2π/step, far above the fast ones there.
    """
    for stages in range(6, 0, -1):
        nodes, count = leggauss(stages)[0], len(flux.time) // stages
        times = flux.time[: count * stages].reshape(count, stages)
        middle, half = (
            times.mean(axis=1),
            flux.weight[: times.size].reshape(times.shape).sum(axis=1) / 2,
        )
        at_nodes = middle[:, None] + np.outer(half, nodes)
        if times.size == len(flux.time) and np.allclose(times, at_nodes, 0, 1e-6 * half.max()):
            break
    if (phase := energy * half.max()) < calibration.FLUX_GAUSS_PHASE * stages:
        return flux
    finer, weights = leggauss(stages + 1 + int(phase))
    matrix = legvander(finer, stages - 1) @ np.linalg.inv(legvander(nodes, stages - 1))

    def between(values: Any) -> Any:
        by_step = matrix.astype(values.real.dtype) @ values.reshape(count, stages, -1)
        return by_step.reshape(-1, *values.shape[1:])

    return replace(
        flux,
        time=between(flux.time),
        weight=np.outer(half, weights).ravel(),
        excursion=between(flux.excursion),
        waves=between(flux.waves),
    )


def on_the_grid(
    bras: Complexes, splines: Splines, flux: Flux, momentum: Reals
) -> tuple[Complexes, Complexes]:
    """Allow for the ripple that a wave has on the splines.

    On an even grid a wave is Σ exp(iqx)/q^order over q = θ + 2πm, with x in intervals. Its current
    is its norm N times dE/dθ, with E = T/N, and that differs from Im u* u' at the surface.

    The incoming half of χ must have no current with the outgoing wave of the same frequency. In a
    field that wave is slower by up to 2A, and so has less ripple. The half then loses its ripple
    too, or slow electrons would show again as fast ones in the opposite direction.

    A slow wave u that lies across the surface at the end leaves the terms u ∫χ in the projection
    and u χ'/κ² in the flux. They cancel but for the ripple, and u times the second array does that.
    """
    index = np.searchsorted(splines.breakpoints, flux.radius)
    start, stop = splines.breakpoints[index - 1 : index + 1]
    theta, power = np.linspace(1e-3, 3.1, 400), 2 * splines.order
    q = theta + 2 * np.pi * np.arange(-9, 10)[:, None]
    norm, kinetic = (q**-power).sum(axis=0), (q ** (2 - power)).sum(axis=0) / 2
    current = (1 - power / 2) * q ** (1 - power) + power * kinetic / norm * q ** (-1 - power)
    wave = np.exp(1j * q * (flux.radius - start) / (stop - start)) / q**splines.order
    value, slope = wave.sum(axis=0), (q * wave).sum(axis=0)
    phase = np.sqrt(2 * kinetic / norm)
    current = current.sum(axis=0) / (value.conj() * slope).real
    ratio, ripple, area = (
        np.interp(momentum * (stop - start), phase, own)
        for own in (current, slope / (phase * value) - 1, phase * (wave / q).sum(axis=0) / value)
    )
    potential = (lengths(np.diff(flux.excursion, axis=0)) / np.diff(flux.time)).max(initial=0)
    momentum = np.maximum(momentum, 1e-3)
    share = np.interp(2 * potential / momentum, calibration.FLUX_SLOWER_SHARE, (0, 1))
    # In the bra, this half has the slope iκ (1 + ripple), and the other has the conjugate.
    turn = 1j * momentum * (1 + ripple)
    half = (bras[1] - turn.conj() * bras[0]) / (2j * turn.imag)
    used = ratio * np.array([bras[0], bras[1] - share * ripple * 1j * momentum * half])
    integral = (half * area - (bras[0] - half) * area.conj()) / (1j * momentum)
    return used, -integral - used[1] / momentum**2


def _blocks(
    channels: Channels, exits: Sequence[Exit], is_along_z: bool, reach: float
) -> Iterator[tuple[list[Exit], Directions]]:
    """Yield the runs of exits that the field's move mixes. `reach` is the largest κα.

    For light along z, cos θ is taken in the run's own channels. The run moved the wave with this
    same cut matrix, so the cut's error is undone as the field swings back. Other light has several
    such matrices, which do not commute.
    """
    for _, group in groupby(exits, key=lambda own: own.ion[: 2 if is_along_z else 3]):
        block = list(group)
        if not is_along_z:
            spare = min(2 * channels.l_max, int(reach) + 4)
            yield block, Directions.of([(own.l, own.m) for own in block], False, spare)
            continue
        far = [channel for channel in channels.far if channel.l2 == block[0].ion.l]
        cosine = np.array([[tensor_factor(a, b, 1, 1) for b in far] for a in far])
        yield block, Directions.along_z(cosine, uncoupling(block, far))
