PYTHON ?= python3
BIN := .venv/bin
GREENMACHINE := $(BIN)/greenmachine
MARINER := mariner9 --soft-bits 4

.PHONY: demo test test-all lint docs bench boards exhaustive mutate

demo: .venv/.installed
	@mkdir -p build
	$(GREENMACHINE) decode $(MARINER) examples/mariner9-noisy.txt --json --engine rtl -o build/hardware.jsonl
	$(GREENMACHINE) decode $(MARINER) examples/mariner9-noisy.txt --json -o build/model.jsonl
	@head -n 3 build/hardware.jsonl
	cmp build/hardware.jsonl build/model.jsonl
	@echo "The simulated hardware and the golden model agree on all $$(grep -c . build/model.jsonl) words."
	$(GREENMACHINE) build $(MARINER) --board icebreaker -o build/icebreaker

test: .venv/.installed-dev
	$(BIN)/pytest -q -n auto --dist worksteal -m 'not slow'

test-all: .venv/.installed-dev
	$(BIN)/pytest -q -n auto --dist worksteal

lint: docs
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p greenmachine -p benchmarks -p examples

docs: .venv/.installed-dev
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning docs build/docs
	@echo "The manual and the API reference are in build/docs/index.html."

bench: .venv/.installed-dev
	$(BIN)/python -m benchmarks

boards: .venv/.installed-dev
	$(BIN)/python -m greenmachine.boards.survey docs/boards.md

exhaustive: .venv/.installed
	$(BIN)/python -m greenmachine.sim.check.exhaustive

mutate: .venv/.installed
	$(GREENMACHINE) mutate $(MARINER) --faults 200

.venv/.installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable .
	@touch $@

.venv/.installed-dev: .venv/.installed
	$(BIN)/pip install --quiet --editable '.[dev]'
	@touch $@
