"""Channels and their angular factors, against SymPy and quadrature over both spheres."""

import oracles
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import eval_legendre
from support import assert_close
from sympy.physics import wigner

from pyhelium.basis import angular
from pyhelium.basis.channels import Channels

small = st.integers(0, 30)


@st.composite
def third_side(draw, a, b):
    return draw(st.integers(max(0, abs(a - b) - 1), a + b + 1))


@given(small, small, st.data())
def test_three_j_matches_sympy(a, b, data):
    c = data.draw(third_side(a, b))
    ma, mb = data.draw(st.integers(-a, a)), data.draw(st.integers(-b, b))
    expected = float(wigner.wigner_3j(a, b, c, ma, mb, -ma - mb))
    assert_close(angular.three_j(a, b, c, ma, mb), expected, rtol=1e-14)


@given(small, small, small, st.data())
def test_six_j_matches_sympy(a, b, e, data):
    c, f = data.draw(third_side(a, b)), data.draw(third_side(a, e))
    d = data.draw(third_side(b, f))
    expected = float(wigner.wigner_6j(a, b, c, d, e, f))
    assert_close(angular.six_j(a, b, c, d, e, f), expected, rtol=1e-14)


def test_factors_match_quadrature_of_sympy_coupled_harmonics():
    channels = Channels.natural(3, range(4), 0).members
    angles = oracles.Angles(channels)

    def table(factor, argument):
        return [[factor(bra, ket, argument) for ket in channels] for bra in channels]

    for multipole in range(8):
        expected = angles.matrix(eval_legendre(multipole, angles.cos12))
        assert_close(table(angular.multipole_factor, multipole), expected, atol=1e-13)
    assert_close(table(angular.cosine_factor, 1), angles.matrix(angles.cos1), atol=1e-13)
    assert_close(table(angular.cosine_factor, 2), angles.matrix(angles.cos2), atol=1e-13)


def test_the_papers_basis_has_43_channels():
    channels = Channels.natural(5, range(4), 0)
    assert len(channels) == 43
    assert list(channels.members) == oracles.natural_channels(5, 3)
