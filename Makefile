PYTHON ?= python3
BIN := .venv/bin
ZIP = dist/healpoly-$(shell sed -n 's/^__version__ = "\(.*\)"/\1/p' healpoly/__init__.py).zip
QGIS_PYTEST := build/qgis-pytest/pytest/__init__.py

.PHONY: demo test test-library test-qgis test-qgis-3.44 test-floor lint bench shapes plugin figures references

# Each target sets up what it needs. uv only makes the installing quick.
$(BIN)/uv:
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check uv

.venv/with-%: pyproject.toml | $(BIN)/uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python --editable '.$(if $(filter-out nothing,$*),[$*])'
	touch $@

demo: .venv/with-web
	mkdir -p out
	HEALPOLY_BACKEND=numba $(BIN)/healpoly bin data/cities.csv -o out/cities.gpkg --level 5 \
		--agg population:sum,max --plot out/cities.png --overwrite
	$(BIN)/healpoly bin data/cities.csv --level 9 --agg population:sum,max --plot out/cities.html --overwrite

test: test-library test-qgis

# Without PostgreSQL or Chromium, pytest lists their tests as skipped; with REQUIRE_... they fail.
test-library: .venv/with-test
	REQUIRE_POSTGRES=$(REQUIRE_POSTGRES) REQUIRE_CHROMIUM=$(REQUIRE_CHROMIUM) \
		$(BIN)/pytest --quiet --numprocesses auto --maxprocesses 4 --dist loadfile

ifneq ($(shell command -v qgis)$(REQUIRE_QGIS),)
test-qgis: plugin references $(QGIS_PYTEST)
	qgis_plugin/tests/run.sh $(ZIP)
else
test-qgis:
	@echo "QGIS is not installed, so the plugin's tests were not run: see docs/architecture.md"
endif

test-qgis-3.44: plugin references $(QGIS_PYTEST)
	test -d build/qgis-3.44 || micromamba create --yes --quiet --prefix ./build/qgis-3.44 --channel conda-forge qgis=3.44
	HEALPOLY_QGIS=build/qgis-3.44 qgis_plugin/tests/run.sh $(ZIP)

# The oldest Python and NumPy that a supported QGIS brings along, on macOS.
test-floor: plugin .venv/with-test
	test -d build/floor || micromamba create --yes --quiet --prefix ./build/floor --channel conda-forge python=3.9 numpy=1.20
	$(BIN)/python qgis_plugin/tests/on_the_floor.py $(ZIP) build/floor/bin/python

# For QGIS's own Python, whichever it is from 3.9 on: pure Python, and apart from the environment's NumPy.
$(QGIS_PYTEST): | $(BIN)/uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python --python-version 3.9 --target build/qgis-pytest pytest

# What the whole library gives, for the plugin's results to equal.
references: .venv/with-test
	$(BIN)/python qgis_plugin/tests/make_references.py build/references

lint: .venv/with-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	npx --yes @biomejs/biome@2.3.11 check --error-on-warnings

bench: .venv/with-bench plugin
	$(BIN)/python -m benchmarks $(ONLY)

plugin:
	$(PYTHON) qgis_plugin/build.py $(ADDRESSES)

shapes: .venv/with-bench
	$(BIN)/python -m benchmarks.shapes

figures: .venv/with-raster
	$(BIN)/python docs/make_figures.py
