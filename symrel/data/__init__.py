"""Life data and its files. Private: import these names from symrel."""
