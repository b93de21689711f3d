"""The observables of propagated states: sum rules, selection rules and published values."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from copy import copy
from dataclasses import asdict, replace
from functools import partial

import mpmath
import numpy as np
import oracles
import pytest
import scipy.linalg
from scipy.integrate import trapezoid
from support import CASES, assert_close

from pyhelium import CalculationError, InputError, Result, run, units
from pyhelium.analysis.electrons.projected_pairs import ProjectedPairs
from pyhelium.analysis.electrons.single_ionization import SingleContinuum
from pyhelium.analysis.finished_run import FinishedRun
from pyhelium.analysis.observables import Observables
from pyhelium.basis.channels import Channels
from pyhelium.engines.local import LocalEngine
from pyhelium.engines.packed_state import PackedState

# The defaults are chosen for double ionization. Single ionization needs much less.
SINGLE_ONLY = {
    "pulse.intensity": "1e13 W/cm2",
    "propagation.step": "0.7 au",
    "propagation.tolerance": 1e-5,
}


def weak_pulse(omega, duration, after, basis, **sections):
    pulse = {"photon_energy": omega, "intensity": "1e11 W/cm2", "duration": duration}
    basis = dict(zip(("r_max", "splines", "l_max", "total_l_max"), basis, strict=True))
    return {"basis": basis, "pulse": pulse, "propagation": {"after": after}, **sections}


def total(spectrum):
    """The integral over all of its energies."""
    values = spectrum.density
    while np.ndim(values):
        values = trapezoid(values, spectrum.energy)
    return values


@pytest.fixture(scope="module")
def one_photon():
    return run(weak_pulse("100 eV", "0.3 fs", "0.15 fs", (28, 56, 2, 1)))


@pytest.fixture(scope="module")
def two_photon():
    return run(CASES / "two_photon.toml")


@pytest.fixture(params=["one_photon", "two_photon"])
def either(request):
    return request.getfixturevalue(request.param)


def test_densities_add_up_to_the_norm(two_photon):
    observables, state = two_photon.observables, two_photon.state
    radii, weights = oracles.rule(state.breakpoints, state.order)
    density = observables.radial_density(radii).density
    assert_close(weights @ density @ weights, two_photon.norm, atol=1e-12)

    values = oracles.splines(state.breakpoints, state.order)(radii)
    expected = dict.fromkeys(range(3), 0.0)
    for channel in state.channels:
        wave = values @ state.coefficients(*channel) @ values.T
        expected[channel[0]] += weights @ np.abs(wave) ** 2 @ weights
    shares = observables.l_shares()
    assert list(shares) == list(expected)
    assert_close(list(shares.values()), list(expected.values()), rtol=1e-10)


@pytest.mark.usefixtures("settled")
def test_spectra_add_up_to_the_yields(either):
    """The spectra project on Coulomb waves, and the yields on the levels of a far larger box."""
    observables = either.observables
    plain, single = observables.without_wait.photoelectrons(), either.probability.single
    assert_close(total(plain), single, rtol=1e-3)
    # The trapezoid rule is this good on a resonance's own energies.
    assert_close(total(observables.photoelectrons()), single, rtol=4e-3)
    assert_close(total(observables.joint_energy()), either.probability.double, rtol=2e-3)


def test_each_double_distribution_adds_up_to_the_one_before(either):
    observables = either.observables
    shares, weights = oracles.rule([0, 1], 60)
    sharing = observables.energy_sharing(shares)
    assert_close(weights @ sharing.density, total(observables.joint_energy()), rtol=5e-4)

    cosine, polar = oracles.rule([-1, 1], 4)
    theta, phi = np.arccos(cosine), np.arange(8) * np.pi / 4
    triple = observables.triply_differential(theta[:, None, None], theta[:, None], phi, share=0.3)
    sharing = observables.energy_sharing(0.3)
    for name in ("density", "cross_section"):
        integral = polar @ getattr(triple, name).mean(axis=2) @ polar * (2 * np.pi) ** 2
        assert_close(integral, getattr(sharing, name), rtol=1e-5)


@pytest.mark.parametrize(
    ("case", "photons", "omega", "name"),
    [
        ("one_photon", 1, 100, "one_photon_double_cm2"),
        ("two_photon", 2, 42, "two_photon_double_cm4s"),
    ],
)
def test_singly_differential_cross_section_adds_up(request, case, photons, omega, name):
    result, (shares, weights) = request.getfixturevalue(case), oracles.rule([0, 1], 60)
    sharing = result.observables.energy_sharing(shares)
    assert sharing.photons == photons
    excess = result.initial_energy + photons * omega / units.EV
    quadrature = weights @ sharing.density / result.probability.double
    expected = asdict(result.cross_section)[name] * quadrature
    assert_close(excess * weights @ sharing.cross_section, expected, rtol=1e-10)


def test_photoelectrons_add_up_over_angles_and_states(one_photon):
    observables, (cosine, weights) = one_photon.observables, oracles.rule([-1, 1], 8)
    shell = observables.photoelectrons(n=2)
    angular = shell.angular(np.arccos(cosine))
    assert_close(2 * np.pi * angular @ weights, shell.density, rtol=1e-10)
    parts = [observables.photoelectrons(n=2, l=l).angular(np.arccos(cosine)) for l in (0, 1)]
    assert_close(sum(parts), angular, rtol=1e-9)


def test_one_photon_gives_beta_two_beside_an_s_ion(one_photon):
    line = one_photon.observables.photoelectrons([2.5, 2.8, 3], n=1)
    assert_close(line.beta.T, [[1, 0, 2, 0, 0]] * 3, atol=1e-4)
    (beside_2p,) = one_photon.observables.photoelectrons(1.3, n=2, l=1).beta[2]
    assert -1 < beside_2p < 1


def test_one_photon_forbids_back_to_back_at_equal_sharing(one_photon):
    theta = np.radians(np.arange(0, 360, 15))
    cuts = {
        share: one_photon.observables.triply_differential(theta[:, None], theta, share=share)
        for share in (0.5, 0.1)
    }
    opposite = {
        share: np.roll(cut.density, 12, axis=1).diagonal().max() / cut.density.max()
        for share, cut in cuts.items()
    }
    assert opposite[0.5] < 1e-4
    assert opposite[0.1] > 0.1


def test_two_photons_send_the_electrons_back_to_back_along_the_polarization(two_photon):
    degrees = np.arange(0, 360, 10)
    theta = np.radians(degrees)
    cut = two_photon.observables.triply_differential(theta[:10, None], theta).density
    first, second = np.unravel_index(cut.argmax(), cut.shape)
    assert (degrees[first], degrees[second]) == (0, 180)
    assert cut[0, 0] < 0.1 * cut.max()


def test_peaks_lie_at_the_photon_energy_less_each_threshold():
    result = run(weak_pulse("85 eV", "1.2 fs", "0.3 fs", (75, 84, 1, 1)), SINGLE_ONLY)
    for n in (1, 2, 3):
        expected = result.initial_energy + 85 / units.EV + 2 / n**2
        spectrum = result.observables.photoelectrons(expected + np.linspace(-0.3, 0.3, 601), n=n)
        assert_close(spectrum.energy[spectrum.density.argmax()], expected, atol=0.2 / units.EV)


def test_photoionization_agrees_with_published_theory():
    """Liu, PRA 56, 4938. One short pulse holds all three energies. The wave has met the wall."""
    result = run(weak_pulse("40 eV", "0.25 fs", "0.8 fs", (40, 52, 2, 1)))
    omega, published = np.array([30, 40, 50]) / units.EV, np.array([5.410, 3.182, 2.043]) * 1e-18
    observables = result.observables
    absorbed, fluence = observables.absorption_spectrum(), observables.pulse_spectrum()
    assert_close(np.interp(omega, absorbed.photon_energy, absorbed.value), published, rtol=0.02)

    electrons = observables.photoelectrons(result.initial_energy + omega + 2, n=1)
    photons = np.interp(omega, fluence.photon_energy, fluence.value) / omega
    assert_close(electrons.density / photons * units.CM**2, published, rtol=0.02)


def test_one_photon_line_is_the_single_yield(two_photon):
    expected = two_photon.cross_section.one_photon_single_cm2
    assert_close(two_photon.observables.single_cross_section(1), expected, rtol=0.01)


def test_two_photon_single_cross_section_follows_perturbation_theory():
    """Without 1/r12, each electron has σ = 2π (2πω/c)² Σ |⟨E l| z G z |1s⟩|²."""
    omega, grid = 1.2, np.r_[0, np.geomspace(0.05, 25, 40)]
    overlap, r, kinetic, over_r, over_r2 = (
        oracles.radial_matrix(grid, 6, *kind) for kind in ((0,), (1,), (0, 1, 1), (-1,), (-2,))
    )
    energies, states = scipy.linalg.eigh(kinetic / 2 - 2 * over_r, overlap)
    resolvent = kinetic / 2 + over_r2 - 2 * over_r - (energies[0] + omega) * overlap
    radii, weights = oracles.rule(grid, 5)
    first_order = oracles.splines(grid, 6)(radii) @ np.linalg.solve(resolvent, r @ states[:, 0])
    k, strength = np.sqrt(2 * (energies[0] + 2 * omega)), 0
    for l, angular in (0, 1 / 9), (2, 4 / 45):
        wave = np.array([float(mpmath.coulombf(l, -2 / k, k * x)) for x in radii])
        strength += angular * 2 / (np.pi * k) * (wave * radii * first_order @ weights) ** 2
    each = 2 * np.pi * (2 * np.pi * omega / units.SPEED_OF_LIGHT) ** 2 * strength

    given = weak_pulse(f"{omega} au", "120 au", "0 au", (30, 36, 2, 2), atom={"repulsion": False})
    found = run(given, SINGLE_ONLY).observables.single_cross_section(2, n=1)
    assert_close(found, 2 * each * units.CM**4 * units.SECOND, rtol=0.02)


@pytest.mark.usefixtures("settled")
def test_gauges_agree_as_the_basis_grows():
    def differences(l_max):
        given = weak_pulse("100 eV", "0.2 fs", "0.1 fs", (16, 38, l_max, 1))
        found = []
        for gauge in ("velocity", "length"):
            result = run(given, {"propagation.gauge": gauge})
            observables, energy = result.observables, np.linspace(0, 3.4, 35)
            found.append(
                [
                    result.probability.single,
                    result.probability.double,
                    observables.photoelectrons(energy).density,
                    observables.joint_energy(energy).density,
                    observables.triply_differential(0, np.linspace(0, np.pi, 19)).density,
                ]
            )
        return np.array([np.max(np.abs(a - b)) / np.max(a) for a, b in zip(*found, strict=True)])

    small, large = differences(1), differences(3)
    assert (large < small / 3).all()
    assert (large < 0.01).all()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda o: o.joint_energy([0.1, -1]), "energy: must be from 0"),
        (lambda o: o.photoelectrons(42), "the highest energy on this grid"),
        (lambda o: o.photoelectrons([[1, 2]]), "flat list"),
        (lambda o: o.photoelectrons(5j), "finite real numbers"),
        (lambda o: o.photoelectrons(n=1.5), "n: must be a whole number"),
        (lambda o: o.photoelectrons(n=1, l=1), "no bound state of the ion, n = 1, l = 1"),
        (lambda o: o.photoelectrons(1).angular(np.nan), "theta: must be made of finite"),
        (lambda o: o.radial_density(41), "the box"),
        (lambda o: o.energy_sharing(1.1), "share: must be from 0 to 1"),
        (lambda o: o.triply_differential([0, 1], [0, 1, 2]), "do not broadcast"),
        (lambda o: o.triply_differential(0, 1, share=[0.2, 0.3]), "share: must be one number"),
        (lambda o: o.single_cross_section(3), "photons: must be 1 or 2"),
        (lambda o: o.single_cross_section(1, n=2), r"needs more than 65\.\d+ eV"),
    ],
)
def test_bad_arguments_name_their_cause(two_photon, call, cause):
    with pytest.raises(InputError, match=cause):
        call(two_photon.observables)


def test_cross_sections_are_given_only_where_defined(tiny, tmp_path):
    run(tiny).save(tmp_path / "first.h5")
    two_pulses = tiny | {"pulse": tiny["pulse"] * 2}
    for result in run(two_pulses), run(tiny, {"initial.file": str(tmp_path / "first.h5")}):
        assert result.observables.energy_sharing(0.5).cross_section is None
        with pytest.raises(InputError, match="needs one pulse"):
            result.observables.single_cross_section(1)
    sequential = run(tiny, {"pulse.photon_energy": "60 eV"}).observables
    assert sequential.triply_differential(0, 1).cross_section is None
    with pytest.raises(CalculationError, match="cannot carry the whole line"):
        sequential.single_cross_section(2)


def test_an_emptied_level_has_no_cross_section(two_photon):
    history = replace(two_photon.history, initial_population=np.array([1, 0.4]))
    with pytest.raises(InputError, match="too high for a cross section"):
        (replace(two_photon, history=history)).observables.single_cross_section(1)


def test_a_grid_that_cannot_carry_the_electrons_says_so(tiny, caplog):
    run(tiny, {"basis.splines": 13}).observables.photoelectrons()
    assert "of single ionization is missing from its spectra" in caplog.text
    with pytest.raises(CalculationError, match="too coarse"):
        run(tiny, {"basis.splines": 9, "basis.grid": "linear"}).observables.joint_energy()


def test_an_absorber_withholds_only_the_spectra_of_electrons(tiny):
    result = run(tiny, {"absorber.start": 5})
    observables = result.observables
    for call in observables.photoelectrons, observables.joint_energy:
        with pytest.raises(CalculationError, match="the absorber took"):
            call()
    assert_close(sum(observables.l_shares().values()), result.norm, atol=1e-12)
    assert observables.absorption_spectrum().value.max() > 0


def test_ranks_that_share_the_channels_give_the_same(tiny_result, monkeypatch):
    """Threads stand in for ranks. Each holds one L, and the last holds nothing."""
    for member in (
        m
        for own in (SingleContinuum, ProjectedPairs, FinishedRun, Observables)
        for m in vars(own).values()
    ):
        if hasattr(member, "lock"):  # in Python 3.11, threads take turns in a cached_property
            monkeypatch.setattr(member, "lock", nullcontext())
    barrier, posted = threading.Barrier(4, timeout=60), [None] * 4

    class Rank(LocalEngine):
        def sum(self, values):
            posted[self.rank] = values
            barrier.wait()
            summed = np.sum(posted, axis=0)
            barrier.wait()
            return summed

    def part_of(state, rank):
        space = copy(state.space)
        space.engine = Rank()
        space.engine.rank = rank
        own = [channel for channel in space.channels.members if channel.label[0] == rank]
        space.whole = replace(space.rows, channels=Channels(own, 0))
        space.to_whole = lambda x: x[space.rows.places(space.whole)]
        # What is summed over the rows is all on the first rank.
        space.product = lambda operator: partial(
            state.space.product(operator), coefficients=[rank == 0]
        )
        return PackedState(space, state.vector)

    def measure(result):
        observables = result.observables.without_wait
        return [
            list(observables.l_shares().values()),
            observables.radial_density([1, 5]).density,
            observables.photoelectrons().angular(1.0),
            observables.energy_sharing(0.3).density,
            observables.triply_differential(0.2, 2, 1).density,
        ]

    whole = tiny_result._contents
    parts = [
        Result.of(
            replace(whole, state=part_of(whole.state, r), continuum=part_of(whole.continuum, r))
        )
        for r in range(4)
    ]
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(measure, parts))
    for expected, *on_each in zip(measure(replace(tiny_result)), *found, strict=True):
        assert_close(on_each, [expected] * 4, rtol=1e-9)
