"""Lifetimes, structures and systems. Private: import these names from symrel."""
