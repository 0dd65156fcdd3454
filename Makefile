PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint studies bench

demo: $(VENV)/.base
	$(BIN)/hjframe example obstacle --out out --overwrite

# One thread for each worker, since the workers already fill the cores.
test: $(VENV)/.dev
	NUMBA_NUM_THREADS=1 $(BIN)/pytest -n auto -q

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

studies: $(VENV)/.dev
	NUMBA_NUM_THREADS=1 $(BIN)/pytest -n auto -q -m study

bench: $(VENV)/.bench
	$(BIN)/python -m benchmarks

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.base: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.dev $(VENV)/.bench: $(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
