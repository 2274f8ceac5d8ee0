# Needs Python 3.11 or later and Rust. Everything else is installed into $(VENV) on first use.

PYTHON ?= python3
VENV ?= .venv
LOWEST_VENV ?= $(VENV)-lowest
PYTEST_ARGS ?= --numprocesses auto
BIN := $(abspath $(VENV))/bin
# Python compiles a module when it is first imported, and most are never imported.
PIP_INSTALL := -m pip --quiet --disable-pip-version-check install --no-compile
INSTALL := "$(BIN)/python" $(PIP_INSTALL)

# maturin installs into the active environment, and refuses to choose between two.
export VIRTUAL_ENV := $(abspath $(VENV))
unexport CONDA_PREFIX
export PYO3_PYTHON := $(BIN)/python

EXTENSION := python/splz/_core.abi3.so
RUST_INPUTS := Cargo.toml Cargo.lock $(shell find rust -name '*.rs' -o -name '*.[ch]' -o -name Cargo.toml)

.PHONY: demo test test-rust test-python test-lowest lint lint-rust lint-python docs pictures dist install-check wheel-check notices

demo: $(VENV)/.splz
	"$(BIN)/splz" demo

test: test-rust test-python

# The bindings have no Rust tests, and would compile PyO3 a second time.
test-rust:
	cargo test --workspace --exclude splz-bindings --locked

test-python: $(VENV)/.splz $(VENV)/.extras $(VENV)/.group-test
	"$(BIN)/pytest" $(PYTEST_ARGS)

# The Python tests on the lower bounds of pyproject.toml. Those have wheels for Python 3.11.
test-lowest: $(EXTENSION) $(LOWEST_VENV)/.lowest
	PYTHONPATH="$(CURDIR)/python" "$(LOWEST_VENV)/bin/python" -m pytest $(PYTEST_ARGS)

lint: lint-rust lint-python

lint-rust: $(VENV)/.pip
	cargo fmt --all --check
	cargo fmt --manifest-path fuzz/Cargo.toml --check
	cargo clippy --workspace --all-targets --locked -- -D warnings
	@# Naming a libFuzzer skips compiling one; clippy links nothing.
	CUSTOM_LIBFUZZER_PATH=./libfuzzer.a cargo clippy --manifest-path fuzz/Cargo.toml --target-dir target --all-targets -- -D warnings

lint-python: $(VENV)/.splz $(VENV)/.extras $(VENV)/.group-lint
	"$(BIN)/ruff" check
	"$(BIN)/ruff" format --check
	"$(BIN)/mypy"
	"$(BIN)/python" -m mypy.stubtest --mypy-config-file pyproject.toml splz._core

# The site is made from the source, so it needs no extension. A broken link or anchor fails it.
docs: $(VENV)/.group-docs
	PATH="$(BIN):$$PATH" mkdocs build --strict

# Redraws docs/images from the pages' samples. docs/data.md says what SPLZ_DATA must hold.
pictures: $(VENV)/.splz $(VENV)/.extras
	"$(BIN)/python" tests/manual_samples.py "$(SPLZ_DATA)"

dist: $(VENV)/.group-build
	rm -rf dist
	"$(BIN)/maturin" build --release --locked --strip --out dist
	"$(BIN)/maturin" sdist --out dist

# The git URL installs the last commit, not the working tree.
install-check: dist
	PYTHON="$(PYTHON)" bash .ci/install-check dist/*-abi3-*.whl dist/*.tar.gz "git+file://$(CURDIR)"

wheel-check: $(VENV)/.pip
	PYTHON="$(BIN)/python" bash .ci/wheel-check

# Run it when Cargo.lock changes. It needs: cargo install --locked --features cli cargo-about
notices:
	cargo fetch --locked
	cargo about generate --frozen --fail --manifest-path rust/bindings/Cargo.toml \
		--config .ci/notices/about.toml --output-file NOTICE-CRATES .ci/notices/template.hbs

# pip reads dependency groups from version 25.1.
.PRECIOUS: %/.pip
%/.pip:
	"$(PYTHON)" -c 'import sys; sys.exit(sys.version_info < (3, 11) and "splz needs Python 3.11 or later: set PYTHON")'
	"$(PYTHON)" -m venv "$*"
	"$*/bin/python" $(PIP_INSTALL) 'pip>=25.1'
	touch $@

.PRECIOUS: $(VENV)/.group-%
$(VENV)/.group-%: pyproject.toml $(VENV)/.pip
	$(INSTALL) --group $*
	touch $@

$(VENV)/.required: pyproject.toml $(VENV)/.pip
	"$(BIN)/python" .ci/requirements.py > $@.txt
	$(INSTALL) --requirement $@.txt
	touch $@

$(VENV)/.extras: pyproject.toml $(VENV)/.pip
	"$(BIN)/python" .ci/requirements.py --extras > $@.txt
	$(INSTALL) --requirement $@.txt
	touch $@

$(LOWEST_VENV)/.lowest: pyproject.toml $(LOWEST_VENV)/.pip
	"$(LOWEST_VENV)/bin/python" .ci/requirements.py --extras --lowest > $@.txt
	"$(LOWEST_VENV)/bin/python" $(PIP_INSTALL) --only-binary :all: --requirement $@.txt --group test
	touch $@

$(VENV)/.splz: $(RUST_INPUTS) $(VENV)/.group-build $(VENV)/.required
	"$(BIN)/maturin" develop --release --locked
	touch $@

# One extension serves every environment, so one that is up to date is used as it is.
$(EXTENSION): $(RUST_INPUTS)
	rm -f "$(VENV)/.splz"
	$(MAKE) "$(VENV)/.splz"
	touch $@
