PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
INSTALL := $(BIN)/python -m pip install --quiet --no-compile --editable
DEVELOPMENT := $(VENV)/.extra-test,lint,dask

.PHONY: demo test lint notebooks course figures benchmarks

demo: $(VENV)/.core
	$(BIN)/symrel fit symrel/data/ball_bearings.csv --survival "exp(-(lam*t)^kappa)" --report report.html

test: $(DEVELOPMENT)
	$(BIN)/python -m pytest -q -n auto --dist worksteal

lint: $(DEVELOPMENT)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

notebooks: $(VENV)/.extra-notebooks
	$(BIN)/jupyter lab notebooks

course: $(DEVELOPMENT)
	$(BIN)/python notebooks/build.py

figures: $(VENV)/.core
	$(BIN)/python figures/draw.py

benchmarks: $(VENV)/.extra-benchmark
	$(BIN)/python benchmarks/run.py

$(VENV)/pyvenv.cfg:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.core: pyproject.toml $(VENV)/pyvenv.cfg
	$(INSTALL) .
	@echo installed > $@

$(VENV)/.extra-%: pyproject.toml $(VENV)/pyvenv.cfg
	$(INSTALL) ".[$*]"
	@echo installed > $@
