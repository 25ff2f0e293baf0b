PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test check docs lowest bench validate

run: .venv/run-ready
	$(BIN)/koplik brief nigeria --out results/nigeria-brief

test: .venv/dev-ready
	$(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile

check: .venv/dev-ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The searchable manual, in site/. A broken link fails it.
docs: .venv/dev-ready
	$(BIN)/zensical build --strict --clean

# The examples on the lowest version of each dependency that pyproject.toml allows.
lowest: .venv/dev-ready
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python build/lowest
	$(BIN)/uv pip install --quiet --python build/lowest --resolution lowest-direct .
	KOPLIK_HOME=build/lowest/home build/lowest/bin/koplik run nigeria --out build/lowest/run
	KOPLIK_HOME=build/lowest/home build/lowest/bin/koplik brief nigeria --out build/lowest/brief

# Name some to run only those: make bench ONLY=models, make validate ONLY=fatality.
bench: .venv/dev-ready
	$(BIN)/python -m benchmarks $(ONLY)

validate: .venv/dev-ready
	$(BIN)/python -m validation $(ONLY)

$(BIN)/python:
	$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Koplik needs Python 3.11 or later. Try: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/run-ready: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/dev-ready: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ .venv/run-ready
