PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
KERNELS := $(shell find mcsolve -name '*.pyx' -o -name '*.pxd')

.PHONY: install run test lint bench clean

install: $(VENV)/.built

run: install
	$(BIN)/mcsolve solve data/overflow.mtx

test: install
	$(BIN)/python -m pytest -q

lint: install
	$(BIN)/python -m ruff check .
	$(BIN)/python -m ruff format --check .
	$(BIN)/python -m mypy

bench: install
	$(BIN)/python -m benchmarks $(ARGS)

clean:
	rm -rf $(VENV) build dist *.egg-info
	find mcsolve -name '*.so' -delete

$(VENV)/.tools:
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --upgrade hatchling editables setuptools Cython scipy
	touch $@

# Without build isolation, only the kernels that changed are compiled again.
$(VENV)/.built: $(VENV)/.tools pyproject.toml $(KERNELS)
	$(BIN)/python -m pip install --quiet --no-build-isolation --editable '.[dev]'
	touch $@
