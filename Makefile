PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo bare-demo test lint docs gallery studies trial lowest bench bench-avx2

demo: $(VENV)/.base
	$(BIN)/hjframe example obstacle --out out --overwrite

# The demo, in an environment of its own that has none of the optional packages. It lies inside the main one, which
# must be made first: `venv` fails if its folder appears while it starts.
bare-demo: | $(BIN)/python
	$(MAKE) VENV=$(VENV)/bare demo

# One thread for each worker, since the workers already fill the cores. With `worksteal` they start far apart in the
# suite, and so seldom compile the same kernel at once.
test: $(VENV)/.dev
	NUMBA_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n auto --dist worksteal -q -rfEs

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: $(VENV)/.dev
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict --config-file docs/site/mkdocs.yml

gallery: $(VENV)/.dev
	$(BIN)/python docs/site/gallery.py

studies: $(VENV)/.dev
	NUMBA_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n auto --dist worksteal -q -m study

# Generated problems against independent answers. TRIAL takes options, such as "--family flows --seeds 0:10".
trial: $(VENV)/.base
	PYTHONPATH=tests NUMBA_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m trial $(TRIAL)

# The tests, in an environment of their own that has the lowest declared version of each dependency.
lowest:
	$(PYTHON) -m venv --clear $(VENV)/lowest
	$(VENV)/lowest/bin/python -m pip install --quiet --editable ".[test]" $$($(PYTHON) tests/lowest_versions.py)
	NUMBA_NUM_THREADS=1 NUMBA_CACHE_DIR=$(abspath $(VENV))/lowest/cache $(VENV)/lowest/bin/pytest -n auto -q

bench: $(VENV)/.bench
	$(BIN)/python -m benchmarks

# Both solvers are kept from AVX-512, on a processor that has it.
bench-avx2: $(VENV)/.bench
	NUMBA_CPU_NAME=haswell NUMBA_CPU_FEATURES=+avx,+avx2,+fma XLA_FLAGS=--xla_cpu_max_isa=AVX2 \
		$(BIN)/python -m benchmarks cost kinks band

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.base: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet $(PIP_FLAGS) --editable .
	touch $@

$(VENV)/.dev $(VENV)/.bench: $(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet $(PIP_FLAGS) --editable ".[$*]"
	touch $@
