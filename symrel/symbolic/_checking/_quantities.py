"""The usual names of quantities in a derivation, and how one follows from another."""

import re
from typing import Any

import sympy
from sympy import Derivative, Expr

from symrel.formulas._answer import Label

_INFORMATION, _VARIANCE, _SCORE = ("I", "J"), ("Var", "var", "V"), ("U", "score")
_BARE = re.compile(
    rf"\s*({'|'.join([*_INFORMATION, *_VARIANCE, *_SCORE, *'SRFfhH', 'SE', 'se', 'MTTF'])})\s*="
)
_TIME = sympy.Symbol("t")


def with_bare_labels_marked(steps: list[Any]) -> list[Any]:
    """I = ... as I(t) = ..., unless the name is a variable of the working."""
    texts = [step if isinstance(step, str) else str(step) for step in steps]
    marked = list(steps)
    for place, step in enumerate(steps):
        if isinstance(step, str) and (head := _BARE.match(step)):
            as_a_variable = re.compile(rf"(?<!\w){head[1]}(?![\w('])")
            bodies = (
                _BARE.sub("", text, 1) if _BARE.match(text) else text
                for text in texts[: place + 1 if place else None]
            )
            if not any(map(as_a_variable.search, bodies)):
                marked[place] = f"{head[1]}(t) ={step[head.end() :]}"
    return marked


def _is_plain(label: Label) -> bool:
    return label == Label(label.name)


def other_function(label: Label, earlier: Label, value: Expr) -> Expr | None:
    """One of a lifetime's five functions, from its survival function, cdf or cumulative hazard."""
    if not (_is_plain(label) and _is_plain(earlier) and value.has(_TIME)):
        return None
    survival = {"S": value, "R": value, "F": 1 - value, "H": sympy.exp(-value)}.get(earlier.name)
    if survival is None:
        return None
    density = -Derivative(survival, _TIME)
    functions = {"S": survival, "R": survival, "F": 1 - survival, "f": density, "h": density / survival}
    return -sympy.log(survival) if label.name == "H" else functions.get(label.name)


def usual_meaning(label: Label, earlier: Label, value: Expr) -> Expr | None:
    """What the name is likely to stand for. It may be something else, such as the expected information."""
    if not _is_plain(label):
        return None
    order = len(earlier.variables) if earlier.name == "L" and earlier.logged else 0
    signed = -value if earlier.negated else value
    if label.name in _SCORE and order == 1:
        return signed
    information = (
        -signed if order == 2 else value if earlier.name in _INFORMATION and _is_plain(earlier) else None
    )
    if information is None or label.name not in (*_INFORMATION, *_VARIANCE):
        return None
    return information if label.name in _INFORMATION else 1 / information
