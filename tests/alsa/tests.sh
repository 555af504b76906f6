# shellcheck shell=dash disable=SC2154 # `last` is set by `start`.
# The default build on ALSA. Card 0 is a MIDI device, `VirMIDI`, and card 1 a sound card, `Loopback`.

test_ports_and_cards_are_listed_and_examined() {
    bpd ports >ports.log
    for name in "Midi Through" "VirMIDI 0-0" "hw:CARD=Loopback,DEV=0"; do
        grep -q "$name" ports.log || fail "$name is not listed"
    done
    bpd doctor --out midi --out midi:VirMIDI --out audio:Loopback >doctor.log
    bpd doctor --out midi:Digitakt >doctor.log && fail "a port that is missing passes"
    grep -q "FAIL.*no MIDI port has .Digitakt" doctor.log
}

test_notes_reach_a_named_port() {
    echo 'S -> C4(vel:100) {1, E4}(chan:3, ins:12, cc:74,20)' >a.bps
    start_monitor
    bpd run a.bps --out midi:aseqdump --items 1 2>bpd.log
    wait_to_say dump "Note off  *2"
    expect_same "$(dumped 'Note|Program|Control')" "Note on 0, note 60, velocity 100;Note off 0, note 60, velocity 64;\
Program change 2, program 11;Control change 2, controller 74, value 20;\
Note on 2, note 64, velocity 64;Note off 2, note 64, velocity 64;"
}

test_notes_reach_whoever_takes_the_virtual_port_and_a_signal_releases_them() {
    echo 'S -> {1, C4(legato:400)} !(switchon:64) D4' >a.bps
    start_monitor
    start bpd bpd run a.bps --out midi
    wait_to_say bpd "virtual port"
    aconnect bpd:0 aseqdump:0
    wait_to_say dump "controller 64, value 127"
    kill -INT "$last"
    wait "$last"
    expect_same "$(dumped 'Note' | tr ';' '\n' | grep 'note 60' | tail -n 1)" "Note off 0, note 60, velocity 64"
    expect_same "$(dumped 'Control' | tr ';' '\n' | tail -n 1)" "Control change 0, controller 64, value 0"
}

test_a_zone_is_announced_before_the_music_and_is_ended_with_no_bend_left() {
    echo 'S -> C4(chan:16) A4(detune:30)' >a.bps
    start_monitor
    bpd run a.bps --out midi:aseqdump --items 1 2>bpd.log
    wait_to_say dump "controller 6, value 0"
    expect_same "$(dumped 'Note on|Pitch|Control change 0, controller 6,')" "Control change 0, controller 6, value 15;\
Note on 15, note 60, velocity 64;Pitch bend 1, value 1229;Note on 1, note 69, velocity 64;Pitch bend 1, value 0;\
Control change 0, controller 6, value 0;"
}

test_a_port_that_is_spelt_in_two_ways_is_opened_once() {
    echo 'S -> C4' >a.bps
    start_monitor
    start bpd bpd run a.bps --out midi:aseqdump --send-clock midi:ASEQ
    wait_to_say dump "Clock"
    wait_to_say dump "Note on"
    expect_same "$(aconnect -l | grep -c "^client.*'bpd'")" 1
}

test_clock_goes_out_with_24_ticks_a_beat() {
    printf '@mm:120\nS -> C4 D4 E4' >a.bps
    start_monitor
    bpd run a.bps --out midi:aseqdump --send-clock midi:aseqdump --items 1 2>bpd.log
    wait_to_say dump "Stop"
    expect_same "$(dumped 'Start|Stop')" "Start;Stop;"
    expect_same "$(sed -n '/Note on.*note 60/,/Note on.*note 64/p' dump.log | grep -c Clock)" 48
}

test_the_clock_of_another_program_is_followed() {
    printf '@mm:33\nS -> C4' >follower.bps
    printf '@mm:120\nS -> G2' >leader.bps
    start follower bpd run follower.bps --out none --follow midi:Through
    wait_to_say follower "listening for MIDI clock"
    wait_until has_status playing 0
    start leader bpd run leader.bps --out none --send-clock midi:Through --control 127.0.0.1:57201
    wait_until has_status playing 1
    wait_until has_status tempo '1[12][0-9]'
    bpd ctl --control 127.0.0.1:57201 seek 400
    wait_until has_status beat '4[0-9][0-9]'
    bpd ctl --control 127.0.0.1:57201 pause
    wait_until has_status playing 0
}

test_a_controller_steers_and_is_answered_also_after_it_is_plugged_in_again() {
    cat >a.bps <<'SCENE'
@mm:240
@map cc:1(min:0, max:2) -> [mood]
@map cc:20 <- [phase]
[mood==0] S -> C4 [phase=3]
[mood==2] S -> G5 [phase=9]
SCENE
    printf '[maps]\nmidi_out = "VirMIDI 0-0"\n' >>config.toml
    start_monitor
    start_device device
    start bpd bpd run a.bps --out midi:aseqdump
    wait_to_say bpd "listening to.*VirMIDI 0-1"
    amidi -p hw:0,1 -S 'b0 01 7f'
    wait_to_say dump "note 79"
    wait_until has_bytes device '14 09'

    unplug
    wait_to_say bpd "has gone"
    plug
    start_device again
    wait_until sh -c "amidi -p hw:0,1 -S 'b0 01 00' && od -An -v -tx1 again.log | tr -d '\n' | grep -q '14 03'"
    grep -q "listening to.*Through" bpd.log && fail "the maps hear a loopback port"
    true
}

test_a_port_that_goes_and_returns_is_reported_once_and_restored() {
    printf '@mm:240\nS -> A4(detune:30, ins:5)' >a.bps
    start_device device
    start bpd bpd run a.bps --out "midi:VirMIDI 0-0"
    wait_until has_bytes device ' 45 40'
    unplug
    wait_to_say bpd "has gone"
    plug
    start_device again
    wait_until has_bytes again 'c. 04.* 45 40'
    expect_same "$(grep -c warning bpd.log)" 1
    expect_same "$(grep -c 'playing on' bpd.log)" 2
}

test_a_busy_card_is_called_busy_and_is_taken_when_it_is_free() {
    echo 'S -> A4' >a.bps
    printf '[audio]\nbuffer_frames = 8192\n' >>config.toml
    start holder aplay -D hw:Loopback,0 -f dat /dev/zero
    holder=$last
    wait_to_say holder Playing
    bpd doctor --out audio:Loopback | grep "FAIL.*is busy"
    start bpd bpd run a.bps --out audio:Loopback
    wait_to_say bpd "is busy.*PipeWire"
    kill "$holder"
    wait_to_say bpd "playing on Loopback"
    # The 41st field is the policy, and 1 is first in, first out.
    wait_until sh -c "cat /proc/$last/task/*/stat | awk '/cpal_alsa_out/ && \$41 == 1' | grep ."
}

# A loopback card takes only the format in which its other side is being recorded.
test_a_card_with_only_24_bits_plays() {
    echo 'S -> A4' >a.bps
    printf '[audio]\nbuffer_frames = 8192\n' >>config.toml
    for format in S24_LE S24_3LE; do
        start recorder arecord -D hw:Loopback,1 -f $format -r 48000 -c 2 -t raw -B 2000000 "$format.raw"
        wait_to_say recorder Recording
        bpd run a.bps --out audio:Loopback --items 1 2>bpd.log
        kill "$last"
        wait "$last" || true
        [ "$(tr -d '\0' <"$format.raw" | wc -c)" -gt 100000 ] || fail "$format is silent"
    done
}

test_the_card_gets_the_samples_of_the_rendered_file() {
    printf '@mm:120\nS -> A3(wave:sawtooth) {1, E4 A4(ins:keys)} C2(ins:kit)' >a.bps
    printf '[audio]\nbuffer_frames = 8192\n' >>config.toml
    bpd render a.bps -o file.wav --seed 1
    # A take during which the emulator lost time proves nothing, so it is made again.
    for _ in 1 2 3 4 5; do
        start recorder arecord -D hw:Loopback,1 -f dat -t raw -B 2000000 take.raw
        wait_to_say recorder Recording
        bpd run a.bps --out audio:Loopback --items 1 --seed 1 2>bpd.log
        kill "$last"
        wait "$last" || true
        grep -q -e xrun -e overrun -e "too late" bpd.log recorder.log || break
    done
    tail -c +45 file.wav | samples >file
    samples <take.raw >take
    expect_same "$(paste file take | awk 'NF == 2 && ($1 - $2) * ($1 - $2) <= 1' | wc -l)" 48000
}

test_a_buffer_that_is_too_small_grows() {
    echo 'S -> A4' >a.bps
    printf '[audio]\nbuffer_frames = 16\n' >>config.toml
    start bpd bpd run a.bps --out audio:Loopback
    wait_to_say bpd "the buffer grows to 32 frames"
}
