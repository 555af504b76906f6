//! What SuperDirt is sent. The values were measured on SuperDirt itself, which the tests cannot install.

use rosc::{OscMessage, OscType};

use crate::playing::ROOMY;
use crate::support::{Folder, short};
use crate::transports::{Listener, value};

/// The messages of one item, whose beats last a quarter of a second.
fn sent(scene: &str) -> Vec<OscMessage> {
    let dirt = Listener::new();
    let output = format!("dirt:127.0.0.1:{}", dirt.port());
    let folder = Folder::with(&[("a.bps", &format!("@mm:240\n{scene}")), ROOMY]);
    folder.output(&["run", "a.bps", "--control", "off", "--items", "1", "--out", &output]);
    dirt.say(&format!("127.0.0.1:{}", dirt.port()), "/end", Vec::new());
    std::iter::repeat_with(|| dirt.message()).take_while(|message| message.addr == "/dirt/play").collect()
}

fn number(message: &OscMessage, name: &str) -> Option<f64> {
    match value(message, name)? {
        OscType::Float(number) => Some(short(number.into())),
        OscType::Int(number) => Some(number.into()),
        other => panic!("{name} is {other:?}"),
    }
}

fn numbers(messages: &[OscMessage], name: &str) -> Vec<Option<f64>> {
    messages.iter().map(|message| number(message, name)).collect()
}

fn sounds(messages: &[OscMessage]) -> String {
    let sound = |message| {
        let name = value(message, "s").and_then(OscType::string).expect("a name is a string");
        number(message, "n").filter(|index| *index > 0.0).map_or(name.clone(), |index| format!("{name}:{index}"))
    };
    messages.iter().map(sound).collect::<Vec<_>>().join(" ")
}

#[test]
fn resonance_is_the_power_of_1000_that_gives_the_q() {
    let notes = sent("S -> C4 C4(filterQ:0) C4(filterQ:4) C4(s:bd, filterQ:30) (filter:262)");
    assert_eq!(numbers(&notes, "resonance"), [0.0, 0.0, 0.201, 0.492].map(Some));
    assert_eq!(numbers(&notes, "cutoff"), [Some(262.0); 4]);
}

#[test]
fn an_envelope_lasts_as_long_as_its_note() {
    let notes = sent("S -> C4(attack:10) _ _ _ C4(release:60) _ _ _ C4(s:arpy, attack:10, release:60) _ _ _");
    assert_eq!(numbers(&notes, "attack"), [0.01, 0.02, 0.01].map(Some));
    assert_eq!(numbers(&notes, "hold"), [0.89, 0.92, 0.93].map(Some));
    assert_eq!(numbers(&notes, "release"), [0.1, 0.06, 0.06].map(Some));
    assert_eq!(numbers(&notes, "sustain"), [Some(1.0); 3]);
}

#[test]
fn a_sample_keeps_its_own_shape_but_for_what_is_written() {
    let notes = sent("gate bd:audio\nS -> bd bd(attack:10)");
    assert_eq!(numbers(&notes, "attack"), [None, Some(0.01)]);
    assert!(number(&notes[1], "hold").unwrap() > 600.0);
    assert_eq!(numbers(&notes, "sustain"), [None, None]);
    assert_eq!(numbers(&notes, "amp"), [Some(0.4); 2]);
}

#[test]
fn a_built_in_instrument_is_a_synth_that_follows_any_tuning() {
    let notes =
        sent("S -> A4(detune:30) A4(ins:sitar) A4(pitchbend:4096) C4(ins:superpiano) C4(s:sitar) C4(s:808, n:2)");
    assert_eq!(sounds(&notes), "default default default superpiano sitar 808:2");
    assert_eq!(numbers(&notes, "note"), [9.3, 9.0, 10.0, 0.0, 0.0, 0.0].map(Some));
}

#[test]
fn the_kit_and_the_tabla_are_folders_of_dirt_samples() {
    let kit = "kick snare clap rim hat openhat lowtom tom hightom crash ride cowbell shaker";
    let by_name = sent(&format!("@actor drums alphabet:kit sounds:kit\nS -> {{2, {kit}}}"));
    assert_eq!(sounds(&by_name), "bd sn cp rm:1 hh ho lt mt ht cc cr cb 808:4");
    assert_eq!(sounds(&sent("S -> C2 F#2 (chan:10)")), "bd hh");
    assert_eq!(sounds(&sent("@sounds:tabla_perc\ngate bd:audio\nS -> dha ka bd")), "tabla tabla:6 tabla:5 bd");
}

#[test]
fn the_mixer_sets_level_and_pan() {
    let notes = sent("@actor a alphabet:western level:-6 pan:0\nS -> C4 C4(level:-14) C4(s:bd, level:6, pan:127)");
    // The synth `default` is scaled by its `amp` twice.
    assert_eq!(numbers(&notes, "amp"), [0.382, 0.171, 0.4].map(Some));
    assert_eq!(numbers(&notes, "pan"), [0.0, 0.0, 0.492].map(Some));
    assert_eq!(numbers(&notes, "level"), [None; 3]);
}

#[test]
fn each_pair_of_sends_has_an_orbit_of_its_own() {
    let notes = sent("S -> C4 C4(reverb:1) C4(delay:0.5) C4(reverb:1) C4(reverb:1, orbit:7, room:0.9)");
    assert_eq!(numbers(&notes, "orbit"), [None, Some(1.0), Some(2.0), Some(1.0), Some(7.0)]);
    assert_eq!(numbers(&notes, "room"), [None, Some(0.4), Some(0.0), Some(0.4), Some(0.9)]);
    assert_eq!(numbers(&notes[2..3], "delay"), [Some(0.538)]);
    assert_eq!(numbers(&notes[2..3], "delaytime"), [Some(0.188)]);
}

#[test]
fn no_more_orbits_are_used_than_superdirt_starts_with() {
    let notes: Vec<String> = (1..=30).map(|send| format!("C4(reverb:0.{send:02})")).collect();
    let orbits = numbers(&sent(&format!("S -> {{2, {}}}", notes.join(" "))), "orbit");
    assert_eq!(orbits, (0..30).map(|index| Some(f64::from(index % 11 + 1))).collect::<Vec<_>>());
}

#[test]
fn a_patch_is_translated_and_a_notes_own_keys_are_passed_on() {
    let notes =
        sent("@patch x = synth(decay:250, hpf:300, drive:0.5, tune:12)\nS -> C4(ins:x) C4(decay:0.3, hpf:9, tune:2)");
    assert_eq!(sounds(&notes), "default default");
    for (name, expected) in [
        ("hcutoff", [Some(300.0), None]),
        ("shape", [Some(0.35), None]),
        ("note", [Some(12.0), Some(0.0)]),
        ("release", [Some(0.25), Some(0.1)]),
        ("decay", [None, Some(0.3)]),
        ("hpf", [None, Some(9.0)]),
    ] {
        assert_eq!(numbers(&notes, name), expected, "{name}");
    }
}

#[test]
fn a_slice_is_a_part_whose_speed_counts_cycles() {
    let notes =
        sent("@patch bit = amen(n:2, slices:8)\na: bit(slice:3) amen:2(fit:1, speed:-1) amen(begin:0.5, speed:2)");
    assert_eq!(sounds(&notes), "amen:2 amen amen");
    assert_eq!(numbers(&notes, "begin"), [0.375, 0.0, 0.5].map(Some));
    assert_eq!(numbers(&notes, "end"), [Some(0.5), Some(1.0), None]);
    // An eighth of the file in a quarter of a cycle, and all of it backwards in a half.
    assert_eq!(numbers(&notes, "speed"), [0.5, -2.0, 2.0].map(Some));
    let has_unit = |note: &OscMessage| note.args.chunks(2).any(|pair| pair == ["unit".into(), "c".into()]);
    assert_eq!(notes.iter().map(has_unit).collect::<Vec<_>>(), [true, true, false]);
}
