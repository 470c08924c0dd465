"""Substitution that keeps to the limits. 9^(9^(9*j)) is harmless until j becomes 1."""

from collections.abc import Mapping, Sequence
from typing import Any

import sympy

from symrel.formulas import _arithmetic as arithmetic
from symrel.formulas._functions import refuse_huge_arguments
from symrel.formulas._limits import MAX_TERMS


def rebuilt(node: Any, parts: Sequence[Any]) -> Any:
    """A node of the same kind with new arguments. Raises Refused past the limits."""
    if isinstance(node, sympy.Sum | sympy.Product) and len(parts) == 2 and not node.has(sympy.Indexed):
        return repeated(node.func, *parts)
    if node.is_Pow:
        arithmetic.refuse_huge_power(*parts)
    elif isinstance(node, sympy.exp):
        # sympy turns exp(c*log(x)) into x^c.
        for term in sympy.Add.make_args(parts[0]):
            coefficient, rest = term.as_coeff_Mul()
            for logarithm in rest.atoms(sympy.log) if rest.is_number or rest.func is sympy.log else ():
                for number in {coefficient, *rest.atoms(sympy.Rational)} - logarithm.atoms():
                    arithmetic.refuse_huge_power(logarithm.args[0], number)
    elif isinstance(node, sympy.Function):
        refuse_huge_arguments(type(node).__name__, parts)
    value = node.func(*parts)
    if node.is_Add or node.is_Mul:
        arithmetic.refuse_long_numbers(value)
    return value


def substituted(formula: Any, replacements: Mapping[Any, Any]) -> Any:
    """Like xreplace, but within the limits. The t of t[i] is left alone."""
    if formula.is_Matrix:
        return formula.applyfunc(lambda entry: substituted(entry, replacements))
    if formula in replacements:
        return sympy.S(replacements[formula])
    if isinstance(formula, sympy.Indexed):
        return formula.base[tuple(substituted(index, replacements) for index in formula.indices)]
    parts = tuple(substituted(part, replacements) for part in formula.args)
    return formula if parts == formula.args else rebuilt(formula, parts)


def repeated(kind: Any, term: sympy.Expr, limits: Sequence[sympy.Expr]) -> sympy.Expr:
    """A Sum or a Product, written out term by term if it runs between two numbers."""
    index, low, high = limits
    if not (low.is_number and high.is_number):
        return kind(term, (index, low, high))
    if high is sympy.oo and term.free_symbols - {index}:
        return kind(term, (index, low, high))
    if not (low.is_Integer and high.is_Integer and 0 <= high - low < MAX_TERMS):
        raise arithmetic.Refused(f"This must count upwards in whole numbers, for at most {MAX_TERMS} terms.")
    terms = [substituted(term, {index: sympy.Integer(k)}) for k in range(low, high + 1)]
    return arithmetic.add(terms) if kind is sympy.Sum else arithmetic.multiply(terms)
