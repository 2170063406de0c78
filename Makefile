PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: run test validate lint paper benchmarks check-install

run: $(VENV)/.run
	$(BIN)/kingfit run

test: $(VENV)/.test
	$(BIN)/pytest -n auto --dist loadgroup

validate: $(VENV)/.test
	$(BIN)/pytest -n auto --dist loadgroup -m slow

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

paper: $(VENV)/.run
	$(BIN)/python -m kingfit.paper

benchmarks: $(VENV)/.run
	for script in benchmarks/*.py; do $(BIN)/python $$script || exit 1; done

check-install:
	scripts/check_install.sh $(PYTHON)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.test $(VENV)/.dev: $(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
