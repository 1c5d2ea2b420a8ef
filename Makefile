PYTHON ?= python3
BIN := .venv/bin

PACKAGING := setup.py setup.cfg pyproject.toml package.xml CMakeLists.txt \
	$(wildcard msg/* srv/* action/* scripts/* launch/*.py)
SOURCES := $(shell find src -name '*.py')

.PHONY: setup demo test lint

setup: .venv/.compiled

demo: setup
	$(BIN)/firepatrol demo

test: setup
	$(BIN)/python -m pytest --numprocesses=auto --maxprocesses=4 --dist=loadfile $(PYTEST_ARGS)

lint: .venv/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/uv:
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet uv

# setup.py keeps the compiled interfaces in build/, and compiles again only when they change.
.venv/.installed: $(PACKAGING) | $(BIN)/uv
	@echo "Installing firepatrol. Building its ROS interfaces takes a minute the first time."
	$(BIN)/uv pip install --python $(BIN)/python --compile-bytecode --reinstall-package firepatrol \
		-e '.[dev,dask]'
	@touch $@

.venv/.compiled: .venv/.installed $(SOURCES)
	@echo "Compiling the planner. This happens once."
	$(BIN)/python -m compileall -q src
	$(BIN)/python -c 'from firepatrol.app.patrol import warm_up; warm_up()'
	@touch $@
