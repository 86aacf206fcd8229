# Each target installs what it needs into $(VENV) first. Another interpreter needs a folder of its own:
#     make test PYTHON=python3.13 VENV=.venv313
PYTHON ?= $(shell for name in python3 python3.13 python3.12 python3.11 python; do \
	$$name -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && echo $$name && break; done)
VENV ?= .venv
BIN = $(abspath $(VENV))/bin
# Passed on to pytest or to the benchmarks, as in: make test ARGS="tests/core -x"
ARGS ?=

.PHONY: help demo test test-slow lint format notebooks bench clean
.PRECIOUS: $(VENV)/.has-%

help:
	@echo "make demo       fit and forecast the 1,428 monthly M3 series"
	@echo "make test       run the tests"
	@echo "make test-slow  run the long sweeps and the examples in the docs"
	@echo "make lint       check style, types and the direction of imports"
	@echo "make format     format the code"
	@echo "make notebooks  run the notebooks, leaving the files as they are"
	@echo "make bench      measure jarma beside R, statsforecast, statsmodels and rustima"
	@echo "make clean      remove the virtual environments and the tools' caches"

demo: $(VENV)/.has-demo
	"$(BIN)/python" examples/demo.py

# The tests of a file share compiled kernels, so each file goes to one worker.
PYTEST = "$(BIN)/python" -m pytest -n 2 --dist loadfile

test: $(VENV)/.has-test
	$(PYTEST) -m "not slow" $(ARGS)

test-slow: $(VENV)/.has-test
	$(PYTEST) -m slow $(ARGS)

lint: $(VENV)/.has-lint
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/mypy"
	"$(BIN)/lint-imports" --no-logo

format: $(VENV)/.has-lint
	"$(BIN)/ruff" format .

# On copies, since a notebook may write files beside itself.
notebooks: $(VENV)/.has-test
	@copies=$$(mktemp -d) && trap 'rm -rf "$$copies"' EXIT && cp -R notebooks/. "$$copies" && \
		"$(BIN)/jupyter-execute" --timeout 600 "$$copies"/*.ipynb

bench: $(VENV)/.has-bench
	"$(BIN)/python" -m benchmarks $(ARGS)

clean:
	rm -rf .venv .venv3* build dist .*_cache .hypothesis

$(VENV)/.made:
	@test -n "$(PYTHON)" || { echo "jarma needs Python 3.11 or newer: pass PYTHON=/path/to/python" >&2; exit 1; }
	"$(PYTHON)" -m venv "$(VENV)"
	@touch "$@"

# One stamp for each extra of pyproject.toml.
$(VENV)/.has-%: pyproject.toml | $(VENV)/.made
	@echo "Installing jarma[$*] into $(VENV). The first time takes a minute or two."
	@"$(BIN)/python" -m pip install --quiet --disable-pip-version-check --editable ".[$*]"
	@touch "$@"
