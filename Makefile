# Paths reach the commands through the environment and in quotes, never as make targets,
# so that they may hold spaces.
PYTHON ?= python3
VENV ?= .venv
export PYTHON VENV TIDIGITS

BIN = "$$VENV/bin"
VTLNKIT = $(BIN)/python -m vtlnkit
WITH_DATA = VTLNKIT_DATA="$${VTLNKIT_DATA:-$$PWD/data}"

.DEFAULT_GOAL := help
.PHONY: help demo data an4 an4-mismatch hillenbrand vowels fsdd-noise tidigits tidigits-noise
.PHONY: librispeech speechocean
.PHONY: test test-cluster bench results docs site venv venv-dev venv-sphere tidigits-path

help:
	@echo 'make demo                    Synthetic men, women and children. Needs no data.'
	@echo 'make data                    Download AN4, FSDD and child_digits with git.'
	@echo 'make an4                     AN4 as published. Needs `make data`.'
	@echo 'make an4-mismatch            Train on men, test on women and children. Needs `make data`.'
	@echo 'make librispeech             Download 5 hours of read sentences, and recognise test-clean.'
	@echo 'make speechocean             Download speechocean762. Train on adults, test on children.'
	@echo 'make hillenbrand             Vowels. docs/corpora.md says where to get them.'
	@echo 'make vowels                  Normalise published formant tables. See docs/vowels.md.'
	@echo 'make tidigits TIDIGITS=DIR   The four conditions of the EM-SS paper, on your own copy.'
	@echo 'make fsdd-noise              Digits in noise, with models of the waveform. Needs `make data`.'
	@echo 'make tidigits-noise TIDIGITS=DIR   The same, as in the thesis.'
	@echo 'make test                    Lint, type-check and test.'
	@echo 'make test-cluster            Test on a private, one-node Slurm. See docs/clusters.md.'
	@echo 'make bench                   Speed and memory beside the peers. See docs/performance.md.'
	@echo 'make results                 Measure and rewrite the tables that the docs mark for it.'
	@echo 'make docs                    Rewrite the generated reference pages.'
	@echo 'make site                    Build the manual, with search, into site/.'
	@echo
	@echo 'ARGS="--system grid"         Flags for vtlnkit, or for pytest.'
	@echo 'VTLNKIT_DATA=DIR             Where the corpora are. Default: ./data'
	@echo 'VENV=DIR                     The virtual environment to make and use. Default: .venv'
	@echo 'PYTHON=python3.12            The Python to make it with: 3.11 or later.'

demo: venv
	$(VTLNKIT) run demo $(ARGS)

data: venv
	$(WITH_DATA) $(VTLNKIT) corpus fetch $(ARGS)

an4 an4-mismatch hillenbrand vowels fsdd-noise: venv
	$(WITH_DATA) $(VTLNKIT) run $(subst -,_,$@) $(ARGS)

librispeech speechocean: venv
	$(WITH_DATA) $(VTLNKIT) corpus fetch $@
	$(WITH_DATA) $(VTLNKIT) run $@ $(ARGS)

tidigits: tidigits-path venv-sphere
	$(VTLNKIT) run tidigits $(ARGS)
	$(VTLNKIT) run tidigits_mf $(ARGS)
	$(VTLNKIT) run tidigits_fc $(ARGS)
	$(VTLNKIT) run tidigits_mc $(ARGS)

tidigits-noise: tidigits-path venv-sphere
	$(VTLNKIT) run tidigits_noise $(ARGS)

tidigits-path:
	@test -n "$$TIDIGITS" || { \
	  echo 'TIDIGITS is not set. The corpus is licensed, so name the folder of your own copy:' >&2; \
	  echo '  make tidigits TIDIGITS=/path/to/tidigits' >&2; exit 1; }

test: venv-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/mkdocs build --strict --quiet
	$(BIN)/pytest --numprocesses=auto --maxprocesses=4 --dist=loadfile $(ARGS)

test-cluster: venv-dev
	$(BIN)/python scripts/with_slurm.py $(BIN)/pytest tests/executors $(ARGS)

bench: venv-dev
	$(WITH_DATA) $(BIN)/python benchmarks/peers.py
	$(WITH_DATA) $(BIN)/python benchmarks/scale.py
	$(WITH_DATA) $(BIN)/python benchmarks/sentences.py

results: venv-dev
	$(WITH_DATA) $(BIN)/python scripts/publish_results.py $(ARGS)

docs: venv
	$(BIN)/python scripts/key_reference.py

site: venv-dev
	$(BIN)/mkdocs build --strict

venv:
	@sh scripts/make_venv.sh

venv-dev: venv
	@sh scripts/make_venv.sh dev

venv-sphere: venv
	@sh scripts/make_venv.sh sphere
