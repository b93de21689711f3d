"""The Hamiltonian takes its channels from its terms, and refuses terms that it cannot keep."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

from pyhelium import InputError
from pyhelium.basis.angular import ROUND, Tensor, direction, quadrupole
from pyhelium.basis.channels import Channels, Symmetry
from pyhelium.basis.splines import Splines
from pyhelium.basis.terms import Term
from pyhelium.engines.local import LocalEngine
from pyhelium.model.atom import Atom
from pyhelium.one_electron.hamiltonian import OneElectron
from pyhelium.operators.complex_scaling import ScaledHamiltonian
from pyhelium.operators.dipole import static_field
from pyhelium.operators.groups import Group, OneBody, always, selection_rules
from pyhelium.operators.hamiltonian import Hamiltonian

ALONG_Z = static_field(0.1, direction(2))


@dataclass(frozen=True)
class OnFirstElectron:
    tensor: Tensor = ROUND

    def terms(self, splines, channels):
        return [Term(c, splines.power(1), splines.overlap, {c: 1.0}) for c in channels.members]


def radius(splines):
    return always(splines.power(1))


def hamiltonian(part, channels_from=()):
    groups = ALONG_Z, Group("the probe", (part,), np.ones_like)
    steps = selection_rules(channels_from or groups)
    channels = Channels.reachable([Symmetry.natural(0)], steps, 2, 2, 0)
    ion = OneElectron.in_ion(Atom(), Splines(np.linspace(0, 6, 7), 4))
    return Hamiltonian(Atom(), ion, channels, groups)


def test_a_term_brings_the_channels_that_it_leads_to_or_is_refused():
    xz = OneBody(quadrupole(0, 2), radius)
    whole = hamiltonian(xz)
    assert Symmetry(2, 1, 1) in whole.channels.symmetries
    assert whole.operator.groups[2]
    with pytest.raises(InputError, match=r"the probe leads to L = .* which the basis lacks"):
        _ = hamiltonian(xz, [ALONG_Z]).operator


@pytest.mark.parametrize(
    ("part", "fault"),
    [
        (OneBody(direction(2), radius, 1j), "Hermitian"),
        (OneBody(Tensor(1, {1: 1}), radius), "Hermitian"),
        (OneBody(ROUND, lambda splines: always(splines.derivative)), "Hermitian"),
        (OnFirstElectron(), "symmetric under the exchange"),
    ],
)
def test_a_term_that_is_no_observable_is_refused(part, fault):
    with pytest.raises(InputError, match=f"the probe is not {fault}"):
        _ = hamiltonian(part).operator


def test_complex_scaling_refuses_a_term_that_it_cannot_turn():
    whole = hamiltonian(OneBody(ROUND, radius))
    ScaledHamiltonian(LocalEngine(), replace(whole, groups=(ALONG_Z,)), 0.3)
    with pytest.raises(InputError, match="the probe is no power of r"):
        ScaledHamiltonian(LocalEngine(), whole, 0.3)
