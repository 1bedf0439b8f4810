PYTHON ?= python3
BIN := .venv/bin
PARTS := contract fast filtering properties reference reports stats_tests studies subjects
TREE := build/tree

.PHONY: test lint

.venv/installed: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@

test: .venv/installed
	$(BIN)/pytest -n 2

# mypy and import-linter cannot follow setuptools' package-dir, so they read a copy laid out as
# the wheel is. The last line proves that mypy saw every file.
lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf $(TREE) && mkdir -p $(TREE)
	cp -R suite $(TREE)/resampling_oracle && cp -R $(PARTS) $(TREE)/resampling_oracle
	PYTHONPATH=$(TREE) $(BIN)/lint-imports --no-cache
	MYPYPATH=$(TREE) $(BIN)/mypy -p resampling_oracle | tee build/mypy.log
	grep -q "no issues found in $$(find suite $(PARTS) -name '*.py' | wc -l | tr -d ' ') source" build/mypy.log
