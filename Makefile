PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint requirements.lock --editable

.PHONY: demo install test lint schemas chaos bench audit lock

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

schemas: install
	$(BIN)/python -m tools.schemas

chaos: .venv/.installed-dev
	$(BIN)/python -m tests.chaos

bench: .venv/.installed-dev
	$(BIN)/python -m tests.benchmarks

audit: .venv/.installed-dev
	$(BIN)/python -m tests.audit $(AUDIT)

lock: $(BIN)/python
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-header --no-annotate --quiet --output-file requirements.lock

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml requirements.lock | $(BIN)/python
	$(INSTALL) '.[osm,web]'
	touch $@

.venv/.installed-dev: pyproject.toml requirements.lock | $(BIN)/python
	$(INSTALL) '.[osm,web,dev]'
	touch $@ .venv/.installed
