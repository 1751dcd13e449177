PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/pip install --quiet --disable-pip-version-check --constraint tests/constraints.txt
# With SEED=N the tests are shuffled. The same N gives the same order.
SHUFFLE := $(if $(SEED),--random-order-bucket global --random-order-seed $(SEED))
PYTEST := $(BIN)/pytest --numprocesses auto --dist loadgroup $(SHUFFLE)
BOARD ?= pico
FUZZ_SECONDS ?= 120

.PHONY: demo flash test test-slow test-rp2040 lint docs bench bench-records fuzz search-line

demo: .venv/tool
	$(BIN)/gammaprog demo

flash: .venv/tool
	$(BIN)/gammaprog flash --board $(BOARD) $(if $(PORT),--port $(PORT))

test: .venv/dev
	$(PYTEST) -m "not slow"

test-slow: .venv/dev
	$(PYTEST) -m slow

# On MicroPython 1.25, or with MICROPYTHON=1.28 on that. MICROPYTHON_UF2 names any other image.
test-rp2040: .venv/dev
	$(BIN)/python tests/support/image.py
	HEAP_REQUESTS=2000 $(PYTEST) -m rp2040

lint: .venv/dev .venv/stubs
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache --no-logo
	$(BIN)/mypy
	MYPYPATH=.venv/rp2-stubs $(BIN)/mypy --config-file firmware/mypy.ini
	$(BIN)/python tests/lint_stores.py host_tools/gammaprog
	$(BIN)/python tests/lint_firmware.py firmware
	find firmware -name '*.py' | xargs -n 1 $(BIN)/mpy-cross -march=armv6m -o .venv/check.mpy

docs: .venv/dev
	cd tests && ../$(BIN)/python -m reference

bench: .venv/dev
	$(BIN)/python tests/support/image.py
	cd tests && ../$(BIN)/python -m bench.firmware && ../$(BIN)/python -m bench.startup
	cd tests && ../$(BIN)/python -m bench.files && ../$(BIN)/python -m bench.light $(RAMPS)

bench-records: .venv/dev
	cd tests && ../$(BIN)/python -m bench.records

search-line: .venv/dev
	cd tests && ../$(BIN)/python -m search_line $(STEPS)

fuzz: .venv/dev
	$(PIP) atheris
	mkdir -p .venv/corpus
	cd tests && ../$(BIN)/python -m fuzz_parser ../.venv/corpus -max_len=600 \
		-max_total_time=$(FUZZ_SECONDS) -artifact_prefix=../.venv/

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/tool: pyproject.toml tests/constraints.txt | $(BIN)/pip
	$(PIP) --editable .
	touch $@

.venv/dev: pyproject.toml tests/constraints.txt | $(BIN)/pip
	$(PIP) --editable '.[dev]'
	touch $@ .venv/tool

# Apart from the rest, because they replace the standard library's stubs.
.venv/stubs: tests/constraints.txt | $(BIN)/pip
	$(PIP) --upgrade --target .venv/rp2-stubs micropython-rp2-stubs
	touch $@
