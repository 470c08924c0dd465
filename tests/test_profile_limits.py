"""Profile intervals that reach a limit, a cliff or a second peak."""

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import minimize

import symrel as sr

SHAPES, SCALES = (1.2576, 1.1635, 1.1308, 1.1802, 1.2034), (994.3661, 908.9458, 840.1141, 940.1342, 923.1631)
CUT_OFF = 3.8415 / 2


def masked_fit(mask, seed):
    truth = sr.series(list(map(sr.Weibull, SHAPES, SCALES)))
    return sr.fit(
        sr.series([sr.Weibull()] * 5), sr.simulate(truth, 90, mask, None, 0.825, np.random.default_rng(seed))
    )


def best_with(data, labels, start, held=None):
    """log L of these components alone, maximised by scipy; ``held`` fixes the last one's shape."""
    named = np.array([[label in own for label in labels] for own in data.candidates])[data.event]

    def loss(free):
        shapes, scales = np.exp(free).reshape(2, -1)
        shapes[-1] = held or shapes[-1]
        cumulative = (data.time[:, None] / scales) ** shapes
        hazards = (shapes * cumulative / data.time[:, None])[data.event]
        return cumulative.sum() - np.log((hazards * named).sum(axis=1)).sum()

    with np.errstate(all="ignore"):
        return -minimize(loss, np.log(start)).fun


def test_a_component_that_can_vanish_has_any_shape_and_any_scale_past_the_last_time():
    fit = masked_fit(0.55, seed=2)
    assert fit.log_likelihood - best_with(fit.data, [1, 2, 4, 5], [1] * 4 + [700] * 4) < CUT_OFF
    ends = fit.confint()
    assert ends.loc["beta_3"].tolist() == [0, np.inf]
    assert ends.loc["eta_3"].tolist() == pytest.approx([fit.data.time.max(), np.inf], rel=1e-3)


def test_an_interval_reaches_a_lower_peak_beyond_a_valley():
    fit = masked_fit(0.7, seed=38)
    start = [1, 1, 1, 37, 1, 2000, 700, 600, 391, 700]
    assert fit.params["beta_5"] > 30
    assert fit.log_likelihood - best_with(fit.data, [1, 2, 3, 4, 5], start, held=1.2) < CUT_OFF
    assert fit.confint().loc["beta_5", "lower"] < 1.2


def test_an_end_is_open_where_the_limiting_family_is_within_the_cut_off():
    data = sr.datasets.ball_bearings()
    fit = sr.fit("uppergamma(k, (t/s)^b)/gamma(k)", data)
    lognormal = stats.lognorm.logpdf(data.time, *stats.lognorm.fit(data.time, floc=0)).sum()
    assert fit.log_likelihood - lognormal < CUT_OFF
    ends = fit.confint()
    assert (ends.loc["k", "upper"], ends.loc["s", "lower"], ends.loc["b", "lower"]) == (np.inf, 0, 0)


@pytest.mark.parametrize("start", [None, {"a": 1e-9}])
def test_the_end_away_from_a_boundary_is_finite(start):
    times = sr.datasets.ball_bearings().time
    with pytest.warns(sr.FitWarning):
        fit = sr.fit(sr.Lifetime(hazard="a + b*exp(c*t)"), times, start=start)
    lower, upper = fit.confint().loc["a"]

    def loss(free):
        b, c = np.exp(free)
        return (upper * times + b / c * np.expm1(c * times) - np.log(upper + b * np.exp(c * times))).sum()

    assert lower == 0
    assert fit.log_likelihood + minimize(loss, [-6, -4]).fun == pytest.approx(CUT_OFF, abs=1e-3)
