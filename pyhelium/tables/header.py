"""Read what a table's header says of its columns: which is the time, their units, and E or A.

A column's own label counts before a remark such as "time in fs", and that before a remark on the
whole table such as "atomic units". Where a column's label has no unit, a unit of the field that is
mentioned anywhere raises a doubt, which only `pulse.unit` settles.
"""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pyhelium.tables.cells import number_in
from pyhelium.tables.column_units import time_unit, value_unit
from pyhelium.tables.labels import BRACKETS, is_unit, name_and_unit
from pyhelium.tables.rows import Line, TableFile

# At most this many lines of a header are read.
_MOST_LINES = 500
# At most this many characters of each line are read.
_LONGEST_LINE = 4000

_TIME = r"t|times?(?![ _-]?(?:step|dep|domain|series))|zeit|temps|tempo|tiempo"
_COMPONENT = r"(?:_?[xyz]|_\w+|[xyz]?\s*\(\s*[txyz\d]\s*\))"
_FIELD = rf"(?-i:E){_COMPONENT}|e[ _-]?field|electric[ _-]?field"
_POTENTIAL = rf"(?-i:A)c?{_COMPONENT}|vector[ _-]?potential|vec_?pot|vektorpotential"
_VALUE = rf"{_FIELD}|{_POTENTIAL}|(?-i:[AE])|field|potential|values?|amplitude"
# A subject is a word for the time or for the values, of which a remark may state the unit.
_SUBJECT = re.compile(
    rf"(?<![\w/(.'-])(?:(?P<time>{_TIME}|first column|x(?=[ _]unit))|{_VALUE}|second column)"
    r"(?![^\W_]|[.'-]\w)(?:\(t\))?",
    re.I,
)
# This is the real or the imaginary part of a column's quantity, as in Re(Ex) or Im Ex.
_PART = re.compile(r"(?:real|re|imag|im)[ _]*(?:[(\[](.+)[)\]]|((?-i:[EA]).*))", re.I)
# Some headers number their labels, as in "column 2: Ez" or "2) Ez".
_NUMBERED = re.compile(
    r"(?<![^\s,;])(?:col(?:umn)?\.?\s*(\d+)\s*[:=]?|(\d+)[:)])\s*(?=[^\W\d])", re.I
)
# A setting ends in a number, as in "peak field [V/m] = 1e9", and says nothing of a column.
_SETTING = re.compile(r"(?:[:=]\s*|[\])]\s+)[+-]?\.?\d[\d.e+-]*\s*$", re.I)
_SYSTEM = re.compile(r"\b(?:(?:atomic|SI|cgs|arbitrary|arb\.|rydberg(?: atomic)?) units)", re.I)
# In a remark, these are units of the pulse's photon energy, wavelength or intensity.
_OF_THE_PULSE = re.compile(r"(?:\d\S*\s*)?(?:[km]?eV|[nμu]m|\w?W/c?m\^?2|\w?Hz|[^s])\)?", re.I)
# A label goes on after one of these.
_LEADING = re.compile(
    r"(?:\bin|/|electric|vector|photon|spectral|angular|kinetic|electron|^re(?:al)?|^im(?:ag)?)$",
    re.I,
)
_VOLTS = re.compile(r"(\d\s*)?(?<![\w*])((?:\w+\*)?[^\W\d_]*V(?:\*\w+)?/\w+(?:\*\w+)?)")


class Claim(NamedTuple):
    """A label, a unit or a quantity that the header states, with the line that states it.

    A claim is not firm if the header only mentions it, perhaps of something other than the column.
    """

    text: str
    line: Line
    is_firm: bool = True


class Header:
    """A table's header, sorted into the labels of columns and other remarks.

    `names_end` is the number of the last line that holds labels, if any does.
    """

    def __init__(self, table: TableFile) -> None:
        self._table = table
        self._labels: dict[int, list[Claim]] = defaultdict(list)
        self.remarks: list[Line] = []
        self.names_end: int | None = None
        lines = [line for line in map(_tidy, table.header[-_MOST_LINES:]) if line.text.strip()]
        for line in lines:
            labels = self._split(line.text, is_last=line is lines[-1])
            for column, label in labels.items():
                self._labels[column].append(Claim(label, line))
            if labels:
                self.names_end = line.number
            else:
                self.remarks.append(line)
        notes = list(map(_tidy, table.notes[:_MOST_LINES]))
        self.remarks += notes
        self._lines = lines + notes

    def label(self, column: int) -> str:
        return " ".join(self.labels(column)).strip()

    def labels(self, column: int) -> list[str]:
        """List what each line of labels has for a column."""
        return [label.text for label in self._labels[column]]

    def listing(self, columns: Sequence[int]) -> str:
        """Name some columns for a message, by their numbers and their labels."""
        return ", ".join(f"{c + 1} ({self.label(c)})".removesuffix(" ()") for c in columns[:20])

    def is_time(self, column: int) -> bool:
        return any(_is_time(label.text) for label in self._labels[column])

    def units(self, column: int, role: str) -> list[Claim]:
        """List the units that are named for a column, whose role is "time" or "value"."""
        own = [
            Claim(unit, label.line)
            for label in self._labels[column]
            if (unit := _unit_of_label(label.text))
        ]
        if own:
            return own
        remarks = [pair for line in self.remarks for pair in _remarked_units(line)]
        for wanted in (role, "all"):
            own = own or [claim for subject, claim in remarks if subject == wanted]
        mentions = [
            Claim(match[2], line, is_firm=False)
            for line in self._lines
            for match in _VOLTS.finditer(_without_settings(line.text))
            if role == "value" and not match[1]
        ]
        return own + mentions

    def quantity(self, column: int) -> Claim | None:
        """Return whether a column holds E or A, or None if the header leaves that open.

        A bare "A" or "field" may stand for either.
        """
        for label in self._labels[column]:
            name, unit = name_and_unit(label.text)
            if part := _PART.fullmatch(name):
                name = part[1] or part[2]
            if re.search(rf"\b(?:{_POTENTIAL})(?!\w)|potential", name, re.I) or (
                name == "A" and unit
            ):
                return Claim("vector-potential", label.line)
            if re.fullmatch(rf"e[xyz]?|(?:{_FIELD})(?:\W.*)?", name, re.I):
                return Claim("field", label.line)
        named = {
            quantity: line
            for line in self.remarks
            for quantity, pattern in (("field", _FIELD), ("vector-potential", _POTENTIAL))
            if re.search(rf"\b(?:{pattern})(?!\w)", _without_origin(line.text), re.I)
        }
        is_only = len(named) == 1 and not re.search(r"\bA\b", self.label(column))
        return Claim(*named.popitem(), is_firm=False) if is_only else None

    def _split(self, text: str, is_last: bool) -> dict[int, str]:
        """Return a line's labels by column, or nothing if the line is a remark."""
        start, *parts = _NUMBERED.split(text)
        if parts and re.fullmatch(r"\s*(?:columns?:?)?\s*", start, re.I):
            numbered = zip(parts[::3], parts[1::3], parts[2::3], strict=True)
            found = {int(a or b) - 1: label.strip(" ,;\t") for a, b, label in numbered}
            if len(found) > 1 or parts[0] or _SUBJECT.match(parts[2]):
                return found
        text = re.sub(r"^ *(?:columns?|units?) *[:=] *", "", text, flags=re.I)
        for labels in (
            self._table.split(text),
            _outside_brackets(r"[,;\t|]", text),
            _outside_brackets(r"\s{2,}", text.strip()),
            _join_words(words := _outside_brackets(r"\s+", text.strip())),
            words,
        ):
            if len(labels) == self._table.width and self._are_labels(labels, is_last):
                return dict(enumerate(labels))
        return {}

    def _are_labels(self, labels: Sequence[str], is_last: bool) -> bool:
        return are_whole_labels(labels) and _label_a_time(labels, is_last)


def _tidy(line: Line) -> Line:
    """Remove a line's comment marks, and write its powers and brackets in one standard way."""
    text = re.sub("[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+", r"^\g<0>", line.text[:_LONGEST_LINE])
    text = unicodedata.normalize("NFKC", text).replace("−", "-")
    text = re.sub(r"<([^<>]+)>", r"[\1]", text)
    text = re.sub(r'^[#%! ]*\{(".*)\}\s*$', lambda json: json[1].replace('"', ""), text)
    return Line(line.number, text.lstrip("#%! "))


def _is_time(label: str) -> bool:
    return bool(re.fullmatch(_TIME, name_and_unit(label)[0], re.I))


def _unit_of_label(label: str) -> str | None:
    is_bare = is_unit(label) and (len(label) > 1 or label == "s") and not _SUBJECT.match(label)
    return label if is_bare and label[0] not in "([" else name_and_unit(label)[1]


def are_whole_labels(labels: Sequence[str]) -> bool:
    """Judge whether these pieces of a line could name the columns, rather than form a sentence."""
    piece = r"[][(){}]|^(?:in$|/|(?:units?|axis|is|are)\b)"
    broken = (re.search(piece, re.sub(BRACKETS, "", label), re.I) for label in labels)
    return not (any(broken) or any(number_in(label) is not None for label in labels))


def _label_a_time(labels: Sequence[str], is_last: bool) -> bool:
    units = [_unit_of_label(label) for label in labels]
    bare = [
        not label.strip("-") or re.fullmatch(BRACKETS, label) or unit == label
        for label, unit in zip(labels, units, strict=True)
    ]
    if any(map(_is_time, labels)):
        # In "time fs" the second word is no label, and in "time domain" the first is none.
        return not any(alone and unit for alone, unit in zip(bare, units, strict=True))
    has_time = any(unit and time_unit(unit) for unit in units)
    if all(bare):
        return any(units)
    if not (is_last and has_time) or any(bare):
        return False
    # In "an attosecond pulse" the unit is only an adjective.
    is_marked = not re.fullmatch(r"[a-z]+ [a-z]{6,}", labels[0], re.I)
    return (bool(units[0]) and is_marked) or sum(map(bool, units)) > 1


def _outside_brackets(separator: str, text: str) -> list[str]:
    """Split the text at the separators that are not inside brackets or quotes."""
    masked = re.sub(rf'{BRACKETS}|"[^"]*"', lambda match: "x" * len(match[0]), text)
    cuts = [0, *(end for match in re.finditer(separator, masked) for end in match.span()), None]
    return [text[a:b].strip(' "') for a, b in zip(cuts[::2], cuts[1::2], strict=True)]


def _join_words(words: Sequence[str]) -> list[str]:
    """Put each unit with its name, and the two words of a name together."""
    labels: list[str] = []
    for word in words:
        last = labels[-1] if labels else ""
        follows = word in ("in", "/") or word[:1] in "[({" or _unit_of_label(word) == word
        if last and (follows or _LEADING.search(last)):
            labels[-1] += f" {word}"
        else:
            labels.append(word)
    return labels


def _without_settings(text: str) -> str:
    """Leave out clauses such as "peak field [V/m] = 1e9"."""
    clauses = _outside_brackets(r"[,;|]", text)
    return ", ".join(clause for clause in clauses if not _SETTING.search(clause))


def _without_origin(text: str) -> str:
    """Leave out the settings, and what follows in "derived from the vector potential"."""
    return re.split(r"\b(?:from|(?:derivative|integral) of)\b", _without_settings(text))[0]


def _remarked_units(line: Line) -> Iterator[tuple[str, Claim]]:
    """Yield each unit in a remark, after what it is said of: "time", "value" or "all"."""
    text = re.sub(r"(?<=unit)(s?)\s*[,;\t]", r"\1:", line.text, flags=re.I)
    for clause in _outside_brackets(r"[,;|]", _without_settings(text)):
        subjects = list(_SUBJECT.finditer(clause))
        ends = [subject.start() for subject in subjects] + [len(clause)]
        yield from _unattached_units(clause[: ends[0]], line)
        roles = []
        for subject, end in zip(subjects, ends[1:], strict=True):
            roles.append("time" if subject["time"] else "value")
            phrase = re.sub(
                r"\s+(?:and|vs\.?|versus)(?: the)?\s*$", "", clause[subject.start() : end]
            )
            _, unit = name_and_unit(phrase, is_label=False)
            unit = unit or next(iter(_SYSTEM.findall(phrase)), None)
            if unit is None and clause[:end].rstrip().endswith(" and"):
                continue  # The unit comes later, as in "time and field in atomic units".
            # In "vector potential (10 fs)" the time is the pulse's length.
            is_duration = unit is not None and re.fullmatch(r"(?:\d\S*\s*)?[fap]s", unit)
            for role in roles:
                if unit and not (_OF_THE_PULSE.fullmatch(unit) or (is_duration and role != "time")):
                    yield role, Claim(unit, line)
            roles = []


def _unattached_units(phrase: str, line: Line) -> Iterator[tuple[str, Claim]]:
    """Yield the units of a phrase that names no column, as in "atomic units" or "units: fs"."""
    if system := _SYSTEM.search(phrase):
        yield "all", Claim(system[0], line)
        return
    filler = r"(?:(?:all|everything|data|quantities|is|are|in|units?)\b[\s:=]*)*"
    unit = re.sub(f"^{filler}", "", phrase.strip(), flags=re.I).strip("[]() ")
    if value_unit(unit) == "au" or unit == "SI":
        yield "all", Claim(unit, line)
    elif time_unit(unit):
        yield "time", Claim(unit, line)
    elif value_unit(unit):
        yield "value", Claim(unit, line)
