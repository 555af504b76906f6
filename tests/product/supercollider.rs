//! The class `Bpd` in a real sclang, against a real bpd.

use std::process::Command;

use crate::peers::Jack;
use crate::playing::ROOMY;
use crate::support::{Folder, Network, Process, free_port, project};

/// Runs a script's steps in a routine. `~until` waits for a function to hold.
fn sclang(folder: &Folder, network: &Network, steps: &str) -> Command {
    let script = format!(
        r#"~until = {{ |what, holds| var tries = 0;
            while {{ holds.value.not }} {{ tries = tries + 1; if(tries > 2000) {{ Error("never:" + what).throw }}; 0.01.wait }} }};
        fork {{ try {{ {{ {steps} }}.value; "all went well".postln; 0.exit }} {{ |error| error.reportError; 1.exit }} }};"#
    );
    folder.write("script.scd", script);
    folder.write("sclang.yaml", format!("includePaths: [{:?}]", project("supercollider/Bpd")));
    let mut command =
        folder.program(network, "sclang", &["-u", &free_port().to_string(), "-l", "sclang.yaml", "script.scd"]);
    command.env("QT_QPA_PLATFORM", "offscreen").env("QTWEBENGINE_DISABLE_SANDBOX", "1");
    command
}

fn bpd(folder: &Folder, network: &Network, flags: &[&str]) -> Process {
    Process::start(folder.program(
        network,
        env!("CARGO_BIN_EXE_bpd"),
        &[&["run", "scene.bps", "--seed", "1"], flags].concat(),
    ))
}

fn network() -> Network {
    Network::apart().unwrap_or_else(Network::shared)
}

#[test]
fn the_class_steers_bpd_and_hears_from_it() {
    let scene =
        "@mm:600\n@voices A B\n[mood==0] A -> C4\n[mood==1] A -> D4\n[mood==2] A -> <!go E4\nB -> G2(vel:K1=60)";
    let folder = Folder::with(&[("scene.bps", scene), ("next.bps", "S -> B4"), ROOMY]);
    let network = network();
    let port = free_port();
    let steps = format!(
        r#"var b = Bpd("127.0.0.1", {port}, "open-sesame"), notes = [], flags = (), beats = 0, errors = [], state, reloads = 0, problem;
        var hear = {{ |symbol| notes = []; ~until.(symbol, {{ notes.any {{ |note| note[\symbol] == symbol }} }}) }};
        var status = {{ |key, value| ~until.(key, {{ b.status {{ |all| state = all }}; state.notNil and: {{ state[key] == value }} }}) }};
        b.onEvent = {{ |note| notes = notes.add(note) }};
        b.onBeat = {{ |beat| beats = beat[\beat] }};
        b.onFlag = {{ |name, value| flags[name] = value }};
        b.onReload = {{ reloads = reloads + 1 }};
        b.onDiagnostic = {{ |diagnostic| problem = diagnostic }};
        hear.(\C4);
        b.onError = {{ |verb, text| errors = errors.add(verb) }};
        b.flag(\mood, 1); hear.(\D4); ~until.("flag and beat", {{ flags[\mood] == 1 and: {{ beats > 0 }} }});
        b.tempo = 700; status.(\tempo, 700);
        b.at(\bar, {{ b.mute(\B); b.flag(\mood, 2) }}); ~until.("the wait", {{ notes = []; 0.5.wait; notes.isEmpty }});
        b.trigger(\go); hear.(\E4);
        b.bundle(0.5, {{ b.unmute; b.set(\B, \vel, 9, \pan, 3) }}); hear.(\G2);
        ~until.("values", {{ notes.last[\vel] == 9 and: {{ notes.last[\voice] == \B }} }});
        b.hold(true, \B).seed(7, \B).swing(60, 1/3, \B).keep("low", \B); status.('B.hold', 1); status.('B.seed', 7);
        b.item(0, \B); status.('B.item', 0);
        b.hold(false).restart(\B).solo(\B).unsolo.unset(\B, \vel).param(\K1, 5).quantum(\beat).seek(8);
        b.pause; status.(\playing, 0); b.play; status.(\playing, 1); b.stop.panic.play;
        b.eval("@mm:600\nS -> ("); ~until.("the error", {{ errors == [\eval] and: {{ problem.notNil and: {{ problem[\line] == 2 }} }} }});
        b.eval("@mm:600\nS -> A4 Oops"); ~until.("the holding back", {{ errors.size == 2 }}); b.accept; hear.(\A4);
        b.define("S -> F4"); hear.(\F4); b.undo; hear.(\A4); b.redo; hear.(\F4);
        b.ramp(\F4, \vel, 20, 2); ~until.("the ramp", {{ notes.last[\vel] == 20 }});
        b.tempo(650, 2); status.(\tempo, 650);
        b.fade(\master, \out, 2); ~until.("the fade", {{ notes = []; 0.5.wait; notes.isEmpty }}); b.fade(\master, \in, 2);
        b.load("next.bps", 2); hear.(\B4);
        ~until.("five reloads and no other error", {{ reloads == 5 and: {{ errors.size == 2 }} }});
        b.quit.free"#
    );
    let mut sclang = Process::start(sclang(&folder, &network, &steps));
    let mut bpd =
        bpd(&folder, &network, &["--control", &format!("127.0.0.1:{port}"), "--out", "none", "--token", "open-sesame"]);
    assert!(sclang.wait().success(), "{}\n{}", sclang.log(), bpd.log());
    assert!(bpd.wait().success());
    assert!(folder.path("low.bps").exists());
}

#[test]
fn a_users_own_synthdef_plays_the_notes_on_time() {
    let jack = Jack::start();
    let network = network();
    let [control, port] = [(); 2].map(|()| free_port());
    let folder =
        Folder::with(&[("scene.bps", "@mm:240\n@actor lead alphabet:western\nS -> A4(pan:127, shine:3)"), ROOMY]);
    let _server = jack.scsynth(&network, port);
    let steps = format!(
        r#"var server = Server.remote(\own, NetAddr("127.0.0.1", {port})), heard = [], gaps;
        ~until.("the server", {{ server.serverRunning and: {{ server.notified }} }});
        server.sendDefaultGroups;
        SynthDef(\mine, {{ |freq, pan, shine, sustain, gate = 1|
            SendReply.kr(Impulse.kr(0), '/mine', [freq, pan, shine, sustain, In.kr(0)]); FreeSelf.kr(1 - gate) }}).add;
        server.sync;
        {{ Out.kr(0, Sweep.kr) }}.play(server);
        OSCFunc({{ |message| heard = heard.add(message[3..]) }}, '/mine');
        Bpd("127.0.0.1", {control}).playWith((lead: \mine), server);
        ~until.("notes", {{ heard.size > 9 }});
        gaps = heard.flop.last.differentiate.drop(2).postln;
        ~until.("their values and times", {{ heard.last.keep(4) == [440, 1, 3, 0.25] and: {{ (gaps.median - 0.25).abs < 0.003 }} }})"#
    );
    let bpd = bpd(&folder, &network, &["--control", &format!("127.0.0.1:{control}"), "--out", "none"]);
    let mut sclang = Process::start(sclang(&folder, &network, &steps));
    assert!(sclang.wait().success(), "{}\n{}", sclang.log(), bpd.log());
}

#[test]
fn the_help_file_parses_and_covers_every_method_and_the_examples_compile() {
    let [help, steer, club] =
        ["supercollider/Bpd/HelpSource/Classes/Bpd.schelp", "examples/steer.scd", "examples/club.scd"].map(project);
    let steps = format!(
        r#"var entry = SCDoc.parseFileMetaData({help:?}.dirname.dirname, "Classes/Bpd.schelp");
        var blocks = [{steer:?}, {club:?}].collect {{ |path| File.readAllString(path).replace("\n(\n", "\n{{\n").replace("\n)\n", "\n}};\n") }};
        ~until.("the help " ++ entry.undoccmethods ++ entry.undocimethods, {{ SCDoc.parseFileFull({help:?}).notNil and: {{ entry.undocimethods.isEmpty }} }});
        ~until.("the examples", {{ blocks.every {{ |text| text.compile.notNil }} }})"#
    );
    let folder = Folder::with(&[]);
    let network = network();
    let mut sclang = Process::start(sclang(&folder, &network, &steps));
    assert!(sclang.wait().success(), "{}", sclang.log());
    assert!(!sclang.log().contains("WARNING"), "{}", sclang.log());
}

#[cfg(feature = "link")]
#[test]
fn bpd_joins_a_link_clock_and_agrees_on_tempo_and_phase() {
    let network = Network::apart().expect("Link multicasts, so this test needs the right to make a network namespace");
    let folder = Folder::with(&[("scene.bps", "@mm:33\nS -> C4"), ROOMY]);
    let steps = r#"var link = LinkClock(200 / 60).latency_(0), errors = [], b = Bpd.new, state = ();
        var agree = { |bpm| errors = [];
            ~until.("phase at" + bpm, { errors.size > 3 and: { errors.keep(-4).abs.maxItem < 0.001 } });
            ~until.("tempo" + bpm, { b.status { |all| state = all }; [link.tempo * 60, state[\tempo] ? 0].every { |own| (own - bpm).abs < 0.01 } }) };
        OSCFunc({ |message, time|
            errors = errors.add((link.secs2beats(time) - Event.newFrom(message.drop(1))[\beat]).wrap(-2, 2) / link.tempo)
        }, '/bpd/note');
        b.playWith({ nil });
        0.7.wait; "the session is there".postln;
        ~until.("a peer", { link.numPeers == 1 }); agree.(200);
        link.tempo = 260 / 60; agree.(260);
        b.tempo = 170; ~until.("the new tempo", { (link.tempo * 60 - 170).abs < 0.01 }); agree.(170)"#;
    let mut sclang = Process::start(sclang(&folder, &network, steps));
    sclang.wait_to_say("the session is there");
    let bpd = bpd(&folder, &network, &["--link", "--out", "none"]);
    assert!(sclang.wait().success(), "{}\n{}", sclang.log(), bpd.log());
    assert!(bpd.log().contains("The written tempo is ignored"));
    assert!(bpd.log().contains("1 other peer"));
}
