# Each target sets up what it needs, in .venv. PYTHON must be 3.11 or newer.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
QUICK := tests/core tests/wire tests/analysis tests/readers tests/results/test_seeds.py
# The tests start hundreds of commands, and each would compile the checkout anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo live test quick lint format docs bench soak

demo: $(VENV)/.has-base
	$(BIN)/coopswarm run paper

live: $(VENV)/.has-base
	$(BIN)/coopswarm run live

test: $(VENV)/.has-test
	$(BIN)/pytest -n 4 --dist worksteal $(PYTEST_FLAGS)

quick: $(VENV)/.has-test
	$(BIN)/pytest -n 2 -q $(QUICK) $(PYTEST_FLAGS)

lint: $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-logo
	$(BIN)/mypy

format: $(VENV)/.has-lint
	$(BIN)/ruff check --fix --quiet .
	$(BIN)/ruff format --quiet .
	$(BIN)/python -m coopswarm._stub
	$(BIN)/python docs/tools/settings_table.py

docs: $(VENV)/.has-docs
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build

bench: $(VENV)/.has-bench
	$(BIN)/python -m benchmarks $(BENCH_FLAGS)

soak: $(VENV)/.has-base
	$(BIN)/python -m benchmarks.soak

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "coopswarm needs Python 3.11 or newer. Try: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-base: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	@touch $@

$(VENV)/.has-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[$*]'
	@touch $@ $(VENV)/.has-base
