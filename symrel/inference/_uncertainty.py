"""Wald and profile intervals around a fit, given only where they mean something."""

import warnings
from functools import cached_property

import numpy as np

from symrel._errors import FitWarning, ModelError
from symrel.inference._diagnosis import Diagnosis
from symrel.inference._estimable import is_determined
from symrel.inference._product_limit import normal_quantile
from symrel.inference._profile import Profile
from symrel.inference._search import Search
from symrel.inference._targets import Targets, parameters

Array = np.ndarray

METHODS = ("profile", "wald")


class Uncertainty:
    def __init__(self, found: Search, diagnosis: Diagnosis, is_regular: bool) -> None:
        self._found, self._likelihood, self._diagnosis = found, found.likelihood, diagnosis
        self._has_maximum = diagnosis.status in ("converged", "boundary", "not_identifiable")
        self._is_regular = is_regular

    @cached_property
    def _restarts(self) -> Array:
        """Other places from which to look for the profile, unless there can be no other maximum."""
        peak = self._diagnosis.point
        if len(peak) <= 2 and not len(self._found.other_peaks):
            return np.empty((0, len(peak)))
        if self._likelihood.cost * len(peak) > 200_000:
            return self._found.other_peaks[:3]
        return np.vstack([self._found.other_peaks[:3], self._found.best.path[0][0]])

    def _at_peak(self, targets: Targets) -> tuple[Array, Array, Array]:
        """Each target's value, its standard error, and whether the data determine it."""
        everyone, diagnosis = np.arange(targets.count), self._diagnosis
        with np.errstate(all="ignore"):
            value, gradient, _ = targets.evaluate(np.tile(diagnosis.point, (targets.count, 1)), everyone)
            spread = np.sqrt(np.vecdot(gradient @ diagnosis.covariance(), gradient))
            determined = is_determined(gradient, diagnosis) | (diagnosis.ridges.size == 0) | np.isinf(value)
        runs_away = (np.abs(gradient[:, diagnosis.heading != 0]) > 1e-2).any(axis=1)
        return value, np.where(runs_away, np.nan, spread), determined

    def _profile(self, targets: Targets, spreads: Array) -> Profile:
        peak, height, start = self._diagnosis.point, self._diagnosis.height, self._found.best.path[0][0][0]
        return Profile(self._likelihood, targets, peak, height, spreads, self._restarts, start)

    def intervals(self, targets: Targets, level: float, method: str) -> Array:
        """Estimate, lower and upper end: one row for each target."""
        root, diagnosis = normal_quantile(level), self._diagnosis
        if method not in METHODS:
            raise ValueError(
                f'method must be "profile" or "wald", not {method!r}. '
                'For "bca", use sr.bootstrap(fit).confint().'
            )
        if not self._has_maximum:
            return np.full((targets.count, 3), np.nan)
        value, spread, determined = self._at_peak(targets)
        ends = np.full((2, targets.count), np.nan)
        if self._is_regular and method == "profile":
            profile = self._profile(targets, spread)
            ends = profile.ends(root, determined)
            if profile.higher and not self._found.passed_a_spike:
                self._warn_of(*profile.higher)
            if lost := np.isnan(ends[:, determined & np.isfinite(value)]).sum():
                message = (
                    f"The profile could not be followed to {lost} of these ends, which are given as NaN."
                )
                warnings.warn(FitWarning(message), stacklevel=3)
        elif self._is_regular and diagnosis.status != "boundary":
            ends = value + np.array([[-root], [root]]) * spread
        with np.errstate(all="ignore"):
            return targets.natural(np.where(determined, np.vstack([value, ends]), np.nan)).T

    def _warn_of(self, height: float, point: Array) -> None:
        values = zip(self._likelihood.model._names, self._likelihood.values(point), strict=True)
        start = ", ".join(f"{name!r}: {value:.5g}" for name, value in values)
        message = (
            f"The profile met log L = {height:.4f}, above the fit's {self._diagnosis.height:.4f}: the fit "
            f"is only a local maximum, and these intervals are too wide. Fit again with start={{{start}}}."
        )
        warnings.warn(FitWarning(message), stacklevel=4)

    def curve(self, place: int, values: Array | None) -> tuple[Array, Array]:
        """Parameter values along the profile of one of them, and log L there."""
        likelihood, diagnosis = self._likelihood, self._diagnosis
        targets = parameters(likelihood)
        spreads = self._at_peak(targets)[1] if self._has_maximum else np.full(targets.count, np.nan)
        profile = self._profile(targets, spreads)
        grid = self._default_grid(profile, place) if values is None else self._grid_of(values, place)
        held = profile.curve(place, grid)
        # The spring leaves each point a hair off its aim; the slope carries it the rest of the way.
        heights = held.height + held.slope * (grid - held.target)
        held.points[:, place] = grid
        found = likelihood.values(held.points)
        if values is not None:
            found[:, place] = values
        return found, np.where(
            held.settled, np.minimum(heights, np.fmax(diagnosis.height, held.height)), np.nan
        )

    def _grid_of(self, values: Array, place: int) -> Array:
        rows = np.tile(self._likelihood.values(self._diagnosis.point), (len(values), 1))
        rows[:, place] = values
        grid = self._likelihood.point(rows)[:, place]
        if not len(grid) or not np.isfinite(grid).all():
            low, high = self._likelihood.coordinates.low[place], self._likelihood.coordinates.high[place]
            raise ModelError(
                f"A profile needs values strictly between {low:g} and {high:g}; got {values.tolist()}."
            )
        return grid

    def _default_grid(self, profile: Profile, place: int) -> Array:
        """Out to where log L has fallen by 4.5, or over a wide range where it never does."""
        centre, heading = profile.centres[place], self._diagnosis.heading[place]
        if not self._has_maximum:
            start = self._found.best.path[0][0][0, place]
            return np.linspace(-1, 1, 41) * 2.5 + start + 1.5 * heading
        low, high = profile.ends(3.0, np.arange(len(profile.centres)) == place)[:, place]
        if not np.isfinite(low):
            low = (high if heading and np.isfinite(high) else centre) - (7 if heading else 3)
        if not np.isfinite(high):
            high = (low if heading else centre) + (7 if heading else 3)
        return np.linspace(low, high, 41)
