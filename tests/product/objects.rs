//! Sound-objects: their pivots, their stretching, and what they allow of their neighbours.

use crate::support::{Folder, project, short};

/// The sample's note of 300 ms, with the digits at these places set and these lines replaced. Both count from 1.
fn object(name: &str, digits: &[usize], lines: &[(usize, &str)]) -> String {
    let sample = std::fs::read_to_string(project("tests/samples/-so.bell")).unwrap();
    let digits: String = (1..=20).map(|place| if digits.contains(&place) { '1' } else { '0' }).collect();
    let mut all: Vec<&str> = sample.lines().skip(7).take_while(|line| !line.starts_with("_endSound")).collect();
    for (line, text) in [(1, name), (7, &digits)].iter().chain(lines) {
        all[line - 1] = text;
    }
    all.join("\n") + "\n"
}

fn check(objects: &[String], item: &str, expected: &str) {
    let folder = Folder::with(&[
        ("-da.x", &format!("-al.x\n{item}")),
        ("-al.x", "-mi.x\na b"),
        ("-so.x", &format!("//\n//\n84\n1\n64\n2\n{}", objects.concat())),
    ]);
    let piece = bpd::Piece::open(folder.path("-da.x")).unwrap_or_else(|report| panic!("{report}"));
    let notes = piece.items(1).next().unwrap().unwrap().notes().unwrap();
    let notes: Vec<String> =
        notes.iter().map(|note| format!("{} {}+{}", note.symbol, short(note.start), short(note.duration))).collect();
    assert_eq!(notes.join(", "), expected, "{item}");
}

const NEVER_RESCALED: usize = 8;
const FREELY_RESCALED: [usize; 2] = [9, 10];
const MAY_MOVE: usize = 11;
const BREAKS_TEMPO: usize = 12;
const END_UNCOVERED: (usize, &str) = (24, "0");

#[test]
fn an_object_is_stretched_as_far_as_it_allows() {
    check(&[object("a", &FREELY_RESCALED, &[])], "a _ {1/2, a} <<a>>", "a 0+0.6, a 2+0.15, a 2.5+0");
    check(&[object("a", &[], &[(9, "0.8"), (10, "1.5")])], "a _ {1/2, a}", "a 0+0.45, a 2+0.24");
}

#[test]
fn the_pivot_goes_on_the_date_and_nothing_falls_before_zero() {
    check(&[object("a", &[5, NEVER_RESCALED], &[])], "- a", "a 0.85+0.3");
    check(&[object("a", &[2, NEVER_RESCALED], &[])], "a C4", "a 0+0.3, C4 1.3+1");
}

#[test]
fn a_cyclic_object_repeats_to_fill_its_slot() {
    let cyclic = |is_whole| object("a", &FREELY_RESCALED, &[(5, "300"), (43, "-1"), (45, is_whole)]);
    check(&[cyclic("0")], "a", "a 0+0.3, a 0.3+0.3, a 0.6+0.3, a 0.9+0.1");
    check(&[cyclic("1")], "a", "a 0+0.333, a 0.333+0.333, a 0.667+0.333");
}

#[test]
fn an_overlap_gets_the_first_remedy_that_is_allowed() {
    let pair = |first: &[usize], second: &[usize]| {
        [
            object("a", &[&[NEVER_RESCALED], first].concat(), &[END_UNCOVERED]),
            object("b", &[&[NEVER_RESCALED], second].concat(), &[]),
        ]
    };
    let item = "- /5 a /1 b C4";
    check(&pair(&[BREAKS_TEMPO], &[MAY_MOVE]), item, "a 1+0.3, b 1.3+0.3, C4 2.2+1");
    check(&pair(&[BREAKS_TEMPO], &[]), &format!("{{{item}, 11/5 D4}}"), "a 1+0.3, b 1.3+0.3, C4 2.3+1, D4 2.3+1");
    check(&pair(&[MAY_MOVE], &[17]), item, "a 1+0.3, b 1.3+0.2, C4 2.2+1");
    check(&pair(&[MAY_MOVE], &[]), item, "a 0.9+0.3, b 1.2+0.3, C4 2.2+1");
    check(&pair(&[18], &[]), item, "a 1+0.2, b 1.2+0.3, C4 2.2+1");
    check(&pair(&[], &[]), item, "a 1+0.3, b 1.2+0.3, C4 2.2+1");
}

#[test]
fn forced_continuity_closes_a_gap() {
    check(
        &[object("a", &[NEVER_RESCALED], &[]), object("b", &[NEVER_RESCALED, MAY_MOVE, 13], &[])],
        "a b",
        "a 0+0.3, b 0.3+0.3",
    );
}
