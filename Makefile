PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: run test validate lint docs paper benchmarks check-install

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

# Every warning, such as a broken link or anchor, fails the build. It starts afresh, since Sphinx
# would not look again at the links of a page that has not changed.
docs: $(VENV)/.docs
	rm -rf build/manual
	$(BIN)/sphinx-build --quiet --fail-on-warning --conf-dir docs/site . build/manual
	@echo "Open build/manual/index.html"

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

$(VENV)/.test $(VENV)/.dev $(VENV)/.docs: $(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
