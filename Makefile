PYTHON ?= python3
BIN := .venv/bin
# cython-lint looks for pycodestyle there.
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: demo test lint build

demo: build
	$(BIN)/cgcore solve cutting-stock examples/orders.csv --capacity 5600

test: build
	$(BIN)/python -m pytest -q

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/cython-lint src_cython
	$(BIN)/mypy

# Recompiles the kernels that changed; KERNELS=a,b limits it to those.
build: .venv/installed
	CGCORE_KERNELS=$(KERNELS) $(BIN)/python setup.py -q build_ext --inplace

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install -q --upgrade pip "setuptools>=77" "Cython>=3.1"
	$(BIN)/python -m pip install -q --no-build-isolation -e ".[dev]"
	touch $@
