"""The package keeps the shape that docs/architecture.md describes."""

import ast
import inspect
import subprocess
import sys
from pathlib import Path

import pytest

import symrel as sr

PACKAGE = Path(sr.__file__).parent
LAYERS = [
    "formulas",
    "data",
    "datasets",
    "models",
    "symbolic",
    "numeric",
    "inference",
    "plot",
    "report",
    "cli",
]


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


@pytest.mark.parametrize("layer", [layer for layer in LAYERS if (PACKAGE / layer).is_dir()])
def test_imports_point_one_way(layer):
    for path in (PACKAGE / layer).rglob("*.py"):
        for names in imported_by(path):
            assert not (
                names[0] == "symrel" and names[1:2] and names[1] in LAYERS[LAYERS.index(layer) + 1 :]
            ), path
            assert names[0] != "matplotlib" or layer == "plot", path


def test_a_fit_loads_no_heavy_module_that_it_does_not_use():
    script = (
        "import sys, symrel as sr; sr.fit('exp(-(lam*t)^kappa)', sr.datasets.ball_bearings());"
        "print({'matplotlib', 'joblib', 'scipy.stats', 'openpyxl', 'tqdm'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


def test_every_public_name_has_an_example():
    public = [getattr(module, name) for module in (sr, sr.plot, sr.datasets) for name in module.__all__]
    assert [
        entry for entry in public if not inspect.ismodule(entry) and ">>>" not in (entry.__doc__ or "")
    ] == []
