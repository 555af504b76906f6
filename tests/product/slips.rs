//! What is typed by habit gets a message with bpd's own spelling.

use crate::support::Folder;

/// Each line is a scene, `⟵`, and words that `check` must say. `;;` parts the lines of a scene.
fn check(severity: &str, cases: &str) {
    let mut faults = Vec::new();
    for (scene, words) in cases.lines().map(|case| case.trim().split_once(" ⟵ ").unwrap()) {
        let said = Folder::with(&[("a.bps", &scene.replace(" ;; ", "\n"))]).bpd(&["check", "a.bps"]).err;
        if !said.split("\n\n").any(|own| own.starts_with(severity) && own.contains("a.bps:") && own.contains(words)) {
            faults.push(format!("{scene}\n{said}"));
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn comments_of_other_languages() {
    check(
        "error",
        "S -> Cl ;; Cl -> C4 ;; # Cl -> - D4 ⟵ `//`
        S -> Cl ;; Cl -> C4 ;; #Cl -> - D4 ⟵ `//`
        a: C4 ;; # b: kick ⟵ `//`
        a: C4 ;; -- b: kick ⟵ `//`
        a: C4 ;; /* drums */ ⟵ `//`",
    );
    check("warning", "S -> X ;; X -> C4 ;; -- X -> D4 ⟵ `//`\nS -> X ;; X -> C4 ;; # X Y -> D4 ⟵ `//`");
}

#[test]
fn habits_of_tidal_and_strudel_that_cannot_be_read() {
    check(
        "error",
        r#"d1 $ s "bd sn" ⟵ `drums: kick - snare -`
        $: s("bd sn") ⟵ `drums: kick - snare -`
        d: "kick hat" ⟵ no quotes
        d: kick ;; hush ⟵ `bpd ctl stop`
        d: kick ;; setcps 0.5 ⟵ `@mm:120`
        d: kick ;; @bpm:90 ⟵ `@mm:120`
        d: kick ~ ⟵ a rest is written `-`
        d: kick ~ ~ hat ⟵ a rest is written `-`
        d: kick? hat ⟵ `kick[chance:50]`
        d: kick?0.3 hat ⟵ `kick[chance:50]`
        d: kick@3 hat ⟵ `kick:3`
        d: kick [hat hat] ⟵ `{hat hat}:1`
        d: kick [hat] kick ⟵ `{hat hat}:1`
        d: kick/2 ⟵ `{a b}[*2]`
        d: {kick hat}%4 ⟵ `{a b c}[/4]`
        d: kick # room 0.5 ⟵ `reverb`
        d: {kick hat}.fast(2) ⟵ `{a b}[/2]`
        d: C4.lpf(800) ⟵ `filter`
        d: kick hat [slow:2] ⟵ `{a b}[*2]`
        d: kick(<3 5>,8) ⟵ `<kick(3,8) kick(5,8)>`"#,
    );
}

#[test]
fn habits_of_tidal_and_strudel_that_mean_something_else() {
    check(
        "warning",
        "d: kick*4 ⟵ `kick!4:1`
        d: {kick hat}*2 ⟵ `kick!4:1`
        d: kick ~ hat ⟵ a rest is written `-`
        d: kick ! hat ⟵ `kick!2`
        d: kick hat [shuffle] ⟵ `[order:shuffle]`
        d: kick hat [rev] ⟵ `[retro]`
        d: kick hat [degrade] ⟵ `[thin:50]`
        d: kick [hat, clap] ⟵ `{kick, hat}`
        d: kick[repeat:4] ⟵ `kick!4`
        d: 0 2 4 ⟵ `^1 ^3 ^5`
        d: c4 ⟵ `C4`
        d: Cs4 ⟵ `C#4`
        d: kick(pan:0.5) ⟵ 64 is the centre
        d: C4(attack:0.1) ⟵ 5000 ms
        S -> X ;; X -> C4 [weight:1] ;; X -> D4 ⟵ odds of 1 against 127
        S -> kick ⟵ `@sounds:kit`
        S -> tabla ⟵ `gate tabla:audio`",
    );
}

#[test]
fn keys_that_no_output_takes() {
    check(
        "warning",
        "d: C4(lpf:800) ⟵ `filter`
        d: C4(cutoff~sine(200,900,4)) ⟵ `filter`
        d: C4(room:0.5) ⟵ `reverb`
        d: kick(gain:0.5) ⟵ `level`
        d: C4(mine:1) ⟵ no output of this note takes `mine`
        d: C4(step:1) ⟵ `@key:A3 minor`
        d: kick(filterQ:4) ⟵ resonance of a `filter`
        @patch C4 = kick ;; d: C4 ⟵ is a note
        @actor a alphabet:western transport:midi ;; S -> C4(drive:0.5) ⟵ MIDI gets none",
    );
}

#[test]
fn later_bpscript() {
    check(
        "warning",
        "S -> C4(chromashift:2) ⟵ `transpose`
        S -> C4(scaleshift:2) ⟵ `step`
        S -> C4(diapason:442) ⟵ `@a4:442`
        S -> !(pancont) C4 ⟵ `pan~saw
        S -> C4(transpose:3/2) ⟵ `transpose:7`
        S -> C4(transpose:700c) ⟵ `detune`
        S -> C4<!go.60 D4 ⟵ `@map note:60 -> <!go`
        S -> C4 (weight:3) ⟵ `[weight:3]`",
    );
    check(
        "error",
        "@var x ;; S -> C4 ⟵ later BPscript
        @def x = C4 ;; S -> C4 ⟵ `@macro
        @diapason:442 ;; S -> C4 ⟵ `@a4:442`
        S -> C4 [@mm:60] ⟵ later BPscript",
    );
}

#[test]
fn the_spellings_that_are_offered_play_without_a_message() {
    let scene = "@key:A3 minor\n@a4:442\n@map note:60 -> <!go\n@fx delay = delay(3/4)\n\
        a: kick!4:1 {hat hat}:1 {kick, hat} kick[chance:50] kick:3 <kick(3,8) kick(5,8)> <kick -> {kick hat}!2:2\n\
        b: {C4 D4}[*2] {C4 D4}[/4] {^1 ^3}[order:shuffle] {C4 D4}[every:2, retro] C#4(pan~saw(0,127,8), step:1)\n\
        c: {$X, &X[late:1/4](pan:0)} C4<!go\nX -> C4 D4 [thin:50]\n\
        d: Y [go]\n[go] Y -> C4";
    let ran = Folder::with(&[("a.bps", scene)]).bpd(&["check", "a.bps"]);
    assert!(ran.status == 0 && !ran.err.contains("warning"), "{}", ran.err);
}

#[test]
fn a_key_of_ones_own_is_right_where_an_output_takes_it() {
    let scene = "@actor a alphabet:western transport:osc(port:9000)\nS -> C4(room:0.5, mine:1)";
    assert!(!Folder::with(&[("a.bps", scene)]).bpd(&["check", "a.bps"]).err.contains("warning"));
}

#[test]
fn errors_in_settings_have_no_words_of_rust() {
    for (setting, words) in [
        ("play.lookahead_ms = \"x\"", "expected a whole number"),
        ("allow_code = 1", "expected `true` or `false`"),
        ("play.outputs = 3", "expected a list in square brackets"),
        ("play = 3", "expected a table"),
        ("play.speed = 3", "unknown key `speed`"),
    ] {
        let said = Folder::with(&[("a.bps", "a: C4"), ("config.toml", setting)]).bpd(&["check", "a.bps"]).err;
        assert!(said.contains(words), "{said}");
    }
}

#[test]
fn shares_and_chords_as_tidal_writes_them() {
    check("warning", "d: hat!8[thin:0.3] ⟵ from 0 to 100\nd: Cm7 ⟵ `C4'm7`");
}
