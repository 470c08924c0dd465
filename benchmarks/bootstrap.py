"""BCa and profile intervals for a typed Weibull series system, on five samples from Towell's system.

The baseline is a loop of scipy's L-BFGS-B over the same resamples and jackknife, with a vectorised analytic
gradient in log parameters and a warm start. The two must agree on 95% of the resamples that have an estimate.
"""

import warnings

import numpy as np
from scipy.optimize import minimize
from scipy.special import ndtr, ndtri
from timing import fastest, in_turns

import symrel as sr

SHAPES = (1.2576, 1.1635, 1.1308, 1.1802, 1.2034)
SCALES = (994.3661, 908.9458, 840.1141, 940.1342, 923.1631)
UNITS, RESAMPLES = 90, 1000
# The work depends on the sample, so several are timed: the first five seeds, not a choice among them.
SEEDS = range(5)


def by_scipy(data, estimate):
    """The same resamples and jackknife, with a vectorised gradient in log parameters and a warm start."""
    named = np.array([[label in own for label in range(1, 6)] for own in data.candidates])
    all_logs = np.log(data.time)[:, None]

    def loss(free, log_t, failed, masks):
        shapes = np.exp(free[::2])
        z = shapes * (log_t - free[1::2])
        cumulative = np.exp(z)
        hazards = shapes * cumulative[failed] * masks  # times t, which is a constant factor
        total = hazards.sum(axis=1)
        shares = hazards / total[:, None]
        gradient = np.empty(10)
        gradient[::2] = (cumulative * z).sum(axis=0) - (shares * (1 + z[failed])).sum(axis=0)
        gradient[1::2] = shapes * (shares.sum(axis=0) - cumulative.sum(axis=0))
        return cumulative.sum() - np.log(total).sum(), gradient

    def refit(rows):
        failed = data.event[rows]
        arguments = all_logs[rows], failed, named[rows][failed]
        return np.exp(minimize(loss, np.log(estimate), arguments, "L-BFGS-B", jac=True).x)

    with np.errstate(all="ignore"):
        draws = np.array([*map(refit, np.random.default_rng(0).integers(0, UNITS, (RESAMPLES, UNITS)))])
        jackknife = np.array([refit(np.delete(np.arange(UNITS), row)) for row in range(UNITS)])
        influence = jackknife.mean(axis=0) - jackknife
        skew = (influence**3).sum(axis=0) / (influence**2).sum(axis=0) ** 1.5 / 6
        bias = ndtri((draws < estimate).mean(axis=0))
        shifted = bias + ndtri([[0.025], [0.975]])
        shares = ndtr(bias + shifted / (1 - skew * shifted))
        return draws, np.array([np.quantile(*pair) for pair in zip(draws.T, shares.T, strict=True)])


def by_symrel(fit, resamples=RESAMPLES):
    result = sr.bootstrap(fit, resamples, seed=0)
    with warnings.catch_warnings(action="ignore", category=sr.FitWarning):
        return result.params.to_numpy(), result.confint().to_numpy()


def require_agreement(ours, theirs):
    """The two differ on resamples with no maximum or with several, and an end may move past that many."""
    same = np.isclose(ours[0], theirs[0], rtol=0.02).all(axis=1)
    share = same[~np.isnan(ours[0]).any(axis=1)].mean()
    below = [(theirs[0][:, :, None] < ends).sum(axis=0) for ends in (ours[1], theirs[1])]
    moved = np.abs(below[0] - below[1]).max()
    if share < 0.95 or moved > (~same).sum() + 2:
        raise AssertionError(f"{share:.1%} of resamples agree, and an end moved past {moved} of them")


def measure():
    truth = sr.series(list(map(sr.Weibull, SHAPES, SCALES)))
    typed = sr.series([sr.Lifetime("exp(-(t/lam)^k)")] * 5)
    order = [f"{name}_{label}" for label in range(1, 6) for name in ("k", "lam")]
    places = [[parameter.name for parameter in typed.parameters].index(name) for name in order]
    fits = [sr.fit(typed, sr.simulate(truth, UNITS, 0.215, None, 0.825, seed)) for seed in SEEDS]
    times = []
    for fit in fits:
        ours, (draws, ends) = fastest(lambda fit=fit: by_symrel(fit))
        theirs, reference = fastest(lambda fit=fit: by_scipy(fit.data, fit.params[order].to_numpy()), 1)
        require_agreement((draws[:, places], ends[places]), reference)
        times.append((ours, theirs, fastest(fit.confint)[0]))
    ours, theirs, profile = np.mean(times, axis=0)
    (many, _), (few, _) = in_turns(
        [lambda: by_symrel(fits[0], 10 * RESAMPLES), lambda: by_symrel(fits[0])], 5
    )
    tenfold = many / few
    return [
        (
            f"BCa, 1,000 resamples, Towell's system, n = 90 (mean of {len(fits)} samples)",
            f"{ours:.2f} s of CPU, {theirs / ours:.1f} times faster than L-BFGS-B ({theirs:.1f} s)",
            "5 times faster",
            bool(theirs >= 5 * ours),
        ),
        (
            "Profile intervals for all 10 parameters of those fits",
            f"{profile:.3f} s of CPU, {profile / ours:.2f} times the bootstrap",
            "no slower than the bootstrap",
            bool(profile <= ours),
        ),
        ("Ten times the resamples", f"{tenfold:.1f} times the time", "at most 12 times", tenfold <= 12),
    ]


if __name__ == "__main__":
    for row in measure():
        print(*row, sep=" | ")
