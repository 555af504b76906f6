# Each target first installs what it needs. On Debian and Ubuntu that takes root or sudo.

SCENE ?= scenes/first.bps
# What `make dist` builds with. `release` is quicker to build, and slower to run.
PROFILE ?= dist
SETUP := . scripts/setup.sh

.PHONY: run parsers test test-alsa test-packages lint cross wasm install dist manual vsix playground test-web bench-web

run:
	@$(SETUP) && need_build_tools && exec cargo run --release --locked -- run $(SCENE) $(FLAGS)

parsers:
	@$(SETUP) && need_rust && cargo run --locked --package bpd-parsers

# The feature `jack` lets the tests hear MIDI on a machine with no sound card.
test:
	@$(SETUP) && need_test_peers && cargo test --locked --workspace --features jack,link

test-alsa:
	@$(SETUP) && need_build_tools && install_packages qemu-system-x86 busybox-static alsa-utils kmod cpio \
		&& cargo build --release --locked && scripts/test-alsa.sh target/release/bpd

test-packages: dist
	@$(SETUP) && install_packages debootstrap && scripts/test-packages.sh

lint:
	@$(SETUP) && need_test_peers && need_linters && cargo fmt --all --check \
		&& cargo clippy --locked --workspace --all-targets -- -D warnings \
		&& cargo clippy --locked --workspace --all-targets --features jack,link -- -D warnings \
		&& shellcheck .ci/run scripts/*.sh tests/alsa/*.sh \
		&& luacheck --quiet editors/neovim tests/product/editor.lua --globals vim \
		&& scripts/lint-emacs.sh \
		&& need_tool cargo-deny && cargo deny --locked check licenses

# Nothing is linked, so `true` can stand in for the C compilers of those systems.
cross:
	@$(SETUP) && need_build_tools && for target in x86_64-pc-windows-gnu aarch64-apple-darwin; do \
		rustup target add $$target \
			&& TARGET_CC=true TARGET_AR=true cargo clippy --locked --target $$target -- -D warnings || exit 1; \
	done

# The core must build where there is no disk, thread, clock or device. `playground` shows that too, but takes longer.
wasm:
	@$(SETUP) && need_rust && rustup target add wasm32-unknown-unknown \
		&& cargo build --locked --package bpd-core --target wasm32-unknown-unknown

install:
	@$(SETUP) && need_build_tools && cargo install --locked --profile dist --path .

dist:
	@$(SETUP) && need_build_tools && install_packages dpkg-dev binutils \
		&& cargo build --locked --profile $(PROFILE) && scripts/dist.sh target/$(PROFILE)/bpd

manual:
	@$(SETUP) && need_rust && need_tool mdbook && mdbook build && echo "Open target/site/manual/index.html"

playground: manual
	@$(SETUP) && need_rust && need_node && rustup target add wasm32-unknown-unknown \
		&& cargo build --locked --package bpd-playground --target wasm32-unknown-unknown --profile playground \
		&& cd web && npm ci --no-audit --no-fund && npm run build \
		&& echo "The site is in target/site. To try it: python3 -m http.server -b 127.0.0.1 -d target/site"

test-web: playground
	@$(SETUP) && need_build_tools && need_browser && cargo build --release --locked \
		&& cargo clippy --locked --package bpd-playground --target wasm32-unknown-unknown -- -D warnings \
		&& cd web && npm run lint && npm test

bench-web: playground
	@$(SETUP) && need_build_tools && need_browser && cargo build --release --locked && cd web && npm run bench

vsix:
	@$(SETUP) && need_node && mkdir -p target && cd editors/vscode \
		&& npm ci --no-audit --no-fund && npm run lint && npm test && npm run package
