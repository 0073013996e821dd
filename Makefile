PYTHON ?= python3
VENV := .venv
BIN := $(abspath $(VENV))/bin
INSTALLED := $(VENV)/.installed
PEERS_INSTALLED := $(VENV)/.installed-benchmark
LINT_TREE := build/lint
TORCH_INDEX ?= https://download.pytorch.org/whl/cpu
CPU_TORCH = $(BIN)/python -m pip install --quiet --no-deps "$(shell grep ^torch== constraints.txt)+cpu"
PYTEST = $(BIN)/pytest --numprocesses 2 --dist loadgroup --no-loadscope-reorder $(PYTEST_FLAGS)
# These start servers, install the wheel or run the manual's commands, so each takes long.
SYSTEM_TESTS := tests/services tests/manual $(patsubst %,tests/project/test_%.py,demo installed offline)

.PHONY: install demo benchmark test test-system test-quick lint lint-style lint-tree lint-imports lint-types

install: $(INSTALLED)

# PyPI's torch for Linux brings 2.7 GB of CUDA. Look for the CPU build in pip's own sources, and
# then at TORCH_INDEX unless that is empty.
$(INSTALLED): pyproject.toml constraints.txt
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	@test "$$(uname)" != Linux || $(CPU_TORCH) 2>/dev/null \
	    $(if $(TORCH_INDEX),|| $(CPU_TORCH) --index-url $(TORCH_INDEX) --retries 0 --timeout 15) \
	    || echo "torch's CPU build cannot be had, so its usual build is installed."
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@

demo: install
	$(BIN)/planloop demo pyomo cvrp:route_preferences

$(PEERS_INSTALLED): $(INSTALLED)
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[benchmark]"
	touch $@

benchmark: $(PEERS_INSTALLED)
	$(BIN)/python -m benchmarks

# The tests start hundreds of processes, which should find the bytecode ready.
test: install
	$(BIN)/python -m compileall -q src flows tasks
	$(PYTEST) $(addprefix --ignore=,$(SYSTEM_TESTS))

test-system: install
	$(BIN)/python -m compileall -q src flows tasks
	$(PYTEST) $(SYSTEM_TESTS)

test-quick: install
	$(BIN)/pytest -m "not slow" $(PYTEST_FLAGS)

lint: lint-style lint-imports lint-types

lint-style: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy and import-linter cannot follow the mapping of flows/ and tasks/ into the package,
# so they read a copy that is laid out as the wheel is.
lint-tree: install
	rm -rf $(LINT_TREE)/planloop
	mkdir -p $(LINT_TREE)
	cp -Rp src/planloop $(LINT_TREE)/
	cp -Rp flows tasks $(LINT_TREE)/planloop/

lint-imports: lint-tree
	cd $(LINT_TREE) && PYTHONPATH=. $(BIN)/lint-imports --no-cache --no-logo ../../pyproject.toml

lint-types: lint-tree
	cd $(LINT_TREE) && $(BIN)/mypy --config-file ../../pyproject.toml planloop
