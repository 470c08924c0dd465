"""Arithmetic that checks the size of a result before sympy sets out to compute it."""

import math
from collections.abc import Callable, Sequence
from decimal import Decimal, InvalidOperation

import sympy

from symrel.formulas._limits import MAX_DIGITS, MAX_EXPONENT

# How to hold an exponent such as 1.2155449, for which sympy would build integers of millions of digits.
Hold = Callable[[sympy.Rational], sympy.Expr]

_EXACT_ROOTS = 60  # a root of a number is worked out only if its order divides this
_TOO_MANY_DIGITS = f"This number is too large or too small: the limit is {MAX_DIGITS:,} digits."


class Refused(Exception):
    """An operation that is not carried out. The parser adds the place to the message."""


def decimal(text: str) -> sympy.Rational:
    """The exact value of a typed number."""
    try:
        value = Decimal(text)
    except InvalidOperation:
        raise Refused(_TOO_MANY_DIGITS) from None
    if len(text) + abs(value.adjusted()) > MAX_DIGITS:
        raise Refused(_TOO_MANY_DIGITS)
    return sympy.Rational(*value.as_integer_ratio())


def add(terms: Sequence[sympy.Expr]) -> sympy.Expr:
    denominators = {number.q for term in terms for number in _coefficients(term)}
    _check_digits(sum(map(math.log10, denominators)))
    return _defined(sympy.Add(*terms))


def multiply(factors: Sequence[sympy.Expr]) -> sympy.Expr:
    _check_digits(sum(max(map(_digits, _coefficients(factor)), default=0) for factor in factors))
    return _defined(sympy.Mul(*factors))


def power(base: sympy.Expr, exponent: sympy.Expr, hold: Hold) -> sympy.Expr:
    if base is sympy.E:
        return exponential(exponent, hold)
    return checked(base ** _safe_exponent(base, exponent, hold))


def exponential(exponent: sympy.Expr, hold: Hold) -> sympy.Expr:
    terms = []
    for term in sympy.Add.make_args(exponent):
        coefficient, rest = term.as_coeff_Mul()
        # sympy turns exp(c*log(x)) into x^c, also when the logarithms are inside a bracket.
        for logarithm in rest.atoms(sympy.log) if rest.is_number or rest.func is sympy.log else ():
            for number in {coefficient, *rest.atoms(sympy.Rational)} - logarithm.atoms():
                _safe_exponent(logarithm.args[0], number, hold)
            coefficient = _safe_exponent(logarithm.args[0], coefficient, hold)
        terms.append(coefficient * rest)
    return checked(sympy.exp(sympy.Add(*terms)))


def checked(value: sympy.Expr) -> sympy.Expr:
    """A power or a function's value, unless it is undefined, complex or beyond the limits."""
    _defined(value)
    refuse_long_numbers(value)
    for factor in sympy.Mul.make_args(value):
        if factor.is_Pow:
            _check_exponent(factor.exp)
        if factor.is_number and not factor.is_Atom and not factor.has(sympy.Integral):
            size = _roughly(factor)
            if size.has(sympy.I):
                raise Refused("This is not a real number.")
            if size.is_Float and size != 0:
                _check_digits(abs(size._mpf_[2] + size._mpf_[3]) * 3 // 10)
    return value


def refuse_huge_power(base: sympy.Expr, exponent: sympy.Expr) -> None:
    """Refuse a power whose numerical part sympy would work out, at a cost beyond the limits."""
    constant = exponent.as_coeff_Add()[0]
    for factor in sympy.Mul.make_args(base):
        number, inner = factor.as_base_exp()
        if number.is_Rational and abs(number) != 1 and inner.is_Rational and constant.is_Rational:
            # A root is found through the power of its numerator.
            _check_digits(_digits(number) * float(abs((inner * constant).p)))


def refuse_long_numbers(value: sympy.Expr) -> None:
    _check_digits(max(map(_digits, _coefficients(value)), default=0))


def _roughly(constant: sympy.Expr) -> sympy.Expr:
    held = constant.atoms(sympy.UnevaluatedExpr)
    return constant.xreplace({number: sympy.Float(number.args[0]) for number in held}).evalf(5)


def _safe_exponent(base: sympy.Expr, exponent: sympy.Expr, hold: Hold) -> sympy.Expr:
    constant = exponent.as_coeff_Add()[0]
    _check_exponent(constant)
    awkward = False
    for factor in sympy.Mul.make_args(base):
        number, inner = factor.as_base_exp()
        if number.is_Rational and abs(number) != 1 and inner.is_Rational and constant.is_Rational:
            _check_digits(_digits(number) * float(abs(inner * constant)))
            awkward |= _EXACT_ROOTS % (inner * constant).q != 0
            if not constant.is_Integer and _digits(number) > 100:
                awkward = True  # sympy would try to factorise it
    return exponent - constant + hold(constant) if awkward else exponent


def _defined(value: sympy.Expr) -> sympy.Expr:
    parts = [factor for term in sympy.Add.make_args(value) for factor in sympy.Mul.make_args(term)]
    if any(part is sympy.zoo or part is sympy.nan or isinstance(part, sympy.AccumBounds) for part in parts):
        raise Refused("This has no value: it divides by zero, or takes a function where it is undefined.")
    if any(part is sympy.I for part in parts):
        raise Refused("This is not a real number.")
    return value


def _coefficients(value: sympy.Expr) -> list[sympy.Rational]:
    numbers = (term.as_coeff_Mul()[0] for term in sympy.Add.make_args(value))
    return [number for number in numbers if number.is_Rational]


def _digits(number: sympy.Rational) -> float:
    return math.log10(max(abs(number.p), number.q))


def _check_digits(digits: float) -> None:
    if digits > MAX_DIGITS:
        raise Refused(_TOO_MANY_DIGITS)


def _check_exponent(exponent: sympy.Expr) -> None:
    if exponent.is_Number and abs(exponent) > MAX_EXPONENT:
        raise Refused(f"This exponent is too large: the limit is {MAX_EXPONENT:,}.")
