# Each target does its own set-up. They need only Python 3.11 and make.
PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready

.PHONY: demo test outside lint prebuilt docs benchmarks install

demo: install
	$(BIN)/faultrates demo build/demo --force
	$(BIN)/faultrates demo build/demo --study network --force

test: install
	$(BIN)/pytest -n 2

# Slow checks: more seeds of the invariants, other installs and versions, and other programs reading our files.
outside: install
	$(BIN)/pytest -m outside -n 2 tests/invariants
	$(BIN)/pytest -m outside --ignore tests/invariants

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	cd build/links && ../../$(BIN)/lint-imports --config ../../pyproject.toml --no-cache

prebuilt: install
	$(BIN)/python -P -m faultrates.catalog.storage.prebuild

docs: install
	$(BIN)/python docs/generate.py

benchmarks: install
	for script in benchmarks/bench_*.py; do $(BIN)/python $$script || exit 1; done

install: $(READY) build/links
	$(BIN)/python -m compileall -q app catalog reports schema solver

$(READY): pyproject.toml constraints.txt Makefile
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable ".[dev]"
	echo "$(CURDIR)/build/links" > "$$($(BIN)/python -c 'import site; print(site.getsitepackages()[0])')/faultrates.pth"
	touch $@

# Editors, mypy and import-linter cannot follow setuptools' package-dir, so they read a tree of links.
build/links: app
	rm -rf $@ && mkdir -p $@/faultrates
	cd $@/faultrates && ln -s ../../../app/* ../../../catalog ../../../reports ../../../schema ../../../seed_data ../../../solver .
