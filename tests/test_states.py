"""Other initial states, the absorber, the history, and oscillator strengths."""

import numpy as np
import oracles
import pytest
import scipy.linalg
from scipy.integrate import solve_ivp
from support import ROOT, assert_close, assert_same_yields, flat

import pyhelium


def test_a_run_starts_from_the_level_that_levels_lists(tiny):
    tiny["basis"] |= {"r_max": 40, "splines": 26}
    result = pyhelium.run(tiny, {"initial.total_l": 1, "initial.level": 1})
    assert_close(result.initial_energy, pyhelium.levels(tiny, total_l=1)[1].energy, atol=1e-10)
    largest = max(result.populations, key=lambda population: population.probability)
    assert (largest.total_l, largest.level) == (1, 1)
    assert_close(largest.probability, result.probability.initial, rtol=1e-12)


def test_excitation_and_its_reverse_are_equally_likely(tiny):
    tiny["pulse"][0] |= {"photon_energy": "21 eV", "duration": "4 cycles"}  # even in time
    up, down = (pyhelium.run(tiny, {"initial.total_l": l}).populations for l in (0, 1))
    to_p = next(p.probability for p in up if p.total_l == 1)
    assert to_p > 1e-3
    assert_close(down[0].probability, to_p, rtol=1e-4)


@pytest.mark.parametrize(
    ("overrides", "key"),
    [
        ({"initial.level": 50}, "initial.level"),
        ({"initial.total_l": 3}, "initial.total_l"),
        ({"initial.file": "nothing.h5"}, "initial.file"),
        ({"absorber.start": 15}, "absorber.start"),
    ],
)
def test_a_start_or_absorber_that_is_not_there_is_refused(tiny, overrides, key):
    with pytest.raises(pyhelium.InputError, match=f"^{key}: "):
        pyhelium.run(tiny, overrides)


def test_going_on_from_a_saved_state_is_one_run_with_two_pulses(tiny, tmp_path):
    """The box must hold the wave, as a run undoes reflections only since its field's middle."""
    tiny["basis"] |= {"r_max": 45, "splines": 44}
    pyhelium.run(tiny, output=tmp_path / "first.h5")
    second = pyhelium.run(tiny, {"initial.file": tmp_path / "first.h5"})
    pulse = tiny["pulse"][0]
    both = pyhelium.run(tiny | {"pulse": [pulse, pulse | {"delay": "0.25 fs"}]})
    assert_close(second.probability.single, both.probability.single, rtol=1e-4)
    assert_close(second.probability.double, both.probability.double, rtol=2e-3)
    assert_close(second.probability.double_box_sum, both.probability.double_box_sum, rtol=2e-3)
    assert second.cross_section.one_photon_single_cm2 is None
    with pytest.raises(pyhelium.InputError, match=r"differs .* in atom, the grid"):
        pyhelium.run(
            tiny, {"initial.file": tmp_path / "first.h5", "atom.charge": 3, "basis.r_max": 9}
        )


def test_a_saved_state_may_go_on_in_more_channels_but_not_in_fewer(tiny, tiny_result, tmp_path):
    tiny_result.save(tmp_path / "first.h5")
    quiet = {"initial.file": tmp_path / "first.h5", "pulse.intensity": "0 W/cm2"}
    same, more = (pyhelium.run(tiny, quiet | {"basis.l_max": l_max}) for l_max in (1, 2))
    assert_close(more.initial_energy, same.initial_energy, atol=1e-12)
    with pytest.raises(pyhelium.InputError, match="higher l or L"):
        pyhelium.run(tiny, quiet | {"basis.total_l_max": 1})


def test_the_absorber_takes_what_a_large_box_finds_ionized(tiny):
    tiny["basis"] |= {"r_max": 40, "splines": 46, "total_l_max": 1}
    tiny["pulse"][0] |= {"duration": "0.5 fs", "photon_energy": "44 eV"}
    early = pyhelium.run(tiny).probability
    result = pyhelium.run(tiny, {"absorber.start": 22, "propagation.after": "1.5 fs"})
    assert_close(result.probability.absorbed, early.single + early.double, rtol=0.01)
    assert_close(result.norm + result.probability.absorbed, 1, atol=1e-6)
    assert (result.probability.single, result.probability.double) == (None, None)
    assert result.cross_section.one_photon_single_cm2 is None
    assert "single and double ionization withheld" in result.warnings[-1]


def test_an_absorber_that_nothing_reaches_spoils_nothing(tiny, tmp_path):
    tiny["basis"] |= {"r_max": 60, "splines": 50}
    result = pyhelium.run(tiny, {"absorber.start": 50})
    assert_same_yields(result.probability, pyhelium.run(tiny).probability, 1e-4)


def test_withheld_yields_survive_the_file(tiny, tmp_path):
    result = pyhelium.run(tiny, {"absorber.start": 8})
    result.save(tmp_path / "result.h5")
    assert result.probability.double is None
    assert pyhelium.load(tmp_path / "result.h5") == result


@pytest.mark.parametrize("gauge", ["velocity", "length"])
def test_without_repulsion_the_state_is_a_product_of_one_electron_runs(tiny, gauge):
    overrides = {"atom.repulsion": False, "propagation.gauge": gauge, "propagation.after": "0 fs"}
    overrides |= {"pulse.photon_energy": "70 eV", "pulse.intensity": "1e15 W/cm2"}
    result = pyhelium.run(tiny, overrides | {"propagation.step": "0.08 au"})
    grid, order, field = result.state.breakpoints, result.state.order, result.field

    def radial(**kind):
        return oracles.radial_matrix(grid, order, **kind)

    s, h = radial(), radial(left=1, right=1) / 2 - 2 * radial(power=-1)
    (es, us), (ep, up) = (scipy.linalg.eigh(h + l * radial(power=-2), s) for l in (0, 1))
    z = up.T @ radial(power=1) @ us / np.sqrt(3)
    p = -1j * up.T @ (radial(right=1) - radial(power=-1)) @ us / np.sqrt(3)
    coupling, strength = (
        (p, field.vector_potential) if gauge == "velocity" else (z, field.electric_field)
    )
    energies, n = np.r_[es, ep], len(es)

    def slope(t, c):
        driven = np.r_[coupling.conj().T @ c[n:], coupling @ c[:n]]
        return -1j * (energies * c + strength(t) * driven)

    start, times = np.eye(2 * n, dtype=complex)[0], result.history.time
    c = solve_ivp(slope, (0, times[-1]), start, "DOP853", times, rtol=1e-10, atol=1e-12).y
    waves = us @ c[:n, -1], up @ c[n:, -1]
    product = np.concatenate(
        [
            oracles.coupling(l1, l2, total_l, 0) * np.outer(waves[l1], waves[l2]).ravel()
            for total_l, l1, l2 in result.state.channels
        ]
    )
    ours = flat(result.state)
    assert_close(ours * np.sign(np.vdot(ours, product).real), product, atol=2e-6)
    counted = np.sum(abs(c[energies > 0, -1]) ** 2) ** 2
    assert_close(result.probability.double_box_sum, counted, rtol=1e-4)

    dipole = 4 * np.einsum("at,ab,bt->t", c[n:].conj(), z, c[:n]).real
    assert_close(result.history.dipole, dipole, atol=1e-6)
    assert_close(result.history.initial_population, abs(c[0]) ** 4, atol=1e-6)
    assert_close(result.history.norm, 1, atol=1e-6)


def test_the_oscillator_strength_of_the_resonance_line():  # Drake
    (line,) = pyhelium.lines(ROOT / "drivers/inputs/levels.toml", {"basis.l_max": 5}, count=1)
    assert_close([line.f_length, line.f_velocity], 0.2761647, rtol=5e-3)


def test_oscillator_strengths_without_repulsion_are_hydrogen_s():
    given = {"atom": {"repulsion": False, "spin": "triplet"}}
    given["basis"] = {"r_max": 40, "splines": 40, "l_max": 2}
    (line,) = pyhelium.lines(given, total_l=1, count=1)
    assert_close([line.f_length, line.f_velocity], 2**21 * 3**4 / 5**12, rtol=1e-5)  # 2p to 3d
