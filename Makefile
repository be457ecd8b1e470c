PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint bench

demo: .venv/run
	$(BIN)/systolic demo

test: .venv/test
	$(BIN)/pytest -n auto --maxprocesses 4

lint: .venv/test .venv/lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/bench
	for name in engines loops schedules judging wordlength verifying rolling startup reading; do $(BIN)/python benchmarks/$$name.py || exit; done

$(BIN)/python:
	$(PYTHON) -m venv .venv

# Each of these files marks that the project is installed, with the extra of that name.
.venv/run .venv/test .venv/lint .venv/bench: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".$(if $(filter-out run,$(@F)),[$(@F)])"
	touch $@
