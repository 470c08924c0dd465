"""The errors and the warning that symrel raises."""


class FormulaError(ValueError):
    """A formula cannot be read.

    >>> import symrel as sr
    >>> try:
    ...     sr.Lifetime("exp(-a*t")
    ... except sr.FormulaError:
    ...     print("a bracket is missing")
    a bracket is missing
    """


class ModelError(ValueError):
    """A model or a structure is not valid, or cannot do what was asked.

    >>> import symrel as sr
    >>> try:
    ...     sr.Lifetime("1 - exp(-a*t)")
    ... except sr.ModelError:
    ...     print("that is a cdf")
    that is a cdf
    """


class DataError(ValueError):
    """Data are not valid, or a file is ambiguous.

    >>> import symrel as sr
    >>> try:
    ...     sr.Data([3.0, -1.0])
    ... except sr.DataError:
    ...     print("a time is negative")
    a time is negative
    """


class FitWarning(UserWarning):
    """A fit did not end at a regular maximum; its ``message`` says why.

    >>> import warnings
    >>> import symrel as sr
    >>> with warnings.catch_warnings(action="ignore", category=sr.FitWarning):
    ...     sr.fit(sr.Weibull(), sr.Data([5, 5, 5])).status
    'no_maximum'
    """
