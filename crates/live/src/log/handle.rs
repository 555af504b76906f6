//! The conductor's end of the log.

use crossbeam_channel::Sender;

use super::entry::LogEntry;
use crate::call::Call;
use crate::timing::Position;
use bpd_core::units::{Beats, Seconds};

/// The beat is logged this often, and a log that is cut short replays up to the last of those.
const BEAT_INTERVAL: Seconds = Seconds(0.25);

pub struct LogHandle {
    /// It is absent if no log is kept.
    entries: Option<Sender<LogEntry>>,
    last_beat: Beats,
    last_beat_time: Seconds,
    lost_acts: u64,
}

impl LogHandle {
    pub fn new(entries: Option<Sender<LogEntry>>) -> Self {
        Self { entries, last_beat: Beats::ZERO, last_beat_time: Seconds(0.0), lost_acts: 0 }
    }

    pub fn write(&self, entry: LogEntry) {
        if let Some(entries) = &self.entries {
            entries.send(entry).ok();
        }
    }

    pub fn note_call(&self, call: &Call, beat: Beats) {
        if call.belongs_in_the_log() {
            self.write(LogEntry::Control(beat, call.words.clone()));
        }
        for name in call.command.subjects() {
            self.write(LogEntry::Name(name.clone()));
        }
    }

    pub fn note_position(&mut self, position: &Position) {
        let sixteenth = position.horizon - position.horizon.modulo(Beats::ONE.scaled(1, 4));
        if position.is_running && position.now - self.last_beat_time >= BEAT_INTERVAL && sixteenth != self.last_beat {
            self.last_beat = sixteenth;
            self.last_beat_time = position.now;
            self.write(LogEntry::Beat(sixteenth));
        }
        if position.lost_acts != self.lost_acts {
            self.lost_acts = position.lost_acts;
            self.write(LogEntry::Gap(position.horizon));
        }
    }
}
