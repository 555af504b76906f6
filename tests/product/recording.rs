//! Recordings of live sets, and through them what a live change sounds like.

use crate::sound::{amplitude, peak, read_wav, rendered_in, steepest};
use crate::stage::Stage;
use crate::support::{Folder, wait_for};

const DRONE: &str = "@mm:240\n@actor a alphabet:western\nS -> {400, A2} (wave:sine, vel:127)";

fn wait_for_more(stage: &Stage, file: &str, frames: usize) -> Vec<f32> {
    let length = read_wav(&stage.folder.path(file)).len();
    wait_for("more of the recording", || read_wav(&stage.folder.path(file)).len() > length + frames);
    read_wav(&stage.folder.path(file))
}

#[test]
fn a_recording_equals_the_rendered_file_to_the_end_of_its_tails() {
    let scene = "@mm:240\nS -> X X X X (delay:0.1)\nX -> A4(ins:pluck)\nX -> {1, C4 E4}(ins:keys)\nX -> C2(ins:kit)";
    let folder = Folder::with(&[("scene.bps", scene), crate::playing::ROOMY]);
    folder.output(&[
        "run",
        "scene.bps",
        "--out",
        "none",
        "--control",
        "off",
        "--seed",
        "1",
        "--items",
        "1",
        "--record",
        "set.wav",
    ]);
    let live = read_wav(&folder.path("set.wav"));
    let file = rendered_in(&folder);
    assert!(live.len() >= file.len());
    assert!(live.iter().zip(&file).all(|(live, file)| (live - file).abs() < 1e-4));
}

#[test]
fn a_recording_that_is_cut_by_a_kill_can_be_read() {
    let mut stage = Stage::new(DRONE, &["--record", "set.wav"]);
    let before = wait_for_more(&stage, "set.wav", 48_000);
    stage.bpd.signal("KILL");
    stage.bpd.wait();
    let after = read_wav(&stage.folder.path("set.wav"));
    assert!(after.starts_with(&before));
    assert!(amplitude(&after[after.len() - 9600..], 110.0) > 0.2);
}

#[test]
fn a_recording_never_overwrites_and_stays_in_the_folder() {
    let stage = Stage::on(&[("scene.bps", DRONE), ("old.wav", "mine")], &[], crate::support::Process::start);
    for (name, reason) in
        [("old.wav", "never overwrites"), ("../out.wav", "piece's folder"), ("off", "nothing is being recorded")]
    {
        let ran = stage.ctl(&["record", name]);
        assert!(ran.status != 0, "{}", ran.err);
        assert!(ran.err.contains(reason), "{}", ran.err);
    }
    let ran = stage.folder.bpd(&["run", "scene.bps", "--out", "none", "--control", "off", "--record", "old.wav"]);
    assert_eq!(ran.status, 1);
    assert!(ran.err.contains("never overwrites"));
    assert!(stage.folder.read("old.wav") == b"mine");
    let run = ["run", "scene.bps", "--out", "none", "--control", "off", "--record", "new.wav", "--log", "old.wav"];
    assert_eq!(stage.folder.bpd(&run).status, 1);
    assert!(!stage.folder.path("new.wav").exists());
}

#[test]
fn a_recording_that_begins_in_a_held_note_has_it_and_ends_without_a_click() {
    let stage = Stage::new(DRONE, &[]);
    stage.wait_to_play("A2");
    stage.tell("record take");
    wait_for_more(&stage, "take.wav", 24_000);
    stage.tell("record off");
    let samples = read_wav(&stage.folder.path("take.wav"));
    assert!(peak(&samples) > 0.2);
    assert!(steepest(&samples) < 0.004);
    assert!(samples[samples.len() - 1].abs() < 1e-3);
}

#[test]
fn no_change_swap_mute_or_stop_clicks() {
    let stage =
        Stage::new(&DRONE.replace("western", "western reverb:0.2"), &["--record", "set.wav", "--quantum", "beat"]);
    let level = |hz| {
        let samples = wait_for_more(&stage, "set.wav", 9600);
        amplitude(&samples[samples.len() - 9600..], hz)
    };
    wait_for("the drone", || level(110.0) > 0.1);
    stage.tell("set a level -20");
    wait_for("the lower level", || (0.005..0.05).contains(&level(110.0)));
    assert_eq!(stage.notes().len(), 1, "a new level does not strike the note again");
    stage.tell("unset a");
    stage.folder.write("scene.bps", DRONE.replace("A2", "E2").replace("western", "western reverb:0.2"));
    wait_for("the new drone", || level(82.4) > 0.1);
    for line in ["mute a", "unmute a", "restart", "stop", "play", "panic"] {
        stage.tell(line);
        level(82.4);
    }
    let samples = wait_for_more(&stage, "set.wav", 24_000);
    assert!(steepest(&samples) < 0.008, "{}", steepest(&samples));
    assert_eq!(peak(&samples[samples.len() - 4800..]), 0.0, "{}", steepest(&samples));
}

#[test]
fn a_tail_rings_on_through_a_save() {
    let stage = Stage::new("@mm:240\nS -> A3(ins:gong, vel:127) 7", &["--record", "set.wav", "--quantum", "beat"]);
    stage.wait_to_play("A3");
    stage.folder.write("scene.bps", "@mm:240\nS -> C6(vel:5)");
    stage.wait_to_play("C6");
    let samples = wait_for_more(&stage, "set.wav", 24_000);
    assert!(amplitude(&samples[samples.len() - 9600..], 220.0) > 0.003);
}
