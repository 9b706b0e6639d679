.PHONY: demo test lint check-api renew-pictures renew-baselines package check-packages

RELEASE = target/release/quadriga
PROGRAM ?= $(RELEASE)

# Renders the demo on several devices. With another PROGRAM, nothing is built.
demo:
	@scripts/setup.sh demo
	$(if $(filter $(RELEASE),$(PROGRAM)),cargo build --locked --release -p quadriga-cli)
	$(PROGRAM) render --simulate-mgpu -s sort-last --samples 4 --post bloom -r 1280x720 -o target/demo.png
	@echo "The picture is in $(CURDIR)/target/demo.png"

# With QUADRIGA_CORPUS naming a folder of real models, the tests run on those too.
test:
	@scripts/setup.sh test
	cargo test --locked --workspace
	cargo test --locked --workspace --features quadriga-cli/mpi --test cluster

lint:
	@scripts/setup.sh lint
	cargo fmt --all --check
	cargo clippy --locked --workspace --all-targets -- -D warnings
	cargo clippy --locked --workspace --all-targets --features quadriga-cli/mpi -- -D warnings
	RUSTDOCFLAGS="-D warnings" cargo doc --locked --workspace --no-deps
	cargo fmt --manifest-path fuzz/Cargo.toml --check
	cp Cargo.lock fuzz/
	cargo clippy --manifest-path fuzz/Cargo.toml --target-dir target --no-default-features -- -D warnings
	scripts/check_imports_test.py
	scripts/check_imports.py
	shellcheck .ci/run scripts/*.sh scripts/api/*.sh
	.venv/bin/ruff check scripts
	.venv/bin/ruff format --check scripts
	.venv/bin/mypy --strict scripts

# Checks the libraries against the released API, and the check itself against planted breaks.
check-api:
	@scripts/setup.sh api
	scripts/api/check_api_test.py
	scripts/api/check_api.py

# The selection of packages is that of `make test`, so that its build is reused.
RENEW = QUADRIGA_RENEW=1 cargo test --locked --workspace --test release --

# Draws the reference pictures anew. Look at each one that changes before you commit it.
renew-pictures:
	@scripts/setup.sh test
	$(RENEW) pictures::

# For a release only: makes today's API, options and JSON what later commits must keep.
renew-baselines:
	@scripts/setup.sh api
	@scripts/setup.sh test
	scripts/api/check_api.py --renew
	$(RENEW) options:: json::

# Builds a Debian package in target/debian.
package:
	@scripts/setup.sh package
	cargo build --locked --release -p quadriga-cli
	scripts/package.sh $(RELEASE) target/debian

# Installs the last commit in each of the three ways, and renders with each. MODEL is a model file.
check-packages:
	scripts/check_packages.sh "$(MODEL)"
