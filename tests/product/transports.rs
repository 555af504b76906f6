//! SuperDirt, Art-Net, and maps over OSC, read by the decoders of other crates.

use std::net::UdpSocket;

use artnet_protocol::ArtCommand;
use rosc::{OscMessage, OscPacket, OscType};

use crate::playing::ROOMY;
use crate::support::{Folder, PATIENCE, Process, free_port};

pub struct Listener(pub UdpSocket);

impl Listener {
    pub fn new() -> Self {
        let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
        socket.set_read_timeout(Some(PATIENCE)).unwrap();
        Self(socket)
    }

    pub fn port(&self) -> u16 {
        self.0.local_addr().unwrap().port()
    }

    pub fn bytes(&self) -> Vec<u8> {
        let mut bytes = [0; 2048];
        let length = self.0.recv(&mut bytes).expect("the music goes on");
        bytes[..length].to_vec()
    }

    /// Those of the next packet, with its time tag.
    pub fn messages(&self) -> (Vec<OscMessage>, Option<rosc::OscTime>) {
        let bytes = self.bytes();
        assert!(bytes.len() <= 1472, "a packet of {} bytes does not fit an Ethernet frame", bytes.len());
        let (packets, tag) = match rosc::decoder::decode_udp(&bytes).unwrap().1 {
            OscPacket::Bundle(bundle) => (bundle.content, Some(bundle.timetag)),
            message => (vec![message], None),
        };
        let message =
            |packet| if let OscPacket::Message(message) = packet { message } else { panic!("a bundle in a bundle") };
        (packets.into_iter().map(message).collect(), tag)
    }

    /// The next with this address.
    pub fn next(&self, address: &str) -> OscMessage {
        std::iter::repeat_with(|| self.message()).find(|message| message.addr == address).unwrap()
    }

    pub fn send(&self, to: &str, packet: &OscPacket) {
        self.0.send_to(&rosc::encoder::encode(packet).unwrap(), to).unwrap();
    }

    pub fn say(&self, to: &str, address: &str, args: Vec<OscType>) {
        self.send(to, &OscPacket::Message(OscMessage { addr: address.to_owned(), args }));
    }

    pub fn message(&self) -> OscMessage {
        let [message] = self.messages().0.try_into().unwrap();
        message
    }
}

pub fn value(message: &OscMessage, name: &str) -> Option<OscType> {
    message.args.chunks(2).find(|pair| pair[0] == name.into()).map(|pair| pair[1].clone())
}

#[test]
fn one_scene_plays_superdirt_and_lights() {
    let dirt = Listener::new();
    let node = Listener::new();
    let scene = format!(
        "@mm:240\n@actor d alphabet:western ins:arpy transport:dirt(port:{})\n@actor l alphabet:dmx_cues transport:dmx(port:{})
gate bd:d\ngate lamp:l\nS -> {{bd(s:bd, n:3, pan:127) D4(vel:32), lamp(chan:300, vel:127) lamp(chan:2)}}",
        dirt.port(),
        node.port()
    );
    let folder = Folder::with(&[("a.bps", &scene), ROOMY]);
    folder.output(&["run", "a.bps", "--control", "off", "--items", "1"]);
    let drum = dirt.message();
    let note = dirt.message();
    assert_eq!((drum.addr.as_str(), value(&drum, "note")), ("/dirt/play", None));
    let expected: [(&OscMessage, &str, OscType); 9] = [
        (&drum, "s", "bd".into()),
        (&drum, "n", 3.into()),
        (&drum, "pan", 1.0_f32.into()),
        (&drum, "amp", 0.4_f32.into()),
        (&drum, "cps", 1.0_f32.into()),
        (&note, "s", "arpy".into()),
        (&note, "note", 2.0_f32.into()),
        (&note, "cycle", 0.25_f32.into()),
        (&note, "delta", 0.25_f32.into()),
    ];
    for (message, name, wanted) in expected {
        assert_eq!(value(message, name), Some(wanted), "{name}");
    }
    let mut frames = vec![[0, 0]];
    while frames.len() < 4 {
        let ArtCommand::Output(frame) = ArtCommand::from_buffer(&node.bytes()).unwrap() else { panic!("no ArtDmx") };
        frames.push([frame.data.as_ref()[1], frame.data.as_ref()[299]]);
        frames.dedup();
    }
    assert_eq!(frames, [[0, 0], [0, 255], [129, 0], [0, 0]]);
}

#[test]
fn osc_releases_a_wait_and_hears_the_bars_and_a_childs_save_is_heard() {
    let notes = Listener::new();
    let bars = Listener::new();
    let control = format!("127.0.0.1:{}", free_port());
    let config = format!("{}\n[maps]\nosc_out = \"127.0.0.1:{}\"", ROOMY.1, bars.port());
    let header = "@mm:960\n@scene part \"part.bps\"\n@map osc:/ready -> <!go\n@map sys.bar -> osc:/bar";
    let scene = format!("{header}\nS -> <!go {}", "part ".repeat(999));
    let folder = Folder::with(&[("a.bps", &scene), ("part.bps", "S -> C4"), ("config.toml", &config)]);
    let bpd = Process::start(folder.command(&[
        "run",
        "a.bps",
        "--control",
        &control,
        "--out",
        &format!("osc:127.0.0.1:{}", notes.port()),
    ]));
    assert_eq!([bars.message().args, bars.message().args], [[0.into()], [1.into()]]);
    bpd.wait_to_say("waiting for the trigger `go`");
    assert_eq!(folder.bpd(&["ctl", "--control", &control, "/unmapped"]).status, 1);
    folder.output(&["ctl", "--control", &control, "/ready"]);
    assert!(
        value(&notes.message(), "beat").and_then(OscType::double).is_some_and(|beat| beat > 4.0 && beat.fract() == 0.0)
    );
    folder.write("part.bps", "S -> G4");
    assert!((0..900).any(|_| value(&notes.message(), "symbol") == Some("G4".into())));
}
