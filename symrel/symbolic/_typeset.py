"""Steps of a derivation, and their formulas in lines that fit a page."""

import re
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import sympy
from sympy import Expr
from sympy.core.function import AppliedUndef
from sympy.printing.printer import Printer

from symrel._display import Block, Displayed, Math, Paragraph
from symrel.formulas._print import _Latex, _ordered_terms, _Plain
from symrel.symbolic._calculus import leaves

LIKELIHOOD = sympy.Dummy("L", positive=True)
LOG_LIKELIHOOD = sympy.log(LIKELIHOOD)
NORMAL_TAIL = sympy.Function("Phibar")
# Indices of sums that are written without limits: over the candidate sets, and over one set's members.
EVERY_SET = sympy.Dummy("C", integer=True)
MEMBER = sympy.Dummy("j", integer=True)

_TEXT_WIDTH = 96
_PRINTED_WIDTH = 62  # in characters of a typeset formula


@dataclass(frozen=True, repr=False)
class Step(Displayed):
    """One step of a derivation: a one-line ``reason``, and the ``equations`` that follow, in sympy.

    >>> import symrel as sr
    >>> sr.derive("exp(-lam*t)").steps[-1]
    The observed information is minus the second derivative.
        -d^2 log L/d lam^2 = r/lam^2
    """

    reason: str
    equations: tuple[sympy.Eq, ...] = ()

    def _blocks(self) -> Sequence[Block]:
        return [Paragraph(self.reason), *map(typeset, self.equations)]


class Steps(Displayed, tuple[Step, ...]):
    """A tuple of steps that displays as the whole working."""

    def _blocks(self) -> Sequence[Block]:
        return [block for one in self for block in one._blocks()]


def equation(left: Expr, right: Expr) -> sympy.Eq:
    return sympy.Eq(left, right, evaluate=False)


def step(reason: str, sides: Iterable[tuple[Expr, Expr]] = ()) -> Step:
    return Step(reason, tuple(equation(left, right) for left, right in sides))


def typeset(formula: sympy.Eq) -> Math:
    """An equation, broken between its terms where it is long."""
    in_latex, in_text = _StepLatex().doprint, _StepText({"full_prec": False}).doprint
    terms = sorted(_ordered_terms(formula.rhs), key=_place) if formula.rhs.is_Add else [formula.rhs]
    left = in_latex(formula.lhs)
    lines = _filled(_signed(map(in_latex, terms)), _PRINTED_WIDTH - _printed_width(left), _printed_width)
    latex = f"{left} = {lines[0]}"
    if len(lines) > 1:
        body = " \\\\\n&\\quad {} ".join(lines)
        latex = f"\\begin{{aligned}}\n{left} &= {body}\n\\end{{aligned}}"
    first, *rest = _signed(map(in_text, terms))
    lines = _filled([f"{in_text(formula.lhs)} = {first}", *rest], _TEXT_WIDTH - 4, len)
    wrapped = (_wrapped(line, "    " * bool(number)) for number, line in enumerate(lines))
    return Math(latex, "\n".join(wrapped))


def _wrapped(line: str, indent: str) -> str:
    """Break only before an operator."""
    glued = re.sub(r" (?![-+*] )", "\0", line)
    lines = textwrap.wrap(
        glued,
        _TEXT_WIDTH,
        initial_indent=indent,
        subsequent_indent=" " * 8,
        break_long_words=False,
        break_on_hyphens=False,
    )
    return "\n".join(lines).replace("\0", " ")


def _place(term: Expr) -> tuple[Any, ...]:
    """Terms go in the order of their rows: failures by candidate set, suspensions, intervals, entry."""
    sums = [factor for factor in sympy.Mul.make_args(term) if isinstance(factor, sympy.Sum)]
    if sums:
        return (1, *_rows_of(_weight_and_rest(sums[0].function)[0]))
    totals = [x.name for x in leaves(term) if x.is_integer and "_" in x.name or x.name == "T"]
    return (0, "T" in totals, *max(((len(name), name) for name in totals), default=(0, "")))


def _rows_of(weight: Expr) -> tuple[Any, ...]:
    weight = sympy.Mul(*(factor for factor in sympy.Mul.make_args(weight) if not _is_count(factor)))
    names = sorted(leaf.base.name for leaf in weight.atoms(sympy.Indexed) if leaf.is_integer)
    if len(names) != 1 or weight.is_Add:
        return "e", 0, str(weight)  # between the failures, d, and the suspensions, s
    return names[0][0], len(names[0]), names[0]


def _is_count(factor: Expr) -> bool:
    return isinstance(factor, sympy.Indexed) and factor.base.name.partition("_")[0] == "w"


def _weight_and_rest(summand: Expr) -> tuple[Expr, Expr]:
    """The count and the indicators, which are written first, and what they multiply."""
    weights, rest = [], []
    for factor in sympy.Mul.make_args(summand):
        marks = leaves(factor)
        is_indicator = bool(marks) and all(isinstance(x, sympy.Indexed) and x.is_integer for x in marks)
        (weights if is_indicator or _is_count(factor) else rest).append(factor)
    return sympy.Mul(*weights), sympy.Mul(*rest)


def _weights(weight: Expr) -> list[Expr]:
    return sorted(sympy.Mul.make_args(weight), key=lambda factor: not _is_count(factor))


def _likelihood_factors(product: Expr) -> list[Expr]:
    return sorted(
        sympy.Mul.make_args(product), key=lambda x: _rows_of(_weight_and_rest(x.as_base_exp()[1])[0])
    )


def _signed(terms: Iterable[str]) -> list[str]:
    first, *rest = terms
    return [first, *(f"- {term[1:].lstrip()}" if term.startswith("-") else f"+ {term}" for term in rest)]


def _filled(terms: list[str], room: float, width: Any) -> list[str]:
    lines = terms[:1]
    for term in terms[1:]:
        if width(lines[-1]) + width(term) < room:
            lines[-1] += f" {term}"
        else:
            lines.append(term)
    return lines


def _printed_width(latex: str) -> float:
    """Roughly: a command is one character wide, and a fraction as wide as its longer side."""
    text = re.sub(r"\\sum_\{[^{}]*\}(\^\{[^{}]*\})?", "sum", latex)
    text = re.sub(r"\\(left|right|mathrm|mathcal|operatorname)|\\(?=log|exp)", "", text)
    text = re.sub(r"\\(?!frac)[A-Za-z]+", "x", text).replace(" ", "")
    while True:
        shorter = re.sub(r"\\frac\{([^{}]*)\}\{([^{}]*)\}", lambda both: max(both.groups(), key=len), text)
        shorter = re.sub(r"(?<!frac)(?<!\})\{([^{}]*)\}", r"\1", shorter)
        if shorter == text:
            return len(re.sub(r"[_^{}]|\\frac", "", text)) + text.count("+") + text.count("-")
        text = shorter


def _as_indicator(cases: sympy.Piecewise) -> tuple[Expr, Any] | None:
    """x 1[t < 3] for a Piecewise that is x on one condition and else 0."""
    (value, when), *rest = cases.args
    return (value, when) if len(rest) == 1 and rest[0] == (0, True) else None


def _as_range(both: sympy.And) -> tuple[Any, Any] | None:
    """10 <= t and t < 20, in that order, for two limits on one time."""
    below = [
        one.reversed for one in both.args if isinstance(one, sympy.GreaterThan | sympy.StrictGreaterThan)
    ]
    above = [one for one in both.args if isinstance(one, sympy.LessThan | sympy.StrictLessThan)]
    is_range = len(both.args) == 2 and len(below) == len(above) == 1 and below[0].rhs == above[0].lhs
    return (below[0], above[0]) if is_range else None


def _orders(derivative: sympy.Derivative) -> list[tuple[Expr, int]]:
    return [(variable, len(list(repeats))) for variable, repeats in groupby(derivative.variables)]


def _raised(order: int) -> str:
    return f"^{order}" if order > 1 else ""


class _Ranges(Printer):
    def _print_And(self, expr: sympy.And) -> str:
        if (ends := _as_range(expr)) is None:
            return super()._print_And(expr)
        return self._print(ends[0]) + self._print(ends[1]).removeprefix(self._print(ends[1].lhs))


class _StepLatex(_Ranges, _Latex):
    def _print_Dummy(self, expr: sympy.Symbol) -> str:
        return r"\mathcal{L}" if expr == LIKELIHOOD else self._print_Symbol(expr)

    def _print_log(self, expr: Expr, exp: str | None = None) -> str:
        (argument,) = expr.args
        if exp is None and (argument.is_Atom or isinstance(argument, AppliedUndef | sympy.Indexed)):
            return rf"\log {self._print(argument)}"
        return super()._print_log(expr, exp)

    def _product(self, factors: list[Expr], alone: bool = True) -> str:
        # log t f(t) could be misread, so a bare logarithm goes last.
        logs = [factor for factor in factors if isinstance(factor, sympy.log)]
        if logs and not any(factor.has(sympy.Sum, sympy.Integral) for factor in factors):
            factors = [factor for factor in factors if factor not in logs] + logs
        return super()._product(factors, alone)

    def _print_Function(self, expr: Expr, exp: str | None = None) -> str:
        if not isinstance(expr, AppliedUndef):
            return super()._print_Function(expr, exp)
        name = r"\bar{\Phi}" if expr.func == NORMAL_TAIL else self._print(sympy.Symbol(expr.name))
        arguments = ", ".join(map(self._print, expr.args))
        return f"{name}({arguments})" + ("" if exp is None else f"^{{{exp}}}")

    def _print_Derivative(self, expr: sympy.Derivative) -> str:
        below = r" \, ".join(rf"\partial {{{self._print(x)}}}{_raised(order)}" for x, order in _orders(expr))
        above = rf"\partial{_raised(len(expr.variables))} {self._print(expr.expr)}"
        return rf"\frac{{{above}}}{{{below}}}"

    def _print_Sum(self, expr: Expr) -> str:
        weight, rest = _weight_and_rest(expr.function)
        body = self._print(rest)
        body = rf"\left({body}\right)" if rest.is_Add or body.startswith("-") else body
        if weight != 1:
            body = self._product(_weights(weight), alone=False) + (rf" \, {body}" if rest != 1 else "")
        return " ".join([*(rf"\sum{self._limits(*limit)}" for limit in reversed(expr.limits)), body])

    def _print_Product(self, expr: Expr) -> str:
        signs = (rf"\prod{self._limits(*limit)}" for limit in reversed(expr.limits))
        return " ".join([*signs, self._product(_likelihood_factors(expr.function), alone=False)])

    def _limits(self, index: Expr, low: Expr, high: Expr) -> str:
        if index in (EVERY_SET, MEMBER):
            return "_{C}" if index == EVERY_SET else r"_{j \in C}"
        return f"_{{{self._print(index)}={self._print(low)}}}^{{{self._print(high)}}}"

    def _print_Piecewise(self, expr: sympy.Piecewise) -> str:
        if (indicator := _as_indicator(expr)) is None:
            return super()._print_Piecewise(expr)
        value, when = indicator
        factor = "" if value == 1 else self._product([value], alone=False) + r" \, "
        return rf"{factor}\mathbf{{1}}\left[{self._print(when)}\right]"


class _StepText(_Ranges, _Plain):
    def _print_log(self, expr: Expr) -> str:
        return "log L" if expr == LOG_LIKELIHOOD else f"log({self._print(expr.args[0])})"

    def _print_Derivative(self, expr: sympy.Derivative) -> str:
        below = " ".join(f"d {self._print(x)}{_raised(order)}" for x, order in _orders(expr))
        text = f"d{_raised(len(expr.variables))} {self._print(expr.expr)}/{below}"
        return text if expr.expr == LOG_LIKELIHOOD or self._print_level == 1 else f"[{text}]"

    def _over_rows(self, name: str, expr: Expr) -> str:
        weight, rest = _weight_and_rest(expr.function)
        text = self._print(expr.function)
        if name == "prod" and rest.is_Mul:
            text = " * ".join(map(self._factor, _likelihood_factors(rest)))
        elif weight != 1 and rest != 1:
            body = self._print(rest)
            body = f"({body})" if rest.is_Add or body.startswith("-") else body
            text = "*".join([*map(self._factor, _weights(weight)), body]).replace("*1/", "/")
        for index, _, high in expr.limits:
            over = {EVERY_SET: "_C", MEMBER: "_{j in C}"}.get(index, f"_{index.name}")
            text = f"{name}{'' if str(high).startswith('n') else over}({text})"
        return text

    def _print_Piecewise(self, expr: sympy.Piecewise) -> str:
        if (indicator := _as_indicator(expr)) is None:
            return self._print_Function(expr)
        value, when = indicator
        return ("" if value == 1 else f"{self._factor(value)}*") + f"[{self._print(when)}]"
