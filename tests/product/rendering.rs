//! `bpd render`: three formats from one score.

use midly::{MetaMessage, MidiMessage, Smf, Timing, TrackEventKind};

use crate::sound::{RATE, amplitude, cents, onsets, pitch, read_wav};
use crate::support::{Folder, short};

const SCENE: &str = "@mm:120\n@attack:1\nS -> A4(vel:100) {1, E5 A5}(chan:2) - (staccato:50)";

pub fn render(name: &str, text: &str, output: &str) -> Folder {
    let folder = Folder::with(&[(name, text)]);
    folder.output(&["render", name, "-o", output, "--seed", "1"]);
    folder
}

fn samples(scene: &str) -> Vec<f32> {
    read_wav(&render("scene.bps", scene, "out.wav").path("out.wav"))
}

/// Each channel message with its time in seconds, in order.
pub fn midi_messages(bytes: &[u8]) -> Vec<(f64, u8, MidiMessage)> {
    let file = Smf::parse(bytes).unwrap();
    let Timing::Metrical(ticks_a_beat) = file.header.timing else { panic!("not in beats") };
    let timed = file.tracks.iter().flat_map(|track| {
        track.iter().scan(0, |tick, event| {
            *tick += u64::from(event.delta.as_int());
            Some((*tick, event.kind))
        })
    });
    let mut timed: Vec<_> = timed.collect();
    timed.sort_by_key(|(tick, _)| *tick);
    let mut seconds = 0.0;
    let mut last = 0;
    let mut micros = 500_000;
    let mut messages = Vec::new();
    for (tick, kind) in timed {
        seconds += (tick - std::mem::replace(&mut last, tick)) as f64 * f64::from(micros)
            / 1e6
            / f64::from(ticks_a_beat.as_int());
        match kind {
            TrackEventKind::Meta(MetaMessage::Tempo(tempo)) => micros = tempo.as_int(),
            TrackEventKind::Midi { channel, message } => messages.push((short(seconds), channel.as_int() + 1, message)),
            _ => {}
        }
    }
    messages
}

/// Time, channel, key and velocity, which is 0 for a release.
pub fn midi_notes(name: &str, text: &str) -> Vec<(f64, u8, u8, u8)> {
    let note = |(time, channel, message)| match message {
        MidiMessage::NoteOn { key, vel } => Some((time, channel, key.as_int(), vel.as_int())),
        MidiMessage::NoteOff { key, .. } => Some((time, channel, key.as_int(), 0)),
        _ => None,
    };
    midi_messages(&render(name, text, "out.mid").read("out.mid")).into_iter().filter_map(note).collect()
}

#[test]
fn the_event_list_has_a_line_for_each_note() {
    let lines = String::from_utf8(render("scene.bps", SCENE, "out.jsonl").read("out.jsonl")).unwrap();
    let first =
        r#"{"start":0,"duration":0.25,"symbol":"A4","hz":440,"params":{"vel":100,"chan":1,"attack":1,"staccato":50}}"#;
    assert_eq!((lines.lines().next(), lines.lines().count()), (Some(first), 3));
}

#[test]
fn the_midi_file_holds_the_same_notes() {
    let expected = [
        (0.0, 1, 69, 100),
        (0.25, 1, 69, 0),
        (0.5, 2, 76, 64),
        (0.625, 2, 76, 0),
        (0.75, 2, 81, 64),
        (0.875, 2, 81, 0),
    ];
    assert_eq!(midi_notes("scene.bps", SCENE), expected);
}

#[test]
fn a_midi_file_keeps_time_at_any_tempo_and_over_any_rest() {
    assert_eq!(midi_notes("a.bpda", "_mm(1) C4")[1].0, 60.0);
    assert_eq!(midi_notes("a.bpda", "40000 C4")[0].0, 40_000.0);
}

#[test]
fn the_sound_file_holds_the_same_notes_on_their_samples() {
    let samples = samples(SCENE);
    assert_eq!((samples.len(), onsets(&samples).len()), (72_000, 3));
    for (start, hz) in [(0, 440.0), (24_000, 659.2551), (36_000, 880.0)] {
        assert!(samples[start.max(100) - 100..=start].iter().all(|sample| *sample == 0.0));
        assert!(samples[start + 1] != 0.0);
        assert!(cents(pitch(&samples[start + 100..start + 3000]), hz).abs() < 0.5);
    }
}

#[test]
fn high_notes_do_not_alias() {
    for wave in ["sawtooth", "square", "triangle"] {
        let samples = &samples(&format!("S -> A7(wave:{wave}, vel:127)"))[4800..28_800];
        let aliases = (7..=13).map(|harmonic| amplitude(samples, (RATE - 3520.0 * f64::from(harmonic)).abs()));
        assert!(aliases.fold(0.0, f64::max) < 1e-4 * amplitude(samples, 3520.0), "{wave}");
    }
}

#[test]
fn the_filter_takes_the_high_harmonics() {
    let tenth_harmonic = |values| amplitude(&samples(&format!("S -> A3(wave:sawtooth{values})"))[4800..28_800], 2200.0);
    assert!(tenth_harmonic(", filter:440") < 0.06 * tenth_harmonic(""));
}

#[test]
fn a_loud_chord_does_not_clip_and_ends_in_silence() {
    let chord: Vec<String> =
        (2..7).flat_map(|octave| "CDEFGAB".chars().map(move |note| format!("{note}{octave}"))).collect();
    let samples = samples(&format!("S -> {{{}}} - (vel:127)", chord.join(", ")));
    assert!((0.9..0.96).contains(&samples.iter().fold(0.0_f32, |peak, sample| peak.max(sample.abs()))));
    assert!(samples[48_010..].iter().all(|sample| *sample == 0.0));
}

#[test]
fn a_render_that_fails_leaves_the_old_file_and_nothing_else() {
    let folder = Folder::with(&[("long.bpda", "C4 999999"), ("out.wav", "old")]);
    let ran = folder.bpd(&["render", "long.bpda", "-o", "out.wav"]);
    assert_eq!(ran.status, 1, "{}", ran.err);
    assert!(ran.err.contains("a WAV file holds"), "{}", ran.err);
    assert_eq!((folder.read("out.wav"), std::fs::read_dir(folder.path("")).unwrap().count()), (b"old".to_vec(), 2));
}
