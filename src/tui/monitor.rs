//! Brings the music and the log to the display's thread.

use std::io::{self, Write};

use crossbeam_channel::Sender;
use ratatui_crossterm::crossterm::event::KeyEvent;
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::fmt::format::Writer;
use tracing_subscriber::fmt::{FmtContext, FormatEvent, FormatFields};
use tracing_subscriber::registry::LookupSpan;

use bpd_core::perform::{Action, Attack, Cue, Pulse};
use bpd_core::source::printable_lines;
use bpd_core::units::Beats;
use bpd_host::out::{MasterClock, Transport};
use bpd_live::status::View;

pub enum Sight {
    Log(Vec<u8>),
    Pulse(Pulse),
    /// A note, and its beat.
    Note(Box<Attack>, Beats),
    View(Box<View>),
    Key(KeyEvent),
    Stopped,
    End,
}

/// Hears the music for the display.
#[derive(Clone)]
pub struct Monitor(pub(super) Sender<Sight>);

impl Monitor {
    /// Half of the room is kept for log lines and keys.
    pub(super) fn offer(&self, sight: Sight) {
        if Some(2 * self.0.len()) < self.0.capacity() {
            self.0.try_send(sight).ok();
        }
    }

    pub(super) fn take_the_log(&self) {
        let log = self.clone();
        tracing_subscriber::fmt()
            .with_max_level(Level::INFO)
            .event_format(LogLine)
            .with_writer(move || log.clone())
            .try_init()
            .ok();
    }
}

impl Transport for Monitor {
    fn wants(action: &Action) -> bool {
        matches!(action, Action::Attack(_) | Action::Pulse(_))
    }

    fn takes_real_time_priority(&self) -> bool {
        false
    }

    fn deliver(&mut self, cue: &Cue, _: &MasterClock) {
        let sight = match &cue.action {
            Action::Attack(attack) => Sight::Note(attack.clone().into(), cue.beat),
            Action::Pulse(pulse) => Sight::Pulse(*pulse),
            Action::Silence => Sight::Stopped,
            _ => return,
        };
        self.offer(sight);
    }
}

impl Write for Monitor {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.try_send(Sight::Log(printable_lines(&String::from_utf8_lossy(bytes)).into_bytes())).ok();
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
