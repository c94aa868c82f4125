PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready

.PHONY: demo test lint bench references

demo: $(READY)
	$(BIN)/wayfix demo

test: $(READY)
	$(BIN)/pytest -n auto

bench: $(READY)
	$(BIN)/pip install --quiet --editable ".[bench]"
	$(BIN)/python -m tools.bench

# Renews tests/references. With ONLY=simulations it takes seconds and needs no recordings.
references: $(READY)
	$(BIN)/python -m tools.references $(ONLY)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(READY): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable ".[dev]"
	$(BIN)/pip install --quiet --no-deps cssrlib==1.2.1  # a test peer; what it needs of its 85 dependencies is in dev
	touch $@
