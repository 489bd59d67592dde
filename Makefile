# make                          the demo recipe, and its WER table
# make recipe=an4 corpus=DIR stage=4 stop=5 distance=kl jobs=2 set="tying.leaves=500"
# make status                   which steps `make` would run, and why; it takes the same variables
# make test | lint | bench
# make english                  train the built-in model, and write it into the package
# make floors                   try the lowest versions that pyproject.toml allows

PYTHON ?= python3
recipe = demo
BIN = .venv/bin
FLOORS = .venv/floors
INSTALL = -m pip install --quiet --disable-pip-version-check
# pip does this for a wheel, but not for a checkout. It shortens the start of every command.
BYTE_COMPILE = $(BIN)/python -m compileall -q src

# Users' values stay text: make does not expand them, and the shell gets them quoted.
quote = '$(subst ','\'',$(1))'
given = $(if $(filter command line,$(origin $(1))),$(value $(1)))
option = $(if $(call given,$(1)),--$(1) $(call quote,$(call given,$(1))))
setting = $(if $(call given,$(1)),--set $(call quote,$(1)=$(call given,$(1))))
MAKEOVERRIDES =
unexport recipe corpus data exp stage stop jobs scheduler distance lm lexicon set only

OPTIONS = $(foreach name,corpus data exp stage stop jobs scheduler,$(call option,$(name))) \
	$(foreach name,distance lm lexicon,$(call setting,$(name))) \
	$(foreach pair,$(call given,set),--set $(call quote,$(pair)))

INSTALLED = .venv/.base $(if $(filter syllables librispeech-large distances-nnet,$(value recipe)),.venv/.neural) \
	$(if $(filter cantonese variation-rates,$(value recipe)),.venv/.cantonese) $(if $(call given,scheduler),.venv/.cluster)

.PHONY: run status test lint bench floors english

run status: $(INSTALLED)
	@$(BIN)/senone $@ $(call quote,$(value recipe)) $(OPTIONS)

test: .venv/.dev .venv/.neural
	$(BIN)/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder

lint: .venv/.dev .venv/.neural
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/.dev
	@$(BIN)/python -m benchmarks $(foreach name,$(call given,only),$(call quote,$(name)))

english: .venv/.base
	$(BIN)/senone run librispeech --stop 6
	$(BIN)/senone run english
	$(BIN)/python -m senone.inference.built_in exp/english/04_robust

# senone goes in as a wheel, as it does for a user, and compiles into a cache of its own.
floors: $(FLOORS)/.installed
	$(FLOORS)/bin/python $(INSTALL) --no-deps --force-reinstall .
	PYTHONPATH= NUMBA_CACHE_DIR=$(FLOORS)/numba $(FLOORS)/bin/python .ci/smoke.py

$(FLOORS)/.installed: pyproject.toml .ci/floors.py | $(BIN)/python
	$(BIN)/python -m venv --clear $(FLOORS)
	$(BIN)/python .ci/floors.py > $(FLOORS)/pins.txt
	$(FLOORS)/bin/python $(INSTALL) --no-compile --requirement $(FLOORS)/pins.txt
	@touch $@

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "senone needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.base: pyproject.toml | $(BIN)/python
	$(BIN)/python $(INSTALL) --editable .
	@$(BYTE_COMPILE)
	@touch $@

.venv/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python $(INSTALL) --editable '.[dev]'
	@$(BYTE_COMPILE)
	@touch $@ .venv/.base

.venv/.neural: | $(BIN)/python
	$(BIN)/python $(INSTALL) torch==2.13.0
	@touch $@

.venv/.cantonese .venv/.cluster: .venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python $(INSTALL) --editable '.[$*]'
	@touch $@
