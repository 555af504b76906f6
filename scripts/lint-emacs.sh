#!/bin/sh
# Compiles the Emacs mode with warnings as errors, away from the checkout.
set -eu
scratch=$(mktemp -d)
trap 'rm -r "$scratch"' EXIT
cp "$(dirname "$0")/../editors/emacs/bpd-mode.el" "$scratch"
emacs --batch -f package-initialize --eval '(setq byte-compile-error-on-warn t)' -f batch-byte-compile "$scratch/bpd-mode.el"
