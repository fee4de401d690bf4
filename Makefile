# Each target installs what it needs into .venv.
PYTHON ?= python3
BIN := .venv/bin
PIP := -m pip install --quiet --disable-pip-version-check

.PHONY: demo test lint docs bench experiments check-install

demo: .venv/has-base
	$(BIN)/mne-csc demo --out build/demo --overwrite

test: .venv/has-test
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile

lint: .venv/has-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/has-docs
	$(BIN)/sphinx-build --quiet --fail-on-warning docs build/docs

bench: .venv/has-bench .venv-peers/ready
	$(BIN)/python -m benchmarks.speed

experiments: .venv/has-bench .venv-peers/ready
	$(BIN)/python -m benchmarks.paper_2018
	$(BIN)/python -m benchmarks.paper_2017

check-install: .venv/has-test
	bash .ci/check-install

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python $(PIP) --editable ".$(filter-out [base],[$*])"
	touch $@

.venv-peers/ready: benchmarks/peers.txt
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/python $(PIP) --requirement $<
	touch $@
