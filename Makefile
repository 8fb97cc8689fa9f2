PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint docs floors peers clean

demo: .venv/.demo
	$(BIN)/modmap generate --shop -o demo/orders.csv --overwrite
	$(BIN)/modmap run configs/demo.toml

test: .venv/.dev
	$(BIN)/pytest --numprocesses=auto --maxprocesses=4

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	npx --yes @biomejs/biome@2.6.11 check

docs: .venv/.demo
	$(BIN)/python docs/parameters.py > docs/parameters.md

# Installs the oldest version of each dependency that pyproject.toml allows, and runs the main job on them.
floors:
	rm -rf .floors
	$(PYTHON) -m venv .floors
	.floors/bin/python -m pip install --quiet . $$($(PYTHON) tests/floors.py)
	.floors/bin/modmap generate -o .floors/links.parquet --nodes 30000
	.floors/bin/modmap layout .floors/links.parquet -o .floors/threads --threads 2
	.floors/bin/modmap layout .floors/links.parquet -o .floors/workers --workers 2
	cmp .floors/threads/nodes.parquet .floors/workers/nodes.parquet
	.floors/bin/modmap score .floors/workers
	.floors/bin/modmap draw .floors/workers -o .floors/map.png

peers: .venv/.peers

# Also drops Numba's cache, which misses an edit to a helper in another file.
clean:
	rm -rf demo .floors benchmarks/work
	find pipeline tasks -name __pycache__ -prune -exec rm -rf {} +

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.demo: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.dev .venv/.peers: .venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@
