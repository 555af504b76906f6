#!/usr/bin/env bash
# Packs the program that is named into target/dist: a tarball, and on Debian and its kin a .deb.
set -euo pipefail
bpd=$(realpath "$1")
cd "$(dirname "$0")/.."
umask 022
version=$("$bpd" --version | cut -d ' ' -f 2)
name=bpd-$version-$(uname -s | tr '[:upper:]' '[:lower:]')-$(uname -m)
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT

# Fills a folder such as /usr.
fill() {
    local share=$1/share
    mkdir -p "$1/bin" "$share"/{bpd,doc/bpd,bash-completion/completions,zsh/vendor-completions,fish/vendor_completions.d}
    install -s "$bpd" "$1/bin/bpd"
    "$bpd" man "$share/man/man1"
    gzip -9n "$share"/man/man1/*
    "$bpd" completions bash >"$share/bash-completion/completions/bpd"
    "$bpd" completions zsh >"$share/zsh/vendor-completions/_bpd"
    "$bpd" completions fish >"$share/fish/vendor_completions.d/bpd.fish"
    cp -R scenes grammars supercollider config.toml "$share/bpd/"
    mkdir "$share/bpd/examples"
    cp examples/*.{orc,scd,musicxml} "$share/bpd/examples/"
    cp -R README.md docs LICENSE-MIT LICENSE-APACHE "$share/doc/bpd/"
    {
        echo "bpd may be used under LICENSE-MIT or LICENSE-APACHE, which lie beside this file."
        echo "It holds these Rust crates, unchanged. The source of each is published under its name and version."
        echo
        cargo tree --locked --package bpd --edges normal,no-proc-macro --prefix none --format '{p}: {l}' |
            grep -v '^bpd' | sed 's/ (\*)$//' | sort -u
    } >"$share/doc/bpd/copyright"
    chmod -R u=rwX,go=rX "$1"
}

pack_deb() {
    local root=$work/root depends
    mkdir -p "$root/DEBIAN" "$work/debian"
    cp -R "$work/$name" "$root/usr"
    touch "$work/debian/control"
    depends=$(cd "$work" && dpkg-shlibdeps -O root/usr/bin/bpd 2>/dev/null | sed 's/^shlibs:Depends=//')
    cat >"$root/DEBIAN/control" <<END
Package: bpd
Version: $version
Architecture: $(dpkg --print-architecture)
Maintainer: The bpd contributors
Installed-Size: $(du -sk "$root/usr" | cut -f 1)
Depends: $depends
Suggests: supercollider, timgm6mb-soundfont
Section: sound
Priority: optional
Description: live-coding daemon for Bol Processor grammars and BPscript scenes
 It plays a piece while you edit it, on its own instruments, MIDI,
 SuperCollider or SuperDirt. Each save is heard on the next bar.
END
    (cd "$root" && find usr -type f -exec md5sum {} + >DEBIAN/md5sums)
    dpkg-deb --root-owner-group -Zxz --build "$root" target/dist >/dev/null
}

rm -rf target/dist/bpd[-_]*.{deb,tar.gz}
mkdir -p target/dist
fill "$work/$name"
tar -czf "target/dist/$name.tar.gz" -C "$work" "$name"
if command -v dpkg-deb >/dev/null; then
    pack_deb
fi
ls target/dist/bpd[-_]*
