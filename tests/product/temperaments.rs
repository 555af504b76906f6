//! `--scale`, `bpd scales` and `bpd tonal`.

use serde_json::Value;

use crate::support::Folder;

const OWN: &str = "_begin tables\n\"wide\"\nf2 0 128 -51 12 2 261.6256 60 1 1.06 1.12 1.19 1.3 1.33 1.41 1.5 1.59 1.68 1.78 1.89 2\n_end tables";

/// How far each note lies above the first.
fn cents(folder: &Folder, file: &str, scale: &str) -> Vec<f64> {
    folder.output(&["render", file, "-o", "a.jsonl", "--seed", "1", "--scale", scale]);
    let lines = String::from_utf8(folder.read("a.jsonl")).unwrap();
    let hertz: Vec<f64> =
        lines.lines().filter_map(|line| serde_json::from_str::<Value>(line).unwrap()["hz"].as_f64()).collect();
    hertz.iter().map(|hz| (12_000.0 * (hz / hertz[0]).log2()).round() / 10.0).collect()
}

#[test]
fn a_scale_tunes_any_piece_and_beats_its_own() {
    let folder =
        Folder::with(&[("a.bps", "S -> C4 E4 G4"), ("a.bpda", "-to.a\nC4 _scale(wide,0) E4 G4"), ("-to.a", OWN)]);
    for file in ["a.bps", "a.bpda"] {
        assert_eq!(cents(&folder, file, "meantone_quarter_comma"), [0.0, 386.3, 696.6]);
    }
    assert_eq!(cents(&folder, "a.bpda", "wide"), [0.0, 454.2, 702.0]);
    let said = folder.bpd(&["render", "a.bps", "-o", "a.mid", "--scale", "valotti"]).err;
    assert!(said.contains("did you mean `vallotti`"), "{said}");
}

#[test]
fn a_key_can_be_kept_in_tune() {
    let folder = Folder::with(&[("a.bps", "S -> A4")]);
    folder.output(&["render", "a.bps", "-o", "a.jsonl", "--seed", "1", "--scale", "werckmeister_3,69"]);
    let note: Value = serde_json::from_slice(&folder.read("a.jsonl")).unwrap();
    assert_eq!(note["hz"].as_f64().map(f64::round), Some(440.0));
}

/// The figures are those of the usual tables of temperaments.
#[test]
fn the_historical_temperaments_have_their_known_cents() {
    let folder = Folder::with(&[]);
    for (name, known) in [
        ("werckmeister_3", "90.2 192.2 294.1 390.2 498.0 588.3 696.1 792.2 888.3 996.1 1092.2 1200.0"),
        ("vallotti", "94.1 196.1 298.0 392.2 502.0 592.2 698.0 796.1 894.1 1000.0 1090.2 1200.0"),
        ("meantone_quarter_comma", "76.0 193.2 310.3 386.3 503.4 579.5 696.6 772.6 889.7 1006.8 1082.9 1200.0"),
    ] {
        let listed = folder.output(&["scales", "--scale", name]);
        assert_eq!(listed.split_whitespace().skip(1).collect::<Vec<_>>().join(" "), known);
    }
}

#[test]
fn a_scale_that_is_written_as_scala_tunes_the_same() {
    let folder = Folder::with(&[("a.bps", "S -> C4 E4 G4 B5"), ("-to.a", OWN)]);
    assert!(folder.output(&["scales", "-to.a"]).starts_with("wide "));
    folder.output(&["scales", "--scale", "kellner", "-o", "own.scl"]);
    assert_eq!(cents(&folder, "a.bps", "own.scl"), cents(&folder, "a.bps", "kellner"));
}

/// Rising, falling and harmonic marks, and their total.
fn marks(item: &str, scale: &str) -> [f64; 4] {
    let rankings: Value =
        serde_json::from_str(&Folder::with(&[("a.bpda", item)]).output(&["tonal", "a.bpda", "--json"])).unwrap();
    let rating = rankings[0]["scales"].as_array().unwrap().iter().find(|rating| rating["scale"] == scale).unwrap();
    ["rising", "falling", "harmonic", "total"].map(|part| rating[part].as_f64().unwrap())
}

#[test]
fn each_pair_earns_its_duration_times_the_mark_of_its_interval() {
    assert_eq!(marks("C4 G4", "pythagorean"), [4.0, 0.0, 0.0, 4.0]);
    assert_eq!(marks("E4 C4", "pythagorean"), [0.0, -2.0, 0.0, -2.0]);
    assert_eq!(marks("{C4 _, E5}", "meantone_quarter_comma"), [0.0, 0.0, 2.0, 4.0]);
    assert_eq!(marks("{D4, A4}", "just_intonation"), [0.0, 0.0, -2.0, -4.0]);
    assert_eq!(marks("C4 D4 - {C4, D4}", "pythagorean"), [2.0, 0.0, 0.0, 2.0]);
    for unpaired in ["C4 G5", "C4 1/2 G4", "/4 {C4, G4}"] {
        assert_eq!(marks(unpaired, "pythagorean"), [0.0; 4], "{unpaired}");
    }
}

#[test]
fn a_batch_is_ranked_piece_by_piece_and_drawn() {
    let folder =
        Folder::with(&[("-da.all", "-da.one\n-da.<two>"), ("-da.one", "{C4, E4, G4}"), ("-da.<two>", "C4 G4 D5")]);
    assert_eq!(folder.output(&["tonal", "-da.all", "-o", "a.svg"]).matches(": 3 notes\n").count(), 2);
    assert!(String::from_utf8(folder.read("a.svg")).unwrap().contains("-da.&lt;two&gt;, 3 notes"));
    assert!(folder.bpd(&["check", "-da.all"]).err.contains("bpd tonal"));
}

#[test]
fn a_given_scale_that_cannot_be_ranked_is_told_of_once() {
    let folder = Folder::with(&[("a.bpda", "C4 G4"), ("p.scl", "five\n5\n9/8\n5/4\n3/2\n5/3\n2/1\n")]);
    let ran = folder.bpd(&["tonal", "a.bpda", "a.bpda", "--scales", "p.scl"]);
    assert_eq!(ran.status, 0, "{}", ran.err);
    assert_eq!(ran.err.matches("is not ranked: it has 5 notes").count(), 1, "{}", ran.err);
}

#[test]
fn a_wrong_key_is_not_blamed_on_the_scale() {
    let folder = Folder::with(&[("a.bps", "S -> C4")]);
    for (scale, error) in [
        ("vallotti,200", "`200` is no key"),
        ("vallotti,A4", "`A4` is no key"),
        ("own.scl,-1", "`-1` is no key"),
        ("valotti,69", "`valotti` is no scale"),
    ] {
        let ran = folder.bpd(&["render", "a.bps", "-o", "a.mid", "--scale", scale]);
        assert_eq!(ran.status, 1, "{scale}");
        assert!(ran.err.contains(error), "{}", ran.err);
    }
}
