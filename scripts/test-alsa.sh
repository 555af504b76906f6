#!/usr/bin/env bash
# Boots Debian's kernel in QEMU, and runs tests/alsa/tests.sh there on the program that is named.
set -euo pipefail
bpd=$(realpath "$1")
cd "$(dirname "$0")/.."
PATH="$PATH:/usr/sbin:/sbin"
work=$PWD/target/alsa
kernel=$work/kernel
guest=$work/guest

# The kernel is only unpacked, so this machine's own stays as it is.
unpack_kernel() {
    local package
    package=$(apt-cache depends linux-image-amd64 | awk '/Depends: linux-image/ { print $2; exit }')
    rm -rf "$kernel" "$work/download"
    mkdir -p "$work/download"
    (cd "$work/download" && apt-get download -qq "$package" 2>/dev/null && dpkg-deb -x ./*.deb unpacked)
    mv "$work/download/unpacked" "$kernel"
    rm -r "$work/download"
    [ -e "$kernel/lib" ] || ln -s usr/lib "$kernel/lib"
}

add_program() {
    install -D "$1" "$guest/usr/bin/$(basename "$1")"
    ldd "$1" | grep -o '/[^ ]*' | xargs cp -L --parents -t "$guest"
}

[ -d "$kernel" ] || unpack_kernel
version=$(ls "$kernel/lib/modules")
depmod -b "$kernel" "$version"

rm -rf "$guest"
mkdir -p "$guest"/{bin,dev,proc,sys,tmp,etc,modules,usr/share}
cp "$(command -v busybox)" "$guest/bin/"
for program in "$bpd" /usr/bin/{aseqdump,aconnect,amidi,aplay,arecord}; do
    add_program "$program"
done
cp -r /usr/share/alsa "$guest/usr/share/"
echo 'audio:x:29:' >"$guest/etc/group"
modprobe -d "$kernel" -S "$version" --show-depends -a snd-seq-dummy snd-virmidi snd-aloop |
    awk '$1 == "insmod" && !seen[$2]++ { print $2 }' | while read -r module; do
    cp "$module" "$guest/modules/"
    basename "$module" >>"$guest/modules/order"
done
install tests/alsa/init.sh "$guest/init"
cp tests/alsa/{support,tests}.sh "$guest/"
(cd "$guest" && find . | cpio --quiet -o -H newc) >"$work/initrd"

timeout 900 qemu-system-x86_64 -m 1024 -smp 2 -cpu max -nic none -display none -serial stdio -no-reboot \
    -kernel "$kernel/boot/vmlinuz-$version" -initrd "$work/initrd" \
    -append "console=ttyS0 quiet panic=-1 ONLY=${ONLY:-}" </dev/null | tr -d '\r' | tee "$work/log"
grep -q '^every test passed' "$work/log"
