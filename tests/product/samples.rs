//! Folders of samples.

use std::f64::consts::TAU;
use std::io::Cursor;

use crate::sound::{amplitude, mistuning, onsets, peak, read_side, read_wav, rendered_in};
use crate::stage::Stage;
use crate::support::{Folder, wait_for};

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

pub fn with_sample(scene: &str, name: &str, bytes: Vec<u8>) -> Folder {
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
fn a_folder_may_be_named_by_digits() {
    for name in ["808", "007"] {
        let folder =
            with_sample(&format!("S -> C4(s:{name})"), &format!("samples/{name}/a.wav"), wav(48_000, 16, &[700.0]));
        assert!(amplitude(&rendered_in(&folder)[..20_000], 700.0) > 0.05, "{name}");
    }
}

#[test]
fn a_folder_is_found_however_its_accent_is_written() {
    let folder = with_sample("S -> C4(s:caf\u{e9})", "samples/cafe\u{301}/a.wav", wav(48_000, 16, &[700.0]));
    assert!(amplitude(&rendered_in(&folder)[..20_000], 700.0) > 0.05);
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
