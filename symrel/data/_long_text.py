"""The quick way through a long, regular text, by pandas. At any irregularity it leaves the text to _text."""

import io
import re
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from symrel.data._headers import role_of
from symrel.data._layout import Layout, filled, headers_of, notes_above
from symrel.data._numbers import is_missing, is_open_end, proven_decimal
from symrel.data._rows import Rows
from symrel.data._splitting import NO_DELIMITER, SPACES, WIDE_SPACES, clean, split
from symrel.data._table import Column, Table

LONG = 100_000  # bytes; below this, importing pandas takes longer than reading without it
_SAMPLED_LINES = 600
_FEW_SPELLINGS = 0.5  # of the sampled cells
_NEVER_A_CELL = "\x1f"


def long_table(text: bytes, layout: Layout, delimiter: str, decimal: str | None) -> Table | None:
    if len(text) < LONG:
        return None
    *above, rest = text[:LONG].split(b"\n", layout.start)
    offset = min(len(text), LONG) - len(rest)
    top, lines = split(b"\n".join([*above, b""]).decode(), delimiter)
    sample = _sampled_rows(text, offset, delimiter)
    headers = headers_of(top, layout) if len(top) >= layout.start else []
    if not sample or (layout.header is not None and not headers) or lines[-1:] > [max(len(top), 1)]:
        return None
    headers = headers or [""] * len(sample[0])
    if any(len(row) != len(headers) for row in sample) or len(above) != layout.start:
        return None
    cells = list(zip(*sample, strict=True))
    numeric = [p for p, header in enumerate(headers) if _is_plain(header, cells[p])]
    decimal = decimal or proven_decimal(cell for p in numeric for cell in cells[p])
    if decimal is None and (delimiter != "," or any("," in cell for p in numeric for cell in cells[p])):
        numeric = [p for p in numeric if not re.search("[.,]", "".join(cells[p]))]
    columns = _parsed(text, offset, headers, cells, numeric, delimiter, decimal)
    if columns is None:
        return None
    numbers = np.arange(len(columns[0].values)) + layout.start + 1
    table = Table(
        columns, Rows("line", numbers), decimal=decimal, notes=notes_above(top, layout, "line", lines)
    )
    return table if _is_regular(table, text, offset, delimiter) else None


def _sampled_rows(text: bytes, offset: int, delimiter: str) -> list[list[str]]:
    """Rows from the whole length of the text, since sorted data change as they go."""
    step = max((len(text) - offset) // _SAMPLED_LINES, 1)
    starts = sorted({text.find(b"\n", place) + 1 for place in range(offset, len(text), step)} - {0})
    lines = [text[start : text.find(b"\n", start)] for start in starts]
    return [row for row in split(b"\n".join(lines).decode("utf-8", "ignore"), delimiter)[0] if filled(row)]


def _is_plain(header: str, cells: Sequence[str]) -> bool:
    """Whether pandas can turn a column into numbers with nothing lost. As a set, 1.10 is not 1.1."""
    role = role_of(header)[0]
    is_time = role in ("time", "lower", "upper", "entry")
    plain = all(re.fullmatch(r"-?\d+[.,]?\d*([eE][-+]?\d+)?", cell) or is_open_end(cell) for cell in cells)
    return plain and (is_time or (role != "candidates" and len(set(cells)) > _FEW_SPELLINGS * len(cells) / 5))


def _parsed(
    text: bytes,
    offset: int,
    headers: Sequence[str],
    cells: Sequence[Sequence[str]],
    numeric: Sequence[int],
    delimiter: str,
    decimal: str | None,
) -> list[Column] | None:
    import pandas as pd

    varied = [len(set(column)) > _FEW_SPELLINGS * len(column) for column in cells]
    types = {p: object if varied[p] else "category" for p in range(len(headers)) if p not in numeric}
    # Since 3.1 pandas rounds correctly by default, and warns of this option.
    is_old = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
    options: dict[str, Any] = {"float_precision": "round_trip"} if is_old else {}
    stream = io.BytesIO(text)
    stream.seek(offset)
    try:
        with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
            frame = pd.read_csv(
                stream,
                sep={NO_DELIMITER: _NEVER_A_CELL, SPACES: r"\s+", WIDE_SPACES: r"\s+"}.get(
                    delimiter, delimiter
                ),
                header=None,
                dtype=types,
                decimal=decimal or ".",
                keep_default_na=False,
                na_values={p: ["", *filter(is_missing, set(cells[p]))] for p in numeric},
                skip_blank_lines=False,
                skipinitialspace=b' "' in text[:LONG],
                **options,
            )
    except ValueError:
        return None
    if frame.shape[1] != len(headers) or any(frame[p].dtype.kind not in "if" for p in numeric):
        return None
    columns = [_column(header, p + 1, frame[p]) for p, header in enumerate(headers)]
    # With no decimal mark in the sample, a fraction further down could be 1.250 for 1250.
    unproven = decimal is None and delimiter != ","
    return None if unproven and any(frame[p].dtype.kind == "f" and b"." in text for p in numeric) else columns


def _column(header: str, position: int, series: Any) -> Column:
    if series.dtype.kind in "if":
        return Column(header, position, series.to_numpy(dtype=float))
    if series.dtype.name == "category":
        codes, spellings = series.array.codes, series.array.categories.tolist()
        if codes.min() < 0:
            codes, spellings = np.where(codes < 0, len(spellings), codes), [*spellings, ""]
        return Column(header, position, codes.astype(np.intp), list(map(clean, spellings)))
    return Column(header, position, np.arange(len(series)), list(map(str.strip, series.fillna("").tolist())))


def _is_regular(table: Table, text: bytes, offset: int, delimiter: str) -> bool:
    """Whether every line gave one row, every empty row was an empty line, and no cell slid left."""
    if len(table) != text.count(b"\n", offset) + (not text.endswith(b"\n")):
        return False
    empty = table.empty_rows()
    if delimiter in (SPACES, WIDE_SPACES) and (table.columns[-1].blank() & ~empty).any():
        return False
    if not empty.any():
        return True
    breaks = np.flatnonzero(np.frombuffer(text, dtype=np.uint8, offset=offset) == ord("\n")) + offset
    edges = np.concatenate([[offset], breaks, [len(text)]])
    padding = b" \t\n" + delimiter.encode()
    return not any(text[edges[row] : edges[row + 1]].strip(padding) for row in np.flatnonzero(empty))
