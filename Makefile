PYTHON ?= python3
CORES ?= all
BIN := .venv/bin
# Under plain `snakemake`, its Slurm plugin calls any installed Slurm. Tests must not reach one.
PYTEST := SLURM_CONF=/dev/null $(BIN)/python -m pytest

.PHONY: install demo test lint docs test-slow test-cluster setup bench calibration

install: .venv/.requirements

demo: .venv/.requirements
	@$(BIN)/single demo --cores $(CORES)

test: .venv/.requirements-dev
	$(PYTEST) -n 2 --dist loadfile

lint: .venv/.requirements-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy

# A broken link fails the build.
docs: .venv/.requirements-dev
	$(BIN)/mkdocs build --strict

# The whole demo, the real cohorts, ten kills, and installs into new environments.
test-slow: .venv/.requirements-dev
	$(PYTEST) -m slow

# Needs root, and Debian's slurm-wlm, munge and iproute2.
test-cluster: .venv/.requirements-dev
	$(PYTEST) -m cluster

setup: .venv/.requirements-bench

bench: .venv/.requirements-bench
	$(BIN)/python -m benchmarks.solver
	$(BIN)/python -m benchmarks.scaling
	$(BIN)/python -m benchmarks.betweenness
	$(BIN)/python -m benchmarks.extraction
	$(BIN)/python -m benchmarks.whole_brain
	$(BIN)/python -m benchmarks.workflow
	$(BIN)/python -m benchmarks.course_cost
	$(BIN)/python -m benchmarks.films cost
	$(BIN)/python -m benchmarks.modulators cost

calibration: .venv/.requirements-bench
	$(BIN)/python -m benchmarks.dmt
	$(BIN)/python -m benchmarks.real_experiments
	$(BIN)/python -m benchmarks.hubs
	$(BIN)/python -m benchmarks.replication
	$(BIN)/python -m benchmarks.calibration
	$(BIN)/python -m benchmarks.activation
	$(BIN)/python -m benchmarks.films
	$(BIN)/python -m benchmarks.modulators
	$(BIN)/python -m benchmarks.real_modulators
	$(BIN)/python -m benchmarks.designs
	$(BIN)/python -m benchmarks.unequal_data
	$(BIN)/python -m benchmarks.empty_volumes
	$(BIN)/python -m benchmarks.dynamics
	$(BIN)/python -m benchmarks.course
	$(BIN)/python -m benchmarks.course_people
	$(BIN)/python -m benchmarks.rivals
	$(BIN)/python -m benchmarks.example

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.%: envs/%.txt envs/requirements.txt pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -r $< -e .
	@touch $@
