"""A level in a static field or a cw field: its shift and its width, by complex scaling."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyhelium import calibration
from pyhelium.basis.angular import Tensor
from pyhelium.basis.channels import Channels
from pyhelium.engines.base import Engine
from pyhelium.errors import InputError
from pyhelium.operators.complex_scaling import ScaledHamiltonian
from pyhelium.operators.dipole import static_field
from pyhelium.operators.floquet import FloquetHamiltonian, Wave
from pyhelium.problem import Problem
from pyhelium.solvers.interior_eigenpairs import Eigenpair, follow
from pyhelium.stationary.checks import (
    check_wave_series,
    lies_in_cut_series,
    lies_near_threshold,
)
from pyhelium.stationary.level import InitialLevel


class Drive(NamedTuple):
    field: float
    weights: Mapping[int, float]  # These are those of the C^1_q in its direction.
    wave: Wave | None  # With None, the field is static.


def channels_in_field(problem: Problem, drive: Drive) -> tuple[Channels, float]:
    """Return the channels that the field reaches, and how many Floquet blocks have each."""
    start, basis, wave = problem.initial.symmetry, problem.basis, drive.wave
    limits = basis.l_max, basis.total_l_max, problem.atom.spin, problem.conserved
    channels = basis.limited(Channels.reachable([start], [(1, q) for q in drive.weights], *limits))
    if len(channels.multiplets) < 2:
        raise InputError("basis.total_l_max: this and basis.l_max must be 2 above the level's L")
    blocks = [channels] if wave is None else list(wave.blocks(start, channels).values())
    channels = channels.only({c for block in blocks for c in block.members})
    return channels, sum(map(len, blocks)) / len(channels)


class InField:
    """The initial level in one basis, with the field on."""

    def __init__(self, engine: Engine, problem: Problem, drive: Drive) -> None:
        self._engine, charge, wave = engine, problem.atom.dipole_charge, drive.wave
        self._static = static_field(charge * drive.field, Tensor(1, drive.weights))
        self._wave = wave and replace(wave, field=charge * wave.field)
        self._radius = problem.basis.r_max
        self._start = start = problem.initial.symmetry
        self._hamiltonian = problem.bare_atom(channels_in_field(problem, drive)[0])
        self.level = InitialLevel(engine, self._hamiltonian, start, problem.initial.level)
        self._bare: dict[float, tuple[ScaledHamiltonian, Eigenpair]] = {}
        self._closed_shifts: dict[tuple[float, int], complex] = {}
        self._taken_off: set[tuple[float, int]] = set()

    def shift(self, angle: float) -> Eigenpair:
        """Find the state in the field, with its energy counted from that without.

        Both are in the same basis and at the same angle, so most of their error cancels.
        """
        found, wave = self._shifted(angle, self._wave), self._wave
        if wave is None or -found.energy.imag > calibration.CLOSED_NOISE_SHARE * abs(found.energy):
            return found
        needed = math.ceil((self.level.threshold - self.level.energy) / wave.photon_energy)
        closed = self._closed(angle, needed)
        if not abs(closed.imag) < calibration.CLOSED_NOISE_SHARE * abs(closed):
            return found
        self._taken_off.add((angle, needed))
        return replace(found, energy=found.energy - 1j * closed.imag)

    def below_threshold(
        self, angle: float, lowest: float, rate: float, is_weak: bool
    ) -> tuple[float, bool, list[str]]:
        """Judge a wave's rate by where its photons end, from a level that is no lower than this.

        Return the rate that too few photons seem to give, whether the rate is only a mean one of
        excitation, and the warnings.
        """
        assert self._wave is not None
        level, atom, omega = self.level, self._hamiltonian.atom, self._wave.photon_energy
        needed = math.ceil((level.threshold - lowest) / omega)
        last = lowest + (needed - 1) * omega
        is_near = needed > 1 and lies_near_threshold(atom, level.threshold - last)
        # In a strong wave, the closed blocks alone are too inaccurate to measure a false width.
        false = self._false_rate(angle, needed) if is_near or (needed > 1 and is_weak) else 0.0
        ends = np.array([last, last + omega])
        is_cut, is_averaged = lies_in_cut_series(atom, self._radius, ends).tolist()
        is_mean = is_near and (is_cut or calibration.RATE_RESOLVED * false > abs(rate))
        return false, is_mean, list(check_wave_series(needed, is_mean, is_averaged))

    def _false_rate(self, angle: float, needed: int) -> float:
        """Return the rate that too few photons seem to give, unless `shift` has taken it off."""
        if (angle, needed) in self._taken_off:
            return 0.0
        return 2 * abs(self._closed(angle, needed).imag)

    def _closed(self, angle: float, needed: int) -> complex:
        """Too few photons cannot ionize, so their blocks' own width is the basis's error."""
        if (angle, needed) not in self._closed_shifts:
            whole = self._wave
            wave = whole and replace(whole, photons=range(whole.photons.start, needed))
            self._closed_shifts[angle, needed] = self._shifted(angle, wave).energy
        return self._closed_shifts[angle, needed]

    def _shifted(self, angle: float, wave: Wave | None) -> Eigenpair:
        if angle not in self._bare:
            self._bare[angle] = self.level.scaled(angle)
        (bare, pair), engine, hamiltonian = self._bare[angle], self._engine, self._hamiltonian
        pencil: ScaledHamiltonian | FloquetHamiltonian
        if wave is None:
            lit = replace(hamiltonian, groups=(self._static,))
            pencil = ScaledHamiltonian(engine, lit, angle)
        else:
            pencil = FloquetHamiltonian(engine, hamiltonian, angle, wave, self._start)
        tolerance = calibration.RATE_RESIDUAL * hamiltonian.atom.energy_scale
        (found,) = follow(pencil, [pencil.embed(bare, pair.vector)], tolerance)
        return replace(found, energy=found.energy - pair.energy)
