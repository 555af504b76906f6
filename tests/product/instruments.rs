//! The built-in instruments, as rendered.

use crate::sound::{amplitude, mistuning, onsets, peak, read_wav, rendered, rms};
use crate::support::Folder;

pub const PITCHED: [&str; 13] = [
    "synth", "bass", "pad", "strings", "keys", "bell", "pluck", "sitar", "tanpura", "marimba", "bars", "gong", "tabla",
];
const DRUMS: &str = "kick snare clap rim hat openhat lowtom tom hightom crash ride cowbell shaker";

#[test]
fn each_instrument_is_within_two_cents_across_its_range() {
    for name in PITCHED {
        let samples = rendered(&format!("S -> A1 - E2 - C4 - A5 - C7 - (ins:{name}, attack:2, release:20, reverb:0)"));
        for (number, hz) in [55.0, 82.407, 261.626, 880.0, 2093.005].into_iter().enumerate() {
            let off = mistuning(&samples[96_000 * number..][..46_000], hz);
            assert!(off.abs() < 2.0, "{name} is off by {off} cents at {hz} Hz");
        }
    }
}

#[test]
fn each_instrument_follows_a_tuning_a_bend_and_a_cv_object() {
    for name in PITCHED {
        let scene = |line: &str| {
            rendered(&format!(
                "@actor a alphabet:western scale:just ins:{name} reverb:0\ndown(filter, a) = filter.ramp(100, 60)\nS -> {line} (attack:2)"
            ))
        };
        let just = crate::support::notes("@actor a alphabet:western scale:just\nS -> E4")[0].hz.unwrap();
        let plain = scene("E4");
        assert!(mistuning(&plain[..40_000], just).abs() < 2.0, "{name}");
        let bent = scene("!(pitchcont, pitchbend:0) E4 !(pitchbend:8191) -");
        assert!(mistuning(&bent[21_600..26_400], just * 1.0595).abs() < 15.0, "{name}");
        assert!(rms(&scene("{E4, down}")[4800..24_000]) < 0.2 * rms(&plain[4800..24_000]), "{name}");
    }
}

#[test]
fn each_instrument_starts_on_its_sample_and_ends_in_silence() {
    for name in PITCHED.into_iter().chain(["kit"]) {
        let samples = rendered(&format!("@mm:61\nS -> - A3 (ins:{name}, attack:1, vel:127)"));
        let first = samples.iter().position(|sample| *sample != 0.0).unwrap();
        assert!((47_213..=47_216).contains(&first), "{name} starts at {first}");
        assert!(samples.len() < 14 * 48_000, "{name}");
        assert!(peak(&samples[samples.len() - 8..]) < 1e-3, "{name}");
    }
}

#[test]
fn the_instruments_are_about_as_loud_as_each_other() {
    let levels = PITCHED.map(|name| {
        let samples = rendered(&format!("@mm:120\nS -> C3 G3 C4 E4 G4 C5 (ins:{name})"));
        20.0 * rms(&samples[..144_000]).log10()
    });
    assert!(levels.iter().all(|level| (level - levels[0]).abs() < 4.0), "{levels:?}");
}

#[test]
fn the_bridge_of_the_tanpura_makes_its_harmonics_swell_after_the_pluck() {
    let samples = rendered("S -> A2 _ _ (ins:tanpura, reverb:0)");
    let early = &samples[..4800];
    let late = &samples[48_000..52_800];
    assert!(
        amplitude(late, 1320.0) / amplitude(late, 110.0) > 1.5 * amplitude(early, 1320.0) / amplitude(early, 110.0)
    );
}

#[test]
fn every_drum_of_the_kit_sounds_and_no_two_alike() {
    let samples = rendered(&format!("@mm:20\n@actor d alphabet:kit sounds:kit\nS -> {DRUMS}"));
    let strokes: Vec<_> = samples.chunks(144_000).map(|stroke| &stroke[..2400]).collect();
    assert_eq!(strokes.len(), 13);
    for (number, stroke) in strokes.iter().enumerate() {
        assert!(peak(stroke) > 0.02, "{number}");
        assert!(!strokes[..number].contains(stroke), "{number}");
    }
}

#[test]
fn an_actor_a_qualifier_and_ins_choose_alike() {
    let by_actor = rendered("@actor a alphabet:western ins:marimba\nS -> A4");
    assert_eq!(by_actor, rendered("@actor a alphabet:western ins:pad\nS -> A4(ins:marimba)"));
    assert_eq!(by_actor, rendered("S -> A4(ins:13)"));
    assert_eq!(by_actor, bp3("_ins(Marimba) A4"));
    assert_eq!(by_actor, bp3("_script(MIDI program 13) A4"));
}

fn bp3(text: &str) -> Vec<f32> {
    let folder = Folder::with(&[("a.bpda", &format!("_volume(100) {text}"))]);
    folder.output(&["render", "a.bpda", "-o", "out.wav"]);
    read_wav(&folder.path("out.wav"))
}

#[test]
fn a_bp3_piece_gets_keys_for_its_notes_and_strokes_for_its_bols() {
    assert_eq!(bp3("A4"), rendered("S -> A4(ins:keys)"));
    assert_eq!(bp3("_chan(10) C2"), rendered("S -> C2(ins:kit)"));
    let folder = Folder::with(&[("a.bpgr", "-al.bols\nORD\nS --> dhaa tum xyz"), ("-al.bols", "dhaa\ntum\nxyz")]);
    folder.output(&["render", "a.bpgr", "-o", "out.wav"]);
    let samples = read_wav(&folder.path("out.wav"));
    assert!((0..3).all(|beat| onsets(&samples).iter().any(|onset| onset.abs_diff(beat * 48_000) < 20)));
}

#[test]
fn an_unknown_instrument_is_a_warning_and_the_note_still_sounds() {
    let folder = Folder::with(&[("scene.bps", "S -> A4(ins:sittar)")]);
    for command in [&["render", "scene.bps", "-o", "out.wav"][..], &["check", "scene.bps"]] {
        let ran = folder.bpd(command);
        assert_eq!(ran.status, 0, "{}", ran.err);
        assert!(ran.err.contains("scene.bps:1:6"), "{}", ran.err);
        assert!(ran.err.contains("`sitar`"), "{}", ran.err);
    }
    assert_eq!(read_wav(&folder.path("out.wav")), rendered("S -> A4"));
}

#[test]
fn on_midi_the_kit_is_the_drums_of_general_midi() {
    let folder = Folder::with(&[("scene.bps", "@sounds:kit\nS -> kick hat(chan:3)")]);
    assert_eq!(folder.bpd(&["render", "scene.bps", "-o", "out.mid", "--seed", "1"]).err, "");
    let has = |message: [u8; 3]| folder.read("out.mid").windows(3).any(|bytes| bytes == message);
    assert!(has([0x99, 36, 64]));
    assert!(has([0x92, 42, 64]));
}
