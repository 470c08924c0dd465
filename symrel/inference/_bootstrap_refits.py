"""Refit a model under many sets of row weights, in batches of bounded size."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from symrel.data._data import Data
from symrel.inference._search import _is_distribution
from symrel.numeric._likelihood import Evaluation, Likelihood
from symrel.numeric._newton import Climb, maximise

Array = np.ndarray

_NUMBERS_AT_ONCE = 2**20
_MOST_JACKKNIFE_FITS = 1000
# Newton's last step is taken unchecked, and leaves an error near this squared.
_TOLERANCE = 3e-4
_FLAT = 1e-3


class Refits(NamedTuple):
    """Where each climb ended. For those with no estimate, ``further`` lies on along the flat directions."""

    points: Array
    has_estimate: Array
    further: Array


def batch_size(likelihood: Likelihood) -> int:
    return max(1, _NUMBERS_AT_ONCE // (len(likelihood.data) + 4 * len(likelihood.units) ** 2))


def _sizes(total: int, most: int) -> Iterator[int]:
    return (min(most, total - start) for start in range(0, total, most))


def resampled(data: Data, resamples: int, most: int, random: np.random.Generator) -> Iterator[Array]:
    """How often each row's units are drawn, when as many units as there are are drawn with replacement."""
    rows, units = len(data), int(data.count.sum())
    for size in _sizes(resamples, most):
        if units == rows:
            drawn = random.integers(0, rows, (size, rows)) + rows * np.arange(size)[:, None]
            yield np.bincount(drawn.ravel(), minlength=size * rows).reshape(size, rows).astype(float)
        else:
            yield random.multinomial(units, data.count / units, size).astype(float)


def jackknifed(data: Data, most: int) -> tuple[Iterator[Array], Array]:
    """Weights with one unit left out, and the number of units for which each set of weights stands.

    With many distinct rows, random groups of units are left out instead, which estimates the same skewness.
    """
    rows = np.column_stack([data.lower, data.upper, data.entry, data._set_codes])
    _, firsts, kinds = np.unique(rows, axis=0, return_index=True, return_inverse=True)

    def without_one() -> Iterator[Array]:
        for start in range(0, len(firsts), most):
            yield data.count - (firsts[start : start + most, None] == np.arange(len(data)))

    def without_groups() -> Iterator[Array]:
        random, left, groups = (
            np.random.default_rng(0),
            data.count.astype(np.int64),
            _MOST_JACKKNIFE_FITS // 4,
        )
        for remaining in range(groups, 0, -1):
            group = random.binomial(left, 1 / remaining)
            left = left - group
            yield (data.count - group)[None]

    if len(firsts) > _MOST_JACKKNIFE_FITS:
        return without_groups(), np.ones(_MOST_JACKKNIFE_FITS // 4)
    return without_one(), np.bincount(kinds.ravel(), data.count)


def refit(likelihood: Likelihood, peak: Array, batches: Iterable[Array]) -> Refits:
    """Climb from the original estimate under each set of weights."""
    points, regular, further = [], [], []
    for by_row in batches:
        climb = _climb(likelihood, peak, likelihood.weights(by_row), len(by_row))
        with np.errstate(all="ignore"):
            is_valid = _is_distribution(likelihood, climb.points)
        points.append(np.where(is_valid[:, None], climb.points, np.nan))
        regular.append(climb.is_regular() & is_valid)
        further.append(_further(points[-1][~regular[-1]], climb.hessian[~regular[-1]], peak))
    return Refits(*map(np.concatenate, (points, regular, further)))


def _climb(likelihood: Likelihood, peak: Array, weights: list[Array], count: int) -> Climb:
    def objective(points: Array, which: Array) -> Evaluation:
        return likelihood.evaluate(points, [by_term[which] for by_term in weights])

    return maximise(objective, np.tile(peak, (count, 1)), iterations=100, tolerance=_TOLERANCE)


def _further(points: Array, hessians: Array, peak: Array) -> Array:
    """A step outwards along every direction that does not curve down; at least along the flattest."""
    curvatures, directions = np.linalg.eigh(-np.nan_to_num(hessians, posinf=0.0, neginf=0.0))
    is_flat = curvatures < _FLAT + 1e-12 * curvatures[:, -1:]
    is_flat[:, 0] = True
    outwards = np.copysign(0.5, (np.nan_to_num(points - peak)[:, None, :] @ directions)[:, 0])
    # Unequal steps, so that no two directions cancel in any one parameter.
    steps = is_flat * outwards / np.sqrt(1 + np.arange(len(peak)))
    return points + (directions @ steps[:, :, None])[:, :, 0]
