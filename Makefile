.PHONY: demo test lint package check-packages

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
	shellcheck .ci/run scripts/*.sh
	.venv/bin/ruff check scripts
	.venv/bin/ruff format --check scripts
	.venv/bin/mypy --strict scripts

# Builds a Debian package in target/debian.
package:
	@scripts/setup.sh package
	cargo build --locked --release -p quadriga-cli
	scripts/package.sh $(RELEASE) target/debian

# Installs the last commit in each of the three ways, and renders with each. MODEL is a model file.
check-packages:
	scripts/check_packages.sh "$(MODEL)"
