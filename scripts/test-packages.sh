#!/usr/bin/env bash
# Installs the packages of target/dist in a bare Debian, which has no Rust and no checkout, and plays from them.
# It needs root, for debootstrap and chroot.
set -euo pipefail
cd "$(dirname "$0")/.."
PATH="$PATH:/usr/sbin:/sbin"
root=$(mktemp -d)
trap 'rm -rf "$root"' EXIT
chmod 755 "$root"

# The release and the mirror that this machine uses itself.
# shellcheck disable=SC1091
release=$(. /etc/os-release && echo "$VERSION_CODENAME")
# shellcheck disable=SC2016 # apt fills the field in.
mirror=$(apt-get indextargets --format '$(REPO_URI)' "Codename: $release" | sed -n 1p)
debootstrap --variant=minbase "$release" "$root" "$mirror" >/dev/null
cp -L /etc/resolv.conf /etc/hosts "$root/etc/"
cp target/dist/bpd[-_]*.{deb,tar.gz} "$root/tmp/"

chroot "$root" /usr/bin/env -i HOME=/root PATH=/usr/sbin:/usr/bin:/sbin:/bin DEBIAN_FRONTEND=noninteractive bash -eu <<'END'
apt-get update -qq
apt-get install -qq -y /tmp/bpd_*.deb </dev/null >/dev/null 2>&1
cd
bpd new starter
bpd render starter.bps -o starter.wav --seed 1
[ "$(tr -d '\0' <starter.wav | wc -c)" -gt 100000 ]
for file in /usr/share/bpd/scenes/*.bps /usr/share/bpd/grammars/-gr.*; do
    piece=$(basename "$file" .bps | sed 's/^-gr\.//')
    mkdir "$piece"
    (cd "$piece" && bpd new mine --from "$piece" 2>/dev/null && bpd render mine.* -o out.jsonl --seed 1 && [ -s out.jsonl ])
done
zcat /usr/share/man/man1/bpd-run.1.gz | grep -q quantum
. /usr/share/bash-completion/completions/bpd
complete -p bpd >/dev/null
tar -xzf /tmp/bpd-*.tar.gz
bpd-*/bin/bpd render starter.bps -o again.wav --seed 1
cmp starter.wav again.wav
END
echo "The packages install and play."
