//! Sums up the conductor's parts, for a status and for a display.

use std::sync::Arc;

use super::history::History;
use super::mapper::Mapper;
use super::outlets::Outlets;
use super::trials::Trials;
use super::versions::Versions;
use crate::live::setting::Change;
use crate::live::status::{Status, View, VoiceStatus};
use crate::out::Workers;
use bpd_core::grammar::Voice;
use bpd_core::source::Report;
use bpd_core::units::Beats;

pub struct Viewer<'a> {
    pub versions: &'a Versions,
    pub history: &'a History,
    pub trials: &'a Trials,
    pub mapper: &'a Mapper,
    pub workers: &'a Workers,
    pub out: &'a Outlets,
}

impl Viewer<'_> {
    pub fn status(&self) -> Status {
        let position = self.out.position();
        let setting = self.versions.playing().setting();
        let of_voice = |name: Voice| VoiceStatus {
            item: self.history.item_number(&name),
            seed: setting.seed(&name),
            is_held: setting.steering(&name).is_held,
            name,
        };
        let voices: Vec<VoiceStatus> = setting.piece.voices().into_iter().map(of_voice).collect();
        Status {
            is_playing: position.is_running,
            tempo: position.imposed.unwrap_or(position.map.tempo),
            beat: position.heard.to_f64(),
            item: voices[0].item,
            seed: voices[0].seed,
            error: self.out.reporter.error().map(Report::summary).unwrap_or_default(),
            late: position.late + self.workers.dropped(),
            voices,
            outputs: self.workers.states(),
        }
    }

    pub fn view(&self) -> View {
        let piece = self.versions.playing().setting().piece.clone();
        View {
            status: self.status(),
            bars: self.out.position().bars,
            flags: piece.grammar().flags.iter().map(|name| self.flag(name)).collect(),
            waiting: self.next_change(),
            is_held_back: self.trials.held_back().is_some(),
            error: self.out.reporter.error().cloned(),
            muted: self.history.mixer().muted.clone(),
            soloed: self.history.mixer().soloed.clone(),
            meters: self.workers.gauges().iter().map(|gauges| gauges.take()).collect(),
            piece,
        }
    }

    fn flag(&self, name: &Arc<str>) -> (Arc<str>, i64, bool) {
        let from_outside = &self.versions.agenda().latest().outside.flags;
        match from_outside.iter().rfind(|flag| flag.name == *name && !flag.once) {
            Some(flag) => (name.clone(), flag.value, true),
            None => (name.clone(), self.mapper.flag(name).unwrap_or(0), false),
        }
    }

    fn next_change(&self) -> Option<(String, Beats)> {
        let position = self.out.position();
        let waiting = self.versions.agenda().entries().iter().filter_map(|entry| {
            Some((describe(&entry.change)?, position.beat_of(entry.due, position.horizon) - position.heard))
        });
        waiting.filter(|(_, beats)| *beats > Beats::ZERO).min_by_key(|(_, beats)| *beats)
    }
}

/// Gives nothing for a change that nobody asked for.
fn describe(change: &Change) -> Option<String> {
    use Change::*;
    Some(match change {
        Save(_) => "save".to_owned(),
        Load(piece) => format!("load {}", piece.path.file_name().unwrap_or_default().display()),
        Flag { name, value, .. } => format!("{name} = {value}"),
        Seed(seed, _) => format!("seed {seed}"),
        Tempo(_) | Anchor(..) | Realign { .. } => return None,
        Parameter { .. }
        | Set { .. }
        | Unset { .. }
        | Swing(_)
        | Throw(_)
        | Unthrow(_)
        | Reset(_)
        | Hold(..)
        | Send(..) => "change".to_owned(),
    })
}
