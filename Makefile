PYTHON ?= python3
BIN := .venv/bin
BUILT := .venv/built

.PHONY: install demo test lint bench check-kernels check-dist clean

install: $(BUILT)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "seisrig needs Python 3.11 or later: run make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

$(BUILT): pyproject.toml setup.py $(wildcard cext/*.*) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@

demo: $(BUILT)
	$(BIN)/seisrig demo -o out/demo

test: $(BUILT)
	$(BIN)/pytest -n 2

lint: $(BUILT)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(BUILT)
	$(BIN)/python -m pip install --quiet 'cmsisdsp>=1.9'
	$(BIN)/python benchmarks/run.py $(CASES)

check-kernels: $(BUILT)
	bash .ci/check-kernels

check-dist: $(BUILT)
	bash .ci/check-dist

clean:
	rm -rf .venv build dist *.egg-info firmware_sim/*.so
