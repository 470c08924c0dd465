"""Facts about the data that a reference may rest on without showing them.

An answer that is right only given such a fact gets a question, since either verdict could be wrong.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import sympy

from symrel._display import listed
from symrel.symbolic._checking._sampling import Space
from symrel.symbolic._checking._setting import Setting

Question = tuple[str, dict[Any, Any]]  # what to ask, and the substitution that grants it


def open_questions(sides: Sequence[Any], setting: Setting) -> Iterator[Question]:
    entries = [entry for side in sides for entry in (side if side.is_Matrix else [side])]
    both = Space(setting, entries)
    if absent := [count for count in setting.other_counts if count in both.counts]:
        zeros = ", ".join(f'"{count}": 0' for count in absent)
        question = (
            f"This is right if {listed(absent)} can only be 0. Is that so? Then pass where={{{zeros}}}."
        )
        yield question, dict.fromkeys(absent, 0)
    if any(entry.has(setting.notation.r, setting.notation.d) for entry in entries):
        yield from _no_other_sets(both)


def _no_other_sets(space: Space) -> Iterator[Question]:
    """Whether r = n_1 + n_2 + n_12 depends on which candidate sets occur."""
    setting, notation = space.setting, space.notation
    parts = [base for base in space.shown if setting.kind_of(base) == notation.d]
    parts = parts or [setting.indicator_of(count) for count in space.counts]
    if len(parts) < 2:
        return
    failed = sympy.Add(*(part[notation.i] for part in parts))
    weight = notation.w[notation.i] if notation.w in space.columns else 1
    total = notation.total(weight * failed) if space.has_rows else sympy.Add(*space.counts)
    counts = " + ".join(f"{notation.n}{part.name.removeprefix(notation.d.name)}" for part in parts)
    question = (
        "This is right if no other candidate set occurs. Is that so? "
        f'Then pass where={{"{notation.r}": "{counts}"}}, or write the counts out.'
    )
    yield question, {notation.r: total, notation.d[notation.i]: failed}


def _as_complete(space: Space) -> dict[Any, Any]:
    """The substitution that makes every row a failure."""
    notation = space.notation
    failures = notation.total(notation.w[notation.i]) if notation.w in space.columns else notation.n
    return {notation.r: failures, notation.d[notation.i]: sympy.S.One}


def known_from_scores(scores: Sequence[Any], setting: Setting) -> dict[Any, Any]:
    """The whole score shows every kind of row and every candidate set, so nothing need be asked."""
    space = Space(setting, scores)
    if len(space.kinds) == 1 and space.notation.r not in space.scalars and not space.counts:
        return _as_complete(space)
    absent = dict.fromkeys(setting.other_counts, 0)
    return next((facts | absent for _, facts in _no_other_sets(space)), absent)
