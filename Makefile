# Each target sets up what it needs. docs/install.md has the details.

PYTHON ?= python3
VENV ?= .venv
ARGS ?=

BIN := $(VENV)/bin
BUILD_INPUTS := pyproject.toml setup.py $(shell find tnep -name '*.pyx' -o -name '*.px[di]' -o -name '*.h')
DEBUG_SITE := $(CURDIR)/build/debug/site
# One BLAS thread a process, since the tests run on up to four cores at once.
TEST_ENV := OPENBLAS_NUM_THREADS=1
PYTEST := -m pytest --numprocesses auto --maxprocesses 4 --dist worksteal
KERNEL_TESTS := $(addprefix tests/,test_shed_properties.py test_ptdf_form.py test_ipm.py \
	test_simplex.py states/test_outages.py)

# pip would compile the bytecode of every module on one core. That of the extras is written on first use instead.
PIP_INSTALL := $(BIN)/python -m pip install --no-compile
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo install test test-debug lint benchmark system-packages
.NOTPARALLEL:

demo: install
	$(BIN)/tnep plan garver6 --fixed-dispatch --report demo/garver6.html
	@echo "Open the report in a browser: $(CURDIR)/demo/garver6.html"

install: $(VENV)/.installed-core

test: $(VENV)/.installed-test
	$(TEST_ENV) $(BIN)/python $(PYTEST) $(ARGS)

# A kernel cannot raise, so an index out of bounds shows as an unraisable exception, made fatal here.
# -P keeps the checkout, which holds the normal build, from coming first on the path.
test-debug: $(VENV)/.installed-test
	rm -rf "$(DEBUG_SITE)" build/debug/lib*
	TNEP_DEBUG=1 $(PIP_INSTALL) --no-build-isolation --no-deps --target "$(DEBUG_SITE)" .
	PYTHONPATH="$(DEBUG_SITE)" $(BIN)/python -P -c \
		"import tnep._ipm as core; assert core.__file__.startswith('$(DEBUG_SITE)'), core.__file__"
	$(TEST_ENV) PYTHONPATH="$(DEBUG_SITE)" $(BIN)/python -P $(PYTEST) \
		-W error::pytest.PytestUnraisableExceptionWarning $(KERNEL_TESTS) $(ARGS)

lint: $(VENV)/.installed-test $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmark: $(VENV)/.installed-benchmark
	$(BIN)/python -m benchmarks $(ARGS)

# Both builds use the packages of this environment, which pip would otherwise install three times.
# scikit-sparse only passes calls on to CHOLMOD, so it need not be optimised much.
$(VENV)/.installed-requirements: pyproject.toml | system-packages $(BIN)/pip
	@echo "[1/3] Installing NumPy, SciPy and the build tools into $(VENV)."
	@$(BIN)/python -c 'import tomllib; file = tomllib.load(open("pyproject.toml", "rb")); \
		print(*file["build-system"]["requires"], *file["project"]["dependencies"], sep="\n")' > $@.txt
	@grep -v scikit-sparse $@.txt > $@.wheels.txt
	$(PIP_INSTALL) --requirement $@.wheels.txt
	@$(BIN)/python -m compileall -qq -j 0 -x '/tests/' $(VENV)/lib || true
	@echo "[2/3] Compiling scikit-sparse."
	CFLAGS="-O1 -g0 $$CFLAGS" $(PIP_INSTALL) --quiet --no-build-isolation --requirement $@.txt
	@touch $@

$(VENV)/.installed-core: $(BUILD_INPUTS) $(VENV)/.installed-requirements
	@echo "[3/3] Compiling tnep. On two cores this takes about a minute."
	$(PIP_INSTALL) --no-build-isolation --no-deps --editable .
	@touch $@

EXTRAS_test := all,test
EXTRAS_dev := dev
EXTRAS_benchmark := pypsa,benchmark

# Named, not given as ".", so that pip takes the installed tnep and does not compile it again.
# `pip show` makes sure that it is there: the name must never be looked up on PyPI.
$(VENV)/.installed-%: $(VENV)/.installed-core
	@$(BIN)/python -m pip show --quiet tnep
	@echo "Installing the extras $(EXTRAS_$*)."
	$(PIP_INSTALL) "tnep[$(EXTRAS_$*)]"
	@touch $@

$(BIN)/pip: | system-packages
	$(PYTHON) -m venv $(VENV)

ifneq ($(shell command -v apt-get),)
PACKAGE_MANAGER := apt
else ifneq ($(shell command -v brew),)
PACKAGE_MANAGER := brew
SUITESPARSE_PREFIX := $(shell brew --prefix)
else ifdef CONDA_PREFIX
PACKAGE_MANAGER := conda
SUITESPARSE_PREFIX := $(CONDA_PREFIX)
endif

# Where scikit-sparse looks for CHOLMOD when it compiles.
ifdef SUITESPARSE_PREFIX
export SUITESPARSE_INCLUDE_DIR ?= $(SUITESPARSE_PREFIX)/include/suitesparse
export SUITESPARSE_LIBRARY_DIR ?= $(SUITESPARSE_PREFIX)/lib
endif

system-packages:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "tnep needs Python 3.11 or later. Name one like this: make demo PYTHON=python3.12"; exit 1; }
ifeq ($(PACKAGE_MANAGER),apt)
	@missing=; \
	for package in libsuitesparse-dev libopenblas-dev; do \
		dpkg-query -W -f '$${Status}' $$package 2>/dev/null | grep -q 'ok installed' || missing="$$missing $$package"; \
	done; \
	command -v cc >/dev/null || missing="$$missing build-essential"; \
	python=$$($(PYTHON) -c 'import sys; print("python%d.%d" % sys.version_info[:2])'); \
	$(PYTHON) -c 'import ensurepip' 2>/dev/null || missing="$$missing $$python-venv"; \
	test -f "$$($(PYTHON) -c 'import sysconfig; print(sysconfig.get_path("include"))')/Python.h" || \
		missing="$$missing $$python-dev"; \
	if [ -n "$$missing" ]; then \
		sudo=; [ "$$(id -u)" = 0 ] || sudo=sudo; \
		echo "Installing missing system packages with $${sudo:+sudo }apt-get:$$missing"; \
		$$sudo apt-get update -qq; \
		$$sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq $$missing; \
	fi
else ifeq ($(PACKAGE_MANAGER),brew)
	@brew list suite-sparse openblas >/dev/null 2>&1 || { \
		echo "Installing suite-sparse and openblas with Homebrew. This route is untested."; \
		brew install suite-sparse openblas; }
else ifeq ($(PACKAGE_MANAGER),conda)
	@test -f "$(SUITESPARSE_INCLUDE_DIR)/cholmod.h" || { \
		echo "Installing suitesparse and openblas into the active conda environment. This route is untested."; \
		conda install --yes --channel conda-forge suitesparse openblas; }
else
	@echo "Found none of apt-get, Homebrew and conda. Going on as if SuiteSparse and OpenBLAS were installed."
endif
