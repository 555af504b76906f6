//! The state of the performance, for a display.

use std::sync::Arc;

use super::Conductor;
use crate::live::panel::View;
use crate::live::setting::Change;
use crate::units::Beats;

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
    pub fn view(&self) -> View {
        let (position, piece) = (&self.baton.position, self.playing.target.setting.piece.clone());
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
