# `make conformance` and `make test` work from a fresh clone. Pass pytest arguments in ARGS.

PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: conformance test lint setup test-setup lock

conformance: setup
	$(BIN)/pytest -n auto $(ARGS)

test: test-setup lint
	$(BIN)/pytest tests -n auto --dist loadfile $(ARGS)

lint: $(VENV)/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --package cts --platform win32 --cache-dir .mypy_cache/win32
	$(BIN)/mypy --package cts --platform darwin --cache-dir .mypy_cache/darwin
	$(BIN)/lint-imports

# If a download fails, the drivers already present may be enough.
setup: $(VENV)/installed
	-$(BIN)/cts drivers install

test-setup: $(VENV)/installed
	$(BIN)/cts drivers install --headers --simulated --layer-from bookworm

$(VENV)/installed: pyproject.toml requirements.lock
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --constraint requirements.lock --editable '.[dev]'
	$(BIN)/python -m compileall -q cts
	touch $@

lock: $(VENV)/installed
	$(BIN)/uv pip compile pyproject.toml --extra dev --universal --python-version 3.11 \
		--no-header --no-annotate --quiet --output-file requirements.lock
