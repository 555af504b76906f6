//! SoundFonts, as Debian ships them.

use crate::sound::{mistuning, peak, read_wav, rendered, rendered_in, rms};
use crate::support::Folder;

/// Of `timgm6mb-soundfont`.
pub const FONT: &str = "/usr/share/sounds/sf2/TimGM6mb.sf2";
/// Of `musescore-general-soundfont-small`.
const COMPRESSED_FONT: &str = "/usr/share/sounds/sf3/MuseScore_General_Lite.sf3";

fn with_font(scene: &str, font: &str) -> Folder {
    Folder::with(&[("scene.bps", scene), ("config.toml", &format!("[audio]\nsoundfont = \"{font}\""))])
}

/// The font's own flute is a little sharp.
fn flute_of_another_player() -> Vec<f32> {
    let font = rustysynth::SoundFont::new(&mut std::fs::File::open(FONT).unwrap()).unwrap().into();
    let mut settings = rustysynth::SynthesizerSettings::new(48_000);
    settings.enable_reverb_and_chorus = false;
    let mut player = rustysynth::Synthesizer::new(&font, &settings).unwrap();
    let mut left = vec![0.0; 192_000];
    player.process_midi_message(0, 0xc0, 73, 0);
    player.note_on(0, 69, 64);
    player.render(&mut left, &mut vec![0.0; 192_000]);
    left
}

#[test]
fn a_soundfont_plays_a_program_in_any_tuning_for_as_long_as_it_is_held() {
    let flute = |values: &str| rendered_in(&with_font(&format!("S -> A4 _ _ _ - - (ins:74, reverb:0{values})"), FONT));
    let plain = flute("");
    let sharp = flute(", detune:30");
    let off = |samples: &[f32]| mistuning(&samples[120_000..180_000], 440.0);
    assert!((off(&plain) - off(&flute_of_another_player())).abs() < 2.0, "{} {}", off(&plain), off(&sharp));
    assert!((off(&sharp) - off(&plain) - 30.0).abs() < 1.0, "{} {}", off(&plain), off(&sharp));
    assert!(peak(&plain[170_000..180_000]) > 0.02);
    assert_eq!(peak(&plain[264_000..]), 0.0);
    assert_ne!(plain, rendered("S -> A4 _ _ _ - - (ins:74, reverb:0)"));
}

#[test]
fn every_program_of_a_soundfont_sounds_and_so_do_its_drums() {
    let notes: Vec<_> = (1..=128).map(|program| format!("C4(ins:{program})")).collect();
    let scene = format!("@mm:120\nS -> {} C2(ins:1, chan:10) (reverb:0, release:5)", notes.join(" "));
    let samples = rendered_in(&with_font(&scene, FONT));
    assert!(samples.len() >= 129 * 24_000);
    for (program, note) in samples.chunks_exact(24_000).enumerate() {
        assert!(peak(note) > 1e-4, "{program}");
    }
}

#[test]
fn a_broken_soundfont_is_named_and_a_built_in_instrument_stands_in() {
    let whole = std::fs::read(FONT).unwrap();
    let folder = with_font("S -> A4(ins:13)", "font.sf2");
    for length in [0, 11, 5000, whole.len() - 9000] {
        folder.write("font.sf2", &whole[..length]);
        let ran = folder.bpd(&["render", "scene.bps", "-o", "out.wav"]);
        assert_eq!(ran.status, 0, "{}", ran.err);
        assert!(ran.err.contains("font.sf2: it is not a whole SoundFont"), "{}", ran.err);
        assert_eq!(read_wav(&folder.path("out.wav")), rendered("S -> A4(ins:marimba)"));
    }
}

fn decibels(samples: &[f32], over: &[f32]) -> f32 {
    20.0 * (rms(samples) / rms(over)).log10()
}

#[test]
fn a_compressed_soundfont_plays_and_loops() {
    let folder = with_font("S -> A4 _ _ _ _ _ _ _ (ins:74, reverb:0)", COMPRESSED_FONT);
    let ran = folder.bpd(&["render", "scene.bps", "-o", "out.wav"]);
    assert!(!ran.err.contains("warning"), "{}", ran.err);
    let flute = read_wav(&folder.path("out.wav"));
    assert!(mistuning(&flute[48_000..96_000], 440.0).abs() < 10.0);
    assert!(decibels(&flute[320_000..368_000], &flute[48_000..96_000]).abs() < 3.0);
}

#[test]
fn a_closed_hat_stops_an_open_one() {
    let after = |second: &str| {
        let scene = format!("@mm:300\nS -> A#2 {second}(vel:1) - - - (chan:10, reverb:0)");
        rendered_in(&with_font(&scene, FONT))[12_000..19_000].to_vec()
    };
    assert!(decibels(&after("F#2"), &after("C2")) < -20.0);
}

/// As in fluidsynth, which follows the format's usual modulator.
#[test]
fn a_quarter_of_the_velocity_is_24_decibels_softer() {
    let organ = |velocity| rendered_in(&with_font(&format!("S -> A4(ins:17, reverb:0, vel:{velocity})"), FONT));
    assert!((decibels(&organ(32)[9600..38_400], &organ(127)[9600..38_400]) + 24.0).abs() < 0.5);
}
