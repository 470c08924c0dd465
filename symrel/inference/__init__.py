"""Estimation and inference. Private: import these names from symrel."""
