#!/bin/busybox sh
# shellcheck shell=dash
# The guest's first process: it loads ALSA, runs each test in a folder of its own, and powers off.

/bin/busybox --install -s /bin
export PATH=/usr/bin:/bin HOME=/tmp
mount -t devtmpfs none /dev
mount -t proc none /proc
mount -t sysfs none /sys
ip link set lo up
while read -r module; do
    case $module in
    snd-virmidi.*) insmod "/modules/$module" midi_devs=2 ;;
    # With one stream, a second program finds the card busy.
    snd-aloop.*) insmod "/modules/$module" pcm_substreams=1 ;;
    *) insmod "/modules/$module" ;;
    esac
done </modules/order

passed=0
failed=0
names=$(sed -n "s/^\(test_.*${ONLY:-}.*\)() {$/\1/p" /tests.sh)
for name in $names; do
    mkdir "/tmp/$name" && cd "/tmp/$name" || exit
    if sh -e -c ". /support.sh; . /tests.sh; $name" >output 2>&1; then
        echo "ok      $name"
        passed=$((passed + 1))
    else
        echo "FAILED  $name"
        tail -n 30 output ./*.log
        failed=$((failed + 1))
    fi
done
[ $failed = 0 ] && [ $passed != 0 ] && echo "every test passed: $passed"
poweroff -f
