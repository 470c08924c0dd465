"""The spellings of a name: lam, lambda, λ and \\lambda are one symbol."""

import re

_SMALL = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho "
    "sigma tau upsilon phi chi psi omega"
)
_CAPITAL = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
GREEK_LETTERS = dict(
    zip("αβγδεζηθικλμνξοπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ", f"{_SMALL} {_CAPITAL}".split(), strict=True)
) | {"µ": "mu", "ϵ": "epsilon", "ϑ": "theta", "ϕ": "phi", "ϰ": "kappa"}
GREEK = frozenset(GREEK_LETTERS.values())

_ALIASES = {
    **dict.fromkeys(["lam", "lamb", "lamda", "lmbda", "lambd"], "lambda"),
    **{f"var{name}": name for name in ["epsilon", "theta", "kappa", "phi", "rho", "sigma"]},
    **GREEK_LETTERS,
}


def split(name: str) -> tuple[str, str]:
    """A name's stem and its subscript, which is empty if there is none.

    >>> split("lam_1"), split("beta2"), split("eta")
    (('lam', '1'), ('beta', '2'), ('eta', ''))
    """
    match = re.fullmatch(r"([^_]+)_(.*)", name, re.DOTALL) or re.fullmatch(r"([^\W\d_]+)([0-9]+)", name)
    if match is None:
        return name, ""
    stem, subscript = match.groups()
    return stem, subscript[1:-1] if subscript.startswith("{") and subscript.endswith("}") else subscript


def canonical(name: str) -> str:
    """The one spelling under which a name is compared with others.

    >>> canonical("lam"), canonical("λ"), canonical("lambda1"), canonical(r"\\lambda_{1}")
    ('lambda', 'lambda', 'lambda_1', 'lambda_1')
    """
    stem, subscript = split(name.removeprefix("\\"))
    stem = _ALIASES.get(stem, stem)
    return f"{stem}_{subscript}" if subscript else stem


def is_letter(name: str) -> bool:
    """Whether a name is one Latin or Greek letter, perhaps with a subscript, rather than a word."""
    stem = split(canonical(name))[0]
    return len(stem) == 1 or stem in GREEK
