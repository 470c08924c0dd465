"""Verdicts on answers, derivations and estimators."""

import math

import answer_corpus
import answer_corpus_second
import pandas as pd
import pytest
import sympy
from answer_corpus import derived, masked
from answer_marking import mark
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from test_formulas import ANY_TEXT, POSITIVE, a, k, lam, t

import symrel as sr
from symrel.formulas._print import latex, plain
from symrel.symbolic._checking import _case

QUESTIONS = answer_corpus.QUESTIONS | answer_corpus_second.QUESTIONS
SCORE = "r/lam - sum(t_i)"


@pytest.fixture(autouse=True, scope="module")
def _no_verdict_depends_on_the_load():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_case, "SECONDS", 120.0)
        yield


def test_the_corpus():
    answers = [answer for question in QUESTIONS.values() for answer in mark(question)]
    right = [answer for answer in answers if answer.label == "right"]
    wrong = [answer for answer in answers if answer.label != "right"]
    assert len(answers) >= 240
    assert [answer.answer for answer in right if not answer.verdict] == []
    assert [answer.answer for answer in wrong if not answer.verdict.counterexample] == []
    assert sum(answer.verdict.status == "proved" for answer in right) >= 0.9 * len(right)
    assert sum(answer.names_the_slip for answer in wrong) >= 0.9 * len(wrong)


@pytest.mark.parametrize(
    "total",
    [
        "sum(t_i, i=1..n)",
        "sum(t_i for i in 1..n)",
        "sum(t_i, i, 1, n)",
        "sum(t_i, (i, 0, n - 1))",
        r"\sum_1^n t_i.",
        r"\sum^n_{i=1} t_i",
        r"\sum_{1 \le i \le n} t_i",
        r"\sum_{\text{all}} t_i",
        r"\sum_{i \in U} t_i - \sum_{i \notin U} t_i",
        "n tbar",
        "n t̄",
    ],
)
def test_ways_to_write_a_sum(total):
    assert sr.check(f"r/lam - {total}", SCORE).status == "proved"


@pytest.mark.parametrize(
    "slip",
    [
        "1e-60",
        "exp(-10000 - lam)",
        "max(T - 1e9, 0)",
        "(lam > 5)*(lam < 5.000001)",
        "sqrt((lam - 1e6)^2) + lam - 1e6",
        "prod(1 - d_i)",
        "sum(sum(1 - abs(sign(t_i - t_j)), (j, 1, n)), (i, 1, n)) - n",
    ],
)
def test_wrong_by_very_little_or_very_seldom(slip):
    assert sr.check(f"{SCORE} + {slip}", SCORE).status == "different"


@pytest.mark.parametrize(
    "slip", ["floor(lam/1e20)", "max(n - 1000, 0)", "sqrt(log(lam)^2 - 80*log(lam) + 1600) + log(lam) - 40"]
)
def test_wrong_out_of_reach_is_not_accepted(slip):
    assert not sr.check(f"{SCORE} + {slip}", SCORE)


def test_a_formula_with_a_threshold():
    reference = "log((t - 300)*abs(t - 2))"
    assert sr.check("log(t - 300) + log(t - 2)", reference)
    assert sr.check("log(t - 300) + log(t)", reference).status == "different"


def test_a_counterexample_can_be_redone():
    example = sr.check("kappa/lam*(r - sum(d_i*(lam*t_i)^kappa))", derived("weibull").score[0]).counterexample
    rate, shape, times, failed = (example.values[name] for name in ("lam", "kappa", "t_i", "d_i"))
    terms = [(rate * time) ** shape for time in times]
    assert len(times) <= 3 and example.values["r"] == sum(failed)
    assert example.reference == pytest.approx(shape / rate * (sum(failed) - sum(terms)))
    failures = sum(term for term, d in zip(terms, failed, strict=True) if d)
    assert example.mine == pytest.approx(shape / rate * (sum(failed) - failures))


def test_r_is_n_only_in_a_complete_sample():
    mine = "kappa*r/lam - kappa*lam^(kappa-1)*sum(d_i*t_i^kappa)"
    model = "exp(-(lam*t)^kappa)"
    assert sr.check(mine, sr.derive(model, sr.datasets.ball_bearings()).score[0])
    assert sr.check(mine, sr.derive(model, sr.datasets.six_mp()).score[0]).status == "different"


def test_candidate_sets_that_the_reference_does_not_show():
    score = masked("exponential").score[0]
    assert sr.check("n_2/lam_1 + n_12/(lam_1 + lam_2) - T", score).status == "different"
    miyakawa, mine = answer_corpus.estimator({1, 2}), "n_1/(n_1 + n_2)*r/T"
    assert "no other candidate set" in sr.check(mine, miyakawa).hint
    assert sr.check(mine, miyakawa, where={"r": "n_1 + n_2 + n_12"})


@pytest.mark.parametrize("blank", [..., None, "", "?", "your answer here", "r/lam - ...", [..., ...]])
def test_a_blank_gets_no_verdict(blank):
    assert sr.check(blank, SCORE).status == "undecided"


def test_an_unknown_name_gets_a_question():
    verdict = sr.check("r/k", derived("weibull").score[1])
    assert verdict.status == "undecided" and verdict.hint.startswith("What is k? Did you mean kappa?")


def test_the_reference_can_be_hidden():
    shown, hidden = (sr.check("a*t", "a*t + 7*sin(t)", reveal=reveal) for reveal in (True, False))
    assert "sin(" in repr(shown) and shown.counterexample.reference is not None
    assert "sin(" not in repr(hidden) + hidden._repr_html_() and hidden.counterexample.reference is None
    assert hidden.hint == "A term is missing."


def test_numbers():
    assert sr.check(0.1 + 0.2, 0.3) and not sr.check(0.3 + 1e-12, 0.3)
    assert sr.check(0.891, 0.891128, tolerance=1e-3) and not sr.check(0.89, 0.891128, tolerance=1e-3)
    assert sr.check({"b": 2, "a": 1}, pd.Series({"a": 1.0, "b": 2.0}))
    assert sr.check(3, math.inf).status == "different"


def test_the_assumptions_are_those_that_were_used():
    assert sr.check("2*log(x)", "log(x^2)").assumptions == ("x > 0",)
    assert sr.check("2*log(x)", "log(x^2)", bounds={"x": (-math.inf, math.inf)}).status == "different"


def test_up_to_a_constant_is_not_up_to_a_factor():
    reference = derived("exponential").log_likelihood
    assert sr.check("r log(2 lam) - lam T + sum(log(t_i)) + C", reference, up_to_constant=True)
    assert not sr.check("2*(r log(lam) - lam T)", reference, up_to_constant=True)
    assert not sr.check("r log(lam) - lam T + 1e-12*lam", reference, up_to_constant=True)


WORKING = [
    "L = prod((lam*exp(-lam*t_i))^d_i*exp(-lam*t_i)^(1 - d_i))",
    "= lam^r*exp(-lam*sum(t_i))",
    "log L = r*log(lam) - lam*sum(t_i)",
    r"\frac{\partial \ell}{\partial \lambda} &= r/\lambda - T = 0 \\",
    "=> lam = r/T",
    "-d^2 l/dlam^2 = r/lam^2",
]


def test_a_whole_derivation():
    assert sr.check_steps("\n".join(WORKING))


@pytest.mark.parametrize("line", range(1, len(WORKING)))
def test_the_first_wrong_line(line):
    lines = [*WORKING]
    lines[line] = lines[line].replace(" r", " n").replace("^r", "^n")
    assert sr.check_steps(lines).first_wrong == line


def test_a_new_quantity_is_not_called_wrong():
    steps = sr.check_steps(["S(t) = exp(-lam*t)", "h(t) = lam"])
    assert (steps.first_wrong, steps.first_undecided) == (None, 1)


SPREAD = "sum((log(t_i) - mean(log(t_i)))^2)"


@pytest.mark.parametrize(
    "family, estimator, is_right",
    [
        (("exponential",), "lam_hat = r/T", True),
        (("exponential",), "r/T + 1e-12", False),
        (("rayleigh",), "sqrt(sum(t_i^2)/(2r))", True),
        (("rayleigh",), "-sqrt(sum(t_i^2)/(2r))", False),
        (("rayleigh",), "sqrt(sum(t_i^2)/(2r))*sign(T - 0.001)", False),
        (("lognormal", "exact"), ["mu = mean(log(t_i))", "sigma^2 = mean((log(t_i) - mu)^2)"], True),
        (("lognormal", "exact"), f"sigma^2 = {SPREAD}/n", True),
        (("lognormal", "exact"), f"sigma^2 = {SPREAD}/(n - 1)", False),
        (None, {1: "n_1*r/(n_1 + n_2)/T", 2: "n_2*r/(n_1 + n_2)/T"}, True),
        (None, "lam_1 = n_1*(1 + n_12/(n_1 + n_2))/T", True),
        (None, "lam_1 = n_1/T", False),
    ],
)
def test_estimators(family, estimator, is_right):
    verdict = sr.check_estimator(estimator, derived(*family) if family else masked("exponential"))
    assert bool(verdict) if is_right else verdict.status == "different"


REWRITES = [
    sympy.expand,
    sympy.together,
    sympy.factor_terms,
    lambda x: sympy.exp(sympy.log(2 * x) + t) / 2 / sympy.exp(t),
]
POSITIVES = {symbol: sympy.Symbol(symbol.name, positive=True) for symbol in (t, a, k, lam)}


@given(POSITIVE, st.sampled_from(REWRITES), st.sampled_from([plain, latex]))
def test_a_rewritten_formula_is_accepted(formula, rewrite, printer):
    reference = (formula + t).xreplace(POSITIVES)
    assert sr.check(printer(rewrite(reference)), reference)


MUTATIONS = [lambda x: x * (1 + sympy.Rational(1, 10**12)), lambda x: x + 1, lambda x: x * t, lambda x: x**2]


@settings(max_examples=30)
@given(POSITIVE, st.sampled_from(MUTATIONS), st.data())
def test_a_mutated_formula_is_found_out(formula, mutate, data):
    reference = formula + t
    part = data.draw(st.sampled_from(list(sympy.preorder_traversal(reference))))
    mine = reference.xreplace({part: mutate(part)})
    assume(
        all(number.q < 100 for power in mine.atoms(sympy.Pow) for number in power.exp.atoms(sympy.Rational))
    )
    point = dict(zip((t, a, k, lam), map(sympy.Rational, ("1.3", "0.7", "1.6", "0.4")), strict=True))
    gap = mine.evalf(40, subs=point) - reference.evalf(40, subs=point)
    assume(gap.is_real and abs(gap) > 1e-25 * reference.evalf(subs=point))
    assert sr.check(plain(mine), plain(reference)).status == "different"


@settings(max_examples=150)
@given(ANY_TEXT, st.sampled_from([SCORE, "lam = r/T", "exp(-lam*t)"]))
def test_any_text_gets_a_verdict_or_our_own_error(text, reference):
    try:
        verdict = sr.check(text, reference)
    except sr.FormulaError:
        return
    assert verdict or verdict.hint
    assert (verdict.status == "different") == (verdict.counterexample is not None)
