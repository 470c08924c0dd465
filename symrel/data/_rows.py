"""Where a row came from, so that a message can point at it."""

from dataclasses import dataclass

import numpy as np

from symrel._errors import DataError


@dataclass(frozen=True, eq=False)
class Rows:
    """Names rows as their owner knows them: by position from 1, or by a file's line numbers."""

    word: str = "row"
    numbers: np.ndarray | None = None

    def name(self, row: int) -> str:
        return f"{self.word} {row + 1 if self.numbers is None else self.numbers[row]}"

    def only(self, keep: np.ndarray) -> "Rows":
        """The names of the rows where `keep` is true."""
        return Rows(self.word, np.flatnonzero(keep) + 1 if self.numbers is None else self.numbers[keep])

    def error(self, bad: np.ndarray, problem: str) -> DataError:
        """An error about the first row where `bad` is true, with the number of others."""
        others = int(np.count_nonzero(bad)) - 1
        more = f" (and {others} more)" if others else ""
        return DataError(f"{self.name(first(bad)).capitalize()}{more}: {problem}")


def first(bad: np.ndarray) -> int:
    return int(np.argmax(bad))


def shown(value: object) -> str:
    """A user's value as a message quotes it: short, and on one line."""
    if isinstance(value, float | np.floating):
        return f"{value:.15g}"
    text = str(value)
    text = text if len(text) <= 60 else f"{text[:57]}..."
    return repr(text) if isinstance(value, str) else text


def counted(number: float, noun: str) -> str:
    return f"{number:,.12g} {noun}{'' if number == 1 else 's'}"
