PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-oldest lint wheel-check bench drill publishers

demo: .venv/.installed
	$(BIN)/agc demo

test: .venv/.dev-installed
	$(BIN)/pytest -n 3 --dist worksteal

# The tests with each dependency at the lower bound that pyproject.toml gives it.
test-oldest:
	$(PYTHON) -m venv --clear .venv-oldest
	sed -n '/^dependencies/,/^]/s/ *"\(.*\)>=\([^,"]*\).*/\1==\2/p' pyproject.toml > .venv-oldest/oldest.txt
	.venv-oldest/bin/pip install --quiet -c .venv-oldest/oldest.txt -e '.[dev]'
	.venv-oldest/bin/pytest -n 3 --dist worksteal

lint: .venv/.dev-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The demo must run from a wheel, away from the checkout.
wheel-check: .venv/.dev-installed
	set -e; scratch=$$(mktemp -d); trap 'rm -rf "$$scratch"' EXIT; \
	$(BIN)/python -m build --wheel --outdir "$$scratch" . >/dev/null; \
	$(PYTHON) -m venv "$$scratch/venv"; \
	"$$scratch/venv/bin/pip" install --quiet --no-compile -c constraints.txt "$$scratch"/*.whl; \
	cd "$$scratch"; TMPDIR="$$scratch" venv/bin/agc demo

bench: .venv/.dev-installed
	$(BIN)/pip install --quiet -c constraints.txt -e '.[bench]'
	$(BIN)/python -m benchmarks $(ONLY)

drill: .venv/.dev-installed
	$(BIN)/python -m benchmarks.drill

# Real Sparkplug clients against the service. It needs Node.js and npm.
publishers: .venv/.dev-installed
	$(BIN)/python -m benchmarks.publishers

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install --quiet -c constraints.txt -e .
	touch $@

.venv/.dev-installed: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install --quiet -c constraints.txt -e '.[dev]'
	touch $@ .venv/.installed
