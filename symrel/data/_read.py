"""Reads life data from a file or a table."""

from typing import Any

from symrel.data._data import Data


def read(source: Any, **columns: Any) -> Data:
    """Life data from a CSV file or a DataFrame; keywords name columns."""
    import pandas as pd

    frame = source if isinstance(source, pd.DataFrame) else pd.read_csv(source)

    def get(role: str) -> Any:
        return frame.get(columns.get(role) or role)

    others = get("candidates"), get("count"), get("entry")
    if get("lower") is not None:
        return Data.from_intervals(get("lower"), get("upper"), *others)
    return Data(get("time"), get("event"), *others)
