PYTHON ?= python3
CORES ?= 8
COLLECTION ?= paper
# Methods to leave out, separated by commas, and the most seeds to run.
SKIP ?=
SEEDS ?=

BIN := $(CURDIR)/.venv/bin
INSTALLED := .venv/.installed
LIMITS := $(if $(SKIP)$(SEEDS),--config $(if $(SKIP),skip="$(SKIP)") $(if $(SEEDS),seeds=$(SEEDS)))
SNAKEMAKE := PATH="$(BIN):$$PATH" snakemake $(LIMITS) --cores $(CORES)

.PHONY: paper study regression examples bfi install test lint collection check accept spread docs \
	site report slurm

paper: install ## The paper's figures and table
	$(SNAKEMAKE)

study regression examples bfi: install
	$(SNAKEMAKE) $@

install: $(INSTALLED)

$(INSTALLED): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "lvggm needs Python 3.11 or later: make PYTHON=python3.12")'
	test -x .venv/bin/python || $(PYTHON) -m venv .venv
	.venv/bin/python -m pip --version >/dev/null 2>&1 || .venv/bin/python -m ensurepip
	.venv/bin/python -m pip install --quiet -c constraints.txt -e '.[parquet,stats,cells,finance,workflow,cluster,docs,test]'
	touch $@

test: install
	PATH="$(BIN):$$PATH" pytest --numprocesses auto --maxprocesses $(CORES) --dist loadfile

lint: install
	.venv/bin/ruff check
	.venv/bin/ruff format --check
	.venv/bin/mypy
	PATH="$(BIN):$$PATH" snakefmt --check Snakefile workflow
	$(SNAKEMAKE) --lint

collection:
	@test -d config/scenarios/$(COLLECTION) || \
		{ echo "There is no collection '$(COLLECTION)'. Choose from:" $$(ls config/scenarios) >&2; exit 1; }

check: collection install ## Compare a collection's table with results/reference
	@test -f results/reference/$(COLLECTION).csv || \
		{ echo "'$(COLLECTION)' has no reference yet. To make one: make accept COLLECTION=$(COLLECTION)" >&2; exit 1; }
	$(SNAKEMAKE) results/$(COLLECTION)/comparison.txt --forcerun compare

accept: collection install ## Make its current table the reference
	$(SNAKEMAKE) results/$(COLLECTION)/accepted.txt --forcerun accept_table

spread: collection install ## How far its results move under stand-ins for other machines
	PYTHONPATH=src:workflow/lib .venv/bin/python -m experiments.spread $(COLLECTION) \
		--skip "$(SKIP)" $(if $(SEEDS),--seeds $(SEEDS))

docs: install ## Run the shipped collections, accept their tables, and renew the docs from them
	$(SNAKEMAKE) refresh_docs --forcerun accept_table
	.venv/bin/pytest --quiet tests/workflow/test_references.py tests/workflow/test_study_page.py

site: install ## The manual as a web site, in site/
	.venv/bin/mkdocs build --strict

report: collection install
	$(SNAKEMAKE) $(COLLECTION)
	$(SNAKEMAKE) $(COLLECTION) --report report.html

slurm: install ## Run the examples on a throwaway Slurm, and compare with a local run
	PATH="$(BIN):$$PATH" workflow/profiles/slurm/rehearse.sh
