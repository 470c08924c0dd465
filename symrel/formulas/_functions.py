"""The functions that a formula may call. Nothing outside this table can be reached from text."""

from collections.abc import Callable, Sequence
from typing import Any

import sympy

from symrel._display import listed
from symrel.formulas._arithmetic import Hold, Refused, checked, exponential, power
from symrel.formulas._limits import MAX_ARGUMENTS, MAX_FACTORIAL

Forms = dict[int, Callable[..., Any]]  # by number of arguments

_TRIGONOMETRIC = ["sin", "cos", "tan", "cot", "sec", "csc", "sinh", "cosh", "tanh", "coth", "sech", "csch"]
_AS_IN_SYMPY = [
    "erf",
    "erfc",
    "erfi",
    "erfinv",
    "erfcinv",
    "Ei",
    "sign",
    "floor",
    "ceiling",
    "loggamma",
    "digamma",
    "trigamma",
    "factorial",
]


def _normal_cdf(x: sympy.Expr) -> sympy.Expr:
    return (1 + sympy.erf(x / sympy.sqrt(2))) / 2


def _normal_density(x: sympy.Expr) -> sympy.Expr:
    return sympy.exp(-(x**2) / 2) / sympy.sqrt(2 * sympy.pi)


def _any_number_of(function: Callable[..., Any]) -> Forms:
    return dict.fromkeys(range(2, MAX_ARGUMENTS + 1), function)


def _incomplete_beta(function: Callable[..., Any]) -> Forms:
    return {3: lambda a, b, x: function(a, b, 0, x), 4: function}


_FORMS: dict[str, Forms] = {
    **{name: {1: getattr(sympy, name)} for name in [*_TRIGONOMETRIC, *_AS_IN_SYMPY]},
    **{f"a{name}": {1: getattr(sympy, f"a{name}")} for name in _TRIGONOMETRIC},
    "log": {1: sympy.log, 2: sympy.log},
    "log10": {1: lambda x: sympy.log(x, 10)},
    "log2": {1: lambda x: sympy.log(x, 2)},
    "log1p": {1: lambda x: sympy.log(1 + x)},
    "abs": {1: sympy.Abs},
    "min": _any_number_of(sympy.Min),
    "max": _any_number_of(sympy.Max),
    "Heaviside": {1: sympy.Heaviside, 2: sympy.Heaviside},
    "Phi": {1: _normal_cdf},
    "Phiinv": {1: lambda p: sympy.sqrt(2) * sympy.erfinv(2 * p - 1)},
    "phi": {1: _normal_density},
    "gamma": {1: sympy.gamma, 2: sympy.uppergamma},
    "uppergamma": {2: sympy.uppergamma},
    "lowergamma": {2: sympy.lowergamma},
    "gammainc": {2: lambda k, x: sympy.lowergamma(k, x) / sympy.gamma(k)},
    "gammaincc": {2: lambda k, x: sympy.uppergamma(k, x) / sympy.gamma(k)},
    "psi": {1: sympy.digamma, 2: sympy.polygamma},
    "polygamma": {2: sympy.polygamma},
    "beta": {2: sympy.beta},
    "betainc": _incomplete_beta(sympy.betainc),
    "betainc_regularized": _incomplete_beta(sympy.betainc_regularized),
    "binomial": {2: sympy.binomial},
    "expint": {2: sympy.expint},
    "LambertW": {1: sympy.LambertW},
}
# These go through the checks on the size of powers.
_POWERS: dict[str, Forms] = {
    "exp": {1: exponential},
    "expm1": {1: lambda x, hold: exponential(x, hold) - 1},
    "sqrt": {1: lambda x, hold: power(x, sympy.S.Half, hold)},
    "cbrt": {1: lambda x, hold: power(x, sympy.Rational(1, 3), hold)},
    "pow": {2: power},
}
_ALIASES = {
    **{f"arc{name}": f"a{name}" for name in _TRIGONOMETRIC},
    **{
        name.capitalize(): name
        for name in ["exp", "log", "sqrt", "abs", "min", "max", "gamma", "beta", "erf", "erfc", "psi"]
    },
    **{name.upper(): name for name in ["exp", "sqrt"]},
    **dict.fromkeys(["ln", "Ln", "LN", "log_e"], "log"),
    **dict.fromkeys(["lgamma", "gammaln"], "loggamma"),
    **dict.fromkeys(["pnorm", "normcdf"], "Phi"),
    **dict.fromkeys(["dnorm", "normpdf"], "phi"),
    **{"log_10": "log10", "log_2": "log2", "psi_0": "digamma", "psi_1": "trigamma", "qnorm": "Phiinv"},
    **{"heaviside": "Heaviside", "B": "beta", "betainc_regularised": "betainc_regularized"},
}
# sympy works these out at great cost. The value is how many leading arguments that concerns.
_FACTORIAL_LIKE = {
    **dict.fromkeys(
        ["factorial", "gamma", "loggamma", "digamma", "trigamma", "uppergamma", "lowergamma", "expint"], 1
    ),
    **dict.fromkeys(["gammainc", "gammaincc", "erfi"], 1),
    **dict.fromkeys(["psi", "polygamma", "beta", "betainc", "betainc_regularized", "binomial"], 2),
}

FUNCTIONS = frozenset([*_FORMS, *_POWERS, *_ALIASES])
ALSO_PARAMETERS = frozenset(
    ["gamma", "Gamma", "beta", "Beta", "B", "phi", "Phi", "psi", "Psi", "psi_0", "psi_1"]
)
INVERSES = {name: f"a{name}" for name in _TRIGONOMETRIC} | {"Phi": "Phiinv", "erf": "erfinv"}


def call(name: str, arguments: Sequence[sympy.Expr], hold: Hold) -> sympy.Expr:
    """The value of the function with this name."""
    key = _ALIASES.get(name, name)
    forms = _POWERS.get(key) or _FORMS[key]
    if len(arguments) not in forms:
        counts = f"2 to {MAX_ARGUMENTS}" if len(forms) > 2 else listed(forms).replace("and", "or")
        raise Refused(f"{name} takes {counts} argument{'s' * (counts != '1')}, not {len(arguments)}.")
    if key in _POWERS:
        return forms[len(arguments)](*arguments, hold)
    refuse_huge_arguments(name, arguments)
    return checked(forms[len(arguments)](*arguments))


def refuse_huge_arguments(name: str, arguments: Sequence[sympy.Expr]) -> None:
    for argument in arguments[: _FACTORIAL_LIKE.get(_ALIASES.get(name, name), 0)]:
        if abs(argument.as_coeff_Add()[0]) > MAX_FACTORIAL:
            raise Refused(f"The argument of {name} is too large: the limit is {MAX_FACTORIAL}.")
