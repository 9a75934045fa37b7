# Every target sets up what it needs in .venv, from the lock files.
PYTHON ?= python3
BIN := .venv/bin
UV := $(BIN)/uv
PYTEST := $(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal
UV_VERSION := 0.13.15
COMPILE := $(UV) pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate

# The tests start hundreds of processes, and each would compile every module again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: dashboard test test-slow test-scenes lint generated bench screenshots lock setup

dashboard: setup
	$(BIN)/streamlit run dashboard/app.py

test: setup
	$(PYTEST) -m "not slow"

test-slow: setup
	$(PYTEST) -m slow

# Sionna is large, so it is not locked, and CI leaves these out.
test-scenes: setup
	$(UV) pip install --quiet --python $(BIN)/python --constraints requirements.lock -e ".[scenes]"
	$(BIN)/pytest tests/with_sionna

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

generated: setup
	$(BIN)/python -m tests.generate

bench: .venv/bench-installed
	$(BIN)/python -m benchmarks $(ONLY)

screenshots: setup
	$(BIN)/python -m tests.browser.screenshots docs/images
	scratch=$$(mktemp -d) && $(BIN)/irsdm reproduce --out $$scratch --db $$scratch/irsdm.db \
		&& cp $$scratch/*.svg docs/images && rm -r $$scratch

lock: $(UV)
	$(COMPILE) pyproject.toml --extra dask --extra postgres --group dev -o requirements.lock
	$(COMPILE) --group bench --constraints requirements.lock -o benchmarks/requirements.lock

setup: .venv/installed

$(UV):
	@$(PYTHON) -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 15) and "irsdm needs Python 3.11 to 3.14: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet uv==$(UV_VERSION)

.venv/installed: requirements.lock pyproject.toml | $(UV)
	$(UV) pip install --quiet --compile-bytecode --python $(BIN)/python -r requirements.lock -e .
	$(BIN)/python -c "from irsdm_core import Scenario, solve; solve(Scenario())"
	touch $@

.venv/bench-installed: benchmarks/requirements.lock .venv/installed
	$(UV) pip install --quiet --compile-bytecode --python $(BIN)/python -r benchmarks/requirements.lock
	touch $@
