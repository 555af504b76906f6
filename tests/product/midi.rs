//! What a MIDI instrument is sent: banks, controllers, pedals, and the bends of retuned notes.

use midly::MidiMessage::{self, Controller, NoteOff, NoteOn, PitchBend, ProgramChange};

use crate::performance::messages;
use crate::support::{Folder, project};

/// Each with its channel, from 1.
fn sent(scene: &str) -> Vec<(u8, MidiMessage)> {
    messages(&[("a.bps", scene)]).into_iter().map(|(_, channel, message)| (channel, message)).collect()
}

fn in_words(scene: &str) -> String {
    let word = |(_, message)| match message {
        Controller { controller, value } => Some(format!("cc{controller}={value}")),
        ProgramChange { program } => Some(format!("program{program}")),
        PitchBend { bend } => Some(format!("bend{}", bend.as_int())),
        NoteOn { key, .. } => Some(format!("key{key}")),
        _ => None,
    };
    sent(scene).into_iter().filter_map(word).collect::<Vec<_>>().join(" ")
}

#[test]
fn a_bank_goes_before_its_program_which_is_sent_even_if_it_is_the_same() {
    assert_eq!(
        in_words("S -> C4(ins:5, cc:0,8, cc:32,1) D4(ins:5, cc:0,8, cc:32,1) E4(ins:5, cc:0,9, cc:32,1)"),
        "cc0=8 cc32=1 program4 key60 key62 cc0=9 cc32=1 program4 key64"
    );
}

#[test]
fn a_written_controller_is_sent_even_if_its_value_is_the_same() {
    assert_eq!(
        in_words("S -> C4(cc:99,1, cc:98,8, cc:6,70) D4(cc:99,1, cc:98,9, cc:6,70)"),
        "cc99=1 cc98=8 cc6=70 key60 cc99=1 cc98=9 cc6=70 key62"
    );
}

#[test]
fn a_range_of_bend_is_sent_and_is_taken_back_at_the_end() {
    let range = |semitones| format!("cc101=0 cc100=0 cc6={semitones} cc101=127 cc100=127");
    assert_eq!(
        in_words("S -> A4(pitchrange:1200, pitchbend:4096)"),
        format!("{} bend4096 key69 bend0 {}", range(12), range(2))
    );
}

/// An instrument built on JUCE centres a member channel's bend when its last note ends.
#[test]
fn a_retuned_note_on_an_idle_channel_always_brings_its_bend() {
    for scene in ["scenes/raga.bps", "scenes/gamelan.bps"] {
        let folder = Folder::with(&[]);
        folder.output(&["render", project(scene).to_str().unwrap(), "-o", "a.mid", "--seed", "1", "--items", "4"]);
        let mut keys_down = [0; 17];
        let mut last_bend = [0; 17];
        let mut bend_in_juce = [0; 17];
        let mut bent_notes = 0;
        for (time, channel, message) in crate::rendering::midi_messages(&folder.read("a.mid")) {
            let channel = usize::from(channel);
            match message {
                PitchBend { bend } => {
                    last_bend[channel] = bend.as_int();
                    bend_in_juce[channel] = bend.as_int();
                }
                NoteOn { .. } => {
                    assert_eq!(bend_in_juce[channel], last_bend[channel], "{scene} at {time}");
                    keys_down[channel] += 1;
                    bent_notes += usize::from(last_bend[channel] != 0);
                }
                NoteOff { .. } => {
                    keys_down[channel] -= 1;
                    if keys_down[channel] == 0 {
                        bend_in_juce[channel] = 0;
                    }
                }
                _ => {}
            }
        }
        assert!(bent_notes > 100, "{scene}");
        assert_eq!(last_bend, [0; 17], "{scene} leaves a channel bent");
    }
}

#[test]
fn a_file_ends_the_zone_that_it_began() {
    let words = in_words("S -> A4(detune:20)");
    assert!(words.starts_with("cc101=0 cc100=6 cc6=15 "), "{words}");
    assert!(words.ends_with("key69 bend0 cc101=0 cc100=6 cc6=0 cc101=127 cc100=127"), "{words}");
}

#[test]
fn the_pedal_holds_a_retuned_note_with_and_without_mpe() {
    for written in [1, 3] {
        let all = sent(&format!(
            "S -> {{!(switchon:64,{written}) A4(detune:20) - !(switchoff:64,{written}) -}}(chan:{written})"
        ));
        let end = all.iter().position(|(_, message)| matches!(message, NoteOff { .. })).unwrap();
        let pedal = |messages: &[(u8, MidiMessage)], on: u8| {
            messages.iter().rev().find_map(|(channel, message)| match message {
                Controller { controller, value } if *channel == on && *controller == 64 => Some(value.as_int()),
                _ => None,
            })
        };
        const MANAGER: u8 = 1;
        for channel in [all[end].0, MANAGER] {
            assert_eq!(pedal(&all[..end], channel), Some(127), "{written} {channel}");
            assert_eq!(pedal(&all[end..], channel), Some(0), "{written} {channel}");
        }
    }
}

#[test]
fn on_channel_10_a_key_names_a_drum_in_any_tuning() {
    let all = sent("@alphabet.western:western_just\nS -> {C2 F#2}(chan:10)");
    let keys: Vec<_> = all
        .iter()
        .filter_map(|(channel, message)| match message {
            NoteOn { key, .. } => Some((*channel, key.as_int())),
            _ => None,
        })
        .collect();
    assert_eq!(keys, [(10, 36), (10, 42)]);
    assert_eq!(all.len(), 4);
}

#[test]
fn a_key_that_midi_lacks_is_named() {
    for (name, text) in [("a.bps", "S -> C8(transpose:24)"), ("a.bpda", "_transpose(24) C8")] {
        let ran = Folder::with(&[(name, text)]).bpd(&["render", name, "-o", "a.mid"]);
        assert!(ran.err.contains("whole octaves"), "{}", ran.err);
    }
}
