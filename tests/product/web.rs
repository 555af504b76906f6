//! The server of `bpd run --web`, as any client meets it. `web/tests` has the page in a browser.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::process::Command;

use rosc::{OscMessage, OscPacket};
use serde_json::{Value, json};
use tokio_tungstenite::tungstenite::client::IntoClientRequest;
use tokio_tungstenite::tungstenite::protocol::frame::coding::CloseCode;
use tokio_tungstenite::tungstenite::{self, Message, WebSocket};

use crate::support::{Folder, Network, PATIENCE, Process};

const SCENE: &str = "@mm:240\ntune: C4 E4\n";

struct Daemon {
    process: Process,
    host: String,
    _folder: Folder,
}

struct Page(WebSocket<TcpStream>);

impl Daemon {
    fn playing(scene: &str, flags: &[&str]) -> Self {
        Self::started_by(Process::start, scene, flags)
    }

    fn started_by(start: impl FnOnce(Command) -> Process, scene: &str, flags: &[&str]) -> Self {
        let folder = Folder::with(&[("a.bps", scene)]);
        let usual = ["run", "a.bps", "--out", "none", "--control", "off", "--web", "127.0.0.1:0"];
        let process = start(folder.command(&[&usual, flags].concat()));
        process.wait_to_say("the page is at");
        let host = process.log().split_once("http://").unwrap().1.split('/').next().unwrap().to_owned();
        Self { process, host, _folder: folder }
    }

    fn stream(&self) -> TcpStream {
        let stream = TcpStream::connect(&self.host).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        stream
    }

    fn get(&self, path: &str, host: &str) -> String {
        let mut stream = self.stream();
        write!(stream, "GET {path} HTTP/1.1\r\nHost: {host}\r\nConnection: close\r\n\r\n").unwrap();
        let mut response = String::new();
        stream.read_to_string(&mut response).unwrap();
        response
    }

    /// The error is the status of the refusal.
    fn knock(&self, host: &str, origin: Option<&str>) -> Result<Page, u16> {
        let mut request = format!("ws://{host}/socket").into_client_request().unwrap();
        if let Some(origin) = origin {
            request.headers_mut().insert("Origin", origin.parse().unwrap());
        }
        match tungstenite::client(request, self.stream()) {
            Ok((socket, _)) => Ok(Page(socket)),
            Err(tungstenite::HandshakeError::Failure(tungstenite::Error::Http(refusal))) => {
                Err(refusal.status().as_u16())
            }
            Err(other) => panic!("{other}"),
        }
    }

    fn page(&self) -> Page {
        self.knock(&self.host, Some(&format!("http://{}", self.host))).unwrap()
    }
}

impl Page {
    fn send(&mut self, message: Value) {
        self.0.send(Message::text(message.to_string())).unwrap();
    }

    fn next(&mut self) -> Value {
        serde_json::from_str(self.0.read().unwrap().to_text().unwrap()).unwrap()
    }

    fn ask(&mut self, message: Value) -> Value {
        self.send(message);
        self.next()
    }

    fn next_at(&mut self, address: &str) -> Value {
        std::iter::repeat_with(|| self.next()).find(|message| message[0] == address).unwrap()
    }

    fn closing(&mut self) -> CloseCode {
        loop {
            if let Message::Close(frame) = self.0.read().unwrap() {
                return frame.unwrap().code;
            }
        }
    }
}

#[test]
fn the_program_serves_the_page_and_no_other_file() {
    let bpd = Daemon::playing(SCENE, &[]);
    for path in ["/", "/stage", "/desk", "/main.js", "/base.css"] {
        let response = bpd.get(path, &bpd.host);
        assert!(response.starts_with("HTTP/1.1 200"), "{path}: {response}");
        assert!(response.contains("content-security-policy: default-src 'self'"), "{path}");
    }
    for path in ["/a.bps", "/../a.bps", "/protocol.d.ts"] {
        assert!(bpd.get(path, &bpd.host).starts_with("HTTP/1.1 404"), "{path}");
    }
}

#[test]
fn the_host_and_the_origin_must_be_its_own() {
    let bpd = Daemon::playing(SCENE, &[]);
    let port = bpd.host.rsplit(':').next().unwrap();
    let other = format!("other.example:{port}");
    assert!(bpd.get("/", &other).starts_with("HTTP/1.1 403"));
    assert_eq!(bpd.knock(&other, Some(&format!("http://{other}"))).err(), Some(403));
    for origin in [None, Some("null"), Some("http://other.example"), Some("http://127.0.0.1:1")] {
        assert_eq!(bpd.knock(&bpd.host, origin).err(), Some(403), "{origin:?}");
    }
    assert!(bpd.knock(&format!("localhost:{port}"), Some(&format!("http://localhost:{port}"))).is_ok());
}

#[test]
fn the_socket_has_the_verbs_and_notices_of_osc() {
    let bpd = Daemon::playing(SCENE, &[]);
    let mut page = bpd.page();
    assert_eq!(page.ask(json!(["/bpd/tempo", 200.5])), json!(["/bpd/ok", "tempo"]));
    assert_eq!(page.ask(json!(["/bpd/mute", "nobody"]))[0], "/bpd/error");
    assert_eq!(page.ask(json!(["/bpd/tempo", null]))[2], "an argument is a number or a text");
    assert!(page.ask(json!({ "tempo": 1 }))[2].as_str().unwrap().starts_with("a message is a JSON array"));
    assert_eq!(page.ask(json!([["/bpd/tempo", 90], ["/bpd/nonsense"]]))[1], "nonsense");
    assert_eq!(page.next(), json!(["/bpd/error", "tempo", "another message of its bundle was refused"]));
    assert_eq!(page.ask(json!(["/bpd/subscribe", "beat"])), json!(["/bpd/ok", "subscribe"]));
    let beats = std::iter::repeat_with(|| page.next_at("/bpd/beat"));
    assert!(beats.take(8).any(|beat| beat.as_array().unwrap().ends_with(&[json!("tempo"), json!(200.5)])));
}

#[test]
fn a_binary_message_is_an_osc_packet_and_is_answered_by_one() {
    let bpd = Daemon::playing(SCENE, &[]);
    let mut page = bpd.page();
    let message =
        |addr: &str, text: &str| OscPacket::Message(OscMessage { addr: addr.into(), args: vec![text.into()] });
    page.0.send(Message::binary(rosc::encoder::encode(&message("/bpd/mute", "tune")).unwrap())).unwrap();
    let answer = page.0.read().unwrap().into_data();
    assert_eq!(rosc::decoder::decode_udp(&answer).unwrap().1, message("/bpd/ok", "mute"));
}

#[test]
fn with_a_token_nothing_is_obeyed_or_shown_before_that() {
    let bpd = Daemon::playing(SCENE, &["--token", "open sesame"]);
    for first in [json!(["/bpd/quit"]), json!(["/bpd/watch"]), json!([["/bpd/auth", "wrong"], ["/bpd/quit"]])] {
        let mut stranger = bpd.page();
        assert_eq!(stranger.ask(first)[0], "/bpd/error");
        assert_eq!(stranger.closing(), CloseCode::Policy);
    }
    let mut page = bpd.page();
    assert_eq!(page.ask(json!(["/bpd/auth", "open sesame"])), json!(["/bpd/ok", "auth"]));
    assert_eq!(page.ask(json!(["/bpd/status"]))[0], "/bpd/status.reply");
}

#[test]
fn wrong_uses_of_the_flag_are_refused_before_any_sound() {
    let folder = Folder::with(&[("a.bps", SCENE)]);
    let taken = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let taken = taken.local_addr().unwrap().to_string();
    let refusals = [
        (&["a.bps", "--web", "0.0.0.0:0"][..], 2, "a page on any address but loopback needs a token"),
        (&["a.bps", "--web", "soon"], 2, "--web takes HOST:PORT"),
        (&["--web", "127.0.0.1:8000"], 2, "name the piece"),
        (&["--web"], 2, "name the piece"),
        (&["a.bps", "--web", &taken], 1, "the page cannot be served on"),
    ];
    for (words, status, reason) in refusals {
        let ran = folder.bpd(&[&["run", "--out", "none", "--control", "off"], words].concat());
        assert_eq!(ran.status, status, "{words:?}");
        assert!(ran.err.contains(reason), "{}", ran.err);
    }
}

#[test]
fn the_flag_needs_no_address_on_either_side_of_the_file() {
    let folder = Folder::with(&[("a.bps", SCENE), ("-gr.a", "S --> C4")]);
    let network = Network::apart().expect("it takes the usual port, so it needs a network namespace");
    for words in [["--web", "a.bps"], ["a.bps", "--web"], ["--web", "-gr.a"]] {
        let words = [&["run", "--out", "none"][..], &words].concat();
        Process::start(folder.program(&network, env!("CARGO_BIN_EXE_bpd"), &words))
            .wait_to_say("http://127.0.0.1:57200/");
    }
}

#[test]
fn there_are_limits_on_pages_and_on_the_size_of_a_message() {
    let bpd = Daemon::playing(SCENE, &[]);
    let mut pages: Vec<Page> = (0..16).map(|_| bpd.page()).collect();
    for page in &mut pages {
        assert_eq!(page.ask(json!(["/bpd/play"]))[0], "/bpd/ok");
    }
    assert_eq!(bpd.page().closing(), CloseCode::Again);
    // The head of a masked text of a gigabyte.
    pages[0].0.get_mut().write_all(&[0x81, 0xff, 0, 0, 0, 0, 0x40, 0, 0, 0, 0, 0, 0, 0]).unwrap();
    assert_eq!(pages[0].closing(), CloseCode::Size);
    assert_eq!(bpd.page().ask(json!(["/bpd/play"]))[0], "/bpd/ok");
}

#[test]
fn a_page_that_reads_nothing_is_hung_up_on_while_the_music_and_another_page_go_on() {
    let bpd = Daemon::playing("@mm:240\ntune: {1, {C4 | E4}!400}\n", &[]);
    let mut stuck = bpd.page();
    stuck.send(json!([["/bpd/watch"], ["/bpd/subscribe", "event", "note"]]));
    let mut page = bpd.page();
    page.send(json!(["/bpd/watch"]));
    let mut beats = std::iter::repeat_with(|| page.next_at("/bpd/view")[1]["beat"].as_f64().unwrap());
    // Once bpd has hung up, a write fails. Long before the last of these beats, the connection's buffers are full.
    let hung_up_at = beats.find(|beat| *beat > 600.0 || stuck.0.send(Message::Pong(<_>::default())).is_err()).unwrap();
    assert!(hung_up_at <= 600.0, "{}", bpd.process.log());
    assert!(beats.any(|beat| beat > hung_up_at + 4.0));
}

#[cfg(feature = "jack")]
#[test]
fn the_meters_are_those_of_the_tracks_on_the_sound_card() {
    let jack = crate::peers::Jack::start();
    let scene = "@mm:240\nloud: A4 (wave:sine)\nsoft: A3 (wave:sine, level:-20)\nidle: -\n";
    let bpd = Daemon::started_by(|command| jack.client(command), scene, &["--out", "audio"]);
    let mut page = bpd.page();
    page.send(json!(["/bpd/watch"]));
    let mut peaks = [0.0_f64; 3];
    let mut views_with_sound = 0;
    while views_with_sound < 20 {
        let view = page.next_at("/bpd/view");
        for (index, peak) in peaks.iter_mut().enumerate() {
            *peak = peak.max(view[1]["lanes"][index]["level"].as_f64().unwrap());
        }
        views_with_sound += usize::from(peaks[1] > 0.0);
    }
    assert!((peaks[1] / peaks[0] - 0.1).abs() < 0.01, "{peaks:?}");
    assert_eq!(peaks[2], 0.0);
}
