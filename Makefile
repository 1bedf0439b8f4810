PYTHON ?= python3
EFFORT ?= quick
BIN := .venv/bin
PARTS := contract fast filtering properties reference reports stats_tests studies subjects
TREE := build/tree
CLASSIC := multinomial stratified systematic residual
OURS := $(CLASSIC) residual-stratified ssp killing hilbert-stratified hilbert-systematic kitagawa
SUBJECTS := $(CLASSIC:%=filterpy/%) $(OURS:%=resampling-oracle/%)

.PHONY: report test lint peers survey speed cost evidence

# The stem names the extra to install.
.venv/has-%: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@

test: .venv/has-dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist worksteal

# mypy and import-linter cannot follow setuptools' package-dir, so they read a copy laid out as
# the wheel is. The last line proves that mypy saw every file.
lint: .venv/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf $(TREE) && mkdir -p $(TREE)
	cp -R suite $(TREE)/resampling_oracle && cp -R $(PARTS) $(TREE)/resampling_oracle
	PYTHONPATH=$(TREE) $(BIN)/lint-imports --no-cache
	MYPYPATH=$(TREE) $(BIN)/mypy -p resampling_oracle | tee build/mypy.log
	grep -q "no issues found in $$(find suite $(PARTS) -name '*.py' | wc -l | tr -d ' ') source" build/mypy.log

# Status 1 is a finding, which is what the report is for.
report: .venv/has-peers
	$(BIN)/resampling-oracle check $(SUBJECTS) --effort $(EFFORT) --html build/report.html; test $$? -le 1

peers: .venv/has-dev
	$(BIN)/python -m benchmarks.environments

survey: peers
	$(BIN)/resampling-oracle survey --effort $(EFFORT) $$($(BIN)/python -m benchmarks.environments)

speed: .venv/has-dev
	$(BIN)/python -m benchmarks.speed
	$(BIN)/python -m benchmarks.filter_speed

cost evidence: .venv/has-dev
	$(BIN)/python -m benchmarks.$@
