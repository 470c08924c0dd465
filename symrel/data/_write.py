"""The stored form of Data. Every later release must read what this module has ever written."""

import csv
import io
import os
from pathlib import Path

import numpy as np

from symrel.data._candidates import NO_SET, set_text
from symrel.data._data import Data


def stored_columns(data: Data) -> dict[str, np.ndarray]:
    """The columns that hold `data`, without those that say nothing."""
    if np.isnan(data.time).any():
        columns = {"lower": data.lower, "upper": data.upper}
    else:
        columns = {"time": data.time, "event": data.event.astype(int)}
    if data._labels or data.causes is not None:
        columns["candidates"] = np.array([set_text(s) for s in data._sets], dtype=object)[data._set_codes]
    if (data.count != 1).any():
        whole = not (data.count % 1).any() and data.count.max() < 2**53
        columns["count"] = data.count.astype(np.int64) if whole else data.count
    if data.entry.any():
        columns["entry"] = data.entry
    if data.causes is not None:
        texts = {c: set_text(NO_SET if c is None else frozenset([c])) for c in set(data.causes)}
        columns["true_cause"] = np.array([texts[cause] for cause in data.causes], dtype=object)
    return columns


def csv_text(data: Data) -> str:
    columns = stored_columns(data)
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(zip(*map(_cells, columns.values()), strict=True))
    return text.getvalue()


def _cells(column: np.ndarray) -> list[str]:
    return [str(value).removesuffix(".0") for value in column.tolist()]


def replace_file(path: str | os.PathLike[str], text: str) -> None:
    """Write `text` so that a failure half-way leaves any old file as it was."""
    target = Path(path).expanduser().resolve()
    if target.exists() and not target.is_file():
        target.write_text(text, encoding="utf-8", newline="")
        return
    partial = target.with_name(f".{target.name}.{os.getpid()}.partial")
    try:
        # Without the byte-order mark, Excel opens UTF-8 in the local code page and garbles names.
        partial.write_text(text, encoding="ascii" if text.isascii() else "utf-8-sig", newline="")
        if target.exists():
            partial.chmod(target.stat().st_mode)
        partial.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        partial.unlink(missing_ok=True)
