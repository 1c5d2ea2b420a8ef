"""CSV files as spreadsheets and agencies save them."""

import csv
import math
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from firepatrol.core.arrays import Floats
from firepatrol.core.errors import InputError
from firepatrol.core.reading import read_bytes, read_text

MAX_BYTES = 100_000_000
MAX_TITLE_LINES = 50
_SEPARATORS = ",;\t| "
_MISSING = {"", "na", "n/a", "nan", "null", "none", "nodata", "-", "--", "#n/a", "?"}
_DIGITS = str.maketrans({"\u2212": "-", "\u2013": "-", "'": "", "\u2019": "", " ": ""})


class BadTable(InputError):
    """A CSV file lacks a column, or a value in it cannot be read."""

    code = "BAD_TABLE"


def plain(name: str) -> str:
    """A column's name without case, accents, punctuation or a unit in brackets."""
    bare = re.sub(r"(?<=.)[(\[].*", "", unicodedata.normalize("NFKD", name))
    return "".join(letter for letter in bare.casefold() if letter.isalnum())


@dataclass(frozen=True)
class Table:
    """Columns are parsed when asked for, so that a large file is never held as cells."""

    path: Path
    header: tuple[str, ...]
    separator: str
    text: str
    header_line: int

    def find(self, names: Sequence[str]) -> int | None:
        """The column with the first of these plain names that is present."""
        for name in names:
            found = [n for n, title in enumerate(self.header) if plain(title) == name]
            if len(found) > 1:
                raise BadTable(f"{self.path} has two columns named {name!r}. Keep one.")
            if found:
                return found[0]
        return None

    def named(self, name: str) -> int:
        """The column that the user asked for."""
        column = (
            self.header.index(name) if self.header.count(name) == 1 else self.find([plain(name)])
        )
        if column is None:
            raise BadTable(f"{self.path} has no column {name!r}. It has: {self.titles}.")
        return column

    @property
    def titles(self) -> str:
        return ", ".join(title[:30] for title in self.header[:30] if title)

    def cells(self, column: int) -> Iterator[tuple[int, str]]:
        """Each row's line number and text. A mark for a missing value becomes ""."""
        width = len(self.header)
        for line, row in _rows(self.text, self.separator, self.path, self.header_line):
            if len(row) != width and (len(row) < width - (not self.header[-1]) or any(row[width:])):
                raise BadTable(
                    f"{self.path}, line {line}, has {len(row)} values under {width} headings. "
                    "Correct the line; with decimal commas, separate the columns by semicolons."
                )
            cell = row[column].strip() if column < len(row) else ""
            if cell == self.header[column]:
                raise BadTable(f"{self.path}, line {line}, repeats the header. Remove that line.")
            yield line, "" if cell.lower() in _MISSING else cell

    def numbers(
        self,
        column: int,
        other_form: Callable[[str], float | None] = lambda text: None,
        thousands: bool = True,
    ) -> Floats:
        """NaN where a value is missing. Without `thousands`, 46,715 can only be a decimal."""
        if self._all_numbers is not None:
            return self._all_numbers[:, column].copy()
        lines, cells = [], []
        for line, cell in self.cells(column):
            lines.append(line)
            cells.append(cell)
        mark = self._decimal_mark(column, lines, cells, thousands)
        values = np.full(len(cells), np.nan)
        for index, cell in enumerate(cells):
            if cell:
                value = other_form(cell) if " " in cell else None
                value = _number(cell, mark) if value is None else value
                value = other_form(cell) if value is None else value
                if value is None:
                    raise self.fault(lines[index], column, cell, "is not a number. Correct it.")
                values[index] = value
        if len({cell.endswith("%") for cell in cells if cell}) > 1:
            raise BadTable(
                f"{self.path}: only some of {self.header[column]} is in %. Use one form."
            )
        return values

    @cached_property
    def _all_numbers(self) -> Floats | None:
        """A table of nothing but plain numbers, as a GIS exports by the million, read at once."""
        if not self.text.strip():
            return None
        separator = None if self.separator == " " else self.separator
        try:
            values = np.loadtxt(self.text.split("\n"), delimiter=separator, comments=None, ndmin=2)
        except ValueError:
            return None
        return values if values.shape[1] == len(self.header) and np.isfinite(values).all() else None

    def in_percent(self, column: int) -> bool:
        return any(cell.endswith("%") for _, cell in self.cells(column))

    def repeats(self) -> NDArray[np.bool_]:
        """True for each row that is the same as an earlier one."""
        rows = _rows(self.text, self.separator, self.path, self.header_line)
        first: dict[str, int] = {}
        return np.array(
            [first.setdefault("\0".join(row), line) != line for line, row in rows], bool
        )

    def fault(self, line: int, column: int, cell: str, problem: str) -> BadTable:
        value = f" {cell[:40]!r}" if cell else ""
        return BadTable(f"{self.path}, line {line}: {self.header[column]}{value} {problem}")

    def fault_at(self, row: int, column: int, problem: str) -> BadTable:
        line, cell = next(islice(self.cells(column), row, None))
        return self.fault(line, column, cell, problem)

    def _decimal_mark(
        self, column: int, lines: list[int], cells: list[str], thousands: bool
    ) -> str:
        """Told from the values that can be read in one way only, such as 0,5 or 1,234.5."""
        commas = [index for index, cell in enumerate(cells) if "," in cell]
        if not commas:
            return "."
        votes = {
            max(",.", key=cell.rfind) if not thousands else _certain_mark(cell)
            for cell in cells
            if "," in cell or "." in cell
        } - {""}
        if not votes:
            # 1,300 on its own: the other columns show the file's habit.
            body = self.text[:100_000].replace(self.separator, " ") if self.separator != "," else ""
            votes = {_certain_mark(word) for word in re.findall(r"\d+[.,]\d+(?![.,\d])", body)} - {
                ""
            }
        if len(votes) == 1 or not thousands:
            return "," if "," in votes else "."
        raise self.fault(
            lines[commas[0]], column, cells[commas[0]],
            "may have a decimal comma or a thousands mark. Save the numbers with decimal points.",
        )  # fmt: skip


def _certain_mark(cell: str) -> str:
    marks = re.findall("[.,]", cell)
    if len(set(marks)) == 2:
        return marks[-1]
    if len(marks) > 1:
        return "." if marks[0] == "," else ","
    return "" if re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", cell) else marks[0]


def _number(cell: str, mark: str) -> float | None:
    text = cell
    if not cell.isascii() or " " in cell or "'" in cell:
        text = unicodedata.normalize("NFKC", cell).removesuffix("%").strip().lstrip("'")
        if re.search(r"\d[ '\u2019](?!\d{3}(?!\d))", text):
            return None
        text = text.translate(_DIGITS)
    text = text.removesuffix("%")
    group = "," if mark == "." else "."
    if group in text and re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}(\{group}\d{{3}})+(\{mark}\d*)?", text):
        text = text.replace(group, "")
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        return None
    return value if math.isfinite(value) and "_" not in text else None


def read_table(path: Path, is_header: Callable[[list[str]], bool], needs: str) -> Table:
    """The table under the first line whose plain names satisfy `is_header`."""
    path = Path(path)
    if read_bytes(path, first=4) in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
        raise BadTable(f"{path} is a workbook or an archive. Save the table as CSV.")
    text = read_text(path, MAX_BYTES)
    start = 0
    for number in range(1, MAX_TITLE_LINES + 2):
        end = text.find("\n", start) + 1 or len(text)
        line = text[start : min(end, start + 20_000)].strip("\n").removeprefix("#")
        for separator in _SEPARATORS:
            cut = line.strip() if separator == " " else line
            header = [cell.strip() for cell in next(_reader(cut, separator), [])]
            # A title in words is no header, even if it speaks of latitude and longitude.
            if separator == " " and not re.match(r"\s*\S*\d", text[end : end + 100]):
                continue
            if is_header([plain(cell) for cell in header]):
                return Table(path, tuple(header), separator, text[end:], number)
        start = end
    first = text.lstrip()[:80].partition("\n")[0]
    raise BadTable(f"{path} has no header line that names {needs}. It begins with {first!r}.")


def _reader(text: str, separator: str) -> Any:
    # Lines are cut lazily: a StringIO would hold four bytes for each character.
    lines = (line[0] for line in re.finditer(r"[^\n]*\n|[^\n]+", text))
    if separator == " ":
        lines = (line.strip() for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _rows(text: str, separator: str, path: Path, offset: int) -> Iterator[tuple[int, list[str]]]:
    reader = _reader(text, separator)
    try:
        for row in reader:
            if "".join(row).strip() and not (row[0].startswith("#") and not any(row[2:])):
                yield reader.line_num + offset, row
    except csv.Error as error:
        line = reader.line_num + offset
        raise BadTable(f"{path}, line {line}: {error}. Check its quotation marks.") from None
