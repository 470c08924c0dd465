"""Figures. Each takes ``ax=`` and returns the Axes."""

from symrel.plot._diagram import diagram
from symrel.plot._moments import moments
from symrel.plot._structures import bounds

__all__ = ["bounds", "diagram", "moments"]
