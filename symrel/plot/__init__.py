"""Figures. Each takes ``ax=`` and returns the Axes."""

from symrel.plot._components import candidate_sets, cause_probabilities, component_hazards, component_survival
from symrel.plot._curves import hazard, survival, weibull
from symrel.plot._diagram import diagram
from symrel.plot._likelihood import confidence_region, newton_path, profile, surface
from symrel.plot._moments import moments
from symrel.plot._structures import bounds
from symrel.plot._study import bootstrap, convergence, coverage, estimates

__all__ = [
    "bootstrap",
    "bounds",
    "candidate_sets",
    "cause_probabilities",
    "component_hazards",
    "component_survival",
    "confidence_region",
    "convergence",
    "coverage",
    "diagram",
    "estimates",
    "hazard",
    "moments",
    "newton_path",
    "profile",
    "surface",
    "survival",
    "weibull",
]
