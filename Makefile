PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test test-browser test-lowest test-engines lint

run: .venv/.app
	$(BIN)/cubt app $(ARGS)

test: .venv/.dev
	$(BIN)/pytest -n 2 --ignore tests/browser $(ARGS)

test-browser: .venv/.dev
	$(BIN)/pytest -n 2 tests/browser $(ARGS)

test-lowest: .venv/lowest/.ready
	.venv/lowest/bin/pytest -n 2 --ignore tests/browser --ignore tests/pages $(ARGS)

test-engines: .venv/.engines .venv/lowest/.ready
	$(BIN)/pytest -m engines $(ARGS)
	.venv/lowest/bin/pytest -m engines tests/engines/test_spark.py $(ARGS)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

.venv/.app: requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "CUBT needs Python 3.11 or later. Try: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --upgrade 'pip>=25.1'
	$(BIN)/python -m pip install --editable .
	touch $@

.venv/.dev .venv/.engines: .venv/.%: .venv/.app
	$(BIN)/python -m pip install --quiet --group $*
	touch $@

.venv/.engines: .venv/.dev

# Each requirement at exactly its lower bound.
.venv/lowest/.ready: requirements.txt pyproject.toml
	$(PYTHON) -m venv .venv/lowest
	sed 's/>=/==/' requirements.txt > .venv/lowest/bounds.txt
	.venv/lowest/bin/python -m pip install --quiet --upgrade 'pip>=25.1'
	.venv/lowest/bin/python -m pip install --quiet --constraint .venv/lowest/bounds.txt --editable . --group dev --group oldest-engines
	touch $@
