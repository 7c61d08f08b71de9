PYTHON ?= python3
# More than the cores of a small machine, because many tests wait for a server.
WORKERS ?= 4
BIN := .venv/bin
INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check -c constraints.txt
HUB := .venv/.hub
TOOLS := .venv/.tools
# The tests start the hub a hundred times, so let Python keep what it compiles.
PYTEST := env -u PYTHONDONTWRITEBYTECODE $(BIN)/pytest -q -n $(WORKERS) --dist loadfile
ON_BOTH_DATABASES := tests/store tests/billing tests/plugins/exports/rest tests/plugins/exports/cem_api

.PHONY: setup demo test test-full lint surface bench soak fuzz clean

setup: $(HUB)

$(HUB): pyproject.toml setup.py constraints.txt $(wildcard hub_core/*.pyx hub_core/*.pxd)
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(INSTALL) -e .
	touch $@

$(TOOLS): $(HUB) requirements-dev.txt
	$(INSTALL) -r requirements-dev.txt
	touch $@

demo: $(HUB)
	$(BIN)/cemhub --data demo-data demo

test: $(TOOLS)
	$(PYTEST) -m "not full"

# The rest: PostgreSQL, packaging, the browser, the manual's walks, and a served hub for each test.
test-full: $(TOOLS)
	$(PYTEST) -m full
	$(PYTEST) --postgres $(ON_BOTH_DATABASES)

lint: $(TOOLS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict
	$(BIN)/lint-imports

# After adding a public name, command, setting or route.
surface: $(TOOLS)
	$(BIN)/python -m tests.surface.refresh

bench: $(TOOLS)
	$(BIN)/python -m benchmarks

# Half an hour, or `make soak MINUTES=5`.
soak: $(TOOLS)
	$(BIN)/python -m benchmarks.soak $(MINUTES)

fuzz: $(TOOLS)
	$(BIN)/python fuzz/run.py

clean:
	rm -rf .venv build demo-data *.egg-info hub_core/*.so
