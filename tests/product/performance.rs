//! Performance controls and tuning, on each output that can carry them.

use midly::MidiMessage::{self, Controller, NoteOff, NoteOn, PitchBend, ProgramChange};

use crate::rendering::{midi_messages, midi_notes, render};
use crate::sound::{amplitude, cents, pitch, read_wav};
use crate::support::{Folder, short};
use crate::time::check;

const JUST: (&str, &str) = (
    "-to.x",
    "_begin tables\n\"just\"\n[1 1 16 15 9 8 6 5 5 4 4 3 45 32 3 2 8 5 5 3 9 5 15 8]
f2 0 128 -51 12 2 261.6256 60 1 1 1 1 1 1 1 1 1 1 1 1 2\n_end tables",
);

pub fn messages(files: &[(&str, &str)]) -> Vec<(f64, u8, MidiMessage)> {
    let folder = Folder::with(files);
    folder.output(&["render", files[0].0, "-o", "out.mid"]);
    midi_messages(&folder.read("out.mid"))
}

fn controller(text: &str, wanted: u8) -> Vec<(f64, u8)> {
    let value = |(time, _, message)| {
        if let Controller { controller, value } = message
            && controller == wanted
        {
            Some((time, value.as_int()))
        } else {
            None
        }
    };
    messages(&[("a.bpda", text)]).into_iter().filter_map(value).collect()
}

fn samples(text: &str) -> Vec<f32> {
    read_wav(&render("a.bpda", &format!("_ins(synth) {text}"), "out.wav").path("out.wav"))
}

fn frequencies(files: &[(&str, &str)]) -> Vec<Option<f64>> {
    let folder = Folder::with(files);
    let piece = bpd::Piece::open(folder.path(files[0].0)).unwrap_or_else(|report| panic!("{report}"));
    piece
        .items(1)
        .next()
        .unwrap()
        .unwrap()
        .notes()
        .unwrap()
        .iter()
        .map(|note| note.hz.map(|hz| (hz * 10.0).round() / 10.0))
        .collect()
}

#[test]
fn a_level_is_fixed_or_steps_or_glides() {
    let volumes = |mode: &str| controller(&format!("_volume{mode} _volume(20) C4 D4 _volume(120) E4"), 7);
    assert_eq!(volumes("fixed"), [(0.0, 20), (2.0, 120)]);
    assert_eq!(volumes("step"), [(0.0, 20), (1.0, 70), (2.0, 120)]);
    let glide = volumes("cont");
    assert!(glide.len() > 80);
    assert!(glide.iter().all(|(time, value)| (20.0 + 50.0 * time - f64::from(*value)).abs() < 1.1));
    assert_eq!(controller("_volumerate(2) _volumecont _volume(0) C4 _volume(100)", 7), [(0.0, 0), (0.5, 50)]);
}

#[test]
fn a_level_that_the_piece_never_sets_is_left_alone() {
    assert_eq!(messages(&[("a.bpda", "C4")]).len(), 2);
}

#[test]
fn init_scripts_and_switches_are_sent_ahead_of_the_note() {
    let messages = messages(&[("a.bpgr", "INIT: MIDI program 5\nS --> C4 _switchon(64,1) D4")]);
    let kinds: Vec<_> = messages.iter().map(|(time, _, message)| (*time, std::mem::discriminant(message))).collect();
    assert!(matches!(messages[0].2, ProgramChange { program } if program == 4));
    assert_eq!(kinds[3].0, 1.0);
    assert!(matches!(messages[3].2, Controller { .. }));
    assert_eq!(controller("C4 _switchon(64,1) D4", 64), [(1.0, 127), (2.0, 0)]);
}

#[test]
fn keys_are_moved_expanded_and_mapped() {
    let keys: Vec<u8> = midi_notes("a.bpda", "_keyxpand(C4,-1) E4 _keymap(C3,C4,C4,C3) E4")
        .iter()
        .filter(|note| note.3 > 0)
        .map(|note| note.2)
        .collect();
    assert_eq!(keys, [56, 52]);
}

#[test]
fn bends_volume_and_pedal_reach_the_built_in_sound() {
    let bent = samples("_pitchrange(200) _pitchcont _pitchbend(0) A4 _ _pitchbend(200) _");
    for (at, expected) in [(2400, 10.0), (48_000, 100.0), (120_000, 200.0)] {
        assert!((cents(pitch(&bent[at..at + 2400]), 440.0) - expected).abs() < 5.0, "{at}");
    }
    let level = |text, at: usize| amplitude(&samples(text)[at..at + 9600], 440.0);
    assert!((level("_volume(40) A4", 9600) / level("_volume(80) A4", 9600) - 0.5).abs() < 0.01);
    assert!(level("_switchon(64,1) A4 - _switchoff(64,1) -", 72_000) > 0.05);
    assert_eq!(level("_switchon(64,1) A4 - _switchoff(64,1) -", 110_000), 0.0);
}

#[test]
fn each_retuned_note_has_a_channel_and_a_bend_in_an_announced_zone() {
    let messages = messages(&[("a.bpda", "-to.x\n_scale(just,0) {E4, G4}"), JUST]);
    let of = |channel: u8| messages.iter().filter(move |message| message.1 == channel).map(|message| message.2);
    let settings = |channel| {
        of(channel)
            .filter_map(|message| {
                if let Controller { controller, value } = message {
                    Some((controller.as_int(), value.as_int()))
                } else {
                    None
                }
            })
            .take(3)
            .collect::<Vec<_>>()
    };
    assert_eq!((settings(1), settings(2)), (vec![(101, 0), (100, 6), (6, 15)], vec![(101, 0), (100, 0), (6, 2)]));
    for (channel, wanted_key, wanted_cents) in [(2, 64, -13.7), (3, 67, 2.0)] {
        let played: Vec<_> = of(channel).skip(5).collect();
        let [PitchBend { bend }, NoteOn { key, .. }, NoteOff { .. }, PitchBend { .. }] = played[..] else {
            panic!("{played:?}")
        };
        assert!(key == wanted_key);
        assert!((bend.as_f64() * 200.0 - wanted_cents).abs() < 0.1);
    }
}

#[test]
fn when_channels_run_out_a_note_shares_the_one_with_the_nearest_bend() {
    let chord: Vec<String> = (48..63).chain([76]).map(|key| format!("key#{key}")).collect();
    let messages = messages(&[("a.bpda", &format!("-to.x\n_scale(just,0) {{{}}}", chord.join(", "))), JUST]);
    let channel_of = |wanted: u8| {
        messages.iter().find(|(.., message)| matches!(message, NoteOn { key, .. } if *key == wanted)).unwrap().1
    };
    assert_eq!(channel_of(76), channel_of(52));
    assert_eq!((48..63).map(channel_of).collect::<std::collections::BTreeSet<_>>().len(), 15);
}

#[test]
fn scala_scales_and_keyboard_mappings() {
    let piece = ("a.bpda", "-to.tri.scl\n_scale(tri,0) key#60 key#61 key#62 key#63 key#64");
    let scale = ("tri.scl", "! tri.scl\n\n 3\n!\n 5/4 third\n 700.0\n 2\n");
    assert_eq!(frequencies(&[piece, scale]), [261.6, 327.0, 392.0, 523.3, 654.1].map(Some));
    let mapping = ("tri.kbm", "! size, range, middle, reference\n3\n0\n63\n60\n62\n500.0\n3\n! keys\n0\nx\n1\n");
    assert_eq!(frequencies(&[piece, scale, mapping]), [Some(400.0), None, Some(500.0), Some(800.0), None]);
    assert!(
        Folder::with(&[piece, ("tri.scl", "name\n2\n3/0\n2")]).bpd(&["check", "a.bpda"]).err.contains("tri.scl:3:1")
    );
}

#[test]
fn a_scala_ratio_may_have_any_number_of_digits() {
    let scale = format!("long\n2\n3{0}/2{0}\n2", "0".repeat(400));
    let files = [("a.bpda", "-to.x.scl\n_scale(x,0) key#60 key#61"), ("x.scl", &scale)];
    assert_eq!(frequencies(&files), [261.6, 392.4].map(Some));
}

#[test]
fn a_keyboard_mapping_cannot_be_tuned_by_a_key_that_it_leaves_out() {
    let mapping = ("x.kbm", "2\n0\n127\n60\n61\n440.0\n2\n0\nx\n");
    let folder = Folder::with(&[("a.bpda", "-to.x.scl\n_scale(x,0) C4"), ("x.scl", "two\n2\n3/2\n2"), mapping]);
    let ran = folder.bpd(&["check", "a.bpda"]);
    assert!(ran.err.contains("the reference key 61 has no degree"), "{}", ran.err);
    assert!(ran.err.contains("x.kbm:5:1"), "{}", ran.err);
}

#[test]
fn old_speed_marks_periods_and_time_patterns() {
    check("4+4/2 C4 *3 D4 \\1 E4", "C4 0+0.5, D4 0.5+1.5, E4 2+3");
    check(
        "C4 D4 . E4 . F4 <<G4>> A4 B4",
        "C4 0+1, D4 1+1, E4 2+2, F4 4+0.667, G4 4.667+0, A4 4.667+0.667, B4 5.333+0.667",
    );
    check(
        "_smooth\nS --> {t1 t2, C4 D4 E4} F4\nTIMEPATTERNS:\nt1 = 1/2 t2 = 2/1",
        "C4 0+0.333, D4 0.333+0.833, E4 1.167+1.333, F4 2.5+1",
    );
}

#[test]
fn random_timing_stays_within_its_range_and_keeps_unisons_together() {
    let notes = crate::support::notes(&format!("_rndtime(30) - {}", "{C4, C4} ".repeat(50)));
    let shifts: Vec<f64> = notes.iter().map(|note| short(note.start - note.start.round())).collect();
    assert!(shifts.chunks(2).all(|pair| pair[0] == pair[1] && pair[0].abs() <= 0.03));
    assert!(shifts.iter().any(|shift| shift.abs() > 0.02));
}
