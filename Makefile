PYTHON ?= python3
BIN := .venv/bin
GREENMACHINE := $(BIN)/greenmachine
PACKAGES := codes rtl flow sim boards cli

.PHONY: demo test test-all lint bench boards exhaustive mutate

.venv/.installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/.installed-dev: .venv/.installed
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@

test: .venv/.installed-dev
	$(BIN)/pytest -q -n auto -m 'not slow'

test-all: .venv/.installed-dev
	$(BIN)/pytest -q -n auto

# mypy does not read package-dir, so it is shown the installed layout through links.
lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	mkdir -p build/mypy/greenmachine
	for name in $(PACKAGES); do ln -sfn ../../../$$name build/mypy/greenmachine/$$name; done
	MYPYPATH=build/mypy $(BIN)/mypy -p greenmachine
