"""1/r12 = Σ_λ r<^λ / r>^(λ+1) P_λ(cos θ12), with every λ that the channels couple."""

from pyhelium.basis.angular import multipole_factor
from pyhelium.basis.channels import Channels
from pyhelium.basis.splines import Splines
from pyhelium.basis.terms import Operator, Term


def repulsion_operator(splines: Splines, channels: Channels) -> Operator:
    count = channels.multipoles
    tensors = splines.multipoles(count)
    blocks = [channels.with_symmetry(symmetry).members for symmetry in channels.symmetries]
    terms = []
    for multipole, outer, inner in zip(range(count), tensors.outer, tensors.inner, strict=False):
        for members in blocks:
            for source in members:
                factors = ((c, multipole_factor(c, source, multipole)) for c in members)
                if targets := {c: factor for c, factor in factors if factor}:
                    terms.append(Term(source, outer, inner, targets, multipole))
    return Operator(channels, [terms], near=tensors.near)
