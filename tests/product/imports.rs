//! MusicXML and MIDI files as pieces, and notation out.

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use crate::support::Folder;

/// The start and the length in milliseconds, the key and the velocity of each note of a file, in order.
pub fn played(folder: &Folder, arguments: &[&str]) -> Vec<[i64; 4]> {
    folder.output(&[&["render", "-o", "played.jsonl"], arguments].concat());
    let lines = String::from_utf8(folder.read("played.jsonl")).unwrap();
    let note = |line| {
        let event: serde_json::Value = serde_json::from_str(line).unwrap();
        let millis = |name: &str| Some(event[name].as_f64()? * 1000.0 + 0.01);
        let key = 69.0 + 12.0 * (event["hz"].as_f64()? / 440.0).log2();
        Some(
            [millis("start")?, millis("duration")?, key, event["params"]["vel"].as_f64()?]
                .map(|number| number.round() as i64),
        )
    };
    let mut notes: Vec<_> = lines.lines().filter_map(note).collect();
    notes.sort_unstable();
    notes
}

fn keys(notes: &[[i64; 4]]) -> Vec<i64> {
    notes.iter().map(|note| note[2]).collect()
}

/// A score of one part, in which a quarter note has two divisions.
fn score(measures: &[&str]) -> String {
    let head = "<attributes><divisions>2</divisions></attributes>";
    let measures: String =
        measures.iter().map(|own| format!("<measure number=\"1\">{head}{own}</measure>\n")).collect();
    let list = "<part-list><score-part id=\"P\"><part-name>Flute</part-name></score-part></part-list>";
    format!("<score-partwise>{list}<part id=\"P\">\n{measures}</part></score-partwise>")
}

fn quarter(step: char, more: &str) -> String {
    format!("<note><pitch><step>{step}</step><octave>4</octave></pitch><duration>2</duration>{more}</note>")
}

fn ending(number: u8, kind: &str) -> String {
    format!("<barline><ending number=\"{number}\" type=\"{kind}\"/></barline>")
}

const BACK: &str = "<barline><repeat direction=\"backward\"/></barline>";

/// Two parts of eight bars, with rests, chords and tuplets within tuplets.
fn random_scene(seed: u64) -> String {
    let mut dice = Pcg64::seed_from_u64(seed);
    let mut part = |octave: u8| {
        let mut text = String::new();
        for _ in 0..32 {
            let count = [1, 1, 2, 3, 4, 5][dice.random_range(0..6)];
            text += " {1,";
            for _ in 0..count {
                let name = ["C", "Db", "D", "Eb", "E", "F", "F#", "G", "Ab", "A"][dice.random_range(0..10)];
                text += &match dice.random_range(0..10) {
                    0 => " -".to_owned(),
                    1 => format!(" {{{name}{octave}, B{octave}}}"),
                    2 => format!(" {{1, {name}{octave} Bb{octave} B{octave}}}"),
                    _ => format!(" {name}{octave}(vel:{})", dice.random_range(1..128)),
                };
            }
            text += "}";
        }
        text
    };
    format!("@mm:75\nS -> {{{{{} }} (chan:1), {{{} }} (chan:2)}}", part(5), part(3))
}

#[test]
fn random_scores_survive_each_format_and_each_language() {
    for seed in 0..6 {
        let folder = Folder::with(&[("a.bps", &random_scene(seed))]);
        let notes = played(&folder, &["a.bps"]);
        assert!(notes.len() > 100);
        for file in ["a.mid", "a.musicxml"] {
            folder.output(&["render", "a.bps", "-o", file]);
            assert_eq!(played(&folder, &[file]), notes, "{file} of seed {seed}");
            for text in ["b.bps", "b.bpda", "b.bpgr"] {
                folder.output(&["convert", file, "-o", text]);
                assert_eq!(played(&folder, &[text]), notes, "{text} from {file} of seed {seed}");
            }
        }
    }
}

#[test]
fn notation_keeps_the_spelling_and_ties_a_note_over_the_bar_line() {
    let folder = Folder::with(&[("a.bps", "@meter:2/4\nS -> Db4 C#4 _ {1, E4 F4 G4}")]);
    folder.output(&["render", "a.bps", "-o", "a.musicxml"]);
    folder.output(&["convert", "a.musicxml", "-o", "b.bps"]);
    let text = String::from_utf8(folder.read("b.bps")).unwrap();
    assert!(text.contains("{2, Db4 C#4~}  // 1\n  {2, ~C#4 {1, E4 F4 G4}}  // 2"), "{text}");
}

#[test]
fn endings_and_jumps_are_written_out() {
    let first = [&ending(1, "start"), &quarter('D', ""), &ending(1, "stop"), BACK].concat();
    let second = [&ending(2, "start"), &quarter('E', ""), &ending(2, "stop"), "<sound fine=\"yes\"/>"].concat();
    let last = quarter('F', "") + "<sound dacapo=\"yes\"/>";
    let folder = Folder::with(&[("a.xml", &score(&[&quarter('C', ""), &first, &second, &last]))]);
    assert_eq!(keys(&played(&folder, &["a.xml"])), [60, 62, 60, 64, 65, 60, 64]);
}

#[test]
fn ornaments_sound_unless_the_notes_are_plain_and_the_rest_is_counted() {
    let mordent = quarter('C', "<notations><ornaments><mordent/></ornaments></notations><lyric><text>a</text></lyric>");
    let short = quarter('D', "<notations><articulations><staccato/></articulations><fermata/></notations>");
    let folder = Folder::with(&[("a.xml", &score(&[&(mordent + &short)]))]);
    assert_eq!(
        played(&folder, &["a.xml"]),
        [[0, 63, 60, 64], [63, 63, 59, 64], [125, 375, 60, 64], [500, 250, 62, 64]]
    );
    assert_eq!(played(&folder, &["a.xml", "--plain-notes"]), [[0, 500, 60, 64], [500, 500, 62, 64]]);
    let told = folder.bpd(&["check", "a.xml"]).err;
    assert!(told.contains("these are not played: 1 fermata, 1 lyrics"), "{told}");
}

#[test]
fn rests_that_overflow_in_one_part_do_not_lengthen_the_bar() {
    let rests = "<measure><note><rest/><duration>8</duration></note></measure>";
    let both = score(&[&quarter('C', "").repeat(4), &quarter('D', "")])
        .replace("</part-list>", "<score-part id=\"Q\"/></part-list>")
        .replace("</part>", &format!("</part><part id=\"Q\">{rests}</part>"));
    let folder = Folder::with(&[("a.xml", &both)]);
    assert_eq!(played(&folder, &["a.xml"])[4], [2000, 500, 62, 64]);
}

#[test]
fn a_hairpin_leads_from_one_dynamic_to_the_next() {
    let mark = |inside: &str| format!("<direction><direction-type>{inside}</direction-type></direction>");
    let [soft, loud] = ["p", "f"].map(|name| mark(&format!("<dynamics><{name}/></dynamics>")));
    let [start, stop] = ["crescendo", "stop"].map(|kind| mark(&format!("<wedge type=\"{kind}\"/>")));
    let measure = [soft, start, quarter('C', "").repeat(3), stop, loud, quarter('C', "")].concat();
    let folder = Folder::with(&[("a.xml", &score(&[&measure]))]);
    assert_eq!(played(&folder, &["a.xml"]).iter().map(|note| note[3]).collect::<Vec<_>>(), [49, 62, 75, 88]);
}

#[test]
fn a_played_file_is_put_on_the_simplest_grid_or_on_the_given_one() {
    let phrase = "C4 {1, D4 E4} {1, F4 G4 A4} {1, B4 C5 D5 E5} ".repeat(4);
    let folder = Folder::with(&[
        ("exact.bpda", &format!("_mm(80) - {phrase}")),
        ("loose.bpda", &format!("_mm(80) - _rndtime(18) {phrase}")),
    ]);
    folder.output(&["render", "loose.bpda", "-o", "a.mid", "--seed", "1"]);
    let exact = played(&folder, &["exact.bpda"]);
    assert_ne!(played(&folder, &["loose.bpda", "--seed", "1"]), exact);
    assert_eq!(played(&folder, &["a.mid"]), exact);
    assert!(played(&folder, &["a.mid", "--grid", "1/2"]).iter().all(|note| note[0] % 375 == 0));
}

#[test]
fn damage_is_named_with_its_place() {
    let whole = score(&[&quarter('C', ""), &quarter('H', "")]);
    let entities = format!("<!DOCTYPE a [<!ENTITY b \"c\">]>\n{}", score(&[]));
    let folder = Folder::with(&[
        ("step.xml", &whole),
        ("cut.xml", &whole.replace("</part>", "")),
        ("entities.xml", &entities),
        ("a.mxl", "PK\x03\x04"),
        ("a.bps", "S -> C4 D4 E4"),
    ]);
    folder.output(&["render", "a.bps", "-o", "a.mid"]);
    let midi = folder.read("a.mid");
    folder.write("a.mid", &midi[..midi.len() - 9]);
    folder.write("frames.mid", [&midi[..12], &[0x80], &midi[13..]].concat());
    for (file, words) in [
        ("frames.mid", "byte 12"),
        ("step.xml", "step.xml:3:"),
        ("cut.xml", "cut.xml:4:"),
        ("entities.xml", "entit"),
        ("a.mxl", "archive"),
        ("a.mid", "byte"),
    ] {
        let ran = folder.bpd(&["check", file]);
        assert!(ran.status == 1 && ran.err.contains(words), "{}", ran.err);
    }
}

#[test]
fn a_performance_of_a_score_replays_from_its_log_alone() {
    let folder = Folder::with(&[("a.xml", &score(&[&(quarter('C', "") + &quarter('G', ""))]))]);
    folder.output(&[
        "run",
        "a.xml",
        "--out",
        "none",
        "--control",
        "off",
        "--tempo",
        "600",
        "--items",
        "1",
        "--log",
        "a.log",
    ]);
    folder.write("a.xml", "");
    folder.output(&["replay", "a.log", "-o", "b.mid"]);
    assert_eq!(keys(&played(&folder, &["b.mid"])), [60, 67]);
}

#[test]
fn convert_writes_what_the_name_will_be_read_as() {
    let folder = Folder::with(&[("a.xml", &score(&[&quarter('C', "")]))]);
    for name in ["b.BPDA", "./-da.b", "./-gr.b", "./-da.b.bpgr", "./-gr.b.bpda", "./-da.b.bps"] {
        folder.output(&["convert", "a.xml", "-o", name]);
        assert_eq!(keys(&played(&folder, &[name])), [60], "{name}");
    }
}

/// The names of the staves that a piece is exported with.
fn staff_names(folder: &Folder, piece: &str) -> Vec<String> {
    folder.output(&["render", piece, "-o", "staves.musicxml"]);
    let text = String::from_utf8(folder.read("staves.musicxml")).unwrap();
    let document = roxmltree::Document::parse(&text[text.find("<score-partwise").unwrap()..]).unwrap();
    let names = document.descendants().filter(|node| node.has_tag_name("part-name"));
    names.map(|node| node.text().unwrap().to_owned()).collect()
}

#[test]
fn a_lane_of_drums_and_pitches_gets_a_staff_for_each() {
    for notes in ["kick C4 snare D4", "C4 kick D4 snare"] {
        let folder = Folder::with(&[("a.bps", &format!("band: {notes}"))]);
        assert_eq!(staff_names(&folder, "a.bps"), ["band", "band, drums"]);
        folder.output(&["convert", "staves.musicxml", "-o", "b.bps"]);
        let text = String::from_utf8(folder.read("b.bps")).unwrap();
        let (pitched, drums) = text.split_once("\nBandDrums ->").unwrap();
        assert!(pitched.contains("C4 - D4"), "{text}");
        assert!(drums.contains("kick - snare"), "{text}");
    }
}

#[test]
fn exports_of_a_score_keep_the_names_of_its_parts() {
    let second = format!("</part><part id=\"Q\"><measure>{}</measure></part>", quarter('E', ""));
    let listed = "<score-part id=\"Q\"><part-name>Viol &amp;\n  Fl&#251;te</part-name></score-part></part-list>";
    let duet = score(&[&quarter('C', "")]).replace("</part-list>", listed).replace("</part>", &second);
    let folder = Folder::with(&[("a.xml", &duet)]);
    folder.output(&["render", "a.xml", "-o", "b.mid"]);
    for text in ["b.bps", "b.bpda", "b.bpgr"] {
        folder.output(&["convert", "a.xml", "-o", text]);
    }
    for piece in ["a.xml", "b.mid", "b.bps", "b.bpda", "b.bpgr"] {
        assert_eq!(staff_names(&folder, piece), ["Flute", "Viol & Flûte"], "{piece}");
    }
}

#[test]
fn a_first_ending_is_found_though_its_bracket_is_short_or_lost() {
    let [c, d, e, f] = ['C', 'D', 'E', 'F'].map(|step| quarter(step, ""));
    let second = [&*ending(2, "start"), &f, &ending(2, "stop")].concat();
    let short = [&*ending(1, "start"), &d, &ending(1, "stop")].concat();
    let folder = Folder::with(&[
        ("short.xml", &score(&[&c, &short, &(e.clone() + BACK), &second])),
        ("no-start.xml", &score(&[&c, &[&*e, &ending(1, "stop"), BACK].concat(), &second])),
        ("no-bracket.xml", &score(&[&c, &(e + BACK), &second])),
    ]);
    assert_eq!(keys(&played(&folder, &["short.xml"])), [60, 62, 64, 60, 65]);
    assert_eq!(keys(&played(&folder, &["no-start.xml"])), [60, 64, 60, 65]);
    assert_eq!(keys(&played(&folder, &["no-bracket.xml"])), [60, 64, 60, 64, 65]);
}

#[test]
fn a_measure_that_is_never_reached_is_counted() {
    let third = [ending(3, "start"), quarter('D', ""), ending(3, "stop")].concat();
    let folder = Folder::with(&[("a.xml", &score(&[&quarter('C', ""), &third]))]);
    let told = folder.bpd(&["check", "a.xml"]).err;
    assert!(told.contains("1 measures that no ending or jump leads to"), "{told}");
}

#[test]
fn a_jump_in_words_alone_is_named_in_the_warning() {
    let words = "<direction><direction-type><words>Menuetto D. C.</words></direction-type></direction>";
    let folder = Folder::with(&[("a.xml", &score(&[&(quarter('C', "") + words)]))]);
    let told = folder.bpd(&["check", "a.xml"]).err;
    assert!(told.contains("1 jumps that are only words"), "{told}");
}

#[test]
fn a_tie_holds_over_a_gap_to_the_next_chord_of_its_voice() {
    let [start, stop] = ["start", "stop"].map(|kind| format!("<tie type=\"{kind}\"/>"));
    // The tied note is too short for its chord, and does not say that it is in the second voice.
    let chord = quarter('C', "<voice>2</voice>").replace(">2</duration>", ">4</duration>")
        + &quarter('G', &format!("<chord/>{start}"));
    let melody = format!("<backup><duration>4</duration></backup>{}", quarter('B', "").repeat(2));
    let parted = quarter('G', &start) + &quarter('A', "");
    let folder = Folder::with(&[
        ("gap.xml", &score(&[&(chord + &melody), &quarter('G', &format!("{stop}<voice>2</voice>"))])),
        ("parted.xml", &score(&[&parted, &quarter('G', &stop)])),
    ]);
    assert_eq!(
        played(&folder, &["gap.xml"]),
        [[0, 500, 71, 64], [0, 1000, 60, 64], [0, 1500, 67, 64], [500, 500, 71, 64]]
    );
    assert_eq!(keys(&played(&folder, &["parted.xml"])), [67, 69, 67]);
}

#[test]
fn a_change_of_tempo_within_a_bar_leaves_the_exported_notes_on_their_beats() {
    let half = quarter('C', "") + &quarter('D', "");
    let slowing = format!("{half}<sound tempo=\"45\"/>{half}");
    let folder = Folder::with(&[("a.xml", &score(&[&half.repeat(2), &slowing, &half.repeat(2)]))]);
    folder.output(&["convert", "a.xml", "-o", "a.bpda"]);
    let bars = |name| String::from_utf8(folder.read(name)).unwrap().split_once("_mm").unwrap().1.to_owned();
    for file in ["b.musicxml", "b.mid"] {
        folder.output(&["render", "a.xml", "-o", file]);
        folder.output(&["convert", file, "-o", "b.bpda"]);
        assert_eq!(bars("b.bpda"), bars("a.bpda"), "{file}");
    }
}

#[test]
fn a_scene_gets_the_meter_of_most_bars_and_a_warning_if_one_does_not_fit() {
    let bar = |beats: usize, notes: usize| {
        let time = format!("<attributes><time><beats>{beats}</beats><beat-type>4</beat-type></time></attributes>");
        time + &quarter('C', "").repeat(notes)
    };
    let folder = Folder::with(&[
        ("even.xml", &score(&[&bar(3, 3), &bar(3, 3), &bar(3, 1)])),
        ("pickup.xml", &score(&[&bar(3, 1), &bar(3, 3), &bar(3, 2)])),
        ("change.xml", &score(&[&bar(2, 2), &bar(3, 3), &bar(3, 3)])),
    ]);
    for (file, warns) in [("even.xml", false), ("pickup.xml", true), ("change.xml", true)] {
        let told = folder.bpd(&["convert", file, "-o", "a.bps"]).err;
        assert_eq!(told.contains("bar 1 does not fit"), warns, "{file}: {told}");
        assert_eq!(told.is_empty(), !warns, "{file}: {told}");
        assert!(String::from_utf8(folder.read("a.bps")).unwrap().contains("@meter:3/4"), "{file}");
    }
}

#[test]
fn xml_that_is_not_sound_is_refused_with_its_place_and_depth_does_no_harm() {
    let whole = score(&[&quarter('C', "")]);
    let folder = Folder::with(&[(
        "deep.xml",
        &whole.replace("<note>", &format!("<note>{}{}", "<a>".repeat(99_999), "</a>".repeat(99_999))),
    )]);
    assert_eq!(keys(&played(&folder, &["deep.xml"])), [60]);
    for (text, words) in [
        (whole.replace("</score-partwise>", ""), "ends within <score-partwise>"),
        (whole.clone() + "<more/>", "follows the end"),
        (whole.clone() + "more", "outside all elements"),
        (whole.replace("<step>C", "<step>&c;"), "`&c;` stands for nothing"),
        (whole.replace("<note>", "<note a=1>"), "a.xml:2:"),
        (whole.replace("<note>", "< note>"), "a name must follow"),
        ("<!-- -->".to_owned(), "no element"),
    ] {
        folder.write("a.xml", &text);
        let told = folder.bpd(&["check", "a.xml"]).err;
        assert!(told.contains("a.xml:") && told.contains(words), "{words}: {told}");
    }
}
