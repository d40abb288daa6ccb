PYTHON ?= python3
MINUTES ?= 30
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable
# Commands start faster, also where Python is told not to write bytecode by itself.
COMPILE := $(BIN)/python -m compileall -q shared services

COMPOSE ?= $(shell docker compose version >/dev/null 2>&1 && echo docker compose || echo docker-compose)

.PHONY: demo test test-model soak test-browser test-wheel test-faults test-devices test-containers coverage lint bench broker up down api pins clean

demo: .venv/.run
	@$(BIN)/groundlink demo

# The tests run side by side, so threads inside NumPy would only compete with them.
test: export OPENBLAS_NUM_THREADS = 1
test: .venv/.test
	@tests/install-programs
	@$(COMPILE)
	$(BIN)/pytest --numprocesses 4 --dist worksteal $(ARGS)

test-model soak: export OPENBLAS_NUM_THREADS = 1
test-model: .venv/.test
	$(BIN)/pytest tests/model/sequences.py $(ARGS)

soak: .venv/.test
	$(BIN)/python -m tests.model.soak --minutes $(MINUTES) $(ARGS)

test-browser: .venv/.test
	@tests/install-programs chromium
	@$(COMPILE)
	$(BIN)/pytest --numprocesses 2 --dist worksteal tests/browser $(ARGS)

test-wheel: .venv/.test
	$(BIN)/pytest tests/packaging $(ARGS)

test-faults: .venv/.test
	@tests/install-programs
	@$(COMPILE)
	$(BIN)/pytest --numprocesses 2 --dist worksteal tests/faults $(ARGS)

# Every file named test_*drivers.py runs on each Hamlib, which it finds on the PATH.
test-devices: export DEVICE_PROGRAMS ?= $(CURDIR)/.venv/programs
test-devices: .venv/.test
	@tests/install-programs Xvfb
	@tests/fetch-device-programs
	for hamlib in "$$DEVICE_PROGRAMS"/hamlib-*/bin; do \
		"$$hamlib/rigctld" --version && PATH="$$hamlib:$$PATH" $(BIN)/pytest --numprocesses 4 \
			--dist worksteal tests/antenna_controller/test_*drivers.py $(ARGS) || exit 1; \
	done
	$(BIN)/pytest tests/gqrx $(ARGS)

test-containers: .venv/.test
	@tests/install-programs debootstrap
	@tests/containers/make-stand-ins
	$(BIN)/pytest tests/containers $(ARGS)

coverage:
	$(MAKE) test ARGS=--cov

lint: .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/.bench
	@$(COMPILE)
	$(BIN)/python -m benchmarks.passes
	$(BIN)/python -m benchmarks.pointing
	$(BIN)/python -m benchmarks.failover
	$(BIN)/python -m benchmarks.scheduling
	$(BIN)/python -m benchmarks.imaging
	$(BIN)/python -m benchmarks.replicas
	$(BIN)/python -m benchmarks.restart
	$(BIN)/python -m benchmarks.console
	$(BIN)/python -m benchmarks.launch
	$(BIN)/python -m benchmarks.attitude

broker:
	broker/run groundlink-data/broker

up:
	@deploy/prepare
	$(COMPOSE) build
	$(COMPOSE) up --detach --remove-orphans
	@echo "Settings: station/groundlink.toml and .env. Grafana's admin password: secrets/grafana."
	@$(COMPOSE) port operator-console 8460 2>/dev/null | sed -n 's|^0\.0\.0\.0|127.0.0.1|; s|^..*|Console: http://&/ (name: operator; password: in secrets/console-operator)|p'
	@$(COMPOSE) port grafana 3000 2>/dev/null | sed -n 's|^..*|Grafana: http://&|p'

down:
	$(COMPOSE) down --remove-orphans

api: .venv/.run
	rm -rf api
	$(BIN)/groundlink api --out api
	$(BIN)/python -m operator_console.openapi >api/openapi.json

pins: $(BIN)/python
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-header --no-annotate --quiet --output-file constraints.txt

clean:
	rm -rf .venv dist .mypy_cache .ruff_cache .pytest_cache .hypothesis .import_linter_cache

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Groundlink needs Python 3.11 or later: run make with PYTHON=python3.11")'
	$(PYTHON) -m venv .venv || { rm -rf .venv; exit 1; }

.venv/.run: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing Groundlink into .venv ..."
	@$(INSTALL) .
	@$(COMPILE)
	@touch $@

.venv/.%: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[$*]'
	@touch $@
