//! `bpd learn`.

use std::collections::BTreeSet;

use crate::imports::played;
use crate::support::{Folder, project};

fn with_chorale() -> Folder {
    Folder::with(&[("a.musicxml", &std::fs::read_to_string(project("examples/chorale.musicxml")).unwrap())])
}

/// The successive pitches within each of the chorale's two parts, which middle C divides.
fn steps(notes: &[[i64; 4]]) -> BTreeSet<(i64, i64)> {
    let (high, low): (Vec<i64>, Vec<i64>) = notes.iter().map(|note| note[2]).partition(|key| *key >= 60);
    [high, low].iter().flat_map(|keys| keys.windows(2).map(|pair| (pair[0], pair[1]))).collect()
}

#[test]
fn the_grammar_plays_the_same_notes_and_names_what_repeats() {
    let folder = with_chorale();
    for output in ["b.bps", "b.bpgr"] {
        folder.output(&["learn", "a.musicxml", "-o", output]);
        assert_eq!(played(&folder, &[output]), played(&folder, &["a.musicxml"]));
        let text = String::from_utf8(folder.read(output)).unwrap();
        assert_eq!(text.matches("F4 G4 A4 F4").count(), 1, "{text}");
    }
}

#[test]
fn any_piece_is_an_example_and_several_follow_one_another() {
    let folder = Folder::with(&[
        ("a.bps", "@mm:60\nS -> C4 D4 E4 F4"),
        ("b.bpda", "G4 {1, A4 B4} C5 _"),
        ("both.bpda", "C4 D4 E4 F4 G4 {1, A4 B4} C5 _"),
    ]);
    folder.output(&["learn", "a.bps", "b.bpda", "-o", "c.bps"]);
    assert_eq!(played(&folder, &["c.bps"]), played(&folder, &["both.bpda"]));
    assert!(folder.bpd(&["learn", "a.bps", "-o", "a.bps"]).err.contains("would be lost"));
}

#[test]
fn variations_are_new_and_keep_the_length_and_the_steps() {
    let folder = with_chorale();
    let example = played(&folder, &["a.musicxml"]);
    let end = |notes: &[[i64; 4]]| notes.iter().map(|note| (note[0] + note[1] + 5) / 10).max();
    for output in ["b.bps", "b.bpgr"] {
        folder.output(&["learn", "a.musicxml", "--vary", "-o", output]);
        let items: BTreeSet<_> = (1..=12).map(|seed| played(&folder, &[output, "--seed", &seed.to_string()])).collect();
        assert!(items.len() >= 6, "{output} has {} items", items.len());
        for item in items {
            assert_eq!(end(&item), end(&example));
            assert!(steps(&item).is_subset(&steps(&example)), "{item:?}");
        }
    }
}
