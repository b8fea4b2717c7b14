PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin

.PHONY: demo test test-pages test-faults test-schema test-scale lint bench dev

demo: $(VENV)/.product
	$(BIN)/situa-server demo $(ARGS)

# The tests start many processes. Where Python is told not to write bytecode, each would compile the source again.
test: WHICH := --ignore tests/pages -m "not faults and not schema"
test-schema: WHICH := --ignore tests/pages -m schema
test-faults: WHICH := --ignore tests/pages -m faults
test-pages: WHICH := tests/pages
test-scale: WHICH := tests/platform -m "not faults and not schema"
test-scale: export SITUA_TEST_SIZE := large
test test-pages test-faults test-schema test-scale: dev
	$(BIN)/python -m compileall -q platform classifiers sensors clients
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder $(WHICH) $(ARGS)

# Loading the settings creates a data folder, so the checks get one of their own.
lint: export SITUA_DATA_DIR := $(CURDIR)/$(VENV)/lint-data
lint: dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/situa-server makemigrations --check --dry-run

bench: dev $(VENV)/bench/.ready
	$(BIN)/python benchmarks/day.py
	$(BIN)/python benchmarks/activities.py
	$(BIN)/python benchmarks/contexts.py
	$(BIN)/python benchmarks/events.py
	$(BIN)/python benchmarks/voice.py
	$(BIN)/python benchmarks/window_speed.py
	$(BIN)/python benchmarks/long_files.py
	$(BIN)/python benchmarks/tuning.py
	$(BIN)/python benchmarks/tables.py
	$(BIN)/python benchmarks/bins.py
	$(BIN)/python benchmarks/query_speed.py
	$(BIN)/python benchmarks/serial_soak.py --real-seconds 20
	$(BIN)/python benchmarks/dashboard.py
	$(BIN)/python benchmarks/upkeep.py
	$(BIN)/python benchmarks/shakes.py
	$(BIN)/python benchmarks/repetitions.py
	$(BIN)/python benchmarks/live_counting.py
	$(BIN)/python benchmarks/continuous_gestures.py
	$(BIN)/python benchmarks/letters.py
	$(VENV)/bench/bin/python benchmarks/dtw_speed.py
	$(BIN)/python benchmarks/face_touching.py
	SITUA_PHONE_PEOPLE="user01 user02 user03 user04" $(BIN)/pytest -s tests/pages/test_phone_accuracy.py
	$(BIN)/python benchmarks/load.py --size embedded echo steady spool breaking
	$(BIN)/python benchmarks/load.py --size large echo steady spool breaking

dev: $(VENV)/.dev

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Situa needs Python 3.11 or later. Try: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.product: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@ $(VENV)/.product

# aeon needs an older numba and pandas than the tests do, so the DTW peers get an environment of their own.
$(VENV)/bench/.ready: pyproject.toml | $(BIN)/pip
	$(PYTHON) -m venv $(VENV)/bench
	$(VENV)/bench/bin/pip install --quiet --editable '.[bench]'
	touch $@
