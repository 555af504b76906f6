//! Folders of samples, and SoundFonts.

use std::f64::consts::TAU;
use std::io::Cursor;

use crate::sound::{amplitude, mistuning, onsets, peak, read_side, read_wav, rendered, rendered_in};
use crate::stage::Stage;
use crate::support::{Folder, wait_for};

/// Debian's `timgm6mb-soundfont`.
pub const FONT: &str = "/usr/share/sounds/sf2/TimGM6mb.sf2";

/// Half a second, with a sine on each channel.
pub fn wav(rate: u32, bits: u16, channels: &[f64]) -> Vec<u8> {
    let sample_format = if bits == 32 { hound::SampleFormat::Float } else { hound::SampleFormat::Int };
    let spec =
        hound::WavSpec { channels: channels.len() as u16, sample_rate: rate, bits_per_sample: bits, sample_format };
    let mut bytes = Cursor::new(Vec::new());
    let mut writer = hound::WavWriter::new(&mut bytes, spec).unwrap();
    for sample in (0..rate / 2)
        .flat_map(|frame| channels.iter().map(move |hz| 0.5 * (TAU * hz * f64::from(frame) / f64::from(rate)).sin()))
    {
        match bits {
            32 => writer.write_sample(sample as f32),
            _ => writer.write_sample((sample * f64::from(1 << (bits - 1))) as i32),
        }
        .unwrap();
    }
    writer.finalize().unwrap();
    bytes.into_inner()
}

fn with_sample(scene: &str, name: &str, bytes: Vec<u8>) -> Folder {
    let folder = Folder::with(&[("scene.bps", scene)]);
    folder.write(name, bytes);
    folder
}

#[test]
fn a_sample_of_any_rate_and_depth_keeps_its_pitch_its_length_and_its_onset() {
    for (rate, bits) in [(8000, 8), (22_050, 16), (44_100, 24), (48_000, 16), (96_000, 32)] {
        let samples =
            rendered_in(&with_sample("gate bd:audio\nS -> - bd -", "samples/bd/a.wav", wav(rate, bits, &[1000.0])));
        let middle = &samples[50_000..70_000];
        let last = samples.iter().rposition(|sample| sample.abs() > 0.002).unwrap();
        assert!(mistuning(middle, 1000.0).abs() < 0.2, "{rate}");
        assert!(onsets(&samples)[0].abs_diff(48_000) < 4, "{rate}");
        assert!(last.abs_diff(72_000) < 20, "{rate}");
        let image = (f64::from(rate) - 1000.0).min(20_000.0);
        assert!(amplitude(middle, image) < 1e-3 * amplitude(middle, 1000.0), "{rate}");
    }
}

#[test]
fn what_is_too_high_for_the_output_does_not_fold_down() {
    let samples = rendered_in(&with_sample("S -> C4(s:high)", "samples/high/a.wav", wav(96_000, 24, &[30_000.0])));
    assert!(peak(&samples[2000..20_000]) < 1e-4);
}

#[test]
fn flac_plays_like_wav_and_stereo_stays_stereo() {
    let folder = with_sample("S -> C4(s:pair)", "samples/pair/a.wav", wav(44_100, 24, &[500.0, 700.0]));
    let left = rendered_in(&folder);
    let right = read_side(&folder.path("out.wav"), 1);
    assert!(amplitude(&left[..20_000], 700.0) < 1e-4);
    assert!(amplitude(&right[..20_000], 700.0) > 0.05);
    let encoded = std::process::Command::new("flac")
        .args(["-s", "--delete-input-file"])
        .arg(folder.path("samples/pair/a.wav"))
        .status();
    assert!(encoded.unwrap().success());
    assert_eq!(rendered_in(&folder), left);
}

#[test]
fn n_chooses_a_file_and_a_note_transposes_it_from_middle_c() {
    let folder = with_sample("S -> C4 C4(n:1) C4(n:2) G4 (ins:tone)", "samples/tone/1.wav", wav(48_000, 16, &[400.0]));
    folder.write("samples/tone/2.WAV", wav(48_000, 16, &[600.0]));
    folder.write("samples/tone/._1.wav", "what macOS leaves on a stick");
    let samples = rendered_in(&folder);
    for (beat, hz) in [400.0, 600.0, 400.0, 599.32].into_iter().enumerate() {
        assert!(mistuning(&samples[beat * 48_000..][..14_000], hz).abs() < 0.5, "{beat}");
    }
}

#[test]
fn a_broken_file_is_named_and_the_rest_plays() {
    let whole = wav(44_100, 16, &[400.0]);
    let broken =
        [("a.wav", b"RIFF".to_vec()), ("a.wav", whole[..3001].to_vec()), ("a.wav", Vec::new()), ("a.flac", whole)];
    for (name, bytes) in broken {
        let folder = with_sample("S -> A4(s:x)", &format!("samples/x/{name}"), bytes);
        let ran = folder.bpd(&["render", "scene.bps", "-o", "out.wav"]);
        assert_eq!(ran.status, 0, "{}", ran.err);
        assert!(ran.err.contains(&format!("samples/x/{name}")), "{}", ran.err);
        assert!(ran.err.contains("scene.bps:1:6"), "{}", ran.err);
        assert_eq!(read_wav(&folder.path("out.wav")), rendered("S -> A4"));
    }
}

#[test]
fn no_damage_to_a_header_is_a_panic() {
    let whole = wav(8000, 16, &[400.0]);
    let folder = Folder::with(&[("scene.bps", "@mm:600\nS -> A4(s:x)")]);
    for (place, value) in (16..44).flat_map(|place| [(place, 0), (place, 255)]) {
        let mut bytes = whole.clone();
        bytes[place] = value;
        folder.write("samples/x/a.wav", bytes);
        assert_eq!(folder.bpd(&["check", "scene.bps"]).status, 0, "{place} {value}");
    }
}

#[test]
fn a_sample_that_is_added_or_changed_is_heard_without_a_save() {
    let stage = Stage::new("@mm:240\ngate bd:audio\nS -> bd", &["--record", "set.wav", "--quantum", "beat"]);
    for hz in [500.0, 900.0] {
        stage.folder.write("samples/bd/a.wav", wav(48_000, 16, &[hz]));
        wait_for("the new sample", || {
            let samples = read_wav(&stage.folder.path("set.wav"));
            amplitude(&samples[samples.len().saturating_sub(4800)..], hz) > 0.02
        });
    }
}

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
