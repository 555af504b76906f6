# shellcheck shell=dash
# What the tests in the guest share. Its clock is emulated, so they wait for what they expect, and judge no timing.

started=""
# shellcheck disable=SC2086 # The list is split into words on purpose.
trap 'kill $started 2>/dev/null || true; wait' EXIT

printf '[play]\nlookahead_ms = 1000\n' >config.toml

fail() {
    echo "$*"
    exit 1
}

# Runs a command in the background, with all that it prints in NAME.log, and leaves its id in `last`.
start() {
    local name=$1
    shift
    "$@" >"$name.log" 2>&1 &
    last=$!
    started="$started $last"
}

wait_until() {
    for _ in $(seq 300); do
        "$@" >/dev/null 2>&1 && return
        sleep 0.2
    done
    fail "gave up waiting for: $*"
}

wait_to_say() {
    wait_until grep -q -e "$2" "$1.log"
}

expect_same() {
    [ "$1" = "$2" ] || fail "expected [$2], but got [$1]"
}

has_client() {
    aconnect -l | grep -q "'$1'"
}

has_status() {
    bpd ctl status | grep -q -E "^$1 +$2"
}

# Starts a port named aseqdump, which writes what it gets to dump.log.
start_monitor() {
    start dump aseqdump
    wait_until has_client aseqdump
}

# The events in dump.log whose kind fits a pattern, on one line.
dumped() {
    sed -E 's/^ *[0-9]+:[0-9]+ +//; s/ +/ /g; s/ $//' dump.log | grep -E "^($1)" | tr '\n' ';'
}

# As if the cable of the MIDI device were pulled, and plugged in again.
unplug() {
    echo snd_virmidi.0 >/sys/bus/platform/drivers/snd_virmidi/unbind
}

plug() {
    echo snd_virmidi.0 >/sys/bus/platform/drivers/snd_virmidi/bind
    wait_until has_client "Virtual Raw MIDI 0-0"
}

# The bytes that the MIDI device is sent go to NAME.log.
start_device() {
    start "$1" sh -c 'exec cat /dev/snd/midiC0D0'
}

has_bytes() {
    od -An -v -tx1 "$1.log" | tr -d '\n' | grep -q "$2"
}

# The left side of 16-bit stereo, a sample to a line, from the first that can be heard.
samples() {
    od -An -v -td2 -w4 | awk '$1 > 100 || $1 < -100 { heard = 1 } heard { print $1; if (++count == 48000) exit }'
}
