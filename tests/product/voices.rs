//! `@voices`, `@carry` and `@swing` away from live play.

use crate::support::{Folder, notes, piece};

const FIVE_FOUR: &str = "@voices A B\nA -> C4 - - - -\nB -> G2 _ _ _";

#[test]
fn a_render_lasts_as_long_as_the_longest_voice_and_the_others_repeat() {
    let folder = Folder::with(&[("a.bps", FIVE_FOUR)]);
    folder.output(&["render", "a.bps", "-o", "a.jsonl", "--items", "2"]);
    let text = String::from_utf8(folder.read("a.jsonl")).unwrap();
    let events = text.lines().map(|line| serde_json::from_str::<serde_json::Value>(line).unwrap());
    let events =
        events.map(|event| format!("{} {} {}", event["start"], event["duration"], event["symbol"].as_str().unwrap()));
    assert_eq!(events.collect::<Vec<_>>(), ["0 1 C4", "0 4 G2", "4 4 G2", "5 1 C4", "8 2 G2"]);
}

#[test]
fn each_voice_has_its_own_items() {
    let scene = "@voices A B\n@carry:flags\n[n<1] A -> C4 [n+1]\n[n>0] A -> D4\n[n<1] B -> G2";
    let folder = Folder::with(&[("a.bps", scene)]);
    assert_eq!(folder.output(&["derive", "a.bps", "--items", "2"]), "A: C4\nB: G2\nA: D4\nB: G2\n");
    assert_eq!(folder.output(&["derive", "a.bps", "--start", "B"]), "G2\n");
    let piece = piece(scene);
    assert_eq!(piece.items(1).take(3).map(|item| item.unwrap().voice().unwrap().to_owned()).collect::<String>(), "ABA");
}

#[test]
fn the_library_gives_swung_notes() {
    let played = notes("@swing:75\nS -> {1, C4 D4}");
    assert_eq!(played.iter().map(|note| (note.start, note.duration)).collect::<Vec<_>>(), [(0.0, 0.75), (0.75, 0.25)]);
}

#[test]
fn what_cannot_be_meant_is_placed() {
    for (scene, complaint) in [
        ("@voices\nS -> C4", "names no voice"),
        ("@voices Drmus\nDrums -> C4", "did you mean `Drums`"),
        ("@voices A A\nA -> C4", "a voice already"),
        ("@voices A\n@allitems\nA -> C4", "cannot go with"),
        ("@voices A B\nA -> C4\nB -> lambda", "takes no time"),
        ("@voices A B\nA -> 999999\nB -> {1/1000, C4}", "`symbols`"),
        ("@scene c \"c.bps\"\nS -> c", "a child scene cannot have"),
        ("@carry:everything\nS -> C4", "`flags`, `weights` or `all`"),
        ("@swing:120\nS -> C4", "from 50"),
        ("@swing:60(unit:0)\nS -> C4", "1/64"),
        ("@swing:60(actor:nobody)\nS -> C4", "the name of an actor"),
        ("@swing:60(depth:1)\nS -> C4", "has no `depth`"),
        ("@map cc:1 -> sys.stop(at:never)\nS -> C4", "now, beat, bar"),
        ("// bpd-kept {\"version\":1}\nS -> C4", "cannot be read"),
    ] {
        let ran =
            Folder::with(&[("a.bps", scene), ("c.bps", "@voices A\nA -> C4")]).bpd(&["render", "a.bps", "-o", "a.mid"]);
        assert_eq!(ran.status, 1, "{scene}\n{}", ran.err);
        assert!(ran.err.contains(complaint), "{scene}\n{}", ran.err);
        assert!(ran.err.contains(".bps:"), "{scene}\n{}", ran.err);
    }
}
