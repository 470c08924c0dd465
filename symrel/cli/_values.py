"""The values that flags take: lists, NAME=VALUE pairs and lists of sets."""

import math
import re
from collections.abc import Iterable

from symrel.data._candidates import CandidateSet, Label, as_label, parse_set
from symrel.data._rows import shown


class UsageError(ValueError):
    """The flags do not make sense. The message already speaks of flags."""


def items(texts: str | Iterable[str]) -> list[str]:
    """What a repeated flag holds; commas inside brackets do not separate."""
    whole = texts if isinstance(texts, str) else ",".join(texts)
    return [item.strip() for item in re.findall(r"(?:\([^()]*\)|[^,])+", whole) if item.strip()]


def number(text: str, flag: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if math.isnan(value):
        raise UsageError(f"{flag} needs a number, not {shown(text)}.")
    return value


def numbers(texts: str | Iterable[str], flag: str) -> list[float]:
    return [number(item, flag) for item in items(texts)]


def pairs(texts: Iterable[str], flag: str, example: str) -> dict[str, str]:
    """NAME=VALUE, one to each text."""
    found: dict[str, str] = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.partition("="))
        if not (name and value):
            raise UsageError(f"{flag} takes a name and a value, as in {flag} {example}, not {shown(text)}.")
        if found.setdefault(name, value) != value:
            raise UsageError(f"{flag} gives {shown(name)} twice.")
    return found


def named_numbers(texts: str | Iterable[str], flag: str, example: str = "beta=2") -> dict[str, float]:
    return {name: number(value, flag) for name, value in pairs(items(texts), flag, example).items()}


def domains(texts: Iterable[str]) -> dict[str, tuple[float, float]]:
    """p=0:1, p=0,1 and p=(0, 1) are alike; an end left out is infinite."""
    entries = [entry for text in texts for entry in re.split(r",(?=[^,=]*=)", text)]
    found = {}
    for name, value in pairs(entries, "--bounds", "p=0:1").items():
        ends = [end.strip() for end in re.split("[:,]", value.strip("()[]"))]
        if len(ends) != 2:
            raise UsageError(f"--bounds takes two ends, as in --bounds {name}=0:1, not {shown(value)}.")
        found[name] = (number(ends[0] or "-inf", "--bounds"), number(ends[1] or "inf", "--bounds"))
    return found


def label_sets(text: str, flag: str) -> list[CandidateSet]:
    """{1} {2,3}, [{1}, {2, 3}] and 1; 2,3 are alike."""
    if "{" not in text:
        cells = [cell for cell in text.split(";") if cell.strip()]
        if len(cells) == 1 and re.search(r"\w\s+\w", text) and "," in text:
            cells = []  # in 1 2,3 it is not clear where a set ends
    else:
        cells = re.findall(r"\{[^{}]*\}", text)
        cells *= not re.sub(r"\{[^{}]*\}", "", text).strip(" \t\n,;[](){}") and text.count("{") == text.count(
            "}"
        )
    if not cells:
        raise UsageError(f'{flag} takes sets such as "{{1}} {{2,3}}" or "1; 2,3", not {shown(text)}.')
    return [parse_set(cell) for cell in cells]


def labels(text: str) -> int | list[Label]:
    """--components: a count, or the labels."""
    if re.fullmatch(r"\s*-?[0-9]{1,18}\s*", text):
        return int(text)
    return [as_label(item) for item in items(text.strip("{} "))]
