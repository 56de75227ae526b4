PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
READY := $(VENV)/.installed
LOWEST ?= build/lowest

.PHONY: run test lowest lint verify study stress bench docs figures clean

run: $(READY)
	$(BIN)/kinsim run configs/landau.toml -o results/demo/landau.h5 --force
	$(BIN)/kinsim plot results/demo/landau.h5

test: $(READY)
	$(BIN)/pytest -q -n auto --dist worksteal

# The tests, in an environment of their own, with every `>=` of the requirements read as `==`.
lowest:
	test -x $(LOWEST)/bin/python || $(PYTHON) -m venv $(LOWEST)
	sed -nE '/^dependencies/,/^test/ s/.*"([a-z0-9-]+)(\[.*\])?>=([0-9.]+)".*/\1==\3/p' pyproject.toml > $(LOWEST)/floors.txt
	$(LOWEST)/bin/python -m pip install --quiet --disable-pip-version-check --constraint $(LOWEST)/floors.txt --editable '.[test]'
	$(LOWEST)/bin/pytest -q $(or $(ONLY),-n auto --dist worksteal)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

verify: $(READY)
	$(BIN)/kinsim verify configs

study: $(READY)
	$(BIN)/pytest -q -n auto -m slow -rP

stress: $(READY)
	$(BIN)/pytest -q -m stress -rP

bench: $(READY)
	-$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[bench]'
	$(BIN)/python -m benchmarks $(ONLY)

docs: $(READY)
	$(BIN)/python docs/tools/write_reference.py
	$(BIN)/mkdocs build

figures: $(READY)
	$(BIN)/python docs/redraw.py $(ONLY)

$(READY): pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "kinsim needs Python 3.11 or later: make PYTHON=python3.11")'
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile --editable '.[dev]'
	touch $@

clean:
	rm -rf $(VENV) build dist .*_cache .hypothesis
