//! When each command takes effect.

use super::Conductor;
use crate::live::command::{Asked, Command};
use crate::live::timing::Due;
use bpd_core::config::Quantum;
use bpd_core::units::{Beats, Seconds};

/// A boundary nearer than this is too near to derive for, so `at` takes the next.
const NOTICE: Seconds = Seconds::from_millis(15.0);
/// A hold or a keep that is for an item's end concerns that item, so it is done just before.
const HOLD_NOTICE: Seconds = Seconds::from_millis(60.0);

impl Conductor {
    pub(super) fn due(&self, Asked { command, when, .. }: &Asked) -> Due {
        let (mut position, tempo) = (self.baton.position, self.baton.position.map.tempo);
        let early = if matches!(command, Command::Hold(..) | Command::Keep(..)) { HOLD_NOTICE } else { Seconds(0.0) };
        // In a pause, a boundary comes only once the music goes on, so what moves the transport cannot wait for one.
        let can_wait = |quantum: &Quantum| {
            let is_transport = matches!(command, Command::Play | Command::Stop | Command::Panic | Command::Quit);
            position.is_running || !(is_transport || position.boundary(*quantum, position.horizon) == position.horizon)
        };
        let quantum = match (when.quantum.filter(can_wait), when.tag) {
            (None | Some(Quantum::Now), Some(tag)) => return Due::Time(tag - early),
            (Some(Quantum::Now), None) => return Due::Now,
            (Some(quantum), _) => quantum,
            (None, None) => return self.usual_due(command),
        };
        let soonest = position.horizon + tempo.beats_in(if position.is_running { NOTICE } else { Seconds(0.0) });
        let from = when.tag.map_or(soonest, |tag| position.beat_of(Due::Time(tag), soonest));
        let lead = self.playing.lines[0].voice.clone();
        let track = command.subject().and_then(|name| self.hearing.tracks.get(&Some(name.clone())));
        if let Some((take, origin)) = track.or(self.hearing.tracks.get(&lead)).map(|track| &track.cued) {
            // The items to come are taken to be as long as this one.
            let origin = if take.request.voice == lead { position.item.0 } else { *origin };
            let end = origin + (from - origin).max(Beats::LEAST).round_up_to(take.part.score.length);
            position.item = (origin, end);
        }
        Due::Beat(position.boundary(quantum, from) - tempo.beats_in(early), position.jumps)
    }

    /// What is derived anew waits for the quantum, like a save. So does what names something that only a save brings.
    pub(super) fn usual_due(&self, command: &Command) -> Due {
        use Command::*;
        let is_unborn =
            command.subject().is_some_and(|name| !self.playing.goal.setting.piece.grammar().has_player(name));
        match command {
            _ if let Some(due) = self.due_of_piece().filter(|_| is_unborn) => due,
            Set(_, key, _) | Unset(_, Some(key))
                if bpd_core::param::Param::named(key) == bpd_core::param::Param::Length =>
            {
                Due::Quantum
            }
            Unset(name, _) if !self.sounding().outside.shapes_notes(name) => Due::Quantum,
            Accept | Reload | Eval(_) | Load(_) | Seed(..) | Item(..) | Restart(_) => Due::Quantum,
            Flag { .. } | Parameter(..) | Produce(_) | Reset(_) => Due::Quantum,
            _ => Due::Now,
        }
    }
}
