# Needs only Python 3.11 or newer. Choose another with, for example, `make test PYTHON=python3.13 VENV=/tmp/venv`.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# Without stored bytecode, every run and test would compile the package again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo demo-lowest test test-slow lint bench

demo: $(VENV)/.has-pdta
	$(BIN)/pdta run config/config.yaml

# The demo, installed as a user would, with every dependency at its lower bound. Leaves nothing behind.
demo-lowest:
	scratch=$$(mktemp -d) && trap 'rm -rf "$$scratch"' EXIT && \
	$(PYTHON) -m venv "$$scratch/venv" && \
	$(PYTHON) .ci/lowest_versions.py > "$$scratch/lowest.txt" && \
	"$$scratch/venv/bin/python" -m pip install --quiet --requirement "$$scratch/lowest.txt" . && \
	cp -r config "$$scratch" && cd "$$scratch" && venv/bin/pdta run config/config.yaml

test: $(VENV)/.has-dev
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile

test-slow: $(VENV)/.has-dev $(VENV)/.has-slurm
	$(BIN)/python -m pytest --numprocesses 2 -m slow

# `snakemake --lint` is among the tests, which excuse its one complaint: that the rules name no conda environment.
lint: $(VENV)/.has-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile workflow

bench: $(VENV)/.has-bench
	$(BIN)/python -m benchmarks

$(VENV)/.has-pdta: pyproject.toml constraints.txt
	$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "pdta needs Python 3.11 or newer; set PYTHON")'
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable .
	$(BIN)/python -m compileall -q pdta
	touch $@

# The extras of pyproject.toml: dev, slurm and bench.
$(VENV)/.has-%: $(VENV)/.has-pdta
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[$*]'
	touch $@
