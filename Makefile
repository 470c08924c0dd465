PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)

.PHONY: demo test lint notebooks course figures benchmarks

demo: $(VENV)/.core
	$(BIN)/symrel fit symrel/data/ball_bearings.csv --survival "exp(-(lam*t)^kappa)" --report report.html

test: $(VENV)/.extra-test $(VENV)/.extra-dask
	$(BIN)/python -m pytest -q -n auto

lint: $(VENV)/.extra-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

notebooks: $(VENV)/.extra-notebooks
	$(BIN)/jupyter lab notebooks

course: $(VENV)/.extra-test
	$(BIN)/python notebooks/build.py

figures: $(VENV)/.core
	$(BIN)/python figures/draw.py

benchmarks: $(VENV)/.extra-benchmark
	$(BIN)/python benchmarks/run.py

$(VENV)/.core: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable .
	@echo installed > $@

$(VENV)/.extra-%: $(VENV)/.core
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	@echo installed > $@
