//! Faults are placed, named and explained, and one run shows them all.

use bpd::Piece;

/// A line that ends in `⟵ COLUMN WORDS` must get a message at that column with those words, and no other line any.
pub fn check(name: &str, annotated: &str) {
    let text: Vec<&str> = annotated.lines().map(|line| line.split(" ⟵ ").next().unwrap()).collect();
    let report = Piece::from_text(name, &text.join("\n"))
        .map_or_else(|report| report.to_string(), |piece| piece.warnings().to_string());
    let messages: Vec<&str> = report.split("\n\n").filter(|message| !message.is_empty()).collect();
    let wanted = annotated
        .lines()
        .zip(1..)
        .filter_map(|(line, number)| Some((number, line.split_once(" ⟵ ")?.1.split_once(' ')?)));
    for (line, (column, words)) in wanted.clone() {
        let is_it = |message: &&str| {
            [&format!("{name}:{line}:{column}\n"), words, "^", "hint: "].iter().all(|part| message.contains(part))
        };
        assert!(messages.iter().any(is_it), "nothing says `{words}` at {line}:{column} in:\n{report}");
    }
    assert_eq!(messages.len(), wanted.count(), "{report}");
}

#[test]
fn every_bad_line_of_a_grammar_is_reported() {
    check(
        "bad.bpgr",
        "ORDD ⟵ 1 did you mean `ORD`
<heavy> S --> X ⟵ 1 is not a weight
X --> C4 zork ⟵ 10 `zork` is not a known symbol
X C4 D4 ⟵ 1 neither a rule nor a mode
--> C4 ⟵ 1 cannot stand here
X --> 'é' _vell(3) ⟵ 11 did you mean `_vel`
X --> _vel(300) ⟵ 7 from 0 to 127
X --> (= C4) (: D4) ⟵ 14 has no master
X --> ?2 ⟵ 7 stands for nothing
/n - 1 X --> C4 ⟵ 1 never closed
X -> C4 ⟵ 1 write `-->`
X --> 3/0 ⟵ 9 out of range
X --> C4",
    );
}

#[test]
fn every_bad_line_of_a_scene_is_reported() {
    check(
        "bad.bps",
        "@alphabet.westren ⟵ 11 did you mean `western`
@tempi:90 ⟵ 2 did you mean `tempo`
@mm:fast ⟵ 1 beats a minute
S -> C4 (vel:80) D4 ⟵ 9 stands between elements
S -> C4 [wieght:3] ⟵ 10 did you mean `weight`
S -> C4(vel: ⟵ 8 never closed
S C4 D4 ⟵ 1 needs an arrow
S --> C4 ⟵ 3 write `->`
-> C4 ⟵ 1 cannot stand here
[n=1] S -> C4 ⟵ 2 a guard is like
S -> {C4}[speed:0] ⟵ 11 above 0
S -> C4 ; ⟵ 9 cannot stand here
@macro twice(x) = x twice(x) ⟵ 21 uses itself
S -> twice(C4)",
    );
}

#[test]
fn what_has_no_effect_is_a_warning() {
    check(
        "odd.bps",
        "@quantize:10 ⟵ 1 has no effect
S -> C4 Drmus Drums ⟵ 9 did you mean `Drums`
Drums -> C4(wave:pulse) ⟵ 13 has no effect
Drums -> C4(vell:3) ⟵ 13 did you mean `vel`
Drums -> C4 thump ⟵ 13 has no pitch
@mode:ord ⟵ 7 no rule follows",
    );
    check(
        "odd.bpgr",
        "-al.absent ⟵ 1 is not found\nS --> C4 _script(Beep) ⟵ 10 has no effect\nS --> C4 _traceOn ⟵ 10 --trace",
    );
}

#[test]
fn a_message_about_a_very_long_line_is_short() {
    let report = Piece::from_text("long.bpda", &format!("{} zork {}", "C4 ".repeat(5000), "D4 ".repeat(5000)))
        .unwrap_err()
        .to_string();
    assert!(report.contains("long.bpda:1:15002"), "{report}");
    assert!(report.len() < 700, "{report}");
}

#[test]
fn every_prefix_of_a_piece_is_read_or_refused_with_a_place() {
    for name in [
        "tests/samples/every-node.bpgr",
        "tests/samples/every-node.bps",
        "tests/samples/every-form.bps",
        "scenes/starter.bps",
    ] {
        let path = crate::support::project(name);
        let text = std::fs::read_to_string(&path).unwrap();
        for (end, _) in text.char_indices() {
            let refusal = Piece::from_text(&path, &text[..end]).err().map(|report| report.to_string());
            assert!(refusal.is_none_or(|report| report.contains(&format!("{name}:"))), "{}", &text[..end]);
        }
    }
}

#[test]
fn what_is_most_likely_a_slip_is_a_warning() {
    check(
        "slips.bpgr",
        "ORD
S --> Tune Tuen Loop Late /count = 2/ ⟵ 12 did you mean `Tune`
/cuont > 1/ Tune --> D4 ⟵ 1 did you mean `count`
Tune --> C4
Tune --> E4 ⟵ 1 `Tune --> C4` above it always wins
Early --> C4 ⟵ 1 only written in a later subgrammar
Spare --> C4 ⟵ 1 nor does any write Extra
Extra --> C4
<0> Parked --> C4
-----
Late --> Early
Loop --> C4 Again ⟵ 1 can never end
Again --> Loop
Again --> D4 Again",
    );
}

#[test]
fn recursion_with_a_way_out_gets_no_warning() {
    for text in [
        "S --> C4 S\nS --> D4",
        "<9-1> S --> C4 S",
        "ORD\nC4 C4 S --> D4\nS --> C4 S",
        "S --> C4\n---\nSUB\n<3-1> C4 --> C4 D4\nD4 --> C4",
    ] {
        check("fine.bpgr", text);
    }
}

#[test]
fn a_value_or_a_name_that_is_most_likely_a_slip_is_a_warning() {
    check(
        "slips.bps",
        "@macro accent(x) = x(vel:120)
S -> E4@acent ⟵ 9 did you mean `accent`
S -> C4(vel:0.8) ⟵ 9 too soft
S -> C4(pan:-1) ⟵ 9 out of range
S -> C4(script:Beep) ⟵ 9 has no effect",
    );
    check("slips.bpgr", "S --> C4 _mm(120) D4 _mm(30) ⟵ 1 only the last metronome");
}

#[test]
fn a_value_that_is_not_used_as_written_is_told_of() {
    check(
        "values.bps",
        "@actor a alphabet:western transport:midi(ch:0) ⟵ 42 out of range
@actor b alphabet:sargam transport:audio(port:9) ⟵ 42 has no effect
@actor c alphabet:tabla transport:sc(device:x) ⟵ 38 has no effect
@actor d octaves:x alphabet:kit ⟵ 10 has no effect
@maxitems:1 ⟵ 1 has no effect
S -> {C4 D4}[retro:5] ⟵ 14 has no effect
S -> C4(velcont:3) ⟵ 9 has no effect
S -> C4(switchon:64,foo) ⟵ 9 has no effect
S -> C4(cc:74,999) ⟵ 9 out of range
S -> C4(cc7:90)",
    );
    check("port.bps", "@actor a alphabet:western transport:osc(port:0) ⟵ 41 from 1 to 65535\nS -> C4");
}

#[test]
fn a_slip_in_the_header_is_a_warning() {
    check(
        "header.bps",
        "@mm:90 ⟵ 1 `@tempo:120` below it holds
@tempo:120
@tuning:442
@tuning:western_just
@cc breath:2
@map cc:1 -> S.vell ⟵ 16 did you mean `vel`
@map cc:2 -> [enrgy] ⟵ 15 did you mean `energy`
@map cc:3 -> <!strat ⟵ 16 did you mean `start`
@map cc:4 -> [other]
sweep(filter, midl) = filter.ramp(0, 1) ⟵ 15 no actor or transport
S -> <!start C4(breath:200) [energy=1] ⟵ 17 `breath:200`
S -> C4(smooth:0.5) ⟵ 9 only handed",
    );
}

#[test]
fn check_warns_of_what_shows_only_in_a_score() {
    for (text, words) in [
        ("S -> C4[/100000]", "takes no time"),
        ("S -> C4 ~D4 E4", "a.bps:1:10"),
        (&format!("S -> {{1/100, {}}} C4", "C4 ".repeat(3000)), "more than can be played live"),
    ] {
        let ran = crate::support::Folder::with(&[("a.bps", text)]).bpd(&["check", "a.bps"]);
        assert_eq!(ran.status, 0, "{}", ran.err);
        assert!(ran.err.starts_with("warning"), "{}", ran.err);
        assert!(ran.err.contains(words), "{}", ran.err);
    }
}

#[test]
fn a_refusal_names_its_true_cause() {
    let folder = crate::support::Folder::with(&[("a.bps", "S -> C4(transpose:200)")]);
    let socket = std::net::UdpSocket::bind("127.0.0.1:0").unwrap();
    let address = socket.local_addr().unwrap().to_string();
    let long = "x".repeat(70_000);
    for (arguments, words) in [
        (&["render", "a.bps", "-o", "a.mid"][..], "beyond all hearing"),
        (&["run", "a.bps", "--out", "none", "--control", "off", "--items", "1", "--record", "b.mid"], "is a WAV file"),
        (&["ctl", "--control", &address, "eval", &long], "bytes at most"),
    ] {
        let ran = folder.bpd(arguments);
        assert!(ran.err.contains(words), "{}", ran.err);
    }
}
