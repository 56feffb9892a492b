# Every target builds .venv first if it needs it. `make PYTHON=python3.13 ...` picks the Python.
PYTHON ?= python3
CORES ?= 2
BIN := .venv/bin

# uv is quick; pip also knows a site's own configuration.
install = $(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode $(1) \
	|| $(BIN)/python -m pip install --quiet $(1)
apt = { [ "$$(id -u)" = 0 ] && apt-get update -qq \
	&& DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends $(1) >/dev/null; }
compile = $(BIN)/uv pip compile pyproject.toml --quiet --python-version 3.11 --no-header --no-annotate
pytest = OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n $(CORES) --dist worksteal

.PHONY: run test quick lint test-oldest solvers test-install test-slurm browser reference pins clean

run: .venv/installed ## Solve the examples in config/config.yaml, into results/
	$(BIN)/headrace run $$(sed -n 's/^  - //p' config/config.yaml) --cores $(CORES)

test: lint browser solvers ## The checks and the tests
	$(pytest)

quick: lint ## The checks, and the tests that are not marked `slow`
	$(pytest) -m 'not slow and not slurm and not install'

test-oldest: .venv/oldest ## The library on the oldest PyPSA, which cannot use pandas 3's strings
	PYTHONPATH=.venv/oldest PANDAS_FUTURE_INFER_STRING=0 $(pytest) -m oldest tests/horizon

lint: .venv/installed-test
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy

test-install: .venv/installed-test ## The wheel and a git URL, each in a new environment
	$(BIN)/pytest -q -m install tests/workflow

test-slurm: .venv/installed-test ## The workflow on a one-node Slurm. Needs root and Debian's apt
	tests/workflow/one_node_slurm.sh $(BIN)/pytest -q -m slurm tests/workflow

browser: # for the tests that open the reports
	@command -v chromium chromium-browser google-chrome >/dev/null \
	|| $(call apt,chromium fonts-dejavu-core) \
	|| echo "Chromium is not on the PATH, so the tests that open the reports will be skipped."

solvers: .venv/installed-test # for the tests of other solvers, beside SCIP from the pins
	@{ command -v glpsol && command -v cbc; } >/dev/null || $(call apt,glpk-utils coinor-cbc) \
	|| echo "GLPK or CBC is not on the PATH, so its tests will be skipped."
	@{ $(call install,gurobipy); } || echo "gurobipy does not install, so its tests will be skipped."

reference: .venv/installed ## docs/study-reference.md and the JSON schema, from the models
	$(BIN)/python -m headrace.study.reference docs

pins: $(BIN)/uv ## envs/, from pyproject.toml. Pins that still fit stay; UPGRADE=--upgrade moves all
	$(compile) --extra lstm --extra slurm -o envs/requirements.txt $(UPGRADE)
	$(compile) --extra lstm --extra slurm --extra test -c envs/requirements.txt -o envs/requirements-test.txt $(UPGRADE)
	sed '/- pip:$$/q' envs/environment.yaml > envs/environment.new
	sed 's/^/      - /' envs/requirements.txt >> envs/environment.new
	mv envs/environment.new envs/environment.yaml

clean:
	rm -rf results .snakemake config/studies/synthetic

$(BIN)/uv:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Headrace needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet $$(grep '^uv==' envs/requirements-test.txt)

.venv/installed: envs/requirements.txt pyproject.toml | $(BIN)/uv
	@echo "Installing Headrace in .venv"
	@$(call install,-r envs/requirements.txt)
	@$(call install,--no-deps -e .)
	@$(BIN)/python -m compileall -q headrace
	@touch $@

.venv/installed-test: envs/requirements-test.txt .venv/installed
	@echo "Installing the test tools in .venv"
	@$(call install,-r envs/requirements-test.txt)
	@touch $@

.venv/oldest: envs/requirements-oldest.txt .venv/installed-test
	@rm -rf $@
	@$(call install,--no-deps --target $@ -r $<)
