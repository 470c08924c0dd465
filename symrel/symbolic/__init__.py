"""Derivations, closed forms and checks. Private: import these names from symrel."""
