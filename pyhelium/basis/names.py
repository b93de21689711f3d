"""The names of a target with an axis: Sigma_g+ or Pi_u for its levels, 2p_pi_u for its ion's."""

import re

from pyhelium.basis.channels import Conserved, Symmetry
from pyhelium.errors import InputError

_LETTERS = "sigma", "pi", "delta", "phi", "gamma"
_SPELLING = str.maketrans(
    dict(zip("σςπδφγ⁺⁻−¹³ᵤ", ["sigma", *_LETTERS, *"+--13u"], strict=True))
    | dict.fromkeys(" _^{}\\$", "")
)


def term_symbol(conserved: Conserved, symmetry: Symmetry) -> str:
    parity = _parity(conserved, symmetry.parity)
    mirror = "" if symmetry.total_m else "-" if symmetry.lowest_l else "+"
    return _letter(symmetry.total_m).capitalize() + parity + mirror


def level_name(conserved: Conserved, symmetry: Symmetry, spin: int, level: int | None) -> str:
    """A level is counted from 1 before its term symbol. Those of a round target have no name."""
    number = "" if level is None else f"{level + 1} "
    return f"{number}{2 * spin + 1}{term_symbol(conserved, symmetry)}" * conserved.is_axial


def orbital_name(conserved: Conserved, n: int, l: int, m: int) -> str:
    """An orbital has the n and l that it gets in the united atom."""
    return f"{n}{'spdfghiklmnoq'[l]}_{_letter(m)}{_parity(conserved, (-1) ** l)}"


def quantum_numbers(conserved: Conserved, symmetry: Symmetry) -> tuple[int, str]:
    """Return the `total_l` and the `parity` that a user is shown."""
    return conserved.momentum(symmetry), symmetry.parity_name if conserved.has_parity else "none"


def about_axis(conserved: Conserved, total_m: int, parity: str | None, key: str) -> Symmetry:
    """Return the block of an M whose parity is "even" or "odd", or else (-1)^M."""
    if parity and not conserved.has_parity:
        raise InputError(f"{key}: this target has no centre of inversion, so no parity; remove it")
    sign = Symmetry.named(abs(total_m), 0, parity).parity
    return Symmetry.natural(abs(total_m) + (sign != (-1) ** abs(total_m)), total_m)


def read_symbol(conserved: Conserved, text: object, spin: int, key: str) -> Symmetry:
    if not conserved.is_axial:
        raise InputError(f"{key}: is for a molecule; give an atom's total_l and parity")
    pattern = rf"([13]?)({'|'.join(_LETTERS)}|lambda\d+)([+-]?)([gu]?)([+-]?)"
    found = re.fullmatch(pattern, str(text).lower().translate(_SPELLING))
    example = '"Sigma_g+" or "Pi_u"' if conserved.has_parity else '"Sigma+" or "Pi"'
    if not found or bool(found[4]) != conserved.has_parity:
        raise InputError(f"{key}: must be a term symbol such as {example}, not {text!r}")
    total_m = _LETTERS.index(found[2]) if found[2] in _LETTERS else int(found[2][6:])
    mirror = found[3] + found[5]
    if len(mirror) > (total_m == 0):
        raise InputError(f"{key}: only Sigma takes a + or a -, and just one, but it is {text!r}")
    if found[1] not in ("", str(2 * spin + 1)):
        raise InputError(f"{key}: {text!r} has another spin than atom.spin; set that")
    if mirror == "-":
        return Symmetry(2, 0, -1) if found[4] == "u" else Symmetry(1, 0, 1)
    return about_axis(conserved, total_m, {"g": "even", "u": "odd"}.get(found[4]), key)


def _letter(total_m: int) -> str:
    return _LETTERS[abs(total_m)] if abs(total_m) < len(_LETTERS) else f"lambda{abs(total_m)}"


def _parity(conserved: Conserved, sign: int) -> str:
    return ("_g" if sign > 0 else "_u") * conserved.has_parity
