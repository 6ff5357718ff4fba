PYTHON ?= python3
BIN := .venv/bin
BUILT := .venv/built
INSTALL := $(BIN)/python -m pip install --quiet

# Most installed modules are never imported, so pip compiles none, and Python keeps the byte code of those that are.
# Unlike --no-compile, the variable also reaches the environment in which pip builds the extension.
export PIP_COMPILE := false
unexport PYTHONDONTWRITEBYTECODE

.PHONY: install demo test test-slow lint docs bench tools check-kernels check-dist clean

install: $(BUILT)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "seisrig needs Python 3.11 or later: run make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

# The folders are listed too, so that removing a file counts as a change.
$(BUILT): pyproject.toml setup.py $(shell find cext) | $(BIN)/python
	$(INSTALL) --editable .
	$(BIN)/python .ci/compile_imports.py
	touch $@

# An extra's packages are installed by name, since asking pip for '.[extra]' would build the extension again.
.venv/extra-%: pyproject.toml | $(BUILT)
	$(BIN)/python .ci/requirements.py $* >$@.txt
	$(INSTALL) --requirement $@.txt
	touch $@

demo: $(BUILT)
	$(BIN)/seisrig demo -o out/demo

test: $(BUILT) .venv/extra-test
	$(BIN)/pytest -n 2 -m "not slow"

test-slow: $(BUILT) .venv/extra-test .venv/extra-dask .venv/extra-browser
	$(BIN)/pytest -n 2 -m slow

lint: $(BUILT) .venv/extra-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(BUILT)
	$(BIN)/python docs/make_api.py

bench: $(BUILT) .venv/extra-test .venv/extra-bench
	$(BIN)/python benchmarks/run.py $(CASES)

tools:
	bash .ci/install-tools

check-kernels: $(BUILT) tools
	bash .ci/check-kernels

check-dist: $(BUILT) .venv/extra-dist
	bash .ci/check-dist

clean:
	rm -rf .venv build dist *.egg-info firmware_sim/*.so host/inversion/*.so
