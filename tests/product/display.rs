//! The display, in a real terminal.

use crate::playing::ROOMY;
use crate::support::{Folder, Network, Process, free_port, wait_for};

const SCENE: &str =
    "@mm:120\nS -> {8, Tune, Bass}\n[energy==0] Tune -> E4\n[energy>0] Tune -> G4\nBass -> Low\nLow -> C2";

struct Tmux {
    folder: Folder,
    server: Process,
    control: String,
}

impl Tmux {
    /// A shell runs bpd, and then shows its exit status and the terminal's settings.
    fn play(scene: &str, prefix: &str) -> Self {
        let folder = Folder::with(&[("scene.bps", scene), ROOMY]);
        let control = format!("127.0.0.1:{}", free_port());
        let server = Process::start(folder.program(
            &Network::shared(),
            "tmux",
            &["-u", "-f", "/dev/null", "-S", "socket", "-D"],
        ));
        wait_for("tmux", || folder.path("socket").exists());
        let output = format!("osc:127.0.0.1:{}", free_port());
        let run = format!("{} run scene.bps --seed 7 --control {control} --out {output}", env!("CARGO_BIN_EXE_bpd"));
        folder.write("run.sh", format!("echo $$ > pid; exec {run}"));
        let shell = format!(
            "before=$(stty -g); {prefix} sh run.sh; echo status $?; [ $before = $(stty -g) ] && echo restored; sleep 60"
        );
        let tmux = Self { folder, server, control };
        tmux.command(&["new-session", "-d", "-x", "80", "-y", "24", &shell]);
        tmux.wait_to_show("seed 7");
        tmux
    }

    fn command(&self, words: &[&str]) -> String {
        let output = self
            .folder
            .program(&Network::shared(), "tmux", &[&["-u", "-S", "socket"], words].concat())
            .output()
            .unwrap();
        String::from_utf8_lossy(&output.stdout).into_owned()
    }

    fn wait_to_show(&self, text: &str) {
        wait_for(text, || self.command(&["capture-pane", "-p"]).contains(text));
    }

    fn press(&self, keys: &str, shows: &str) {
        self.command(&[&["send-keys"][..], &keys.split(' ').collect::<Vec<_>>()].concat());
        self.wait_to_show(shows);
    }

    fn status(&self, key: &str) -> String {
        let all = self.folder.output(&["ctl", "--control", &self.control, "status"]);
        all.lines().find_map(|line| line.strip_prefix(key)).unwrap().trim().to_owned()
    }

    fn wait_to_be_restored(&self) {
        self.wait_to_show("status 0\nrestored");
        self.wait_to_show("stopped in item");
        assert_eq!(self.command(&["display", "-p", "#{alternate_on} #{cursor_flag}"]), "0 1\n");
    }
}

impl Drop for Tmux {
    fn drop(&mut self) {
        self.server.signal("CONT");
        self.command(&["kill-server"]);
    }
}

#[test]
fn it_shows_why_a_note_sounds_and_what_is_wrong_with_a_save() {
    let tmux = Tmux::play(SCENE, "");
    for text in ["120 bpm", "1 Tune", "2 Bass", "S:2 → Bass:5 → Low:6 → C2", "energy=0", "osc:127.0.0.1", "▀"] {
        tmux.wait_to_show(text);
    }
    let screen = tmux.command(&["capture-pane", "-p", "-e"]);
    let is_lit = |note: &str| {
        let before = screen.lines().find_map(|line| line.split_once(" -> ")?.1.split_once(note)).unwrap().0;
        before.contains("7m")
    };
    assert!(is_lit("E4"), "{screen}");
    assert!(!is_lit("G4"), "{screen}");
    tmux.folder.write("scene.bps", SCENE.replace("C2", "C2(vel:"));
    tmux.wait_to_show("ERROR scene.bps:6:");
    tmux.wait_to_show("6 Low -> C2(vel:");
    tmux.folder.write("scene.bps", SCENE.replace("C2", "Drmus"));
    tmux.wait_to_show("SAVE HELD BACK");
    tmux.press(": q u a n t u m Space 8 Enter a", "save in ");
    tmux.press("q", "again");
    tmux.press("q", "status");
    tmux.wait_to_be_restored();
}

#[test]
fn keys_steer_the_music() {
    let tmux = Tmux::play(SCENE, "");
    tmux.press("+", "energy=1");
    tmux.wait_to_show("Tune:4 → G4");
    tmux.press("2", "Bass     M");
    tmux.press("m Up s", "Tune     S");
    tmux.press("h", "HOLD");
    tmux.press("k", "kept the item as kept-1.bps");
    tmux.press("Space", "PAUSED");
    tmux.press("Space r", "seed");
    wait_for("the new seed", || tmux.status("seed") != "7" && tmux.status("playing") == "1");
    wait_for("the tapped tempo", || {
        tmux.command(&["send-keys", "t"]);
        std::thread::sleep(std::time::Duration::from_millis(250));
        tmux.status("tempo") != "120"
    });
    tmux.press("?", "tap the tempo");
    tmux.press("!", "PAUSED");
    tmux.press("C-c", "status");
    tmux.wait_to_be_restored();
}

#[test]
fn it_follows_any_size_needs_no_colour_and_is_given_back_after_a_signal() {
    let tmux = Tmux::play(SCENE, "NO_COLOR=1");
    for (width, height) in [("1", "1"), ("200", "50"), ("9", "40"), ("120", "4"), ("30", "12"), ("90", "30")] {
        tmux.command(&["resize-window", "-x", width, "-y", height]);
        std::thread::sleep(std::time::Duration::from_millis(120));
    }
    wait_for("the last line", || {
        tmux.command(&["capture-pane", "-p"]).lines().nth(29).is_some_and(|line| line.contains("? help"))
    });
    let screen = tmux.command(&["capture-pane", "-p", "-e"]);
    assert!(screen.contains("7m"), "{screen}");
    assert!((1..=8).all(|colour| !screen.contains(&format!("\x1b[3{colour}"))), "{screen}");
    let pid = String::from_utf8(tmux.folder.read("pid")).unwrap();
    assert!(std::process::Command::new("sh").args(["-c", &format!("kill {pid}")]).status().unwrap().success());
    tmux.wait_to_be_restored();
}

#[test]
fn a_terminal_that_reads_nothing_delays_no_note() {
    let tmux = Tmux::play("@mm:600\nS -> {1, C4 D4 E4 F4, G2 A2 B2}", "");
    tmux.command(&["resize-window", "-x", "400", "-y", "100"]);
    tmux.server.signal("STOP");
    let beat = || tmux.status("beat").parse::<f64>().unwrap();
    let start = beat();
    wait_for("fifty more beats", || beat() > start + 50.0);
    assert_eq!(tmux.status("late"), "0");
    tmux.server.signal("CONT");
    tmux.press("Space", "PAUSED");
}

#[test]
fn a_child_scene_has_a_lane_and_a_heading_and_the_only_lane_can_be_muted() {
    let tmux = Tmux::play("S -> C4", "");
    tmux.wait_to_show("▸1 S");
    tmux.press("m", "S        M");
    tmux.press("m", "unmute");
    tmux.folder.write("verse.bps", "S -> Air\nAir -> E4");
    tmux.folder.write("scene.bps", "@scene verse \"verse.bps\"\nS -> verse");
    for text in [" verse  ", "─ verse.bps", "S:2 → Air:2 → E4"] {
        tmux.wait_to_show(text);
    }
}

#[test]
fn why_shows_the_alternative_the_condition_and_the_signal() {
    let tmux = Tmux::play("@mm:240\ntune: X[hold:4] (vel~<77>)\nX -> C4[odds:0] | <E4>", "");
    tmux.wait_to_show("why tune:2 [hold:4] → X:3 |2 <1> → E4 vel~77");
}

#[test]
fn it_shows_the_phrase_the_values_from_outside_the_next_bar_and_the_line_that_was_edited_last() {
    let spare: String = (0..40).map(|index| format!("Spare{index} -> C4 [weight:0]\n")).collect();
    let scene = |last: &str| format!("@mm:120\ntune: E4 G4\n{spare}Last -> {last} [weight:0]");
    let tmux = Tmux::play(&scene("C4"), "");
    tmux.wait_to_show("phrase 2/4");
    let grey = tmux.command(&["capture-pane", "-p", "-e"]);
    assert!(grey.contains("\x1b[90m") || grey.contains("\x1b[38;5;8m"), "{grey}");
    tmux.folder.output(&["ctl", "--control", &tmux.control, "set", "tune", "filter", "900"]);
    tmux.wait_to_show("tune.filter=900");
    tmux.folder.write("scene.bps", scene("B5"));
    tmux.wait_to_show("43•Last -> B5");
    tmux.press("z", "43•Last -> C4");
    tmux.folder.write("scene.bps", "tune: E4 [hat hat]");
    tmux.wait_to_show("once");
}
