# shellcheck shell=sh
# Sourced by the Makefile. Each function installs only what is missing, and says what it cannot install.

PATH="$PATH:$HOME/.cargo/bin"

has() {
    command -v "$1" >/dev/null 2>&1
}

install_packages() {
    if ! has apt-get; then
        [ "$(uname)" = Linux ] && echo "If the build fails, install your system's versions of: $*" >&2
        return 0
    fi
    missing=""
    for package in "$@"; do
        dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing="$missing $package"
    done
    [ -z "$missing" ] && return 0
    echo "Installing$missing" >&2
    as_root="sudo"
    [ "$(id -u)" = 0 ] && as_root=""
    # shellcheck disable=SC2086 # The list is split into words on purpose.
    $as_root apt-get update -qq &&
        $as_root env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends $missing >/dev/null
}

need_rust() {
    has cargo && return 0
    echo "Installing Rust with rustup" >&2
    install_packages curl ca-certificates &&
        curl --proto '=https' --tlsv1.2 -sSf https://sh.rustup.rs | sh -s -- -y --no-modify-path
}

need_build_tools() {
    install_packages gcc libc6-dev pkg-config libasound2-dev && need_rust
}

need_test_peers() {
    need_build_tools &&
        install_packages libjack-jackd2-dev jackd2 libasound2-plugins supercollider-server supercollider-language csound \
            timgm6mb-soundfont musescore-general-soundfont-small flac sox libsox-fmt-mp3 \
            tmux neovim python3 iproute2 util-linux cmake g++ make libclang-dev
}

need_linters() {
    install_packages shellcheck lua-check emacs-nox elpa-eglot &&
        { { cargo fmt --version && cargo clippy --version; } >/dev/null 2>&1 || rustup component add rustfmt clippy; }
}

# From conda-forge if micromamba is there, since building it takes minutes.
need_tool() {
    PATH="$PATH:$PWD/target/tools/$1/bin"
    has "$1" && return 0
    if has micromamba; then
        micromamba create -q -y -p "$PWD/target/tools/$1" -c conda-forge "$1"
    else
        cargo install --locked --root "target/tools/$1" "$1"
    fi
}

need_node() {
    has npm || install_packages nodejs npm
}

need_browser() {
    [ -n "${CHROMIUM:-}" ] || has chromium || install_packages chromium fonts-dejavu-core
}
