"""Find the rows of a table's file. A line that is no row, comment or header is refused."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Literal, NamedTuple

from pyhelium.errors import InputError
from pyhelium.tables.cells import ambiguous_cell, choose_splitter, number_in, numeric_places
from pyhelium.text import read_lines

_SAMPLED_LINES = 200  # The table's shape is found from about this many lines.
_SPREADSHEET_ERROR = r"#(?:N/A|NV|(?:VALUE|WERT|REF|NUM|NULL|DIV/0)!|NAME\?)"
_COMMENT = re.compile(rf"(?!{_SPREADSHEET_ERROR})#|(?<!\S)(?:!|^\s*(?:%|//|```))")
_NO_NUMBER = re.compile(
    r"[+-]?(?:nan|inf|infinity)|n\.?/?a\.?|null|none|missing|err(?:or)?|\*+|\?+|"
    + _SPREADSHEET_ERROR,
    re.I,
)
_ROWS = r"(?:data ?)?(?:rows|points|samples|n_?(?:rows|points|pts|samples))"
_COUNT = re.compile(
    rf"(\d+)(?:\s+{_ROWS})?|(?:number of )?{_ROWS}[\s=:,;]+(\d+)",
    re.I,
)


class Line(NamedTuple):
    number: int
    text: str


class TableFile:
    """A text file, split into its header and its rows.

    The most common shape among its lines is taken as that of a row. It gives `width`, the number of
    cells in a row, and `numeric_columns`, those that hold numbers. `axis` is the word for the
    first of those.
    """

    def __init__(self, path: Path, axis: str = "time") -> None:
        self.path, self._axis = path, axis
        self._lines: list[Line] = []
        self._comments: list[Line] = []
        for number, text in enumerate(read_lines(path, "a table in plain text"), start=1):
            content, *comment = _COMMENT.split(text, maxsplit=1)
            if content.strip(' \t;,"\x1a'):
                self._lines.append(Line(number, content))
            self._comments += [Line(number, text) for text in comment]

        stride = 1 + len(self._lines) // _SAMPLED_LINES
        sample = [line.text for line in self._lines[::-stride]]
        self.split = choose_splitter(sample[::-1])
        shapes = Counter((len(c), tuple(numeric_places(c))) for c in map(self.split, sample))
        rows = Counter({shape: count for shape, count in shapes.items() if len(shape[1]) > 1})
        self.width, self._usual = rows.most_common(1)[0][0] if rows else (2, (0, 1))
        self.numeric_columns = sorted(
            {place for width, places in rows if width == self.width for place in places} or (0, 1)
        )
        self._first = next(
            (index for index in range(len(self._lines)) if self._starts_rows(index)),
            len(self._lines),
        )
        if not self.has_rows and len(self._lines) > 1:
            last = self.last
            raise self.refusal(
                last,
                f"{last.text.strip()[:80]!r} is not a {axis} and a value as plain numbers, and no "
                "other line is",
            )

    @property
    def has_rows(self) -> bool:
        return self._first < len(self._lines)

    @property
    def last(self) -> Line:
        return self._lines[-1]

    @property
    def header(self) -> list[Line]:
        """The lines above the rows, with or without a comment's mark."""
        start = self._lines[self._first].number if self.has_rows else 0
        comments = [line for line in self._comments if line.number < start]
        return sorted(self._lines[: self._first] + comments)

    @property
    def notes(self) -> list[Line]:
        """The comments among and below the rows."""
        header = set(self.header)
        return [line for line in self._comments if line not in header]

    def refusal(self, line: Line, problem: str) -> InputError:
        return InputError(f"{self.path}, line {line.number}: {problem}")

    def read(
        self,
        columns: Sequence[int],
        names_end: int | None,
        order: Literal["rising", "either", "any"] = "rising",
    ) -> list[list[float]]:
        """Return the numbers in some columns, of which the first is the axis, in this `order`.

        `names_end` is the number of the line that names the columns, if there is one.
        """
        lines = self._lines[self._first :]
        cells = [self._cells(line, columns) for line in lines]
        rows = [self._numbers(line, row, columns) for line, row in zip(lines, cells, strict=True)]
        for line in self._lines[: self._first]:
            self._check_title(line, columns, rows, names_end)
        by_column = list(zip(*cells, strict=True))
        for column in by_column:
            if (place := ambiguous_cell(column, [*by_column[0], *by_column[-1]])) is not None:
                raise self.refusal(
                    lines[place],
                    f"{column[place]!r} is ambiguous, as its mark can be for decimals or for "
                    "thousands; write the table with decimal points and no other separator",
                )
        is_falling = order == "either" and rows[-1][0] < rows[0][0]
        for line, (a, b) in zip(lines[1:], pairwise(row[0] for row in rows), strict=True):
            if order != "any" and not (b < a if is_falling else b > a):
                cure = "; remove a repeated row, or write more digits" if a == b else ""
                raise self.refusal(
                    line,
                    f"the {self._axis}s in column {columns[0] + 1} must "
                    f"{'decrease' if is_falling else 'increase'}, but {b} follows {a}{cure}",
                )
        return rows

    def _starts_rows(self, index: int) -> bool:
        """Judge whether a line looks like a row, rather than a title or a count of the rows."""
        cells = self.split(self._lines[index].text)
        places = numeric_places(cells)
        if len(set(places) & set(self._usual)) < 2:
            return False
        if len(cells) != self.width and places[:2] != list(self._usual[:2]):
            return False  # This is a title with numbers among its words.
        # A count of the rows may come with the number of columns, or with the spacing.
        following = len(self._lines) - index - 1
        if following and cells[0] == str(following):
            later = (line.text for line in self._lines[index + 1 : index + 3])
            first, *second = (number_in(self.split(text)[0]) or 0 for text in later)
            # A falling axis may pass through that count in its own stride.
            return first > following or second == [2 * first - following]
        return True

    def _cells(self, line: Line, columns: Sequence[int]) -> list[str]:
        cells = self.split(line.text)
        if len(cells) != self.width and len(numeric_places(cells)) != len(self._usual):
            raise self._bad_row(line, f"expected {len(self._usual)} numbers")
        return _chosen(cells, columns)

    def _numbers(self, line: Line, cells: list[str], columns: Sequence[int]) -> list[float]:
        numbers = []
        for cell, column in zip(cells, columns, strict=True):
            if (number := number_in(cell)) is None:
                raise self._bad_row(line, f"expected a finite number in column {column + 1}")
            numbers.append(number)
        return numbers

    def _check_title(
        self, line: Line, columns: Sequence[int], rows: list[list[float]], names_end: int | None
    ) -> None:
        """Refuse a line above the first whole row if it is a damaged row or a wrong count."""
        cells = self.split(line.text)
        chosen = _chosen(cells, columns)
        if count := _COUNT.fullmatch(line.text.strip(' \t;,"')):
            if (stated := count[1] or count[2]).lstrip("0") != str(len(rows)):
                raise self.refusal(
                    line,
                    f"this counts {stated} rows, but {len(rows)} follow; if the table is whole "
                    "and this is no row of it, start the line with #",
                )
            return
        numbers = list(map(number_in, chosen))
        if None not in numbers or (names_end is not None and line.number <= names_end):
            return
        marks = [bool(_NO_NUMBER.fullmatch(cell)) for cell in chosen]
        if all(number is None for number in numbers):
            # Above the columns' names, two garbled numbers are more likely a date and a time.
            garbled = [names_end is not None and re.match(r"[+-]?\.?\d", cell) for cell in chosen]
            is_row = all(marks) or (all(garbled) and len(cells) == self.width)
        else:
            is_row = any(marks) or self._could_lead(cells, columns, rows, names_end is not None)
        if is_row:
            self._numbers(line, chosen, columns)  # This raises an error that names the bad cell.

    def _could_lead(
        self, cells: list[str], columns: Sequence[int], rows: list[list[float]], named: bool
    ) -> bool:
        """Judge whether a line's one good number could belong just before the first row."""
        time, *_, value = map(number_in, _chosen(cells, columns))
        words = len(cells) - len(numeric_places(cells)) - (self.width - len(self._usual))
        if len(rows) < 2 or words < 1:
            return True
        fits = len(cells) == self.width or words == 1
        if time is not None:
            steps = (rows[0][0] - time) / (rows[1][0] - rows[0][0] or 1)
            return (named and fits) or (steps > 0 and (fits or steps < 3 * (self._first + 1)))
        if value is None or not fits or re.search("[:=]", cells[0][-1:] + "".join(cells[1:2])):
            return False
        return named or abs(value) <= max(abs(row[-1]) for row in rows)

    def _bad_row(self, line: Line, problem: str) -> InputError:
        return self.refusal(
            line,
            f"{problem}, but the line is {line.text.strip()[:80]!r}; mend it, or start it with # "
            "if it is no row of the table",
        )


def _chosen(cells: list[str], columns: Sequence[int]) -> list[str]:
    return [cells[column] if column < len(cells) else "" for column in columns]
