# `make demo` and `make test` need only Python 3.11 or later. They install into .venv.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL ?= $(BIN)/python -m pip install

.PHONY: demo test lint validate benchmarks

demo: $(VENV)/.product
	$(BIN)/srcm-xr compare fkpp --force -o runs/demo

test: $(VENV)/.dev
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist worksteal

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

validate: $(VENV)/.dev
	$(BIN)/python -m pytest -n auto --maxprocesses 4 -m long
	$(BIN)/python -m benchmarks accuracy verdicts

benchmarks: $(VENV)/.product
	$(BIN)/python -m pip install --quiet --upgrade "pip>=25.1"
	$(BIN)/python -m pip install --quiet --group peers
	$(BIN)/python -m benchmarks

$(VENV)/.created:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("srcm-xr needs Python 3.11 or later: try make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)
	@touch $@

$(VENV)/.product: pyproject.toml $(VENV)/.created
	$(INSTALL) --quiet --editable .
	@touch $@

$(VENV)/.dev: pyproject.toml $(VENV)/.created
	$(INSTALL) --quiet --editable ".[dev]"
	@touch $@ $(VENV)/.product
