"""Figures. Each takes ``ax=`` and returns the Axes."""
