"""1/r12 = Σ_λ r<^λ / r>^(λ+1) P_λ(cos θ12), with every λ that the channels couple."""

from pyhelium.basis.angular import multipole_factor
from pyhelium.basis.channels import Channels, Symmetry
from pyhelium.basis.splines import Splines
from pyhelium.basis.terms import Operator, Term


def repulsion_operator(splines: Splines, channels: Channels) -> Operator:
    count = channels.multipoles
    tensors = splines.multipoles(count)
    blocks = [channels.with_symmetry(symmetry).members for symmetry in channels.symmetries]
    terms = []
    for multipole, outer, inner in zip(range(count), tensors.outer, tensors.inner, strict=False):
        by_multiplet: dict[Symmetry, list[list[float]]] = {}  # The factors do not depend on M.
        for members in blocks:
            if (multiplet := members[0].symmetry.multiplet) not in by_multiplet:
                by_multiplet[multiplet] = [
                    [multipole_factor(c, source, multipole) for c in members] for source in members
                ]
            for source, factors in zip(members, by_multiplet[multiplet], strict=True):
                if targets := {c: own for c, own in zip(members, factors, strict=True) if own}:
                    terms.append(Term(source, outer, inner, targets, multipole))
    return Operator(channels, [terms], near=tensors.near)
