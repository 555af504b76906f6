//! Scores for the Csound instruments that a `-cs` file describes.

use crate::support::Folder;

/// `Reed` is instrument 2. It takes its pitch in field 4, its volume in 5 to 7, its bend in cents in 8, and `breath` in 9 to 11.
fn resources() -> String {
    let none = "2147483647";
    let mapping = format!(
        "0 0 0 0 0 8191.5 64 64 8192 64 16383 127 127 16383 127 -200 {none} {none} {none} {none} 0 0 0 0 0 200 0 0 0 0"
    );
    let levels = format!("8 5 -1 -1 -1 -1 6 -1 -1 -1 -1 7 -1 -1 -1 7 7 7 7 7 {mapping}");
    let reed =
        format!("Reed comment 11 2 -1 -1 -1 4 0 200 0 0 0 0 0 0 0 0 0 0 {levels} 1 breath comment 9 10 11 5 7 1");
    format!(
        "// Csound resources\n{}\n_begin tables\nf1 0 256 10 1\n_end tables",
        format!("1 2 reed.orc 1 {reed}").replace(' ', "\n")
    )
}

/// The resources with one run of values replaced by another.
fn resources_with(old: &str, new: &str) -> String {
    let old = old.replace(' ', "\n");
    assert_eq!(resources().matches(&old).count(), 1);
    resources().replace(&old, &new.replace(' ', "\n"))
}

fn objects() -> String {
    let fields = "4 1 0 1000 0 10000010111100110000 0 0 0 -1 0 -1 0 1 1 -1 0 -1 0 0 100 0 100 -1 0 -1 0 -1 0 255 -1 1 1 1 1 1 1 0 0 0 0 -2 0 0 0 -1 -1 -1 0 0 0 0";
    let score = "<HTML>t 0 120<BR>i2 0 1 8.00 45 45 ; C4<BR>i2 1 1 8.11<BR>e<BR></HTML>";
    format!("84\n1\n80\n1\na\n{}\n_beginCsoundScore_\n{score}\n_endCsoundScore_\n0\nremark", fields.replace(' ', "\n"))
}

fn folder(resources: &str, item: &str) -> Folder {
    let data = format!("-cs.a\n-al.a\n-so.a\n{item}");
    Folder::with(&[("-cs.a", resources), ("-al.a", "a"), ("-so.a", &objects()), ("a.bpda", &data)])
}

/// Without the lines that every score has.
fn score(item: &str) -> Vec<String> {
    score_for(&resources(), item)
}

fn score_for(resources: &str, item: &str) -> Vec<String> {
    let folder = folder(resources, item);
    folder.output(&["render", "a.bpda", "-o", "a.sco", "--seed", "1"]);
    let text = String::from_utf8(folder.read("a.sco")).unwrap();
    assert!(text.starts_with("; a.bpda, for the orchestra reed.orc\nf1 0 256 10 1\n"), "{text}");
    text.lines().skip(2).take_while(|line| !line.starts_with("f 0")).map(str::to_owned).collect()
}

#[test]
fn a_note_fills_the_fields_of_its_instrument() {
    assert_eq!(
        score("_ins(Reed) A4 _volume(60) _value(breath,2) C5"),
        ["i2 0 1 8.09 90 90 0 0 5 5 0", "i2 1 1 9 60 60 0 0 2 2 0"]
    );
    assert_eq!(score("_pitchrange(200) _pitchbend(200) A4"), ["i2 0 1 8.09 90 90 0 200 5 5 0"]);
}

#[test]
fn a_straight_ramp_has_two_ends_and_any_other_a_table() {
    assert_eq!(score("_volumecont _volume(10) A4 _ _volume(50)"), ["i2 0 2 8.09 10 50 0 0 5 5 0"]);
    assert_eq!(
        score("- _cont(breath) _value(breath,0) A4& _value(breath,8) &A4 _value(breath,2)"),
        ["f1001 1 256 -7 0 128 8 128 2", "i2 1 2 8.09 90 90 0 0 0 2 1001"]
    );
}

#[test]
fn a_sound_object_is_stretched_transposed_and_made_louder() {
    assert_eq!(score("_transpose(1) _volume(120) a _"), ["i2 0 1 8.01 60 60 0 0 5 5 0", "i2 1 1 9 120 120 0 0 5 5 0"]);
}

#[test]
fn other_outputs_warn_of_what_only_csound_plays() {
    let said = folder(&resources(), "a _ins(Reed) C4").bpd(&["render", "a.bpda", "-o", "a.mid"]).err;
    assert!(said.contains("`a` is a Csound sound-object"), "{said}");
    assert!(said.contains("`Reed` is an instrument of Csound"), "{said}");
}

#[test]
fn a_retuned_note_is_in_the_format_of_its_instrument() {
    let folder = folder(&resources(), "A4");
    folder.output(&["render", "a.bpda", "-o", "a.sco", "--scale", "vallotti"]);
    let text = String::from_utf8(folder.read("a.sco")).unwrap();
    assert!(text.contains("\ni2 0 1 8.089413 "), "{text}");
}

#[test]
fn each_line_of_a_sound_object_gets_its_own_part_of_a_ramp() {
    assert_eq!(
        score("_cont(breath) _value(breath,0) a _value(breath,8)"),
        ["i2 0 0.5 8 45 45 0 0 0 4 0", "i2 0.5 0.5 8.11 90 90 0 0 4 8 0"]
    );
    assert_eq!(
        score("_cont(breath) _value(breath,0) a _value(breath,8) _ _ _ _value(breath,2)"),
        ["f1001 0 256 -7 0 128 8 128 6", "i2 0 2 8 45 45 0 0 0 6 1001", "i2 2 2 8.11 90 90 0 0 6 2 0"]
    );
}

#[test]
fn a_ramp_is_not_cut_to_the_whole_numbers_of_midi() {
    assert_eq!(
        score("_volumecont _volume(0) A4 _ _ A4 _volume(10)"),
        ["i2 0 3 8.09 0 7.5 0 0 5 5 0", "i2 3 1 8.09 7.5 10 0 0 5 5 0"]
    );
}

#[test]
fn an_instrument_without_a_field_for_bend_has_it_in_its_pitch() {
    let resources = resources_with("8 5 -1", "-1 5 -1");
    assert_eq!(score_for(&resources, "_pitchrange(200) _pitchbend(200) G4"), ["i2 0 1 8.09 90 90 0 0 5 5 0"]);
    assert_eq!(
        score_for(&resources, "_pitchrange(200) _pitchcont _pitchbend(50) a _pitchbend(150)"),
        ["i2 0 0.5 8.005 45 45 0 0 5 5 0", "i2 0.5 0.5 9 90 90 0 0 5 5 0"]
    );
}

#[test]
fn a_value_with_the_name_of_a_level_is_that_level() {
    assert_eq!(score("_cont(volume) _value(volume,500) A4 _value(volume,0)"), ["i2 0 1 8.09 127 0 0 0 5 5 0"]);
    assert_eq!(score("_pitchrange(200) _value(pitchbend,-200) A4"), ["i2 0 1 8.09 90 90 0 -200 5 5 0"]);
}

#[test]
fn a_table_is_a_spline_if_its_instrument_asks_for_one() {
    let resources = resources_with("11 5 7 1", "11 5 8 1");
    let score = score_for(&resources, "_cont(breath) _value(breath,0) A4 _ _value(breath,8) _ _ _value(breath,2)");
    assert_eq!(score, ["f1001 0 256 -8 0 128 8 128 2", "i2 0 4 8.09 90 90 0 0 0 2 1001"]);
}

#[test]
fn without_its_resources_a_piece_with_objects_gets_the_default_orchestra() {
    let folder = Folder::with(&[("-al.a", "a"), ("-so.a", &objects()), ("a.bpda", "-cs.a\n-al.a\n-so.a\na A4")]);
    let said = folder.bpd(&["render", "a.bpda", "-o", "a.sco"]).err;
    assert!(said.contains("its Csound instruments and any scales in it are unknown"), "{said}");
    let text = String::from_utf8(folder.read("a.sco")).unwrap();
    assert!(text.starts_with("; a.bpda, for the orchestra 0-default.orc\n"), "{text}");
    assert!(text.contains("\ni1 1 1 8.09 90 90 0 0 0 0\n"), "{text}");
}
