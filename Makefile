PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
LOWEST := .venv-lowest
INSTALL := $(BIN)/python -m pip install --quiet --constraint requirements.lock --editable

.PHONY: demo install test kernels lint lowest schemas chaos bench audit lock

demo: install
	$(BIN)/limphome demo

install: $(VENV)/.installed

# Three processes keep two cores busy while tests wait for services. In the order of their folders, the long
# files come first and the unit tests fill the end. Without bytecode, each service would start half a second later.
test: lint kernels
	PYTHONDONTWRITEBYTECODE= $(BIN)/pytest --numprocesses 3 --dist loadfile --no-loadscope-reorder

# Once, and not in several of the tests' processes at the same time.
kernels: install
	$(BIN)/python deploy/compile_kernels.py

lint: $(VENV)/.installed-dev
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

chaos: $(VENV)/.installed-dev
	$(BIN)/python -m tests.chaos

bench: $(VENV)/.installed-dev
	$(BIN)/python -m tests.benchmarks $(BENCH)

audit: $(VENV)/.installed-dev
	$(BIN)/python -m tests.audit $(AUDIT)

lock: $(BIN)/uv
	$(BIN)/uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-header --no-annotate --quiet --output-file requirements.lock

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(BIN)/uv: | $(BIN)/python
	$(BIN)/python -m pip install --quiet uv

$(VENV)/.installed: pyproject.toml requirements.lock | $(BIN)/python
	$(INSTALL) '.[osm,web]'
	touch $@

$(VENV)/.installed-dev: pyproject.toml requirements.lock | $(BIN)/python
	$(INSTALL) '.[osm,web,dev]'
	touch $@ $(VENV)/.installed
