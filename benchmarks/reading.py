"""How long sr.read takes over a million rows, against pandas.read_csv on the same file."""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import symrel as sr

ROWS = 1_000_000
REPEATS = 3
TARGET = 3


def samples():
    """Each file's description, table, options for pandas, and the Data that it holds."""
    rng = np.random.default_rng(0)
    times = (1000 * rng.weibull(1.5, ROWS)).round(2)
    failed = rng.random(ROWS) < 0.7
    bits = np.where(failed, rng.integers(1, 8, ROWS), 0)
    sets = [frozenset(j + 1 for j in range(3) if pattern >> j & 1) for pattern in range(8)]
    texts = np.array(["{" + ",".join(map(str, sorted(s))) + "}" for s in sets])
    censored, masked = sr.Data(times, failed), sr.Data(times, failed, [sets[b] for b in bits])
    status = np.where(failed, "F", "S")
    flags = {f"x{j + 1}": bits >> j & 1 == 1 for j in range(3)}
    upper, counts = np.where(failed, np.ceil(times) + 10, np.nan), rng.integers(1, 9, ROWS)
    european = {"sep": ";", "decimal": ","}

    yield "times", {"time": times}, {}, sr.Data(times)
    yield "times and 0/1 events", {"time": times, "event": failed.astype(int)}, {}, censored
    yield "F/S and candidate sets", {"time": times, "status": status, "candidates": texts[bits]}, {}, masked
    yield "Boolean candidate columns", {"t": times, "delta": failed, **flags}, {}, masked
    intervals = sr.Data.from_intervals(times, upper, count=counts)
    yield "intervals with counts", {"lower": times, "upper": upper, "count": counts}, {}, intervals
    yield "semicolons and decimal commas", {"time": times, "status": status}, european, censored
    yield "Windows line ends", {"time": times, "status": status}, {"lineterminator": "\r\n"}, censored
    serials = np.char.add("SN", np.arange(ROWS).astype(str))
    yield "an unused column of serials", {"serial": serials, "time": times, "status": status}, {}, censored
    yield (
        "trailing plus signs",
        {"time": np.char.add(times.astype(str), np.where(failed, "", "+"))},
        {},
        censored,
    )


def fastest(work, *arguments, **options):
    seconds = []
    for _ in range(REPEATS):
        start = time.process_time()
        result = work(*arguments, **options)
        seconds.append(time.process_time() - start)
    return min(seconds), result


def measure():
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "life.csv"
        for description, columns, options, expected in samples():
            pd.DataFrame(columns).to_csv(path, index=False, **options)
            options.pop("lineterminator", None)
            theirs, _ = fastest(pd.read_csv, path, **options)
            ours, data = fastest(sr.read, path)
            if data != expected:
                raise AssertionError(f"the file with {description} was misread")
            measured = f"{ours:.2f} s of CPU, {ours / theirs:.1f} times pandas.read_csv"
            rows.append(
                (f"Read a million rows: {description}", measured, f"{TARGET} times", ours <= TARGET * theirs)
            )
    return rows


if __name__ == "__main__":
    for row in measure():
        print(*row, sep=" | ")
