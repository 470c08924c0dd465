"""Which figures a report shows, and what it says of each."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

from symrel import plot
from symrel._display import Block, Paragraph
from symrel.models._system import System
from symrel.report._findings import METHODS, Findings

_MOST_PROFILES = 6
_LARGEST_DIAGRAM = 20
# In the units of Findings.work.
_BAND_WORK, _SURFACE_WORK, _PROFILES_WORK = 1e5, 1.5e5, 1.5e6


class Figure(NamedTuple):
    caption: str
    draw: Callable[..., Any]
    three_d: bool = False


def of_the_fit(findings: Findings) -> Iterator[Figure]:
    fit = findings.fit
    has_band = fit._has_maximum and findings.intervals.notna().any(axis=None)
    method = findings.method if findings.work < _BAND_WORK else "wald"
    yield Figure(
        "Survival, with the product-limit estimate."
        + f" The band joins {METHODS[method]} intervals." * bool(has_band),
        partial(plot.survival, fit, level=findings.level if has_band else None, method=method),
    )
    yield Figure("The Weibull plot. A Weibull sample lies near a straight line.", partial(plot.weibull, fit))
    if not isinstance(system := fit._free_model, System):
        if fit._has_maximum:
            yield Figure("The fitted hazard.", partial(plot.hazard, fit))
        return
    if len(system.components) <= _LARGEST_DIAGRAM:
        yield Figure("The system.", partial(plot.diagram, system))
    if fit.data._labels:
        yield Figure("The candidate sets in the data.", partial(plot.candidate_sets, fit))
    if fit._has_maximum:
        yield Figure("Survival of each component and of the system.", partial(plot.component_survival, fit))
        yield Figure("The components' hazards.", partial(plot.component_hazards, fit))
        yield Figure("The likely cause of a failure at each age.", partial(plot.cause_probabilities, fit))


def of_the_likelihood(findings: Findings) -> Iterator[Figure]:
    fit, names = findings.fit, findings.fit._names
    if fit._search is None:
        return
    if _affords_surfaces(findings):
        if len(names) > 1:
            yield Figure("The log-likelihood surface.", partial(plot.surface, fit), three_d=True)
        if len(names) > 1 and fit.status == "converged" and fit._is_regular:
            yield Figure("Joint likelihood-ratio confidence regions.", partial(plot.confidence_region, fit))
        yield Figure("Newton's path from its start.", partial(plot.newton_path, fit))
    for name in names[: _profiles_afforded(findings)]:
        draw = partial(plot.profile, fit, name, level=findings.level)
        yield Figure(f"The profile likelihood of {name}.", draw)


def _affords_surfaces(findings: Findings) -> bool:
    return findings.work < _SURFACE_WORK * (3 if len(findings.fit._names) <= 2 else 1)


def _profiles_afforded(findings: Findings) -> int:
    return min(_MOST_PROFILES, int(_PROFILES_WORK / max(findings.work, 1)))


def left_out(findings: Findings) -> list[Block]:
    if findings.fit._search is None or (
        _affords_surfaces(findings) and _profiles_afforded(findings) >= len(findings.fit._names)
    ):
        return []
    return [
        Paragraph("A fit this large gets only some figures of its likelihood; symrel.plot draws any of them.")
    ]
