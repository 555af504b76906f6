//! The files for other programs, read by those programs.

use std::process::Command;

use crate::rendering::render;
use crate::sound::{cents, onsets, pitch, read_wav};
use crate::support::{Folder, Process, can_isolate, notes, project};

/// Every character that means something in one of the formats.
const AWKWARD: &str = r#"'<b>&"$x" #y \ */ ; // {z} é'"#;

/// Prints the time, the frequency, the length and the name of each event of the pattern in a file.
const SCLANG_RUNNER: &str = r#"var f = thisProcess.interpreter.compileFile(thisProcess.argv[0]);
if(f.isNil) { 2.exit } { try { var s = f.value.asStream, t = 0, e;
  while { (e = s.next(Event.default)).notNil } {
    if(e[\symbol].notNil and: { e[\symbol] != '' }) {
      "EVENT % % % %".format(t, if(e.isRest) { 0 } { e[\midinote].midicps }, e[\sustain], e[\symbol]).postln };
    t = t + e.delta };
  "LENGTH %".format(t).postln; 0.exit } { |error| error.reportError; 1.exit } }"#;

fn finish(mut process: Process) -> String {
    assert!(process.wait().success(), "{}", process.log());
    process.log()
}

fn sclang(folder: &Folder) -> String {
    folder.write("run.scd", SCLANG_RUNNER);
    let is_isolated = can_isolate();
    let mut command = Command::new(if is_isolated { "unshare" } else { "env" });
    command.args(is_isolated.then_some("-n")).arg("sclang").args([folder.path("run.scd"), folder.path("out.scd")]);
    command.env("QT_QPA_PLATFORM", "offscreen").env("QTWEBENGINE_DISABLE_SANDBOX", "1").env("HOME", folder.path(""));
    finish(Process::start(command))
}

fn csound(folder: &Folder) -> Vec<f32> {
    let mut command = Command::new("csound");
    command.args(["-d", "-m0", "-W", "-s", "-o"]).args([
        folder.path("out.wav"),
        project("examples/bpd.orc"),
        folder.path("out.sco"),
    ]);
    let log = finish(Process::start(command));
    assert!(log.contains("0 errors in performance"), "{log}");
    read_wav(&folder.path("out.wav"))
}

fn awkward_piece(output: &str) -> Folder {
    let folder = Folder::with(&[("a.bpda", &format!("{AWKWARD} - A4"))]);
    folder.output(&["render", "a.bpda", "-o", output]);
    folder
}

#[test]
fn sclang_plays_the_patterns_of_three_thousand_notes() {
    let text = format!(
        "_mm(133) {} 2",
        "{C4 _legato(50) D4 E4, - {1, F#3 G3 A3}, _transpose(-24) {C4, G4} - {1/3, B4 C5}} ".repeat(300)
    );
    let log = sclang(&render("a.bpda", &text, "out.scd"));
    let numbers = |line: &str| {
        Some(line.strip_prefix("EVENT ")?.split(' ').take(3).map(|word| word.parse().unwrap()).collect::<Vec<f64>>())
    };
    let (mut heard, mut written): (Vec<_>, Vec<_>) = (
        log.lines().filter_map(numbers).collect(),
        notes(&text).iter().map(|note| vec![note.start, note.hz.unwrap(), note.duration]).collect(),
    );
    for events in [&mut heard, &mut written] {
        events.sort_by(|a, b| a[1].round().total_cmp(&b[1].round()).then(a[0].total_cmp(&b[0])));
    }
    assert_eq!((heard.len(), written.len()), (3000, 3000));
    assert!(
        heard.iter().flatten().zip(written.iter().flatten()).all(|(heard, written)| (heard - written).abs() < 1e-4)
    );
    assert!(log.contains(&format!("LENGTH {:.4}", 902.0 * 60.0 / 133.0 - 0.00005)), "{}", log.lines().last().unwrap());
}

#[test]
fn csound_plays_the_score_with_the_example_orchestra() {
    let samples = csound(&render(
        "a.bpda",
        "_mm(120) _staccato(50) A3 {1, E4 A4} _pitchrange(200) _pitchcont _pitchbend(0) A4 _pitchbend(200) _ _ _ _",
        "out.sco",
    ));
    let onsets = onsets(&samples);
    assert_eq!((onsets.len(), samples.len()), (4, 168_000));
    for (onset, (frame, offset, hz)) in
        onsets.iter().zip([(0, 500, 220.0), (24_000, 500, 329.628), (36_000, 500, 440.0), (48_000, 36_000, 493.883)])
    {
        assert!(onset.abs_diff(frame) < 48, "{onsets:?}");
        assert!(cents(pitch(&samples[onset + offset..][..3000]), hz).abs() < 2.0, "{onsets:?}");
    }
}

#[test]
fn names_stay_text_in_every_format() {
    let name = AWKWARD;
    assert!(sclang(&awkward_piece("out.scd")).contains(&format!("EVENT 0 0 1.0 {name}\n")));
    assert_eq!(onsets(&csound(&awkward_piece("out.sco"))).len(), 2);
    let picture = String::from_utf8(awkward_piece("out.svg").read("out.svg")).unwrap();
    assert!(
        roxmltree::Document::parse(&picture)
            .unwrap()
            .descendants()
            .any(|node| node.has_tag_name("text") && node.text() == Some(name))
    );
}

#[test]
fn the_piano_roll_has_a_mark_for_each_note_and_a_colour_for_each_voice() {
    let picture =
        String::from_utf8(render("a.bpda", "{8, C5 {1, D5 E5}, {C3, G3} D3}", "out.svg").read("out.svg")).unwrap();
    let document = roxmltree::Document::parse(&picture).unwrap();
    let marks = document
        .descendants()
        .filter(|node| node.has_tag_name("title"))
        .map(|title| (title.text().unwrap(), title.parent().unwrap()));
    let marks: std::collections::BTreeMap<_, _> = marks.collect();
    let colour = |name: &str| marks[name].attribute("fill");
    let place = |name: &str, axis| marks[name].attribute(axis).unwrap().parse::<f64>().unwrap();
    assert_eq!(marks.len(), 6);
    assert!(colour("C5") == colour("E5"));
    assert!(colour("C3") == colour("G3"));
    assert!(colour("C5") != colour("C3"));
    assert!(place("D5", "x") == place("D3", "x"));
    assert!(place("E5", "x") > place("D5", "x"));
    assert!(place("E5", "y") < place("D5", "y"));
}
