//! Sound files as they are really found, whole and damaged.

use std::process::Command;

use rand::{RngExt, SeedableRng};

use crate::samples::{wav, with_sample};
use crate::sound::{amplitude, mistuning, read_wav, rendered, rendered_in, rms};
use crate::support::Folder;

const SCENE: &str = "gate x:audio\nS -> x";
const HZ: f64 = 500.0;

/// The sine as sox writes it, to a file of that name with those options.
fn converted(name: &str, options: &str) -> Vec<u8> {
    let folder = Folder::with(&[]);
    folder.write("plain.wav", wav(44_100, 16, &[HZ]));
    let mut sox = Command::new("sox");
    sox.arg("-R").arg(folder.path("plain.wav")).args(options.split_whitespace()).arg(folder.path(name));
    assert!(sox.status().expect("`make test` installs sox").success(), "{name} {options}");
    folder.read(name)
}

fn chunk(name: &str, body: &[u8]) -> Vec<u8> {
    [name.as_bytes(), &(body.len() as u32).to_le_bytes(), body, &[0][..body.len() % 2]].concat()
}

fn riff(chunks: &[Vec<u8>]) -> Vec<u8> {
    chunk("RIFF", &[b"WAVE".to_vec(), chunks.concat()].concat())
}

/// It plays the sine at its pitch and its level, with no message.
fn assert_plays(name: &str, file: Vec<u8>) {
    let plain = rendered_in(&with_sample(SCENE, "samples/x/a.wav", wav(44_100, 16, &[HZ])));
    let folder = with_sample(SCENE, &format!("samples/x/{name}"), file);
    assert_eq!(
        folder.bpd(&["render", "scene.bps", "-o", "out.wav", "--seed", "1"]).err.matches("warning").count(),
        0,
        "{name}"
    );
    let middle = &read_wav(&folder.path("out.wav"))[4000..20_000];
    assert!(mistuning(middle, HZ).abs() < 1.0, "{name}");
    assert!((amplitude(middle, HZ) / amplitude(&plain[4000..20_000], HZ) - 1.0).abs() < 0.07, "{name}");
    assert!((rms(middle) / rms(&plain[4000..20_000]) - 1.0).abs() < 0.07, "{name}");
}

#[test]
fn every_usual_format_plays() {
    for (name, options) in [
        ("a.aiff", ""),
        ("a.aif", "-b 24"),
        ("a.aifc", "-e float"),
        ("a.ogg", ""),
        ("a.mp3", ""),
        ("double.wav", "-e float -b 64"),
        ("wide.wav", "-b 32"),
        ("ima.wav", "-e ima-adpcm"),
        ("ms.wav", "-e ms-adpcm"),
        ("mu.wav", "-e mu-law"),
        ("a-law.wav", "-e a-law"),
        ("six.wav", "-c 6"),
    ] {
        assert_plays(name, converted(name, options));
    }
    let tag = [b"ID3\x04\0\0\0\0\0\x20".as_slice(), &[0; 32]].concat();
    assert_plays("tagged.flac", [tag, converted("a.flac", "")].concat());
    assert_plays("misnamed.flac", wav(44_100, 16, &[HZ]));
}

#[test]
fn a_wav_file_plays_whatever_its_header_is_like() {
    let whole = wav(44_100, 16, &[HZ]);
    let format = &whole[20..36];
    let sound = &whole[44..];
    let plain_format = || chunk("fmt ", format);
    let data = || chunk("data", sound);
    let open_data = |length: u32| [b"data", &length.to_le_bytes(), sound].concat();
    let wrong_rate = [&format[..8], &[1, 0, 0, 0], &format[12..]].concat();
    let long_lengths = [0, sound.len() as u64, 0].map(u64::to_le_bytes).concat();
    let rf64 = riff(&[chunk("ds64", &long_lengths), plain_format(), open_data(u32::MAX)]);
    // Extensible, mono, 44,100 Hz, with 24 bits in each 32.
    let wide_format = b"\xfe\xff\x01\0\x44\xac\0\0\x10\xb1\x02\0\x04\0\x20\0\x16\0\x18\0\x04\0\0\0\
        \x01\0\0\0\0\0\x10\0\x80\0\0\xaa\0\x38\x9b\x71";
    let wide_sound: Vec<u8> = sound.chunks(2).flat_map(|sample| [0, 0, sample[0], sample[1]]).collect();
    for (name, file) in [
        ("long-format", riff(&[chunk("fmt ", &[format, &[0; 34]].concat()), data()])),
        ("odd-chunk", riff(&[chunk("bext", &[1; 603]), plain_format(), chunk("iXML", b"<a>"), data()])),
        ("long-fact", riff(&[plain_format(), chunk("fact", &[0; 8]), data()])),
        ("piped", riff(&[plain_format(), open_data(u32::MAX)])),
        ("never-closed", riff(&[plain_format(), open_data(0)])),
        ("half-a-frame", riff(&[plain_format(), chunk("data", &sound[..sound.len() - 1])])),
        ("wrong-byte-rate", riff(&[chunk("fmt ", &wrong_rate), data()])),
        ("rf64", [b"RF64", &rf64[4..]].concat()),
        ("24-in-32", riff(&[chunk("fmt ", wide_format), chunk("data", &wide_sound)])),
    ] {
        assert_plays(&format!("{name}.wav"), file);
    }
}

#[test]
fn a_file_that_is_cut_short_plays_what_it_has_and_is_named() {
    let folder = with_sample(SCENE, "samples/x/a.wav", wav(48_000, 16, &[HZ])[..20_044].to_vec());
    let ran = folder.bpd(&["render", "scene.bps", "-o", "out.wav"]);
    assert!(ran.err.contains("a.wav is damaged or cut short"), "{}", ran.err);
    assert!(amplitude(&read_wav(&folder.path("out.wav"))[..9000], HZ) > 0.05);
}

#[test]
fn a_file_that_is_skipped_is_named_and_is_not_counted() {
    let folder = with_sample("S -> C4(s:x, n:1)", "samples/x/a.aiff", converted("a.aiff", ""));
    folder.write("samples/x/b.m4a", "another format");
    folder.write("samples/x/c.wav", wav(48_000, 16, &[900.0]));
    let ran = folder.bpd(&["render", "scene.bps", "-o", "out.wav"]);
    assert!(ran.err.contains("skipped: `b.m4a`"), "{}", ran.err);
    assert!(amplitude(&read_wav(&folder.path("out.wav"))[..9000], 900.0) > 0.05);
}

#[test]
fn a_broken_file_is_named_and_the_rest_plays() {
    let whole = wav(44_100, 16, &[400.0]);
    let broken =
        [("a.wav", b"RIFF".to_vec()), ("a.wav", whole[..44].to_vec()), ("a.wav", Vec::new()), ("a.flac", vec![7; 999])];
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
fn random_damage_to_any_format_is_no_panic() {
    let mut random = rand_pcg::Pcg64::seed_from_u64(1);
    let names = ["a.aiff", "a.flac", "a.ogg", "a.mp3", "a.wav"];
    let notes: Vec<String> = (0..200).map(|index| format!("C4(s:x, n:{index})")).collect();
    let folder = Folder::with(&[("scene.bps", &format!("S -> {}", notes.join(" ")))]);
    for name in names {
        let whole = converted(name, if name == "a.wav" { "-e ms-adpcm -r 48000" } else { "-r 48000" });
        for copy in 0..notes.len() / names.len() {
            let mut file = whole.clone();
            for _ in 0..4 {
                let reach = if random.random() { 100 } else { file.len() };
                file[random.random_range(0..reach)] = random.random();
            }
            folder.write(&format!("samples/x/{copy}{name}"), file);
        }
    }
    let ran = folder.bpd(&["check", "scene.bps"]);
    assert_eq!(ran.status, 0, "{}", ran.err);
    assert!(!ran.err.contains("panicked"), "{}", ran.err);
}
