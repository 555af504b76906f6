//! When notes start, how long they last, and which values they carry.

use crate::support::{notes, piece, short};

/// Each note as `symbol start+duration`.
pub fn check(text: &str, expected: &str) {
    let notes: Vec<String> = notes(text)
        .iter()
        .map(|note| format!("{} {}+{}", note.symbol, short(note.start), short(note.duration)))
        .collect();
    assert_eq!(notes.join(", "), expected, "{text}");
}

fn check_values(text: &str, key: &str, expected: &str) {
    let value = |note: &bpd::Note| {
        note.params.iter().find(|(known, _)| known == key).map_or("-".to_owned(), |(_, value)| value.to_string())
    };
    assert_eq!(notes(text).iter().map(value).collect::<Vec<_>>().join(" "), expected, "{text}");
}

fn keys(text: &str) -> Vec<f64> {
    notes(text).iter().map(|note| short(69.0 + 12.0 * (note.hz.unwrap() / 440.0).log2())).collect()
}

#[test]
fn fields_are_fitted_to_the_first() {
    check(
        "{C4 D4, E4 {F4, G4 A4} B4}",
        "C4 0+1, E4 0+0.667, F4 0.667+0.667, G4 0.667+0.333, D4 1+1, A4 1+0.333, B4 1.333+0.667",
    );
    check("S -> {C4 D4 E4}[speed:3/2] F4[/2] G4", "C4 0+0.5, D4 0.5+0.5, E4 1+0.5, F4 1.5+0.5, G4 2+1");
}

#[test]
fn rests_ratios_and_prolongations_take_their_time() {
    check("C4 _ - 1/2 D4 _tempo(2) _ E4", "C4 0+2, D4 3.5+1.5, E4 5+0.5");
    check("{4, C4 _rest D4}", "C4 0+1, D4 3+1");
    check("S -> C4!E4 _ D4", "C4 0+2, E4 0+2, D4 2+1");
}

#[test]
fn ties_cross_fields() {
    check("{C4& D4, - &C4}", "C4 0+2, D4 1+1");
    check("C4& {- C4& &C4&, &C4 - -}", "C4 0+2, C4 2+2");
}

#[test]
fn a_hundred_levels_of_braces_stay_exact() {
    let nested = (0..100).fold("C4".to_owned(), |inner, level| format!("{{1, {inner} 1/{}}}", 100_003 + 2 * level));
    let last = notes(&format!("{nested} D4")).pop().unwrap();
    assert_eq!((last.start, last.duration), (1.0, 1.0));
}

#[test]
fn an_unpaired_brace_names_the_rule_that_wrote_it() {
    let report = piece("S --> X C4\nX --> {D4").items(1).next().unwrap().unwrap().notes().unwrap_err().to_string();
    assert!(report.contains("piece:2:7"), "{report}");
    assert!(report.contains("`X --> {D4`"), "{report}");
}

#[test]
fn the_note_convention_is_the_one_that_reads_the_file() {
    assert_eq!([keys("C4 Bb3"), keys("do3 sib2"), keys("sa4 nik3")], [[60.0, 58.0]; 3]);
}

#[test]
fn controls_end_with_their_field() {
    check_values("_vel(40) C4 {_vel(90) D4, E4} F4", "vel", "40 90 40 40");
    check_values("C4 {_chan(3) D4} E4", "chan", "1 3 1");
    assert_eq!(keys("_transpose(2) C4 {_transpose(3) C4 _transpose(1) C4} C4"), [62.0, 65.0, 63.0, 62.0]);
    check("_staccato(75) C4 _legato(50) D4", "C4 0+0.25, D4 1+1.5");
}

#[test]
fn the_innermost_runtime_scope_wins() {
    check_values(
        "@vel:10\nS -> C4 X D4(vel:30) {E4 (vel:40)} F4\nX -> G4 A4(vel:50) (vel:20)",
        "vel",
        "10 20 50 30 40 10",
    );
    check_values("S -> C4 {!(wave:sine) D4} Loud E4\nLoud -> (wave:square)", "wave", "- sine square");
    check_values("@vel:10\n@actor a alphabet:western transport:midi(vel:20)\nS -> C4 D4(vel:30)", "vel", "20 30");
    check_values("S -> C4, D4 (vel:30)", "vel", "30 30");
    check_values("@macro at(x, v) = x(vel:v)\nS -> at(C4, 33) D4(vel:1)(vel:2)", "vel", "33 2");
}

#[test]
fn a_symbol_keeps_its_values_when_it_is_moved() {
    check_values("S -> {![rotate:1] X E4(vel:3)}\nX -> C4(vel:1) D4 (vel:2)", "vel", "2 3 1");
}
