//! What BP3's pieces do only in live play: scripts that wait and send, parts, picked items, and scales from outside.

use super::rig::{BAR_PLAN, Rig};
use bpd_core::control::{MidiSignal, Transport};
use bpd_core::perform::Action;
use bpd_live::event::Event;

fn data(text: &str) -> Rig {
    Rig::new("a.bpda", text, BAR_PLAN)
}

fn gaps(rig: &Rig) -> Vec<f64> {
    rig.attack_times().windows(2).map(|pair| ((pair[1] - pair[0]) * 10.0).round() / 10.0).collect()
}

#[test]
fn a_wait_ends_at_once_on_its_own_note_and_channel() {
    let mut rig = data("C4 _script(wait for C3 channel 2) D4 _script(Wait for Start) E4 F4");
    let signals = [
        (1.5, MidiSignal::Note { key: 48, channel: 1 }),
        (2.0, MidiSignal::Transport(Transport::Start)),
        (2.45, MidiSignal::Note { key: 48, channel: 2 }),
        (4.65, MidiSignal::Transport(Transport::Start)),
    ];
    for (time, signal) in signals {
        rig.play_to(time);
        rig.conductor.handle(Event::Midi(signal));
    }
    rig.play_to(6.0);
    assert_eq!(gaps(&rig), [2.5, 2.2, 1.0]);
}

#[test]
fn a_hold_lasts_its_milliseconds() {
    let mut rig = data("C4 _script(Hold for 300 milliseconds) D4 E4");
    rig.play_to(3.0);
    assert_eq!(gaps(&rig), [1.3, 1.0]);
}

#[test]
fn start_stop_and_silent_notes_are_sent() {
    let mut rig = data("_script(MIDI send Start) C4 _script(MIDI send Stop) _vel(0) _chan(2) D4 -");
    rig.play_to(2.5);
    let mut encoder = bpd_core::midi::Encoder::default();
    let mut sent = Vec::new();
    for cue in rig.cues_of("midi").filter(|cue| matches!(cue.action, Action::Clock(_) | Action::Attack(_))) {
        encoder.encode(cue, &mut |bytes| sent.push(bytes.as_slice().to_vec()));
    }
    assert_eq!(sent, [&[0xfa][..], &[0x90, 60, 64], &[0xfc], &[0x91, 62, 0]]);
}

#[test]
fn a_scale_is_heard_at_once_outlasts_a_save_and_can_be_taken_back() {
    let mut rig = Rig::scene("a: E4");
    rig.at(0.5, "scale pythagorean").save("a: E4 E4");
    rig.at(4.5, "scale off").play_to(5.5);
    let cents = |(cue, _): (&bpd_core::perform::Cue, _)| match &cue.action {
        Action::Attack(attack) => (attack.note.pitch.unwrap().key * 100.0).round() as i32 - 6400,
        _ => unreachable!(),
    };
    assert_eq!(rig.attacks().map(cents).collect::<Vec<_>>(), [0, 8, 8, 8, 8, 0]);
    assert!(rig.refusal("scale pythagoran").contains("`pythagorean`"));
}

#[test]
fn a_save_that_breaks_an_item_is_refused() {
    let mut rig = data("C4\nD4\noops");
    rig.play_to(0.5);
    rig.save("E4 }\nD4\noops");
    assert_eq!(rig.heard(4.5), "0 C4 | 1 D4 | 2 C4 | 3 D4 | 4 C4");
    assert!(rig.status().error.contains("a.bpda:1:4"));
}
