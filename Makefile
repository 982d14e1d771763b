# `make run` opens the dashboard and `make test` runs the tests. Both set up .venv first.
# Pass options through ARGS: make run ARGS="my-set --port 8600", make test ARGS="-m browser".

PYTHON ?= $(shell command -v python3.11 || command -v python3)
BIN := .venv/bin
PIP := $(BIN)/python -m pip --disable-pip-version-check

.PHONY: run test lint

run: .venv/installed
	$(BIN)/zicore app $(ARGS)

test: .venv/installed-dev
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache --no-logo
	$(BIN)/mypy

.venv/created:
	@$(PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 11))" || \
		{ echo "zicore needs Python 3.11 or later: make run PYTHON=/path/to/python3.11"; exit 1; }
	$(PYTHON) -m venv .venv
	touch $@

.venv/installed: requirements.txt pyproject.toml .venv/created
	$(PIP) install $(PIP_FLAGS) -r requirements.txt
	$(PIP) install --no-deps --editable .
	touch $@

.venv/installed-dev: requirements-dev.txt .venv/installed
	$(PIP) install $(PIP_FLAGS) -r requirements-dev.txt
	touch $@
