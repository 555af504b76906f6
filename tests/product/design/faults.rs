//! What is said of a patch or a chain that is wrong, or has no effect.

use crate::support::Folder;

/// `said` is the place and some words of the message.
#[track_caller]
fn assert_said(status: i32, scene: &str, said: &[&str]) {
    let ran = Folder::with(&[("s.bps", scene)]).bpd(&["render", "s.bps", "-o", "s.wav"]);
    assert!(ran.status == status && said.iter().all(|words| ran.err.contains(words)), "{scene}\n{}", ran.err);
}

#[test]
fn an_unknown_name_is_an_error_with_the_nearest() {
    for (line, place, meant) in [
        ("@fx a = dleay(1)", "1:9", "delay"),
        ("@fx a = delay(feedbak:0.5)", "1:15", "feedback"),
        ("@patch x = bas(drive:1)", "1:12", "bass"),
        ("@patch x = supersav", "1:12", "supersaw"),
        ("@patch x = bass(filterenv:1)", "1:17", "filterEnv"),
        ("@fx a = delay\n@map cc:1 -> a.delay.fedback", "2:16", "delay.feedback"),
    ] {
        assert_said(1, &format!("{line}\na: C4"), &[&format!("s.bps:{place}"), &format!("did you mean `{meant}`?")]);
    }
}

#[test]
fn what_cannot_be_played_is_an_error() {
    for (line, said) in [
        ("@fx a = lpf", "needs its `hz`"),
        ("@fx a = duck(db:3)", "needs its `by`"),
        ("@fx a = gain(1, 2)", "one argument too many"),
        ("@fx a = lpf(300, hz:200)", "given twice"),
        ("@fx a = lpf(sine(1,2,3))", "hz~sine"),
        ("@fx a = lpf(hz~<low high>)", "cannot take `low`"),
        ("@fx a = lpf(300), hpf(20)", "cannot stand between effects"),
        ("@fx a = out(2)", "first channel of a pair"),
        ("@fx a = out(3) chorus", "must end its chain"),
        (&format!("@fx a = {}", "chorus ".repeat(17)), "at most 16 effects"),
        ("@fx a", "needs a name, `=`"),
        ("@patch x = y\n@patch y = x", "leads back to itself"),
        ("@patch x = bass\n@patch x = pad", "defined twice"),
        ("@patch x = bass(drive:much)", "a number from 0 to 1"),
        ("b: C4[chop:999999999]", "from 1 to 256"),
    ] {
        assert_said(1, &format!("{line}\na: C4"), &["s.bps:", said]);
    }
}

#[test]
fn what_is_clamped_or_has_no_effect_is_a_warning() {
    for (line, said) in [
        ("@fx a = delay(feedback:2)", "`feedback:2` is out of range"),
        ("@fx a = lpf(hz~sine(0,900,4))", "`hz:0` is out of range"),
        ("@patch x = bass(unison:9)", "`unison:9` is out of range"),
        ("b: C4(drive:3)", "`drive:3` is out of range"),
        ("@fx gone = chorus", "there is no track `gone`"),
        ("@fx a = duck(by:gone)", "this duck has no effect"),
        ("@fx a = chorus\n@fx a = phaser", "a later one for `a` holds"),
        ("b: C4(sustain:0.5)", "`sustain` has no effect"),
        ("b: C4(filterEnv:2)", "`filterEnv` has no effect"),
        ("@patch x = pluck(fm:5)\nb: C4(ins:x)", "`fm` has no effect"),
        ("b: C4(speed:2)", "square brackets"),
        ("b: C4(ins:acdi)", "did you mean `acid`?"),
        ("b: acid", "C3(ins:acid)"),
        ("u(pan,audio) = filter.lfo()\nb: u", "has no note to move"),
        ("u(pan,audio) = filter.lfo()\nv(pan,audio) = filter.ramp(0,1)\nb: {u, v, C4}", "this CV object has no effect"),
    ] {
        assert_said(0, &format!("{line}\na: C4"), &["warning", "s.bps:", said]);
    }
}

#[test]
fn a_child_cannot_change_the_master_or_the_sends_of_its_parent() {
    let rendered = |child: &str| {
        let folder = Folder::with(&[("s.bps", "@scene k \"k.bps\"\nS -> C4 k"), ("k.bps", child)]);
        (folder.bpd(&["render", "s.bps", "-o", "s.wav"]).err, folder.read("s.wav"))
    };
    let (said, sound) = rendered("@fx master = gain(-20)\n@fx reverb = gain(-60)\nS -> D4");
    assert!(said.contains("k.bps:1:1") && said.contains("`@fx reverb` has no effect in a child"), "{said}");
    assert!(sound == rendered("S -> D4").1);
}

#[test]
fn the_keys_of_a_sound_are_still_handed_on_as_they_are_written() {
    let notes = crate::support::notes("@alphabet.western:osc\nS -> C4(decay:0.3, sustain:9, end:soon, speed:2)");
    let listed: Vec<String> = notes[0].params[2..].iter().map(|(key, value)| format!("{key}:{value}")).collect();
    assert_eq!(listed, ["decay:0.3", "sustain:9", "end:soon", "speed:2"]);
}
