//! The state of the performance, for a status and for a display.

use std::sync::Arc;

use super::Conductor;
use crate::live::command::{Status, VoiceStatus};
use crate::live::panel::View;
use crate::live::setting::Change;
use bpd_core::grammar::Voice;
use bpd_core::units::Beats;

/// `None` for one that nobody asked for.
fn describe(change: &Change) -> Option<String> {
    Some(match change {
        Change::Save(_) => "save".to_owned(),
        Change::Load(piece) => format!("load {}", piece.path.file_name().unwrap_or_default().display()),
        Change::Flag { name, value, .. } => format!("{name} = {value}"),
        Change::Seed(seed, _) => format!("seed {seed}"),
        Change::Tempo(_) => return None,
        _ => "change".to_owned(),
    })
}

impl Conductor {
    pub fn status(&self) -> Status {
        let (position, setting) = (&self.baton.position, &self.playing.goal.setting);
        let voice = |name: Voice| VoiceStatus {
            item: self.hearing.tracks.get(&name).map_or(0, |track| track.cued.0.part.number),
            seed: setting.seed(&name),
            is_held: setting.steering(&name).is_held,
            name,
        };
        let voices: Vec<VoiceStatus> = setting.piece.voices().into_iter().map(voice).collect();
        Status {
            is_playing: position.is_running,
            tempo: position.imposed.unwrap_or(position.map.tempo),
            beat: position.heard.to_f64(),
            item: voices[0].item,
            seed: voices[0].seed,
            error: self.error.as_ref().map(bpd_core::source::Report::summary).unwrap_or_default(),
            late: position.late + self.staff.workers.dropped(),
            voices,
            outputs: self.staff.workers.states(),
        }
    }

    pub fn view(&self) -> View {
        let (position, piece) = (&self.baton.position, self.playing.goal.setting.piece.plain.clone());
        let waiting = self.agenda.entries().iter().filter_map(|entry| {
            Some((describe(&entry.change)?, position.beat_of(entry.due, position.horizon) - position.heard))
        });
        let flag = |name: &Arc<str>| {
            let imposed = self.agenda.latest.outside.flags.iter().rfind(|flag| flag.name == *name && !flag.once);
            let value = imposed.map(|flag| flag.value).or_else(|| self.echoes.flag(name));
            (name.clone(), value.unwrap_or(0), imposed.is_some())
        };
        View {
            status: self.status(),
            bars: position.bars,
            flags: piece.grammar().flags.iter().map(flag).collect(),
            waiting: waiting.filter(|(_, beats)| *beats > Beats::ZERO).min_by_key(|(_, beats)| *beats),
            is_held_back: self.saves.held.is_some(),
            error: self.error.clone(),
            muted: self.mixer.muted.clone(),
            soloed: self.mixer.soloed.clone(),
            meters: self.staff.workers.gauges().iter().map(|gauges| gauges.take()).collect(),
            piece,
        }
    }
}
