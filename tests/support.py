"""Inputs and helpers that several test files use."""

import os
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

import pyhelium
from pyhelium.analysis.electrons.outgoing import OutgoingWave
from pyhelium.basis.channels import Channels, Symmetry
from pyhelium.basis.cuts import Cuts
from pyhelium.basis.frame import Frame
from pyhelium.jobs.calculation import Calculation
from pyhelium.one_electron.ion import IonState
from pyhelium.operators.fast_diagonalisation import FastDiagonalisation
from pyhelium.operators.windows import lay_out_windows, window_reach

ROOT = Path(__file__).parent.parent
CASES = ROOT / "tests" / "cases"
COMMAND = str(Path(sys.executable).parent / "pyhelium")

TINY_TOML = """\
[basis]
r_max = 15
splines = 18
l_max = 1
total_l_max = 2

[[pulse]]
photon_energy = "45 eV"
intensity = "1e14 W/cm2"
envelope = "sin2"
duration = "0.2 fs"

[propagation]
after = "0.05 fs"
"""


def command(*arguments, launcher=(), timeout=300, **environment):
    return subprocess.run(
        [*launcher, COMMAND, *map(str, arguments)],
        capture_output=True,
        text=True,
        timeout=timeout,
        env=os.environ | environment,
        check=False,
    )


def stop_after(steps, given, overrides, output, **options):
    """Press Ctrl-C during a step, which leaves a checkpoint."""
    advance = Calculation.step

    def interrupted(self):
        advance(self)
        if self.propagation.done == steps:
            signal.raise_signal(signal.SIGINT)

    with (
        mock.patch.object(Calculation, "step", interrupted),
        pytest.raises(pyhelium.CalculationError, match="stopped by a signal"),
    ):
        pyhelium.run(given, overrides, output=output, **options)


def natural_channels(l_max, total_l_max, spin=0):
    return Channels.reachable([Symmetry.natural(0)], [(1, 0)], l_max, total_l_max, spin)


def random_vector(rng, *shape):
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


def random_grid(rng, intervals):
    return np.r_[0, np.cumsum(rng.uniform(0.15, 1.0, intervals))]


def flat(state):
    return np.concatenate([state.coefficients(*channel).ravel() for channel in state.channels])


def assert_close(actual, expected, rtol=0.0, atol=0.0):
    """NaN fails, which by default it does not in NumPy, and there is no hidden tolerance."""
    np.testing.assert_allclose(actual, expected, rtol=rtol, atol=atol, equal_nan=False)


def by_box_sum(probability):
    """The yields as arXiv:1004.3216 counts them, and as files of format 1 hold them."""
    unbound, counted = probability.single + probability.double, probability.double_box_sum
    return replace(probability, single=unbound - counted, double=counted)


def assert_same_yields(actual, expected, rtol):
    for name in ("initial", "single", "double"):
        assert_close(getattr(actual, name), getattr(expected, name), rtol=rtol)


def assert_same_history(actual, expected, atol):
    for name, series in vars(expected).items():
        if series is None:
            assert getattr(actual, name) is None
        else:
            assert_close(getattr(actual, name), series, atol=atol)


def wave_of(amplitudes):
    """An electron's wave with m = 0, from its amplitudes as [l, energy]."""
    state, waves = IonState(1, 0, 0), tuple((l, 0) for l in range(len(amplitudes)))
    return OutgoingWave(
        {state: waves}, {state: amplitudes}, {}, Frame(), np.eye(3)[2], waves[-1][0]
    )


def windowed_inverse(hamiltonian, coupling, negligible=0, cuts=None, rank=0, first_only=False):
    cuts = cuts or Cuts.between([0, hamiltonian.splines.size])
    layout = lay_out_windows(hamiltonian, window_reach(hamiltonian, coupling), cuts, rank)
    layout = layout.first if first_only else layout
    return FastDiagonalisation(hamiltonian, coupling, layout, negligible, in_single=True)
