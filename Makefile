PYTHON ?= python3
BIN := .venv/bin
LOWEST := .venv-lowest
INSTALL := $(BIN)/python -m pip install --quiet --constraint requirements.lock --editable

.PHONY: demo install test lint lowest schemas chaos bench audit lock

demo: install
	$(BIN)/limphome demo

install: .venv/.installed

test: lint
	$(BIN)/pytest --numprocesses 2 --dist loadfile

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The tests, with each library that users install at the lowest version that pyproject.toml allows.
# Two versions of numba would overwrite each other's compiled kernels, so these get a folder of their own.
lowest: $(BIN)/uv
	$(BIN)/uv venv --quiet --clear --seed --python $(BIN)/python $(LOWEST)
	$(BIN)/uv pip compile pyproject.toml --extra osm --extra web --resolution lowest-direct --no-deps \
		--python $(LOWEST) --quiet --output-file $(LOWEST)/floors.txt
	$(BIN)/uv pip install --python $(LOWEST) --quiet --constraint $(LOWEST)/floors.txt --editable '.[osm,web,dev]'
	NUMBA_CACHE_DIR=$(CURDIR)/$(LOWEST)/kernels $(LOWEST)/bin/pytest $(TESTS)

schemas: install
	$(BIN)/python -m tools.schemas

chaos: .venv/.installed-dev
	$(BIN)/python -m tests.chaos

bench: .venv/.installed-dev
	$(BIN)/python -m tests.benchmarks $(BENCH)

audit: .venv/.installed-dev
	$(BIN)/python -m tests.audit $(AUDIT)

lock: $(BIN)/uv
	$(BIN)/uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-header --no-annotate --quiet --output-file requirements.lock

$(BIN)/python:
	$(PYTHON) -m venv .venv

$(BIN)/uv: | $(BIN)/python
	$(BIN)/python -m pip install --quiet uv

.venv/.installed: pyproject.toml requirements.lock | $(BIN)/python
	$(INSTALL) '.[osm,web]'
	touch $@

.venv/.installed-dev: pyproject.toml requirements.lock | $(BIN)/python
	$(INSTALL) '.[osm,web,dev]'
	touch $@ .venv/.installed
