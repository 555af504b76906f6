//! The control port, from outside.

use std::time::{Duration, SystemTime};

use rand::{RngExt, SeedableRng};
use rosc::{OscBundle, OscMessage, OscPacket, OscType};

use crate::stage::Stage;
use crate::support::{Folder, wait_for};
use crate::transports::{Listener, value};

const MOODS: &str = "@mm:600\n[mood==0] S -> C4\n[mood==1] S -> D4";

fn message(address: &str, args: Vec<OscType>) -> OscPacket {
    OscPacket::Message(OscMessage { addr: address.to_owned(), args })
}

#[test]
fn a_subscriber_hears_of_beats_events_flags_reloads_and_diagnostics_until_it_leaves() {
    let stage = Stage::new(MOODS, &[]);
    let news = stage.subscriber(&[]);
    assert!(value(&news.next("/bpd/beat"), "tempo") == Some(600.0_f32.into()));
    let event = news.next("/bpd/event");
    let place: [OscType; 4] = ["scene.bps".into(), 2.into(), 16.into(), "[mood==0] S -> C4".into()];
    assert_eq!(["file", "line", "column", "rule"].map(|key| value(&event, key).unwrap()), place);
    stage.tell("flag mood 1");
    while news.next("/bpd/flag").args != ["mood".into(), 1.into()] {}
    assert_eq!(value(&news.next("/bpd/event"), "symbol"), Some("D4".into()));
    stage.folder.write("scene.bps", "\nS -> (");
    let diagnostic = news.next("/bpd/diagnostic");
    assert_eq!(["severity", "line"].map(|key| value(&diagnostic, key).unwrap()), ["error".into(), 2.into()]);
    stage.folder.write("scene.bps", "@mm:600\nS -> E4 F4");
    assert_eq!(value(&news.next("/bpd/reloaded"), "length"), Some(2.0_f64.into()));

    news.say(&stage.control, "/bpd/unsubscribe", Vec::new());
    news.next("/bpd/ok");
    std::thread::sleep(Duration::from_millis(50));
    news.0.set_nonblocking(true).unwrap();
    while news.0.recv(&mut [0]).is_ok() {}
    let played = stage.notes().len();
    wait_for("more notes", || stage.notes().len() > played + 8);
    assert!(news.0.recv(&mut [0]).is_err());
}

#[test]
fn a_bundle_is_heard_on_the_note_that_has_its_time_tag() {
    let stage = Stage::new(MOODS, &[]);
    let ahead = stage.subscriber(&["note"]);
    let (notes, tag) = ahead.messages();
    let beat = value(&notes[0], "beat").unwrap().double().unwrap();
    let tag = SystemTime::from(tag.unwrap());
    let content = vec![message("/bpd/flag", vec!["mood".into(), 1.0_f32.into()])];
    let timetag = (tag + Duration::from_millis(1300)).try_into().unwrap();
    ahead.send(&stage.control, &OscPacket::Bundle(OscBundle { timetag, content }));
    stage.wait_to_play("D4");
    assert_eq!(stage.notes().iter().find(|(_, symbol)| symbol == "D4").unwrap().0, beat + 13.0);
}

#[test]
fn an_evaluated_text_plays_until_the_file_is_saved_even_unchanged() {
    let stage = Stage::new(MOODS, &[]);
    assert_eq!(stage.ctl(&["eval", "@mm:600\nS -> G4"]).out, "ok eval\n");
    stage.wait_to_play("G4");
    stage.folder.write("scene.bps", MOODS);
    stage.wait_to_play("C4");
    stage.folder.write("more/next.bps", "S -> A4");
    stage.tell("load more/next.bps");
    stage.wait_to_play("A4");
    stage.folder.write("more/next.bps", "S -> B4");
    stage.wait_to_play("B4");
    assert_eq!(stage.status("tempo"), "600");
}

#[test]
fn broken_packets_wrong_types_and_a_flood_are_refused_and_cost_no_note() {
    let stage = Stage::new(MOODS, &[]);
    let asker = Listener::new();
    let tempo = |argument: OscType| rosc::encoder::encode(&message("/bpd/tempo", vec![argument])).unwrap();
    let nested = (0..3000).fold(tempo(90.into()), |inner, _| {
        [b"#bundle\0\0\0\0\0\0\0\0\x01", &(inner.len() as u32).to_be_bytes()[..], &inner].concat()
    });
    let wrong = [0.into(), f32::NAN.into(), f64::INFINITY.into(), "fast".into(), OscType::Blob(vec![1]), OscType::Nil];
    let broken = [Vec::new(), b"/bpd/tempo".to_vec(), tempo(90.into())[..18].to_vec(), nested, vec![0xff; 60_000]];
    for bytes in wrong.map(tempo).iter().chain(&broken) {
        asker.0.send_to(bytes, &stage.control).unwrap();
        assert_eq!(asker.message().addr, "/bpd/error", "{:?}", &bytes[..bytes.len().min(30)]);
    }
    let mut random = rand_pcg::Pcg64Mcg::seed_from_u64(1);
    let flooder = Listener::new();
    let value = rosc::encoder::encode(&message("/bpd/set", vec!["S".into(), "vel".into(), 80.into()])).unwrap();
    for _ in 0..100_000 {
        let mut bytes = value.clone();
        bytes[random.random_range(0..value.len())] ^= u8::from(random.random_bool(0.3));
        flooder.0.send_to(&bytes, &stage.control).unwrap();
    }
    stage.assert_unbroken("C4", 8);
    assert_eq!(stage.status("tempo"), "600");
    assert_eq!(stage.status("late"), "0");
}

#[test]
fn a_sender_that_floods_is_told_so() {
    let stage = Stage::new(MOODS, &[]);
    let flooder = Listener::new();
    let content = vec![message("/bpd/auth", vec!["anything".into()]); 100];
    let bundle = OscPacket::Bundle(OscBundle { timetag: (0, 1).into(), content });
    let refusal = std::iter::repeat_with(|| {
        flooder.send(&stage.control, &bundle);
        (0..100).map(|_| flooder.message()).find(|answer| answer.addr == "/bpd/error")
    });
    let refusal = refusal.take(5000).flatten().next().unwrap();
    assert!(refusal.args[1].clone().string().unwrap().contains("2000 a second"));
}

#[test]
fn with_a_token_only_those_who_give_it_are_heard() {
    let stage = Stage::new(MOODS, &["--token", "open-sesame", "--log", "set.log"]);
    let asker = Listener::new();
    assert!(stage.ctl(&["stop"]).err.contains("/bpd/auth"));
    assert!(stage.ctl(&["--token", "open-barley", "stop"]).err.contains("refuses"));
    for (address, args, answer) in [
        ("/bpd/subscribe", vec![], "/bpd/error"),
        ("/bpd/auth", vec!["open-sesame".into()], "/bpd/ok"),
        ("/bpd/status", vec![], "/bpd/status.reply"),
    ] {
        asker.say(&stage.control, address, args);
        assert_eq!(asker.message().addr, answer);
    }
    stage.assert_unbroken("C4", 4);
    assert_eq!(stage.tell("--token open-sesame pause"), "ok pause\n");
    assert!(!String::from_utf8(stage.folder.read("set.log")).unwrap().contains("sesame"));
    assert!(!stage.bpd.log().contains("sesame"));
}

#[test]
fn control_from_other_hosts_needs_a_token_that_no_piece_can_bring() {
    let beside = "[play]\ncontrol = \"0.0.0.0:57299\"\ntoken = \"known to all\"\n[sync]\nfollow = \"link\"";
    let folder = Folder::with(&[("a.bps", "S -> C4"), ("config.toml", beside)]);
    assert_eq!(folder.bpd(&["check", "a.bps"]).err.matches("is ignored in a config.toml beside").count(), 3);
    let ran = folder.bpd(&["run", "a.bps", "--control", "0.0.0.0:57299"]);
    assert_eq!(ran.status, 2, "{}", ran.err);
    assert!(ran.err.contains("needs a token"), "{}", ran.err);
}

#[cfg(not(feature = "link"))]
#[test]
fn without_the_feature_link_says_how_to_get_it() {
    let ran = Folder::with(&[("a.bps", "S -> C4")]).bpd(&["run", "a.bps", "--link", "--control", "off"]);
    assert_eq!(ran.status, 1, "{}", ran.err);
    assert!(ran.err.contains("--features link"), "{}", ran.err);
    assert!(ran.err.contains("GPL"), "{}", ran.err);
}

#[test]
fn a_save_of_a_huge_rule_under_many_values_is_heard_and_so_is_a_panic() {
    let names: Vec<String> = (0..32).map(|number| format!("V{number}")).collect();
    let rules: String = names.iter().map(|name| format!("{name} -> C4\n")).collect();
    let stage = Stage::new(&format!("@mm:600\nS -> {}\n{rules}", names.join(" ")), &[]);
    for name in &names {
        stage.tell(&format!("set {name} vel 90"));
    }
    stage.folder.write("scene.bps", format!("@mm:600\nS -> {} {}\n{rules}", "G4 ".repeat(60_000), names.join(" ")));
    stage.wait_to_play("G4");
    stage.tell("panic");
    wait_for("silence", || stage.status("playing") == "0");
}
