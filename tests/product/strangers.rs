//! What a piece from somebody else cannot make bpd show.

use crate::support::Folder;

const PRIVATE: (&str, &str) = ("private/notes.txt", "my secret (\nanother secret");

#[test]
fn no_line_of_a_file_outside_its_folder_is_shown() {
    for (name, text) in [
        ("gig/a.bps", "@scene k \"../private/notes.txt\"\nS -> k"),
        ("gig/a.bps", "@use \"../private/notes.txt\"\nS -> C4"),
        ("gig/a.bpgr", "-al.:../private/notes.txt\nS --> C4"),
    ] {
        let ran = Folder::with(&[PRIVATE, (name, text)]).bpd(&["check", name]);
        assert!(ran.err.contains("notes.txt"), "{}", ran.err);
        assert!(!ran.err.contains("secret"), "{}", ran.err);
    }
}

#[test]
fn a_scene_outside_its_folder_still_plays() {
    let folder = Folder::with(&[("parts/k.bps", "S -> D4"), ("gig/a.bps", "@scene k \"../parts/k.bps\"\nS -> k")]);
    folder.output(&["render", "gig/a.bps", "-o", "a.jsonl"]);
    assert!(String::from_utf8_lossy(&folder.read("a.jsonl")).contains("D4"));
}

#[test]
fn no_escape_sequence_reaches_the_terminal() {
    let folder = Folder::with(&[("a\x1b[2J.bpgr", "S --> 'x\x1b[31m' C4")]);
    for verb in ["derive", "check"] {
        let ran = folder.bpd(&[verb, "a\x1b[2J.bpgr"]);
        assert_eq!(ran.status, 0, "{}", ran.err);
        assert!(!(ran.out + &ran.err).contains('\x1b'), "{verb}");
    }
}
