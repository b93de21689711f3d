"""Read the header of a table whose axis is no time, such as a spectrum or a measured curve."""

import re
from collections.abc import Sequence
from pathlib import Path

from pyhelium.errors import InputError
from pyhelium.tables.header import Header, are_whole_labels
from pyhelium.tables.labels import BRACKETS, is_unit, name_and_unit
from pyhelium.tables.rows import TableFile

ERROR = r"err|sigma|σ|std|dev|uncert|±|\+/?-|^d[ _]?[yis]\b(?!/)"


class CurveFile(Header):
    """A table with its header. The axis may rise or fall."""

    def __init__(self, path: Path, least_rows: int) -> None:
        self.table, self._least_rows = TableFile(path, "place"), least_rows
        if not self.table.has_rows:
            raise InputError(f"{path}: has no rows; it needs at least {least_rows}")
        # Such numbers make the commas look like the separators.
        if any(re.search(r"\d[;\t]-?\d", cell) for cell in self.table.split(self.table.last.text)):
            raise self.table.refusal(
                self.table.last, "write the numbers with no mark for thousands"
            )
        super().__init__(self.table)
        self.columns = self.table.numeric_columns

    def unit(self, column: int) -> str:
        """Return the unit in a column's labels, or else nothing."""
        found = (own if _is_bare(own) else name_and_unit(own)[1] for own in self.labels(column))
        return next((own.strip("[]() ") for own in found if own), "")

    def matching(self, pattern: str) -> list[int]:
        """List the columns with numbers whose labels hold a pattern."""
        return [own for own in self.columns if re.search(pattern, self.label(own), re.I)]

    def read(self, columns: Sequence[int], is_ordered: bool) -> list[list[float]]:
        if max(columns) >= self.table.width:
            raise InputError(f"{self.table.path} has no column {max(columns) + 1}")
        rows = self.table.read(columns, self.names_end, "either" if is_ordered else "any")
        if len(rows) < self._least_rows:
            raise InputError(
                f"{self.table.path}: needs at least {self._least_rows} rows, and has {len(rows)}"
            )
        return rows

    def _are_labels(self, labels: Sequence[str], is_last: bool) -> bool:
        """In "energy eV" the second word is no label, but in "energy counts" it is."""
        if not are_whole_labels(labels) or any(re.match(r"\d|.*[:=]$", own) for own in labels):
            return False
        if all(_is_bare(own) or not own.strip("-") for own in labels):
            return any(map(_is_bare, labels))
        is_stray = _is_bare(labels[1]) and not re.match("count|arb|norm|rel", labels[1], re.I)
        if is_stray and not name_and_unit(labels[0])[1]:
            return False
        if any(re.fullmatch(r"deg(?:rees?)?|°|pi|π|dBm?", own, re.I) for own in labels):
            return False
        return is_last or any(name_and_unit(own)[1] for own in labels) or self._leads_units(labels)

    def _leads_units(self, labels: Sequence[str]) -> bool:
        """Say whether these stand just above a last line that has only the units."""
        *_, before, last = ["", *(line.text for line in self._table.header)]
        units = [own for own in re.split(r"[\s,;|#\"]+", last) if own.strip("-")]
        return all(own in before for own in labels) and any(map(_is_bare, units))


def _is_bare(label: str) -> bool:
    """Say whether a label is only a unit. In "E (eV)" the E is a name."""
    if re.search(BRACKETS, label):
        return bool(re.fullmatch(BRACKETS, label))
    return len(label) > 1 and is_unit(label)
