//! What is said of the live notation when it is wrong, or has no effect.

use crate::support::Folder;

/// Each text must give its message, at its line and column.
fn check(status: i32, cases: &[(&str, &str, &str)]) {
    let folder =
        Folder::with(&[("loop.bps", "@use \"a.bps\""), ("lanes.bps", "b: C4"), ("tempo.bps", "@mm:90\nX -> C4")]);
    for (text, place, message) in cases {
        folder.write("a.bps", text);
        let ran = folder.bpd(&["check", "a.bps"]);
        assert!(ran.err.contains(message), "{text}: {}", ran.err);
        assert!(ran.err.contains(&format!(".bps:{place}\n")), "{text}: {}", ran.err);
        assert_eq!(ran.status, status, "{text}: {}", ran.err);
    }
}

#[test]
fn wrong_forms_are_errors_at_their_places() {
    check(
        1,
        &[
            ("a: C4!1.5", "1:6", "not a whole number"),
            ("a: C4:0", "1:6", "not a length"),
            ("a: C4(3)", "1:6", "two numbers or three"),
            ("a: C4|D4", "1:6", "a blank on each side"),
            ("a: <C4 D4", "1:4", "never closed"),
            ("a: <C4, D4>", "1:7", "go in braces"),
            ("a: <C4 D4>/2", "1:11", "only `/bar`"),
            ("a: <>", "1:5", "one member or more"),
            ("a: C4[odds:0] | D4[odds:0]", "1:4", "no alternative has odds"),
            ("a: {$X | C4} &X\nX -> C4", "1:14", "has no master"),
            ("a: C4[every:0]", "1:7", "`4` or `4bars`"),
            ("a: C4[chance:101]", "1:7", "from 0 to 100"),
            ("a: C4[arp:sideways]", "1:7", "`updown`"),
            ("a: C4[evry:2]", "1:7", "did you mean `every`"),
            ("a: ^1'mj", "1:6", "not a known chord"),
            ("a: kick'm7", "1:4", "has no pitch"),
            ("a: ^99999999999", "1:4", "out of range"),
            ("@key:H\na: ^1", "1:1", "a tonic and a scale"),
            ("@key:C\na: ^1(step:1.5)", "2:7", "a whole number"),
            ("a: C4(vel~sin(1,2,3))", "1:11", "did you mean `sine`"),
            ("a: C4(vel~sine(1,2))", "1:11", "(low, high, beats)"),
            ("a: C4(vel~saw(1,2,0))", "1:19", "number of beats"),
            ("a: C4(vel~slow)", "1:11", "no signal `slow`"),
            ("a: C4(wave~saw(0,1,4))", "1:12", "give it a pattern"),
            ("a: C4(vel~{1 <2 {3 4}>})", "1:11", "the same in each repeat"),
            ("@signal x = y\n@signal y = x\na: C4(vel~x)", "3:11", "back to itself"),
            ("@use \"none.bps\"\na: C4", "1:6", "not found"),
            ("@use \"loop.bps\"\na: C4", "1:6", "cycle"),
            ("@scene x \"lanes.bps\"\nS -> x", "1:1", "cannot have lanes"),
            ("@voices A\nA -> C4\nA: D4", "3:1", "a voice already"),
        ],
    );
}

#[test]
fn huge_numbers_meet_the_limits() {
    check(
        1,
        &[
            ("a: C4!999999999", "1:6", "limit `symbols`"),
            ("a: C4!99999999999999999999999", "1:6", "limit `symbols`"),
            ("a: lambda!999999999", "1:10", "limit `symbols`"),
            ("a: C4!9999!9999", "1:11", "limit `symbols`"),
            ("a: C4(3,999999999)", "1:6", "limit `symbols`"),
            ("a: <C4!999999999>", "1:7", "limit `symbols`"),
            ("a: C4(vel~{1!5000})", "1:13", "at most 4096 steps"),
            (&format!("a: {}C4{}", "<".repeat(100_000), ">".repeat(100_000)), "1:504", "limit `nesting`"),
            (&format!("a: C4(vel~{}1{})", "{".repeat(100_000), "}".repeat(100_000)), "1:511", "limit `nesting`"),
        ],
    );
}

#[test]
fn forms_that_have_no_effect_are_warned_of() {
    check(
        0,
        &[
            ("a: kcik", "1:4", "did you mean `kick`"),
            ("a: C4'mi7", "1:4", "the chords are"),
            ("a: C4[odds:2]", "1:7", "`odds` has no effect"),
            ("a: ![every:2] C4", "1:6", "`every` has no effect"),
            ("a: C4(step:2)", "1:7", "without `@key`"),
            ("a: C4[every:2, rev]", "1:16", "taken for a flag"),
            ("a: C4 [n=1] | D4", "1:8", "whichever alternative"),
            ("a: C4(vel~[energy])", "1:12", "followed and never set"),
            ("@signal x = <1 2>\na: C4", "1:9", "nothing follows"),
            ("@swing:60(actor:hats)\na: C4\n// hats: hat", "1:11", "this `@swing` has no effect"),
            ("@use \"tempo.bps\"\na: X", "1:1", "have no effect"),
            ("S <> C4 | D4", "1:6", "analysis cannot use"),
        ],
    );
}

#[test]
fn a_recursion_with_a_way_out_among_its_alternatives_is_no_slip() {
    assert!(super::scene("a: X\nX -> C4 X | G4").warnings().is_empty());
}
