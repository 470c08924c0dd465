"""Verdicts that need more of a derivation than the one formula checked."""

import pytest

import symrel as sr

MASKED = sr.derive(sr.series([sr.Exponential()] * 3), candidates=[{1}, {2}, {3}, {1, 2}])


def test_a_parameter_that_the_reference_lacks_is_no_unknown_name():
    assert sr.check("n_1/lam_1 + n_12/(lam_1 + lam_2 + lam_3) - T", MASKED.score[0]).status == "different"
    assert sr.check("n_1/lam_1 + n_12/(lam_1 + lam_4) - T", MASKED.score[0]).status == "undecided"


def test_another_entry_is_named():
    verdict = sr.check("n_2/lam_2^2 + n_12/(lam_1 + lam_2)^2", MASKED.information[0, 0])
    assert verdict.hint.endswith("the information for (lambda_2, lambda_2).")
    assert sr.check("n_3/lam_3 - T", MASKED.score[0]).hint.endswith("the score in lambda_3.")


@pytest.mark.parametrize("model", [sr.Gompertz(), sr.LogLogistic()])
def test_the_hazard_for_the_density_and_the_reverse(model):
    assert "looks like the hazard" in sr.check(model.hazard(), model.density()).hint
    assert "looks like the density" in sr.check(model.density(), model.hazard()).hint


def test_the_log_of_a_mean_for_the_mean_of_the_logs():
    assert "logarithm of a sum" in sr.check(r"\ln \bar t", "sum(log(t_i))/n").hint


LOG_L, CURVATURE = "l = r*log(lam) - lam*T", "d2l/dlam2 = -r/lam^2"


@pytest.mark.parametrize(
    ("above", "right", "wrong"),
    [
        ([LOG_L], CURVATURE, "d2l/dlam2 = 0"),
        ([LOG_L, CURVATURE], "I(lam) = r/lam^2", "I(lam) = -r/lam^2"),
        ([LOG_L, CURVATURE], "I = r/lam^2", "I = -r/lam^2"),
        (["I(lam) = r/lam^2"], "Var = lam^2/r", "Var = r/lam^2"),
        (["S(t) = exp(-a*t)"], "F(t) = 1 - exp(-a*t)", "F(t) = exp(-a*t)"),
        (["S = exp(-a*t^2)"], "h = 2*a*t", "h = a*t^2"),
        (["S(t) = exp(-a*t)", "S'(t) = -a*exp(-a*t)"], "f(t) = a*exp(-a*t)", "f(t) = -a*exp(-a*t)"),
        ([LOG_L, "dl/dlam = r/lam - T = 0", "lam = r/T", CURVATURE], "= -T^2/r", "= -T^2/r^2"),
    ],
)
def test_a_line_with_a_new_name(above, right, wrong):
    assert sr.check_steps([*above, right])
    assert sr.check_steps([*above, wrong]).first_wrong == len(above)


def test_a_copied_formula_under_an_unknown_name_is_not_proved():
    assert sr.check_steps(["S(t) = exp(-a*t)", "g(t) = exp(-a*t)"]).first_undecided == 1
    assert sr.check_steps(["F = m*a", "a = F/m"])


@pytest.mark.parametrize("threshold", [2, 20, 100_000])
def test_an_estimator_is_judged_within_the_support(threshold):
    derivation = sr.derive(sr.Pareto(scale=threshold), rows="exact")
    assert sr.check_estimator(f"beta = n/sum(log(t_i/{threshold}))", derivation)
    assert sr.check_estimator(f"beta = -n/sum(log(t_i/{threshold}))", derivation).status == "different"


def test_the_verdict_says_where_an_infinite_reference_was_compared():
    assumptions = sr.check("alpha*beta/(beta - 1)", sr.Pareto().mean()).assumptions
    assert any(fact.startswith("beta > 1") for fact in assumptions)
