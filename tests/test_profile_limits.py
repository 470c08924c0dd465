"""Profile intervals where masking lets a component vanish, or gives the likelihood several peaks."""

import numpy as np
import pytest
from scipy.optimize import minimize

import symrel as sr

SHAPES, SCALES = (1.2576, 1.1635, 1.1308, 1.1802, 1.2034), (994.3661, 908.9458, 840.1141, 940.1342, 923.1631)
CUT_OFF = 3.8415 / 2


def masked_fit(mask, seed):
    truth = sr.series(list(map(sr.Weibull, SHAPES, SCALES)))
    return sr.fit(sr.series([sr.Weibull()] * 5), sr.simulate(truth, 90, mask, None, 0.825, seed))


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
