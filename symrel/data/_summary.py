"""What a Data displays: what it holds, and how its source was understood."""

import numpy as np

from symrel._display import Block, Heading, Paragraph, listed, number
from symrel.data._data import Data
from symrel.data._rows import counted


def summary(data: Data) -> list[Block]:
    units = data.count.sum()
    failures = data.count[data.event].sum()
    size = counted(units, "unit") + ("" if units == len(data) else f" in {counted(len(data), 'row')}")
    outcomes = f"{counted(failures, 'failure')}, {counted(data.count[~data.event].sum(), 'suspension')}"
    sentences = [_span(data), _intervals(data), _late_entries(data), _masking(data)]
    return [
        Heading(f"Life data on {size}: {outcomes}"),
        Paragraph(" ".join(filter(None, sentences))),
        *data._notes,
    ]


def _span(data: Data) -> str:
    latest = np.where(data.event, data.upper, data.lower).max()
    return f"Times run from {number(data.lower.min(), 6)} to {number(latest, 6)}."


def _intervals(data: Data) -> str:
    inexact = np.isnan(data.time)
    kinds = {
        "exact": data.event & ~inexact,
        "left-censored": inexact & (data.lower == 0),
        "interval-censored": inexact & (data.lower > 0),
    }
    parts = [f"{data.count[rows].sum():,.12g} {kind}" for kind, rows in kinds.items() if rows.any()]
    return f"Failures: {listed(parts)}." if inexact.any() else ""


def _late_entries(data: Data) -> str:
    late = data.count[data.entry > 0].sum()
    return f"{counted(late, 'unit')} entered late." if late else ""


def _masking(data: Data) -> str:
    if not data._labels:
        return ""
    masked = data.event & np.array([len(s) != 1 for s in data._sets])[data._set_codes]
    return f"Components: {listed(data._labels)}, with {counted(data.count[masked].sum(), 'masked failure')}."
