//! A folder in which to run bpd, and short ways to ask the library.

use std::ffi::OsStr;
use std::io::{BufRead, BufReader};
use std::net::UdpSocket;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use bpd::{Note, Piece};

/// Only ever spent when something is wrong.
pub const PATIENCE: Duration = Duration::from_secs(30);

pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

pub fn wait_for(what: &str, mut holds: impl FnMut() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < PATIENCE, "gave up waiting for {what}");
        std::thread::sleep(Duration::from_millis(5));
    }
}

/// sclang listens on every interface and Link multicasts, so they get a network of their own, with only loopback.
pub struct Network(Option<Process>);

impl Network {
    pub fn shared() -> Self {
        Self(None)
    }

    /// `None` where that is not allowed.
    pub fn apart() -> Option<Self> {
        let mut holder = Command::new("unshare");
        holder.args(if can_isolate() { &["-n"][..] } else { &["-n", "-r"] });
        holder.args(["sh", "-c", "ip link set lo up && echo up && exec sleep 600"]);
        let mut holder = Process::start(holder);
        wait_for("a network", || holder.log().starts_with("up") || holder.child.try_wait().unwrap().is_some());
        holder.log().starts_with("up").then_some(Self(Some(holder)))
    }

    pub fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let Some(holder) = &self.0 else { return Command::new(program) };
        let mut command = Command::new("nsenter");
        command.args(["-n", "-t", &holder.id().to_string()]);
        command.args(if can_isolate() { &[][..] } else { &["-U", "--preserve-credentials"] }).arg(program);
        command
    }
}

pub fn can_isolate() -> bool {
    Command::new("unshare").args(["-n", "true"]).stderr(Stdio::null()).status().is_ok_and(|status| status.success())
}

pub fn free_port() -> u16 {
    UdpSocket::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port()
}

pub struct Ran {
    pub status: i32,
    pub out: String,
    pub err: String,
}

pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn with(files: &[(&str, &str)]) -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        for (name, text) in files.iter() {
            folder.write(name, text);
        }
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    /// Away from the settings of whoever runs the tests.
    pub fn command(&self, arguments: &[&str]) -> Command {
        self.program(&Network::shared(), env!("CARGO_BIN_EXE_bpd"), arguments)
    }

    pub fn program(&self, network: &Network, program: &str, arguments: &[&str]) -> Command {
        let mut command = network.command(program);
        let own = Path::new(env!("CARGO_BIN_EXE_bpd")).parent().unwrap();
        command.env("PATH", format!("{}:{}", own.display(), std::env::var("PATH").unwrap()));
        command.args(arguments).current_dir(self.0.path()).env_remove("BPD_TOKEN");
        command
            .env("HOME", self.0.path())
            .env("XDG_CONFIG_HOME", self.path("own"))
            .env("XDG_DATA_HOME", self.path("own"));
        command
    }

    pub fn bpd(&self, arguments: &[&str]) -> Ran {
        let output = self.command(arguments).output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Ran {
            status: output.status.code().expect("no signal ends bpd"),
            out: text(output.stdout),
            err: text(output.stderr),
        }
    }

    /// What a command that must succeed prints.
    pub fn output(&self, arguments: &[&str]) -> String {
        let ran = self.bpd(arguments);
        assert_eq!(ran.status, 0, "{}", ran.err);
        ran.out
    }
}

/// A process with all that it has printed. It is ended when this is dropped.
pub struct Process {
    child: Child,
    log: Arc<Mutex<String>>,
    reader: Option<std::thread::JoinHandle<()>>,
}

impl Process {
    pub fn start(mut command: Command) -> Self {
        let (pipe, writer) = std::io::pipe().unwrap();
        let spawned = command.stdin(Stdio::null()).stdout(writer.try_clone().unwrap()).stderr(writer).spawn();
        let child =
            spawned.unwrap_or_else(|error| panic!("cannot start {command:?}, which `make test` installs: {error}"));
        let log = Arc::<Mutex<String>>::default();
        let shared = log.clone();
        let read = move || {
            for line in BufReader::new(pipe).lines().map_while(Result::ok) {
                shared.lock().unwrap().extend([&line, "\n"]);
            }
        };
        Self { child, log, reader: Some(std::thread::spawn(read)) }
    }

    pub fn id(&self) -> u32 {
        self.child.id()
    }

    pub fn log(&self) -> String {
        self.log.lock().unwrap().clone()
    }

    pub fn wait_to_say(&self, text: &str) {
        let start = Instant::now();
        while !self.log().contains(text) {
            assert!(start.elapsed() < PATIENCE, "`{text}` never came in:\n{}", self.log());
            std::thread::sleep(Duration::from_millis(5));
        }
    }

    pub fn signal(&self, name: &str) {
        Command::new("sh").args(["-c", &format!("kill -{name} {}", self.child.id())]).status().unwrap();
    }

    pub fn wait(&mut self) -> ExitStatus {
        wait_for("the process to end", || self.child.try_wait().unwrap().is_some());
        self.reader.take().map(std::thread::JoinHandle::join);
        self.child.wait().unwrap()
    }
}

impl Drop for Process {
    /// Gently at first, so that a JACK server gives back its shared memory.
    fn drop(&mut self) {
        if matches!(self.child.try_wait(), Ok(None)) {
            self.signal("TERM");
            let start = Instant::now();
            while matches!(self.child.try_wait(), Ok(None)) && start.elapsed() < Duration::from_secs(5) {
                std::thread::sleep(Duration::from_millis(10));
            }
            self.child.kill().and_then(|()| self.child.wait()).ok();
        }
    }
}

/// A text with `-->` is a grammar, one with `->` a scene, and any other is data.
pub fn piece(text: &str) -> Piece {
    Piece::from_text("piece", text).unwrap_or_else(|report| panic!("{report}"))
}

pub fn item(piece: &Piece, seed: u64) -> String {
    piece.items(seed).next().unwrap().unwrap_or_else(|report| panic!("{report}")).to_string()
}

pub fn notes(text: &str) -> Vec<Note> {
    piece(text).items(1).next().unwrap().and_then(|item| item.notes()).unwrap_or_else(|report| panic!("{report}"))
}

/// Of each of the first items, with all its voices together.
pub fn note_counts(piece: &Piece, seed: u64, items: usize) -> Vec<usize> {
    let voices = || piece.items(seed).map(|item| item.unwrap().voice().map(str::to_owned));
    let count = 1 + voices().skip(1).position(|voice| Some(voice) == voices().next()).unwrap();
    let lengths: Vec<usize> =
        piece.items(seed).take(count * items).map(|item| item.unwrap().notes().unwrap().len()).collect();
    lengths.chunks(count).map(|voices| voices.iter().sum()).collect()
}

pub fn short(number: f64) -> f64 {
    (number * 1000.0).round() / 1000.0
}
