"""Supports and formulas that must hold for every value of the parameters, not only the usual ones."""

import numpy as np
import pytest
import sympy
from scipy import stats

import symrel as sr


def value_of(formula, model, values):
    return float(formula.subs(dict(zip(model.parameters, values, strict=True))))


@pytest.mark.parametrize("shape", [0.3, -0.3])
@pytest.mark.parametrize(
    ("formula", "bounds", "sign"),
    [("(1 + k*t/s)^(-1/k)", (-1, None), 1), ("(1 - k*t/s)^(1/k)", (None, None), -1)],
)
def test_a_generalised_pareto_with_a_shape_of_either_sign(formula, bounds, sign, shape):
    times = stats.genpareto.ppf((np.arange(50) + 0.5) / 50, shape, scale=2)
    fit = sr.fit(sr.Lifetime(formula, bounds={"k": bounds}), times)
    expected, _, scale = stats.genpareto.fit(times, floc=0)
    assert fit.status == "converged"
    assert fit.params.tolist() == pytest.approx([sign * expected, scale], rel=1e-3)


@pytest.mark.parametrize(
    ("model", "end"),
    [
        ({"survival": "(1 - t)^a"}, 1),
        ({"survival": "(1 - t/10)^8.5"}, 10),
        ({"density": "(a + 1)*(1 - t)^a"}, 1),
    ],
)
def test_the_support_ends_where_the_formula_ceases_to_be_real(model, end):
    assert sr.Lifetime(**model).support == (0, end)


def test_censoring_after_the_end_of_the_support_costs_no_information():
    assert sr.check("n/a^2", sr.derive("(1 - t)^a").expected_information(censor_time=2)[0, 0])


@pytest.mark.parametrize("hazard", ["a*(1 + t)^(-b)", "a*exp(-b*t)"])
@pytest.mark.parametrize("values", [(1, 2), (1, 0.3), (9, 2)])
def test_a_quantile_is_infinite_where_too_few_fail(hazard, values):
    model = sr.Lifetime(hazard=hazard)
    expected = model.given(dict(zip("ab", values, strict=True))).quantile(0.9)
    assert value_of(model.quantile(0.9), model, values) == pytest.approx(expected)


def test_means_at_equal_rates_and_with_a_cure_fraction():
    standby = sr.Lifetime("(b*exp(-a*t) - a*exp(-b*t))/(b - a)")
    assert value_of(standby.mean(), standby, (2, 2)) == 1
    assert sr.Lifetime("exp(-theta*(1 - exp(-a*t)))").mean() == sympy.oo


@pytest.mark.parametrize(
    ("formula", "values", "expected"),
    [("exp(-(t - g)/s)", (3, 2), stats.expon(3, 2)), ("(b - t)/(b - a)", (5, 2), stats.uniform(2, 3))],
)
def test_moment_ratios_of_families_with_a_location(formula, values, expected):
    model, (mean, variance, skewness, excess) = sr.Lifetime(formula), expected.stats("mvsk")
    found = [value_of(ratio, model, values) for ratio in sr.moment_ratios(model)]
    assert found == pytest.approx([variance**0.5 / mean, skewness, excess + 3])
