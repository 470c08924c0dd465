"""Reliability analysis that shows its working.

The public names are those in ``__all__``, with ``symrel.plot`` and ``symrel.datasets``.
Each is imported on first use, so a script pays only for what it touches.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

_MODULES = {
    "_errors": "DataError FitWarning FormulaError ModelError",
    "data._data": "Data",
    "data._read": "read",
    "inference._bootstrap": "bootstrap",
    "inference._compare": "compare likelihood_ratio_test",
    "inference._fit": "fit log_likelihood",
    "inference._moments": "moment_distances moment_ratios",
    "inference._picard": "picard",
    "inference._product_limit": "kaplan_meier",
    "inference._result": "Fit",
    "inference._simulate": "simulate",
    "inference._study": "study",
    "inference._usher_guess": "usher_guess",
    "models._families": "Exponential Gamma Gompertz LogLogistic LogNormal Lomax Pareto Rayleigh Weibull",
    "models._lifetime": "Lifetime",
    "models._structure": "Structure",
    "models._system": "System parallel series",
    "report._page": "write_report",
    "symbolic._check": "check check_estimator check_steps",
    "symbolic._closed_form": "ClosedForm closed_form",
    "symbolic._derivation": "Derivation derive",
    "symbolic._solve_score": "solve_score",
    "symbolic._verdict": "Verdict",
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names.split()}
__all__ = sorted([*_HOMES, "datasets", "plot"])

if TYPE_CHECKING:
    from symrel import datasets as datasets
    from symrel import plot as plot
    from symrel._errors import DataError as DataError
    from symrel._errors import FitWarning as FitWarning
    from symrel._errors import FormulaError as FormulaError
    from symrel._errors import ModelError as ModelError
    from symrel.data._data import Data as Data
    from symrel.data._read import read as read
    from symrel.inference._bootstrap import bootstrap as bootstrap
    from symrel.inference._compare import compare as compare
    from symrel.inference._compare import likelihood_ratio_test as likelihood_ratio_test
    from symrel.inference._fit import fit as fit
    from symrel.inference._fit import log_likelihood as log_likelihood
    from symrel.inference._moments import moment_distances as moment_distances
    from symrel.inference._moments import moment_ratios as moment_ratios
    from symrel.inference._picard import picard as picard
    from symrel.inference._product_limit import kaplan_meier as kaplan_meier
    from symrel.inference._result import Fit as Fit
    from symrel.inference._simulate import simulate as simulate
    from symrel.inference._study import study as study
    from symrel.inference._usher_guess import usher_guess as usher_guess
    from symrel.models._families import Exponential as Exponential
    from symrel.models._families import Gamma as Gamma
    from symrel.models._families import Gompertz as Gompertz
    from symrel.models._families import LogLogistic as LogLogistic
    from symrel.models._families import LogNormal as LogNormal
    from symrel.models._families import Lomax as Lomax
    from symrel.models._families import Pareto as Pareto
    from symrel.models._families import Rayleigh as Rayleigh
    from symrel.models._families import Weibull as Weibull
    from symrel.models._lifetime import Lifetime as Lifetime
    from symrel.models._structure import Structure as Structure
    from symrel.models._system import System as System
    from symrel.models._system import parallel as parallel
    from symrel.models._system import series as series
    from symrel.report._page import write_report as write_report
    from symrel.symbolic._check import check as check
    from symrel.symbolic._check import check_estimator as check_estimator
    from symrel.symbolic._check import check_steps as check_steps
    from symrel.symbolic._closed_form import ClosedForm as ClosedForm
    from symrel.symbolic._closed_form import closed_form as closed_form
    from symrel.symbolic._derivation import Derivation as Derivation
    from symrel.symbolic._derivation import derive as derive
    from symrel.symbolic._solve_score import solve_score as solve_score
    from symrel.symbolic._verdict import Verdict as Verdict
else:

    def __getattr__(name: str) -> object:
        if name in ("datasets", "plot"):
            return _import_module(f"symrel.{name}")
        if name not in _HOMES:
            raise AttributeError(f"module 'symrel' has no attribute {name!r}")
        globals()[name] = getattr(_import_module(f"symrel.{_HOMES[name]}"), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return __all__
