//! Another program that evaluates code. Whatever it does, only its own thread ever waits long for it.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::process::{Child, ChildStdin, Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender};

use bpd_core::evaluator::CodeError;
use bpd_core::param::Value;
use bpd_core::source::{excerpt, printable};

/// sclang compiles its whole library first.
const START_PATIENCE: Duration = Duration::from_secs(20);
/// After this a program counts as hung, and is started anew.
const RUN_PATIENCE: Duration = Duration::from_secs(5);
const VALUE_PATIENCE: Duration = Duration::from_millis(500);
const RESTART_PAUSE: Duration = Duration::from_secs(2);
const QUEUE_ROOM: usize = 256;
const LONGEST_LINE: u64 = 4096;
/// Marks an answer among all else that a program prints.
const ANSWER: &str = "bpd-answer:";

const PYTHON_LOOP: &str = "
import json, sys
names = {}
for line in sys.stdin:
    text = json.loads(line)
    try:
        try: code = compile(text, 'scene', 'eval')
        except SyntaxError: code = compile(text, 'scene', 'exec')
        answer = '=' + str(eval(code, names))
    except Exception as error: answer = '!' + repr(error)
    print('\\nbpd-answer:' + answer, flush=True)
";

type Answer = Result<String, String>;

#[derive(Clone, Copy, PartialEq)]
enum Dialect {
    Python,
    SuperCollider,
    /// It reads code from stdin, and answers a request for a value with one line.
    Plain,
}

impl Dialect {
    fn request(self, text: &str) -> String {
        match self {
            Self::Python => format!("{}\n", serde_json::Value::from(text)),
            Self::Plain => format!("{text}\n"),
            // An escape character makes sclang run what it has read.
            Self::SuperCollider => format!(
                "(\"\\n{ANSWER}\" ++ try {{ \"{}\".compile !? {{ |f| \"=\" ++ f.value }} ?? \"!it does not parse\" }} \
                 {{ |error| \"!\" ++ error.errorString }}).postln\x1b",
                text.replace('\\', r"\\").replace('"', "\\\"").replace(['\x1b', '\x0c'], " ")
            ),
        }
    }
}

enum Job {
    Define(Vec<String>),
    Run(String, Option<Sender<Answer>>),
}

#[derive(Debug, Default)]
struct Shared {
    child: Mutex<Option<Child>>,
    has_tried: AtomicBool,
    is_closed: AtomicBool,
}

impl Shared {
    fn kill(&self) {
        if let Some(mut child) = self.child.lock().ok().and_then(|mut child| child.take()) {
            child.kill().and_then(|()| child.wait()).ok();
        }
    }
}

#[derive(Debug)]
pub struct Interpreter {
    tag: Arc<str>,
    jobs: Sender<Job>,
    shared: Arc<Shared>,
    is_behind: AtomicBool,
}

impl Interpreter {
    pub fn start(tag: &Arc<str>, command: &[String]) -> Self {
        let (jobs, queue) = crossbeam_channel::bounded(QUEUE_ROOM);
        let shared = Arc::<Shared>::default();
        let dialect = match &**tag {
            "py" => Dialect::Python,
            "sc" => Dialect::SuperCollider,
            _ => Dialect::Plain,
        };
        let keeper = Keeper {
            tag: tag.clone(),
            command: command.to_vec(),
            dialect,
            shared: shared.clone(),
            pipes: None,
            last_start: None,
            definitions: Vec::new(),
            last_fault: String::new(),
        };
        crate::threads::spawn("interpreter", move || keeper.serve(queue));
        Self { tag: tag.clone(), jobs, shared, is_behind: false.into() }
    }

    fn send(&self, job: Job) {
        let is_refused = self.jobs.try_send(job).is_err();
        if !self.is_behind.swap(is_refused, Relaxed) && is_refused {
            tracing::warn!("{}: it does not keep up, so some code is dropped", self.tag);
        }
    }

    pub fn define(&self, definitions: Vec<String>) {
        self.send(Job::Define(definitions));
    }

    pub fn run(&self, text: &str) {
        self.send(Job::Run(text.to_owned(), None));
    }

    pub fn value(&self, text: &str) -> Result<Value, CodeError> {
        let (sender, answer) = crossbeam_channel::bounded(1);
        let patience = if self.shared.has_tried.load(Relaxed) { VALUE_PATIENCE } else { START_PATIENCE };
        self.send(Job::Run(text.to_owned(), Some(sender)));
        let text = answer.recv_timeout(patience).map_err(|_| CodeError::TimedOut)?.map_err(CodeError::Failed)?;
        Ok(text
            .parse()
            .ok()
            .filter(|number: &f64| number.is_finite())
            .map_or_else(|| Value::Text(text.as_str().into()), Value::Number))
    }

    pub fn close(&self) {
        self.shared.is_closed.store(true, Relaxed);
        self.shared.kill();
    }
}

/// The thread that starts the program, feeds it, and starts it again.
struct Keeper {
    tag: Arc<str>,
    command: Vec<String>,
    dialect: Dialect,
    shared: Arc<Shared>,
    pipes: Option<(ChildStdin, Receiver<Answer>)>,
    last_start: Option<Instant>,
    /// A program that is started anew gets them again.
    definitions: Vec<String>,
    last_fault: String,
}

impl Keeper {
    fn serve(mut self, jobs: Receiver<Job>) {
        for job in jobs {
            self.revive();
            match job {
                Job::Define(definitions) => {
                    let old = std::mem::replace(&mut self.definitions, definitions.clone());
                    for text in definitions.iter().filter(|text| !old.contains(text)) {
                        self.run(text);
                    }
                }
                Job::Run(text, None) => self.run(&text),
                Job::Run(text, Some(asker)) => drop(asker.send(self.ask(&text, true, RUN_PATIENCE))),
            }
            self.shared.has_tried.store(true, Relaxed);
        }
        self.shared.kill();
    }

    fn warn(&mut self, fault: String) {
        if fault != self.last_fault && !self.shared.is_closed.load(Relaxed) {
            tracing::warn!("{}: {}. The music goes on.", self.tag, printable(&fault));
        }
        self.last_fault = fault;
    }

    fn run(&mut self, text: &str) {
        if self.pipes.is_some()
            && let Err(fault) = self.ask(text, false, RUN_PATIENCE)
        {
            self.warn(format!("`{}` failed: {fault}", excerpt(text)));
        }
    }

    fn revive(&mut self) {
        if self.pipes.is_some() || self.last_start.is_some_and(|time| time.elapsed() < RESTART_PAUSE) {
            return;
        }
        self.last_start = Some(Instant::now());
        let is_ready = |keeper: &mut Self| match keeper.dialect {
            Dialect::Plain => Ok(String::new()),
            _ => keeper.ask("0", true, START_PATIENCE),
        };
        match self.spawn().map_err(|error| error.to_string()).and_then(|()| is_ready(self)) {
            Ok(_) => {
                for text in self.definitions.clone().iter() {
                    self.run(text);
                }
            }
            Err(fault) => self.warn(format!("cannot start `{}`: {fault}", self.command.join(" "))),
        }
    }

    fn spawn(&mut self) -> io::Result<()> {
        let mut slot = self.shared.child.lock().map_err(|_| io::ErrorKind::Other)?;
        if self.shared.is_closed.load(Relaxed) {
            return Err(io::ErrorKind::NotFound.into());
        }
        let (program, arguments) = self.command.split_first().ok_or(io::ErrorKind::NotFound)?;
        let own: &[&str] = match self.dialect {
            Dialect::Python => &["-u", "-c", PYTHON_LOOP],
            Dialect::SuperCollider => &["-i", "bpd"],
            Dialect::Plain => &[],
        };
        let (printed, writer) = io::pipe()?;
        let child = Command::new(program)
            .args(arguments)
            .args(own)
            .stdin(Stdio::piped())
            .stdout(writer.try_clone()?)
            .stderr(writer)
            .spawn()?;
        let (sender, answers) = crossbeam_channel::bounded(1);
        self.pipes = slot.insert(child).stdin.take().map(|stdin| (stdin, answers));
        let tag = self.tag.clone();
        let dialect = self.dialect;
        crate::threads::spawn("listener", move || listen(&tag, dialect, BufReader::new(printed), &sender));
        Ok(())
    }

    fn ask(&mut self, text: &str, wants_value: bool, patience: Duration) -> Answer {
        let (stdin, answers) = self.pipes.as_mut().ok_or("its program is not running")?;
        answers.try_iter().for_each(drop);
        let fault = match stdin.write_all(self.dialect.request(text).as_bytes()) {
            Ok(()) if self.dialect == Dialect::Plain && !wants_value => return Ok(String::new()),
            Ok(()) => match answers.recv_timeout(patience) {
                Ok(answer) => return answer,
                Err(RecvTimeoutError::Timeout) => "its program hangs, and is started anew",
                Err(RecvTimeoutError::Disconnected) => "its program has ended",
            },
            Err(_) => "its program has ended",
        };
        self.pipes = None;
        self.shared.kill();
        Err(fault.to_owned())
    }
}

/// Logs what a program prints, a few lines a second, and picks out its answers.
fn listen(tag: &str, dialect: Dialect, mut printed: impl BufRead, answers: &Sender<Answer>) {
    const LINES_A_SECOND: u32 = 20;
    // What comes before the first answer is a banner.
    let mut bytes = Vec::new();
    let mut has_answered = dialect == Dialect::Plain;
    let mut second = (Instant::now(), 0);
    while printed.by_ref().take(LONGEST_LINE).read_until(b'\n', &mut bytes).is_ok_and(|length| length > 0) {
        let line = String::from_utf8_lossy(&std::mem::take(&mut bytes)).trim().to_owned();
        if let Some(answer) = line.strip_prefix(ANSWER) {
            has_answered = true;
            answers
                .try_send(
                    answer
                        .strip_prefix('=')
                        .map(str::to_owned)
                        .ok_or_else(|| answer.trim_start_matches('!').to_owned()),
                )
                .ok();
            continue;
        }
        if dialect == Dialect::Plain {
            answers.try_send(Ok(line.clone())).ok();
        }
        if second.0.elapsed() > Duration::from_secs(1) {
            second = (Instant::now(), 0);
        }
        if has_answered && !line.is_empty() && second.1 < LINES_A_SECOND {
            second.1 += 1;
            tracing::info!("{tag}: {}", printable(&line));
        }
    }
}
