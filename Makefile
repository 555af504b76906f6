# Each target first installs what it needs. On Debian and Ubuntu that takes root or sudo.

SCENE ?= scenes/first.bps
SETUP := . scripts/setup.sh

.PHONY: run test lint install

run:
	@$(SETUP) && need_build_tools && exec cargo run --release --locked -- run $(SCENE) $(FLAGS)

# The feature `jack` lets the tests hear MIDI on a machine with no sound card.
test:
	@$(SETUP) && need_test_peers && cargo test --locked --features jack,link

lint:
	@$(SETUP) && need_test_peers && need_linters && cargo fmt --check \
		&& cargo clippy --locked --all-targets -- -D warnings \
		&& cargo clippy --locked --all-targets --features jack,link -- -D warnings \
		&& shellcheck .ci/run scripts/*.sh

install:
	@$(SETUP) && need_build_tools && cargo install --locked --path .
