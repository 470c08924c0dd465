"""Text as a table: CSV, TSV, columns parted by spaces, a Markdown table, or a bare list of numbers."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from symrel._errors import DataError
from symrel.data import _splitting
from symrel.data._headers import role_of
from symrel.data._layout import SEARCHED_ROWS, Layout, filled, find_layout, notes_above, table_of
from symrel.data._long_text import long_table
from symrel.data._numbers import is_number, proven_decimal
from symrel.data._rows import Rows, argument, shown
from symrel.data._splitting import NO_DELIMITER, SPACES, WIDE_SPACES
from symrel.data._table import Column, Table

_DELIMITERS = ("\t", ";", ",", "|", WIDE_SPACES, SPACES)
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": SPACES, "comma": ",", "semicolon": ";"}
_HEAD_BYTES = 200_000
_DECORATION = re.compile(rb"^[ \t]*(?:```\w*|~~~|[|+: \t]*[-=]{3}[-=|+: \t]*[-=]{3}[|+: \t]*)$", re.MULTILINE)


@dataclass(frozen=True)
class _Reading:
    """The top of a text, split at one delimiter."""

    delimiter: str
    grid: list[list[str]]
    layout: Layout

    @property
    def body(self) -> list[list[str]]:
        return [row for row in self.grid[self.layout.start :] if filled(row)]

    def score(self) -> tuple[int, bool, float]:
        rows = self.body
        with_numbers = sum(any(map(is_number, row)) for row in rows) / max(len(rows), 1)
        return self.layout.known, self.layout.header is not None, round(with_numbers, 1)


def text_table(
    text: bytes, named: Collection[str], delimiter: str | None, decimal: str | None
) -> Table | None:
    """The table in UTF-8 text, or None if it holds none. `named` are the columns that the user named."""
    text, declared = _without_decoration(text)
    delimiter = declared if delimiter is None else _checked_delimiter(delimiter)
    head = b"\n".join(text[:_HEAD_BYTES].split(b"\n")[:SEARCHED_ROWS]).decode("utf-8", "ignore")
    reading = _best_reading(head, named, delimiter, decimal)
    if reading is None or (reading.delimiter == NO_DELIMITER or reading.layout.header is None) and not named:
        listed = None if delimiter else _list_of_numbers(text, head, decimal)
        if listed is not None or reading is None:
            return listed
    table = long_table(text, reading.layout, reading.delimiter, decimal)
    if table is None:
        table = _whole(text.decode(), reading)
    table.delimiter = reading.delimiter
    return table


def _checked_delimiter(delimiter: str) -> str:
    character = _DELIMITER_NAMES.get(delimiter, delimiter)
    if not isinstance(character, str) or not re.fullmatch(r'[^\w"\r\n.]', character):
        example = f"{argument('delimiter', ';')} or {argument('delimiter', 'tab')}"
        raise DataError(f"The delimiter cannot be {shown(delimiter)}. Pass one character, such as {example}.")
    return character


def _without_decoration(text: bytes) -> tuple[bytes, str | None]:
    """Blank out code fences, ruled lines and Excel's sep=; line, and return the delimiter that it declares."""
    declared = re.match(rb'"?sep=([,;|\t])"?[,;\t]*(?=\n)', text, re.IGNORECASE)
    if declared:
        text = text[declared.end() :]
    if _DECORATION.search(text[:5000]):
        text = _DECORATION.sub(b"", text)
    if comment := re.match(rb"((?:#[^\n]*\n)*)# (?=[^\n]*\n[-\d ])", text[:5000]):  # numpy.savetxt's header
        text = comment[1] + b"  " + text[comment.end() :]
    return text, declared[1].decode() if declared else None


def _best_reading(
    head: str, named: Collection[str], delimiter: str | None, decimal: str | None
) -> _Reading | None:
    if delimiter is not None:
        return _reading(head, delimiter, named)
    readings = [r for d in _DELIMITERS if (r := _reading(head, d, named)) and _has_columns(r)]
    best = max(readings, key=_Reading.score, default=None)
    whole = _reading(head, NO_DELIMITER, named)
    if best is None or (whole and _is_one_column(whole, best, named, decimal)):
        return whole
    return best


def _reading(head: str, delimiter: str, named: Collection[str]) -> _Reading | None:
    try:
        grid, _ = _splitting.split(head, delimiter)
    except DataError:
        return None
    layout = find_layout(grid, named)
    return _Reading(delimiter, grid, layout) if layout else None


def _has_columns(reading: _Reading) -> bool:
    rows, header = reading.body, reading.layout.header
    if reading.layout.known > 1 and reading.delimiter not in (SPACES, WIDE_SPACES):
        return True
    split_rows = sum(len(row) > 1 for row in rows)
    return 2 * split_rows >= len(rows) and (bool(rows) or header is not None) and (split_rows > 0 or not rows)


def _is_one_column(whole: _Reading, other: _Reading, named: Collection[str], decimal: str | None) -> bool:
    """Whether lines such as 12,5 and 1 250 are one number each, not two cells."""
    cells = [row[0] for row in whole.body]
    if not cells or other.delimiter not in (",", SPACES) or 2 * sum(map(is_number, cells)) <= len(cells):
        return False
    if whole.layout.known:
        return "," not in whole.grid[whole.layout.header or 0][0] or other.layout.known < 2
    if other.layout.header is not None or len(named) > 1:
        return False
    second = {row[1] for row in other.body if len(row) > 1}
    ragged = len(set(map(len, other.body))) > 1 and not second <= {"0", "1"}
    padded = any(re.fullmatch(r"0\d+", cell) for cell in second)
    return (
        decimal is not None
        or ragged
        or padded
        or (whole.layout.header is not None and not second <= {"0", "1"})
    )


def _whole(text: str, reading: _Reading) -> Table:
    layout, delimiter = reading.layout, reading.delimiter
    grid, lines = _splitting.split(text, delimiter)
    if delimiter != ",":
        _splitting.make_room_for_row_names(grid, layout)
    if delimiter in (SPACES, WIDE_SPACES):
        _splitting.align(grid, text, layout, delimiter)
    elif delimiter != NO_DELIMITER:
        _splitting.check_quotes(grid, lines, layout, delimiter)
    _splitting.check_widths(grid, lines, layout, delimiter)
    return table_of(grid, layout, "line", lines)


def _list_of_numbers(text: bytes, head: str, decimal: str | None) -> Table | None:
    """Times typed along a line, or wrapped over several as a textbook prints them."""
    if all(len(_listed_cells(line, decimal)) < 2 for line in head.split("\n") if re.search(r"\d", line)):
        return None
    lines = text.decode().split("\n")
    rows = {index: cells for index, line in enumerate(lines) if (cells := _listed_cells(line, decimal))}
    numeric = [index for index, cells in rows.items() if 2 * sum(map(is_number, cells)) > len(cells)]
    body = {index: cells for index, cells in rows.items() if numeric and index >= numeric[0]}
    if not body or not _runs_on(list(body.values()), [lines[index] for index in body]):
        return None
    cells = [cell for row in body.values() for cell in row]
    header = cells.pop(0).rstrip(":= ") if role_of(cells[0])[0] == "time" else ""
    numbers = np.repeat([index + 1 for index in body], [len(row) for row in body.values()])[-len(cells) :]
    above = notes_above(
        [[line.strip()] for line in lines], Layout(None, numeric[0]), "line", range(1, len(lines) + 1)
    )
    return Table([Column.of(header, 1, cells)], Rows("line", numbers), notes=above)


def _listed_cells(line: str, decimal: str | None) -> list[str]:
    line = re.sub(r"^(?:[\w.]+ *(?:=|<-) *)?(?:c?\(|\[|\{)|[)\]}];?$", "", line.strip()).strip().rstrip(",;")
    if not line:
        return []
    if re.search(r"[;\t]|,? ", line):
        return re.split(r"\s*;\s*|,?[ \t]+", re.sub(r" \+(?![\d.])", "+", line))
    is_one = is_number(line) and (decimal is not None or (line.count(",") == 1 and "." not in line))
    return [line] if is_one else line.split(",")


def _runs_on(rows: Sequence[Sequence[str]], lines: Sequence[str]) -> bool:
    """Whether rows of numbers are one list, and not a table that lacks its header."""
    if len(rows) == 1:
        return len(rows[0]) > 1
    cells = [cell for row in rows for cell in row]
    if len(rows[0]) < 3 or not all(map(is_number, cells)):
        return False
    if all(line.rstrip().endswith(",") for line in lines[:-1]) and not lines[-1].rstrip().endswith(","):
        return True
    if proven_decimal(cells) == "," or not all(re.fullmatch(r"\d+\.?\d*\+?", cell) for cell in cells):
        return False
    return bool(np.all(np.diff([float(cell.rstrip("+")) for cell in cells]) >= 0))
