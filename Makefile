PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo live test lint lowest

demo: $(VENV)/.run
	$(BIN)/wad demo

live: $(VENV)/.live
	$(BIN)/wad live --demo

test: lint
	$(BIN)/pytest -q -n 2 --dist loadgroup

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

lowest: | $(BIN)/pip
	$(BIN)/python -m tools.lowest_versions

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.live: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[live]'
	touch $@ $(VENV)/.run

$(VENV)/.dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@ $(VENV)/.run
