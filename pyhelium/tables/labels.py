"""Find the unit in a column's label or in a phrase: t[fs], E (V/m), A_au, time in fs."""

import re

from pyhelium.tables.column_units import time_unit, value_unit

BRACKETS = r"\[[^\[\]]*\]|\{[^{}]*\}|\((?:[^()]|\([^()]*\))*\)"

# Units are made of these words, whether they are supported or not.
_PREFIX = "(?:[zafpnuμmckgt]|zepto|atto|femto|pico|nano|micro|milli|centi|kilo|mega|giga|stat)?"
_WORD = re.compile(
    rf"{_PREFIX}(?:e?v|volts?|s|sec|seconds?|m|met(?:er|re)s?|w|watts?|hz|j|c|wb)|[ntgheå%]|"
    r"[aå]ng(?:str(?:o|ö|oe)ms?)?|bohr|a0|au|atu|atomic|si|cgs|esu|gauss|tesla|hartrees?|ha|eh|"
    r"ry|rydbergs?|hbar|ħ|min|minutes?|cycles?|periods?|oc|arb|arbitrary|norm|normali[sz]ed|"
    r"rel|relative|counts|rad|radians?|deg|degrees?|°|pi|π|dbm?|phz",
    re.I,
)
_FILLERS = ("per", "unit", "units", "u", "optical", "laser")
_POWER_OF_TEN = r"(?:[x×*]\s*)?(?:1(?:\.0*)?[ed][+-]?\d+|10\s*(?:\^|\*\*)?\s*[+-]?\d+|10+|0\.0*1)"
# Brackets may hold the arguments of a function instead of a unit, as in E(t) or A(z=0, t).
_ARGUMENT = re.compile(r"[\s,]*(?:(?:[txyzijnr]|time|\d|t_?\w)(?:\s*=\s*0)?\b[\s,]*)*", re.I)


def is_unit(text: str) -> bool:
    """Judge whether the text reads as a unit, even one that is not supported."""
    if time_unit(text) or value_unit(text):
        return True
    if scaled := re.fullmatch(rf"{_POWER_OF_TEN}[\s*]*(.*)", text.strip(), re.I):
        return not scaled[1] or bool(time_unit(scaled[1]) or value_unit(scaled[1]))
    clean = re.sub(r"(?<=[a-z])\^?-?[1-3]\b", "", text.replace("o.c.", "oc"), flags=re.I)
    words = [word for word in re.split(r"[\s*/·()._]+", clean) if word]
    words = [word for word in words if word.lower() not in _FILLERS]
    return bool(words) and all(map(_WORD.fullmatch, words))


def name_and_unit(label: str, is_label: bool = True) -> tuple[str, str | None]:
    """Split a label into its name and its unit, which is None if it has none.

    In a column's own label, whatever stands where a unit would is taken for one. In a phrase of a
    remark, where `is_label` is false, it must also read as a unit.
    """
    label = label.strip().rstrip(":")
    for match in re.finditer(BRACKETS, label):
        inside = re.sub(r"^(?:in|units?:?) ", "", match[0][1:-1].strip())
        if _ARGUMENT.fullmatch(inside) or inside == "-":
            continue
        doubtless = match[0][0] == "[" or "/" in inside or "units" in inside
        if not (is_label or is_unit(inside)) and re.match(r"\d", inside):
            return label, None  # This is a quantity, such as (1e13 W/cm2), and not a unit.
        if is_unit(inside) or (is_label and doubtless):
            name = label[: match.start()].rstrip(" /_")
            rest = label[match.end() :]
            factor = rf"(?:\bx|[×*])\s*({_POWER_OF_TEN})"
            if scale := re.search(f"({_POWER_OF_TEN})" if is_label else factor, f"{name} {rest}"):
                return name, f"{scale[1].lstrip('x×* ')} {inside}"
            return name, inside
    joints = r"\s+(?:in )?units? (?:of|is)\s+|\s+in\s+|[\s_]+units?\s*[:=,]\s*|\s*[/_:=]\s*|\s+"
    for joint in re.finditer(joints, label, re.I):
        name, rest, word = label[: joint.start()], label[joint.end() :], joint[0].strip().lower()
        if re.search(r"(?<![\w(])[\d.]+(?:e[+-]?\d+)?$", name, re.I):
            break  # A quantity such as 0.6 fs says nothing of a column.
        if "unit" in word or (word == "/" and is_label):
            return name, _leading_unit(rest) or rest
        if word == "in" and (unit := _leading_unit(rest)):
            return name, unit
        is_subscript = len(rest) == 1 and rest != "s"
        if is_unit(rest) and not (is_subscript or rest[0].isdigit()):
            return name, rest.rstrip(".") if rest.count(".") == 1 else rest
    if glued := re.fullmatch("(t|time)([fap]s|au)", label, re.I):
        return glued[1], glued[2]
    return label, None


def _leading_unit(text: str) -> str | None:
    """Return the longest run of words at the start of the text that reads as a unit."""
    words = text.split()[:5]
    starts = (" ".join(words[:count]) for count in range(len(words), 0, -1))
    units = (unit for start in starts for unit in (start.rstrip("."), start))
    return next(filter(is_unit, units), None)
