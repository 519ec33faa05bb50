# Every target creates the environment that it needs, in $(VENV).
PYTHON ?= python3
VENV ?= .venv
REPS ?= 20
BIN := $(VENV)/bin

.PHONY: table1 test lint bench reference

table1: $(VENV)/.runtime
	$(BIN)/python -m mcq.experiments table1 --reps $(REPS)

test: $(VENV)/.dev
	$(BIN)/python -m pytest -n 2

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.dev
	$(BIN)/python -m pytest tests/benchmarks --benchmark-enable

# Rebuilds outputs/reference from an installed wheel, and resumes if stopped. Needs $MCQ_DATA.
reference: $(VENV)/.dev
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-deps --upgrade \
	  --target $(VENV)/wheel .
	PYTHONPATH=$(VENV)/wheel $(BIN)/mcq run all --applications --out outputs/reference \
	  --cap experiment=tprf.table3,tprf.tableA1,tprf.tableA2:1000

# pip comes last into a new environment, so a half-made one is made again.
$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null || { \
	  echo "mcq needs Python 3.11 or newer, but '$(PYTHON) --version' gives: $$($(PYTHON) --version 2>&1)" >&2; \
	  echo "Name a newer one, as in: make $(MAKECMDGOALS) PYTHON=python3.12" >&2; exit 1; }
	$(PYTHON) -m venv $(VENV)

$(VENV)/.runtime: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	@touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev]'
	@touch $@ $(VENV)/.runtime
