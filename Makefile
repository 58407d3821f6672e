PYTHON ?= python3
BIN := .venv/bin
# cython-lint looks for pycodestyle there.
export PATH := $(CURDIR)/$(BIN):$(PATH)

SANITIZERS := -fsanitize=address,undefined -fno-sanitize-recover=undefined -D_GLIBCXX_ASSERTIONS

.PHONY: demo test sweep docs lint build sanitize fuzz wheel-check

demo: build
	$(BIN)/cgcore solve cutting-stock examples/orders.csv --capacity 5600 --kerf 3 --integer

test: build
	$(BIN)/python -m pytest -q -n auto --dist worksteal

# The long random sweeps, of which `make test` runs the first seeds.
sweep: build
	$(BIN)/python -m pytest -q -n auto -m sweep

docs: .venv/installed
	$(BIN)/mkdocs build --strict

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/cython-lint src_cython
	$(BIN)/mypy

# The tests that reach the kernels, on a separate build with bounds checks, AddressSanitizer and UBSan. Needs GCC.
sanitize: .venv/installed
	CGCORE_CHECKED=1 CXXFLAGS="$(SANITIZERS)" LDFLAGS="$(SANITIZERS)" \
		$(BIN)/python setup.py -q build --build-base build/sanitized --build-lib build/sanitized/lib
	LD_PRELOAD="$$($(CXX) -print-file-name=libasan.so) $$($(CXX) -print-file-name=libstdc++.so)" \
		ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 PYTHONPATH=$(CURDIR)/build/sanitized/lib PYTHONSAFEPATH=1 \
		$(BIN)/pytest -q --capture=sys -o "pythonpath=build/sanitized/lib ." \
		tests/kernels tests/blocks tests/problems tests/masters/test_dense_simplex.py tests/test_bad_input.py tests/test_solver.py

fuzz: build
	$(BIN)/python -m tests.formats.fuzz

wheel-check: .venv/installed
	.ci/check-wheel

# Recompiles the kernels that changed; KERNELS=a,b limits it to those.
build: .venv/installed
	CGCORE_KERNELS=$(KERNELS) $(BIN)/python setup.py -q build_ext --inplace

# The install compiles nothing, since `build` would do it all again.
.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install -q --upgrade pip "setuptools>=77" "Cython>=3.1"
	CGCORE_KERNELS=none $(BIN)/python -m pip install -q --no-build-isolation -e ".[dev]"
	touch $@
