PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint peers clean

demo: .venv/.demo
	$(BIN)/modmap generate -o demo/links.parquet --nodes 20000 --modules 60 --variation 0.7 --overwrite
	$(BIN)/modmap layout demo/links.parquet -o demo/map --overwrite
	$(BIN)/modmap draw demo/map -o demo/map.png

test: .venv/.dev
	$(BIN)/pytest

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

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
