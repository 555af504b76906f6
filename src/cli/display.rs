//! What `bpd run` shows: log lines, a line of notes for each bar, and on a terminal the present beat.
//!
//! All of it is written by one thread, behind a channel that drops what it has no room for, so that a terminal
//! which blocks holds nothing else up.

use std::io::{self, IsTerminal, Write};
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender};
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::fmt::format::Writer;
use tracing_subscriber::fmt::{FmtContext, FormatEvent, FormatFields};
use tracing_subscriber::registry::LookupSpan;

use crate::out::{MasterClock, Transport, Trouble};
use crate::perform::{Action, Cue, Pulse};
use crate::source::printable;

const CLEAR_LINE: &str = "\r\x1b[K";
/// Fits a terminal of 80 columns.
const LINE_WIDTH: usize = 78;

enum Sight {
    Log(Vec<u8>),
    Pulse(Pulse),
    Note(Arc<str>),
    Stopped,
    End,
}

/// Hears the music for the display.
#[derive(Clone)]
pub struct Monitor(Sender<Sight>);

impl Transport for Monitor {
    fn takes_real_time_priority(&self) -> bool {
        false
    }

    fn deliver(&mut self, cue: &Cue, _: &MasterClock) {
        let sight = match &cue.action {
            Action::Attack(attack) => Sight::Note(attack.score.sound(attack.note.sym).name.clone()),
            Action::Pulse(pulse) => Sight::Pulse(*pulse),
            Action::Silence => Sight::Stopped,
            _ => return,
        };
        // Half of the room is kept for log lines.
        if Some(2 * self.0.len()) < self.0.capacity() {
            self.0.try_send(sight).ok();
        }
    }

    fn tend(&mut self) -> Option<Result<String, Trouble>> {
        Some(Ok(String::new()))
    }
}

impl Write for Monitor {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.try_send(Sight::Log(bytes.to_vec())).ok();
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// A report brings its own heading.
struct LogLine;

impl<S: Subscriber + for<'a> LookupSpan<'a>, N: for<'a> FormatFields<'a> + 'static> FormatEvent<S, N> for LogLine {
    fn format_event(
        &self,
        context: &FmtContext<'_, S, N>,
        mut writer: Writer<'_>,
        event: &Event<'_>,
    ) -> std::fmt::Result {
        match (event.metadata().target(), *event.metadata().level()) {
            ("report", _) => {}
            (_, Level::ERROR) => writer.write_str("error: ")?,
            (_, Level::WARN) => writer.write_str("warning: ")?,
            _ => {}
        }
        context.format_fields(writer.by_ref(), event)?;
        writeln!(writer)
    }
}

pub struct Display {
    sender: Sender<Sight>,
    thread: JoinHandle<()>,
}

impl Display {
    pub fn start(is_plain: bool) -> (Self, Monitor) {
        let (sender, sights) = crossbeam_channel::bounded(4096);
        let monitor = Monitor(sender.clone());
        let log = monitor.clone();
        tracing_subscriber::fmt()
            .with_max_level(Level::INFO)
            .event_format(LogLine)
            .with_writer(move || log.clone())
            .try_init()
            .ok();
        let is_live =
            !is_plain && io::stderr().is_terminal() && std::env::var_os("TERM").is_none_or(|name| name != "dumb");
        (Self { sender, thread: std::thread::spawn(move || draw(&sights, is_live)) }, monitor)
    }

    pub fn finish(self) {
        let deadline = Instant::now() + Duration::from_secs(1);
        self.sender.send_deadline(Sight::End, deadline).ok();
        while !self.thread.is_finished() && Instant::now() < deadline {
            std::thread::sleep(Duration::from_millis(1));
        }
    }
}

/// The bar that is being played.
struct Bar {
    pulse: Pulse,
    notes: String,
}

impl Bar {
    fn line(&self, is_unfinished: bool) -> String {
        let Pulse { bar, beat_in_bar, item, tempo, .. } = self.pulse;
        let place = if is_unfinished { format!("{bar}.{beat_in_bar}") } else { bar.to_string() };
        let line = printable(&format!("bar {place:<5} item {item:<3} {tempo} bpm {}", self.notes));
        match line.char_indices().nth(LINE_WIDTH - 1) {
            Some((cut, _)) => format!("{}…", &line[..cut]),
            None => line,
        }
    }
}

fn draw(sights: &Receiver<Sight>, is_live: bool) {
    let mut bar: Option<Bar> = None;
    while let Ok(first) = sights.recv() {
        let mut text = Vec::from(if is_live { CLEAR_LINE } else { "" });
        let mut has_ended = false;
        for sight in std::iter::once(first).chain(sights.try_iter()) {
            let ends_bar =
                !matches!(sight, Sight::Log(_) | Sight::Note(_) | Sight::Pulse(Pulse { beat_in_bar: 1.., .. }));
            text.extend(bar.take_if(|_| ends_bar).into_iter().flat_map(|bar| (bar.line(false) + "\n").into_bytes()));
            match (sight, &mut bar) {
                (Sight::Log(line), _) => text.extend(line),
                (Sight::Pulse(pulse), Some(bar)) => bar.pulse = pulse,
                (Sight::Pulse(pulse), None) => bar = Some(Bar { pulse, notes: String::new() }),
                (Sight::Note(name), Some(bar)) if bar.notes.len() < 4 * LINE_WIDTH => bar.notes.extend([" ", &name]),
                (Sight::End, _) => has_ended = true,
                _ => {}
            }
        }
        text.extend(bar.iter().filter(|_| is_live).flat_map(|bar| bar.line(true).into_bytes()));
        io::stderr().write_all(&text).ok();
        if has_ended {
            return;
        }
    }
}
