# Each target sets up its own virtual environment in .venv, so Python 3.11+ and make are enough.
PYTHON ?= python3
BIN := .venv/bin
# The workers fill the cores, so BLAS gets no threads of its own. Without bytecode, each process that
# a test starts would compile the package again.
PYTEST := PYTHONDONTWRITEBYTECODE= OPENBLAS_NUM_THREADS=1 \
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal

.PHONY: demo test levels lint docs released causal benchmark validation figures pages combinations

# The penguins are not normal, so this prints their diagnosis.
demo: .venv/base
	$(BIN)/edfcore test normality penguins --diagnose --seed 0

test: .venv/dev
	$(PYTEST)

# The longest checks of the level.
levels: .venv/dev
	$(PYTEST) contrib/validation

lint: .venv/dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# Every warning is an error. The site is build/docs/index.html.
docs: .venv/dev
	rm -rf build/docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --conf-dir docs/site . build/docs

# The plugins of earlier releases on this core, in a temporary environment.
released:
	PYTHON=$(PYTHON) bash .ci/released

# edfcore-causal against causal-learn, pgmpy and DoWhy, in a temporary environment.
causal:
	PYTHON=$(PYTHON) bash .ci/causal

benchmark: .venv/peers
	PYTHONPATH=contrib $(BIN)/python -m benchmark

# All the studies, or some: make validation STUDIES="level large"
validation: .venv/peers
	PYTHONPATH=contrib:contrib/edfcore-models:contrib/edfcore-causal $(BIN)/python -m validation $(STUDIES)

figures: .venv/dev
	PYTHONPATH=tests/helpers $(BIN)/python tests/manual/test_docs.py

# Generated hypotheses, options and tables, by default 3,000. Others: CASES=3000-5999. One in full: CASES=17
combinations: .venv/peers
	PYTHONPATH=contrib:$(subst $() ,:,$(wildcard contrib/edfcore-*)) $(BIN)/python -m combinations $(CASES)

# Reports and the notebook's HTML in Chromium, with screenshots in build/pages. Some: PAGES="batch"
pages: .venv/dev
	PYTHONPATH=contrib $(BIN)/python -m pages $(PAGES)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/base: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	touch $@

.venv/dev .venv/peers: .venv/%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[$*,plot]"
	touch $@ .venv/base
