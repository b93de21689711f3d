"""Channels and their angular factors, against SymPy and quadrature over both spheres."""

from functools import partial
from itertools import product

import numpy as np
import oracles
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.csgraph import connected_components
from scipy.special import eval_legendre
from support import assert_close, natural_channels
from sympy.physics import wigner

from pyhelium.analysis.electrons.spherical_harmonics import harmonics, sphere_rule
from pyhelium.analysis.electrons.volkov import Directions
from pyhelium.basis import angular
from pyhelium.basis.channels import Channels, Symmetry
from pyhelium.basis.terms import tensor_terms
from pyhelium.basis.wigner import six_j, three_j

small = st.integers(0, 30)


@st.composite
def third_side(draw, a, b):
    return draw(st.integers(max(0, abs(a - b) - 1), a + b + 1))


@given(small, small, st.data())
def test_three_j_matches_sympy(a, b, data):
    c = data.draw(third_side(a, b))
    ma, mb = data.draw(st.integers(-a, a)), data.draw(st.integers(-b, b))
    expected = float(wigner.wigner_3j(a, b, c, ma, mb, -ma - mb))
    assert_close(three_j(a, b, c, ma, mb), expected, rtol=1e-14)


@given(small, small, small, st.data())
def test_six_j_matches_sympy(a, b, e, data):
    c, f = data.draw(third_side(a, b)), data.draw(third_side(a, e))
    d = data.draw(third_side(b, f))
    expected = float(wigner.wigner_6j(a, b, c, d, e, f))
    assert_close(six_j(a, b, c, d, e, f), expected, rtol=1e-14)


def test_factors_match_quadrature_of_sympy_coupled_harmonics():
    channels = natural_channels(3, 3).members
    angles = oracles.Angles([channel.label for channel in channels])

    def table(factor, argument):
        return [[factor(bra, ket, argument) for ket in channels] for bra in channels]

    for multipole in range(8):
        expected = angles.matrix(eval_legendre(multipole, angles.cos12))
        assert_close(table(angular.multipole_factor, multipole), expected, atol=1e-13)
    dipole = partial(angular.tensor_factor, rank=1)
    assert_close(table(dipole, 1), angles.matrix(angles.cos1), atol=1e-13)
    assert_close(table(dipole, 2), angles.matrix(angles.cos2), atol=1e-13)


def test_the_papers_basis_has_43_channels():
    channels = natural_channels(5, 3)
    assert len(channels) == 43
    assert [channel.label for channel in channels.members] == oracles.natural_channels(5, 3)


@pytest.mark.parametrize("components", [[0], [1], [0, 1]])
@pytest.mark.parametrize("start", [Symmetry(0, 0, 1), Symmetry(1, 1, -1), Symmetry(1, 0, 1)])
def test_the_selection_rules_reach_just_what_the_dipole_couples(start, components):
    every = [Symmetry(l, m, p) for l in range(3) for m in range(-l, l + 1) for p in (1, -1)]
    members = Channels.of(every, 2, 0).members
    coupled = [
        [
            any(angular.tensor_factor(a, b, e, 1, q) for e in (1, 2) for q in components)
            for a in members
        ]
        for b in members
    ]
    parts = connected_components(np.array(coupled), directed=False)[1]
    own = {part for part, c in zip(parts, members, strict=True) if c.symmetry == start}
    expected = tuple(c for part, c in zip(parts, members, strict=True) if part in own)
    assert Channels.reachable([start], [(1, q) for q in components], 2, 2, 0).members == expected


@given(st.data())
def test_dipole_factors_of_any_symmetry_match_sympy(data):
    every = [Symmetry(l, m, p) for l in range(4) for m in range(-l, l + 1) for p in (1, -1)]
    members, q = Channels.of(every, 2, 0).members, data.draw(st.integers(-1, 1))
    ket = data.draw(st.sampled_from(members))
    ours = list(ket.symmetry.after_photon(q))
    bra = data.draw(st.sampled_from([c for c in members if c.symmetry in ours] or [ket]))

    def weight(c, m1, m2):
        return float(wigner.clebsch_gordan(c.l1, c.l2, c.label[0], m1, m2, c.symmetry.total_m))

    def element(new_l, l, m):  # This is ⟨l' m + q|C_q|l m⟩.
        gaunt = float(wigner.gaunt(new_l, 1, l, -m - q, q, m))
        return (-1) ** abs(m + q) * gaunt * np.sqrt(4 * np.pi / 3)

    first = second = 0.0
    for m1, m2 in product(range(-ket.l1, ket.l1 + 1), range(-ket.l2, ket.l2 + 1)):
        if old := weight(ket, m1, m2):
            first += (
                (bra.l2 == ket.l2) * weight(bra, m1 + q, m2) * old * element(bra.l1, ket.l1, m1)
            )
            second += (
                (bra.l1 == ket.l1) * weight(bra, m1, m2 + q) * old * element(bra.l2, ket.l2, m2)
            )
    found = [angular.tensor_factor(bra, ket, electron, 1, q) for electron in (1, 2)]
    assert_close(found, [first, second], atol=1e-14)


@pytest.mark.parametrize("lower", [0, 1, 3])
def test_a_limit_on_the_lower_l_leaves_out_just_those_channels(lower):
    for total_l, parity in product(range(8), (1, -1)):
        expected = [
            (l1, l2)
            for l1, l2 in product(range(7), repeat=2)
            if abs(l1 - l2) <= total_l <= l1 + l2 and (-1) ** (l1 + l2) == parity
            if min(l1, l2) <= lower
        ]
        found = Symmetry(total_l, 0, parity).channels(6, lower)
        assert [(c.l1, c.l2) for c in found] == expected


@pytest.mark.parametrize("rank", range(3))
def test_a_tensor_s_terms_have_the_factor_of_every_pair_of_channels(rank):
    channels = Channels.reachable([Symmetry.natural(0)], [(1, 1), (1, 0)], 2, 2, 0)
    weights = {q: complex(1 + q, 2 - q) for q in range(-rank, rank + 1)}
    band, overlap = np.ones((2, 3, 3))
    found = np.zeros((2, len(channels), len(channels)), complex)
    for term in tensor_terms(channels, angular.Tensor(rank, weights), lambda *_: band, overlap):
        for target, weight in term.targets.items():
            places = channels.index[target], channels.index[term.source]
            found[int(term.first is overlap)][places] += weight
    expected = [
        sum(own * angular.tensor_factor(a, b, electron, rank, q) for q, own in weights.items())
        for electron, a, b in product((1, 2), channels.members, channels.members)
    ]
    assert_close(found.ravel(), expected, atol=1e-14)


@pytest.mark.parametrize("spare", [0, 3])
def test_going_ring_by_ring_gives_the_harmonics_at_the_points(spare):
    waves = [(l, m) for l in range(7) for m in range(-l, l + 1) if (l + m) % 2 == 0 or l == 3]
    directions, (_, weights) = Directions.of(waves, False, spare), sphere_rule(13 + spare)
    expected = harmonics(waves, directions.vectors) * np.sqrt(weights)
    assert_close(directions.matrix, expected, atol=1e-13)
    assert_close(directions.as_waves(expected), np.eye(len(waves)), atol=1e-13)
