"""Which runs of letters are names, which are products, and which need a question."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from symrel.formulas._functions import ALSO_PARAMETERS, FUNCTIONS
from symrel.formulas._names import GREEK, canonical, is_letter
from symrel.formulas._tokens import Token, error_at, is_latex

CALLS = frozenset(
    ["Piecewise", "piecewise", "Integral", "integrate", "diff", "Derivative", "Matrix", "Eq", "mean", "in"]
)
_SPELT_OUT = "|".join(sorted([*GREEK, "lam", "exp", "log", "ln", "sqrt"], key=len, reverse=True))
_PIECE = re.compile(rf"(?:{_SPELT_OUT}|[A-Za-z])[0-9]*")
_SUBSCRIPTED_PIECE = re.compile(rf"({_PIECE.pattern})(?:_([0-9]+))?")
# In a string that is not raw, Python turns the start of \frac, \theta, \right or \nu into white space.
_LOST_BACKSLASH = re.compile(r"\f(?=rac)|\t(?=heta|au\b|imes|ext)|\r(?=ight|ho\b)|\v(?=ar)|\n(?=u\b)")


def separated(source: str, tokens: Sequence[Token], time: str, known: Collection[str]) -> list[Token]:
    """The tokens with each run of letters settled. ``known`` holds canonical names."""
    if lost := _LOST_BACKSLASH.search(source):
        advice = 'Python has read a backslash as white space. Write LaTeX in a raw string: r"\\frac{t}{2}".'
        raise error_at(source, lost.start(), advice)
    alone = {canonical(token.name) for token in tokens if token.kind == "name" and is_letter(token.name)}
    settled: list[Token] = []
    for token in tokens:
        is_word = token.kind == "name" and token.name not in FUNCTIONS | CALLS
        if is_word and token.typeset and token.text not in GREEK | FUNCTIONS | {"ell", "binom"}:
            raise error_at(source, token.start, f"The LaTeX command \\{token.text} is not known.")
        if is_word and not token.typeset and canonical(token.name) not in {time, *known}:
            product = _product_of_known(token, known) if not is_latex(source) else []
            settled.extend(product or _settle(source, token, time, alone | set(known)))
        else:
            settled.append(token)
    return settled


def _product_of_known(token: Token, known: Collection[str]) -> list[Token]:
    """p_1p_2 or nT as a product, where the whole is no name and each part is one."""
    parts = list(_SUBSCRIPTED_PIECE.finditer(token.name))
    if (
        len(parts) < 2
        or "".join(part[0] for part in parts) != token.name
        or is_letter(token.text)
        and not token.subscript
    ):
        return []
    if not all(canonical(part[0]) in known for part in parts):
        return []
    return [
        Token(
            "name",
            part[1],
            token.start + part.start(),
            token.spaced and not part.start(),
            False,
            part[2] or "",
        )
        for part in parts
    ]


def _settle(source: str, token: Token, time: str, seen: set[str]) -> Iterator[Token]:
    pieces = _PIECE.findall(token.text)
    if re.fullmatch(rf"[0-9]+{re.escape(time)}", token.subscript):
        product = f"{token.name.removesuffix(time)}*{time}"
        raise error_at(source, token.start, f"Does {token.name} mean {product}? If so, write the *.")
    if len(pieces) < 2 or "".join(pieces) != token.text or is_letter(token.text):
        yield token
        return
    last = replace(token, text=pieces[-1])
    names = [canonical(name) for name in [*pieces[:-1], last.name]]
    has_function = any(piece in FUNCTIONS - ALSO_PARAMETERS for piece in pieces)
    all_seen = all(name in {*seen, time} or name in FUNCTIONS - ALSO_PARAMETERS for name in names)
    timed = time in names and len(pieces) <= 3 and (time not in seen or names[1:] == [time])
    in_a_font = source[token.start] == "\\"
    if is_latex(source) and not in_a_font and (len(pieces) == 2 or all_seen or timed):
        offset = 0
        for index, piece in enumerate(pieces):
            subscript = token.subscript if index == len(pieces) - 1 else ""
            yield Token("name", piece, token.start + offset, token.spaced or index > 0, False, subscript)
            offset += len(piece)
    elif not in_a_font and (all_seen or timed):
        meant = f"{pieces[0]}({'*'.join([*pieces[1:-1], last.name])})"
        meant = meant if has_function and pieces[0] in FUNCTIONS else "*".join([*pieces[:-1], last.name])
        question = f"Does {token.name} mean {meant}? If so, write that; if it is one name, choose another."
        raise error_at(source, token.start, question)
    else:
        yield token
