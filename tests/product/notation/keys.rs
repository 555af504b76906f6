//! Keys, degrees, chords and voicings.

use super::{items, key, played, rendered, timed};
use crate::support::short;

fn keys(text: &str) -> Vec<f64> {
    played(text, 1)[0].iter().map(key).collect()
}

/// Of each note to the first.
fn ratios(text: &str) -> Vec<f64> {
    let notes = &played(text, 1)[0];
    notes.iter().map(|note| short(note.hz.unwrap() / notes[0].hz.unwrap())).collect()
}

#[test]
fn every_scale_and_chord_has_its_notes() {
    for (scale, notes) in [
        ("blues", "0 3 5 6 7 10 12"),
        ("whole_tone", "0 2 4 6 8 10 12"),
        ("todi", "0 1 3 6 7 8 11"),
        ("chromatic", "0 1 2 3 4 5 6"),
    ] {
        let played = keys(&format!("@key:F#3 {scale}\nS -> ^1 ^2 ^3 ^4 ^5 ^6 ^7"));
        assert_eq!(played.iter().map(|key| (key - 54.0).to_string()).collect::<Vec<_>>().join(" "), notes);
    }
    assert_eq!(keys("a: Bb3'dim7 Cb4'aug ^5'9"), [58, 61, 64, 67, 59, 63, 67, 67, 71, 74, 77, 81].map(f64::from));
}

#[test]
fn a_chord_is_spelt_as_its_notes_would_be_and_is_prolonged_whole() {
    assert_eq!(items("a: F#3'm7b5", 1), ["{F#3, A3, C4, E4}"]);
    assert_eq!(timed("a: C4'sus2 _"), "0-2 60, 0-2 62, 0-2 67");
}

#[test]
fn keys_and_chords_take_the_notes_of_the_tuning() {
    assert_eq!(ratios("@tuning:western_just\n@key:C\nS -> ^1 ^3 ^5 ^7b"), [1.0, 1.25, 1.5, 1.8]);
    assert_eq!(ratios("@tuning:western_meantone\na: E4'maj"), [1.0, 1.25, 1.495]);
    assert_eq!(ratios("@alphabet.gamelan_slendro\n@key:nem\nS -> ^1 ^2 ^6 nem(step:2)"), [1.0, 1.143, 2.01, 1.317]);
    assert_eq!(ratios("@alphabet.sargam\n@key:sa kafi\nS -> ^1 ^3 ^5"), [1.0, 1.189, 1.498]);
}

#[test]
fn a_library_may_add_a_scale_with_quarter_tones() {
    let library = ("library.toml", "[scale]\nbayati = [0, 1.5, 3, 5, 7, 8, 10]");
    let events = rendered(&[("a.bps", "@alphabet.arabic\n@key:re bayati\nS -> ^1 ^2"), library], ["--items", "1"]);
    assert_eq!(short(12.0 * (events[1]["hz"].as_f64().unwrap() / events[0]["hz"].as_f64().unwrap()).log2()), 1.5);
}

#[test]
fn steps_come_before_transposition_and_follow_the_key_in_force() {
    assert_eq!(
        keys("@key:C\nS -> ^1(step:2, transpose:1) C4(step:2)(key:minor) D4'triad"),
        [65, 63, 62, 65, 69].map(f64::from)
    );
}

#[test]
fn a_degree_may_name_its_actor() {
    let notes = &played("@actor low alphabet:western\n@actor high alphabet:western\n@key:D\nS -> high.^1'm", 1)[0];
    assert_eq!(notes.iter().map(|note| note.actor.as_deref().unwrap()).collect::<Vec<_>>(), ["high"; 3]);
}

#[test]
fn near_voicings_move_least() {
    let mut voiced = keys("a: {C4'maj F4'maj G2'7 C5'maj}[voicing:near]");
    for chord in [0..3, 3..6, 6..10, 10..13] {
        voiced[chord].sort_by(f64::total_cmp);
    }
    assert_eq!(voiced, [60, 64, 67, 60, 65, 69, 59, 62, 65, 67, 60, 64, 67].map(f64::from));
    assert_eq!(keys("a: {C4'maj F4'maj}[arp:up][voicing:near]"), [60, 64, 67, 60, 65, 69].map(f64::from));
}
