PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL ?= $(BIN)/python -m pip install

.PHONY: demo test lint

# TARGET reaches the shell through the environment, so that no character of a file name means anything there.
demo: export TECHNOCAT_TARGET := $(value TARGET)
demo: $(VENV)/installed
	@if [ -n "$$TECHNOCAT_TARGET" ]; then $(BIN)/technocat score -- "$$TECHNOCAT_TARGET"; \
	else $(BIN)/python scores/demo.py; fi

test: $(VENV)/installed
	$(BIN)/python -m pytest -q -n auto

lint: $(VENV)/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	npx --yes @biomejs/biome@2.2.4 ci technocat

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) --quiet --editable ".[dev]"
	touch $@
