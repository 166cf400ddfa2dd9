# Each target does its own set-up. They need only Python 3.11 and make.
PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready
# Two workers fill two cores, so further threads for small matrices would only wait for each other.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest

.PHONY: demo test slow outside lint prebuilt docs benchmarks install

demo: install
	$(BIN)/faultrates demo build/demo --force
	$(BIN)/faultrates demo build/demo --study network --force

test: install
	$(PYTEST) -n 2 --dist loadfile -m "not slow and not outside"

# The manual's examples, the page in a browser, statewide and national studies, the invariants, and fresh installs.
slow: install
	$(PYTEST) -n 2 -m "slow and not outside"

# Other programs reading our files, other versions of our libraries, and further seeds of the invariants.
outside: install
	$(PYTEST) -m outside -n 2 tests/invariants
	$(PYTEST) -m outside --ignore tests/invariants

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	cd build/links && ../../$(BIN)/lint-imports --config ../../pyproject.toml --no-cache

prebuilt: install
	$(BIN)/python -P -m faultrates.prebuild

docs: install
	$(BIN)/python docs/generate.py
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs build/docs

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
