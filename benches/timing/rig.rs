//! The senders, the receiver and the load.

use std::io::IoSliceMut;
use std::net::UdpSocket;
use std::os::fd::AsRawFd;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use nix::sys::socket::{ControlMessageOwned, MsgFlags, recvmsg, setsockopt, sockopt};
use nix::sys::time::TimeSpec;
use rosc::{OscMessage, OscPacket};
use thread_priority::{RealtimeThreadSchedulePolicy::Fifo, ThreadPriority, ThreadSchedulePolicy::Realtime};

/// Between two notes, in seconds.
pub const STEP: f64 = 0.01;
/// That of bpd's own threads.
const PRIORITY: u8 = 5;

pub fn raise_priority() -> bool {
    let priority = ThreadPriority::Crossplatform(PRIORITY.try_into().unwrap());
    thread_priority::set_thread_priority_and_policy(thread_priority::thread_native_id(), priority, Realtime(Fifo))
        .is_ok()
}

pub fn message(address: &str, args: Vec<rosc::OscType>) -> Vec<u8> {
    rosc::encoder::encode(&OscPacket::Message(OscMessage { addr: address.to_owned(), args })).unwrap()
}

/// Sleeps until each deadline, and sends.
pub fn bare_loop(port: &str) {
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    let start = Instant::now();
    socket.connect(format!("127.0.0.1:{port}")).unwrap();
    raise_priority();
    for note in 1_u32.. {
        let bytes = message("/note", vec!["beat".into(), f64::from(note).into()]);
        std::thread::sleep((start + Duration::from_secs_f64(STEP) * note).saturating_duration_since(Instant::now()));
        socket.send(&bytes).ok();
    }
}

/// It is ended when this is dropped.
pub struct Sender(pub Child);

impl Sender {
    pub fn start(program: impl AsRef<std::ffi::OsStr>, arguments: &[&str], folder: &Path) -> Self {
        let mut command = Command::new(program);
        command
            .args(arguments)
            .current_dir(folder)
            .env("HOME", folder)
            .env_remove("XDG_CONFIG_HOME")
            .env_remove("BPD_TOKEN");
        command.env("QT_QPA_PLATFORM", "offscreen").env("QTWEBENGINE_DISABLE_SANDBOX", "1");
        Self(
            command
                .stdin(Stdio::null())
                .stdout(Stdio::null())
                .stderr(Stdio::null())
                .spawn()
                .expect("`make test` installs sclang"),
        )
    }
}

impl Drop for Sender {
    fn drop(&mut self) {
        self.0.kill().and_then(|()| self.0.wait()).ok();
    }
}

pub struct Receiver(pub UdpSocket);

pub struct Arrival {
    /// When the kernel took the packet in, so the receiver's own lateness does not count.
    pub time: Duration,
    pub tag: Option<rosc::OscTime>,
    pub message: OscMessage,
}

impl Arrival {
    pub fn value(&self, name: &str) -> Option<rosc::OscType> {
        self.message.args.chunks(2).find(|pair| pair[0] == name.into()).map(|pair| pair[1].clone())
    }

    pub fn beat(&self) -> f64 {
        let beat = self.value("beat").expect("every note has a beat");
        beat.clone()
            .double()
            .or(beat.clone().float().map(f64::from))
            .or(beat.int().map(f64::from))
            .expect("a beat is a number")
    }
}

impl Receiver {
    pub fn new() -> Self {
        let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
        setsockopt(&socket, sockopt::ReceiveTimestampns, &true).unwrap();
        socket.set_read_timeout(Some(Duration::from_secs(30))).unwrap();
        Self(socket)
    }

    pub fn port(&self) -> String {
        self.0.local_addr().unwrap().port().to_string()
    }

    pub fn next(&self) -> Arrival {
        let mut bytes = [0; 2048];
        let mut stamps = nix::cmsg_space!(TimeSpec);
        let mut parts = [IoSliceMut::new(&mut bytes)];
        let received = recvmsg::<()>(self.0.as_raw_fd(), &mut parts, Some(&mut stamps), MsgFlags::empty())
            .expect("the sender goes on");
        let Some(ControlMessageOwned::ScmTimestampns(time)) = received.cmsgs().unwrap().next() else {
            panic!("no time stamp")
        };
        let length = received.bytes;
        let (tag, packet) = match rosc::decoder::decode_udp(&bytes[..length]).unwrap().1 {
            OscPacket::Bundle(mut bundle) => (Some(bundle.timetag), bundle.content.remove(0)),
            message => (None, message),
        };
        let OscPacket::Message(message) = packet else { panic!("a bundle in a bundle") };
        Arrival { time: time.into(), tag, message }
    }
}

/// Two busy threads for each core, until this is dropped.
pub struct Load(Arc<AtomicBool>);

impl Load {
    pub fn start() -> Self {
        let is_over = Arc::<AtomicBool>::default();
        for _ in 0..2 * std::thread::available_parallelism().unwrap().get() {
            let is_over = is_over.clone();
            std::thread::spawn(move || {
                while !is_over.load(Relaxed) {
                    std::hint::black_box(vec![1_u8; 1 << 22]);
                }
            });
        }
        Self(is_over)
    }
}

impl Drop for Load {
    fn drop(&mut self) {
        self.0.store(true, Relaxed);
    }
}

/// The time that a hypervisor has taken from all cores.
pub fn stolen() -> Duration {
    let stat = std::fs::read_to_string("/proc/stat").unwrap();
    Duration::from_millis(10 * stat.split_whitespace().nth(8).and_then(|ticks| ticks.parse().ok()).unwrap_or(0))
}
