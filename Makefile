PYTHON ?= python3
BIN := .venv/bin

REQUIRE_VERSION := import sys; sys.version_info >= (3, 11) or sys.exit("This is Python " + sys.version.split()[0] + ".")

# .venv is made anew unless its Python runs, is recent enough, and has pip.
ifneq ($(shell $(BIN)/python -c '$(REQUIRE_VERSION); import pip; print("usable")' 2>/dev/null),usable)
NEW_VENV := new-venv
endif

.PHONY: demo test lint bench new-venv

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

new-venv:
	@$(PYTHON) -c '$(REQUIRE_VERSION)' || \
		{ echo "systolic needs Python 3.11 or later. Name one, as in: make PYTHON=python3.12" >&2; exit 1; }
	$(PYTHON) -m venv --clear .venv

# Each of these files marks that the project is installed, with the extra of that name.
.venv/run .venv/test .venv/lint .venv/bench: pyproject.toml $(NEW_VENV)
	$(BIN)/python -m pip install --quiet --editable ".$(if $(filter-out run,$(@F)),[$(@F)])"
	touch $@
