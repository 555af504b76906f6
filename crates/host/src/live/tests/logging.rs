//! The log. That it replays to the same cues is checked at the end of every test that has a rig.

use std::path::Path;

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::rig::Rig;
use crate::live::log::Log;
use bpd_core::config::Config;
use bpd_core::export::Format;
use bpd_core::perform::{Action, Placed};
use bpd_live::routing::Routing;

const SCENE: &str = "@voices A B\n@carry:flags\n@swing:58(actor:B)\n[n<3] A -> N N {1, N N N} [n+1]\n[n>=3] A -> {6, C2, N <!go[timeout:900] N} [n=0]
B -> !(switchon:64) N(vel:`rrand(20, 90)`) !(volumecont, volume:20) N _ !(volume:90) {1/2, N}\nN -> C4\nN -> D4\nN -> E4";

/// As `start symbol`, or else the error.
fn replayed(bytes: &[u8]) -> Result<Vec<String>, String> {
    let (music, _) = Log::of_bytes(Path::new("set.log"), bytes)
        .music_for_file(Format::Jsonl, &Config::default())
        .map_err(|report| report.summary())?;
    Ok(music
        .events()
        .iter()
        .filter_map(Placed::note)
        .map(|(placed, note)| format!("{:.3} {}", placed.start.0, placed.score.sound(note.sym).name))
        .collect())
}

#[test]
fn any_performance_replays_and_leaves_no_note_hanging() {
    let verbs = "play|play|play|pause|stop|panic|seek 7|seek 90|tempo 171|tempo 93|quantum beat|quantum item|quantum now|seed 4|seed 5 B|hold 1|\
        hold 0|hold 1 A|item 0|item 1 B|restart|restart A|swing 70|unset swing|flag n 3|flag n 0 once|set N vel 30|unset N|trigger go|mute A|mute N|\
        unmute|solo B|unsolo|load scene.bps|eval S -> C4 D4 E4|eval @voices B C\nB -> G4\nC -> {3, A4 B4}";
    for mut random in (0..60).map(Pcg64Mcg::seed_from_u64) {
        let mut rig = Rig::scene(SCENE);
        let verbs = verbs.split('|').collect::<Vec<_>>();
        for _ in 0..40 {
            rig.play_for([0.0, 0.01, 0.3, 1.7].choose(&mut random).unwrap() * random.random::<f64>());
            let line = ["", "", "at beat ", "at bar ", "at item "].choose(&mut random).unwrap().to_string()
                + verbs.choose(&mut random).unwrap();
            let tag = random.random_bool(0.2).then(|| rig.now + random.random_range(-0.1..2.0));
            rig.bundle(tag, &[&line]);
        }
        let end = rig.now + 30.0;
        rig.at(end, "panic").at(end + 0.5, "eval S -> G7").at(end, "unmute").at(end, "unsolo").at(end, "play");
        assert!(rig.heard(rig.now + 30.0).ends_with("G7"));
        rig.close();
        super::stage::assert_all_released(&rig.midi());
    }
}

#[test]
fn a_log_cut_anywhere_replays_what_came_before() {
    let mut rig = Rig::scene(&SCENE.replace("N -> C4", "N -> C4 // é"));
    rig.at(1.0, "flag n 3").at(3.0, "mute B").play_to(6.0);
    let log = rig.close().to_vec();
    let mut longest = 0;
    let whole = replayed(&log).unwrap();
    let heading = log.iter().position(|byte| *byte == b'\n').unwrap();
    for end in (heading..log.len()).step_by(7) {
        let notes = replayed(&log[..end]).unwrap();
        assert!(notes.len() >= longest.min(whole.len()), "{end}");
        assert!(notes.iter().zip(&whole).all(|(one, other)| one == other), "{end}");
        longest = notes.len();
    }
    assert!(longest > 8);
    assert!(replayed(&[&log[..log.len() / 2], &[0; 99]].concat()).is_ok());
}

#[test]
fn a_log_holds_the_controls_and_the_texts_that_were_refused() {
    let mut rig = Rig::scene("S -> C4");
    rig.at(1.5, "at bar tempo 99").save("S -> (oops");
    let log = String::from_utf8(rig.close().to_vec()).unwrap();
    assert!(log.contains(r#""message":["/bpd/at","bar","tempo",99]"#));
    assert!(log.contains("(oops"));
    assert!(log.contains("\"refused\""));
}

#[test]
fn a_damaged_log_is_placed_and_never_trusted() {
    let mut rig = Rig::scene("@swing:60\nS -> C4");
    rig.at(0.5, "swing 70").at(1.0, "tempo 90").play_to(2.0);
    let log = String::from_utf8(rig.close().to_vec()).unwrap();
    for (good, bad, complaint) in [
        ("bpd-log", "diary", "set.log:1:1: this is not a performance log"),
        ("\"version\":1", "\"version\":2", "version 2"),
        ("\"tempo\":90.0", "\"tempo\":0", "a tempo is"),
        ("\"unit\":\"0+1/2\"", "\"unit\":\"0\"", "a swing takes"),
        ("\"piece\":0", "\"piece\":7", "set.log:4:1: the log is damaged: a piece is missing"),
        ("S -> C4", "S -> (", "scene.bps:2:"),
        ("\"type\":\"take_up\",\"beat\":\"0", "\"type\":\"take_up\",\"beat\":\"999999999", "over a day"),
    ] {
        let error = replayed(log.replace(good, bad).as_bytes()).unwrap_err();
        assert!(error.contains(complaint), "{error}");
    }
}

#[test]
fn a_replay_has_read_its_samples_before_its_first_note() {
    let mut rig = Rig::scene("S -> C4");
    let samples = rig.path.with_file_name("samples");
    super::real_time::write_sample(&samples.join("tone"), 10);
    rig.save("S -> C4(s:tone)");
    rig.play_to(6.0);
    let config = Config::default();
    let mut routing = Routing::new(Vec::new(), &config, Box::new(|_| None));
    let (music, _) = Log::of_bytes(Path::new("set.log"), rig.close()).music_for_devices(&mut routing, &config).unwrap();
    std::fs::remove_dir_all(samples).unwrap();
    let mut has_sample = Vec::new();
    music.play(|cue| {
        if let Action::Attack(attack) = &cue.action {
            has_sample.push(attack.score.voicing(&attack.note).sampled.is_some());
        }
    });
    assert_eq!(has_sample[3..5], [false, true]);
}
