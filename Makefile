PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed
READY := .venv/.ready

.PHONY: demo test lint bench references

demo: $(INSTALLED)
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

$(BIN)/pip:
	$(PYTHON) -m venv .venv

# What a user installs.
$(INSTALLED): pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

# The test tools too. Two come without their dependencies: of cssrlib's 85, the few that the tests need are
# in the extra `dev`, and nequick asks for numpy 1 although it works with numpy 2.
$(READY): pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[dev]"
	$(BIN)/pip install --quiet --no-deps cssrlib==1.2.1
	$(BIN)/pip install --quiet --no-deps nequick==1.0.0 || echo "nequick needs a C compiler; its tests will skip"
	touch $(INSTALLED) $@
