PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint peers clean

demo: .venv/.demo
	$(BIN)/modmap generate --shop -o demo/orders.csv --overwrite
	$(BIN)/modmap project demo/orders.csv -o demo/shop.parquet --overwrite
	$(BIN)/modmap layout demo/shop.parquet --nodes demo/shop.nodes.parquet -o demo/map --overwrite
	$(BIN)/modmap draw demo/map -o demo/map.png
	$(BIN)/modmap draw demo/map -o demo/map.html

test: .venv/.dev
	$(BIN)/pytest

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	npx --yes @biomejs/biome@2.6.11 check

peers: .venv/.peers

# Also drops Numba's cache, which misses an edit to a helper in another file.
clean:
	rm -rf demo benchmarks/work
	find pipeline tasks -name __pycache__ -prune -exec rm -rf {} +

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.demo: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.dev .venv/.peers: .venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@
