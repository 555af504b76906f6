//! When each command takes effect.

use super::history::History;
use super::versions::Versions;
use crate::call::Call;
use crate::command::{ChangeCommand, Command, SessionCommand, TransportCommand};
use crate::timing::{Due, Position};
use bpd_core::chance::Key;
use bpd_core::config::Quantum;
use bpd_core::param::Param;
use bpd_core::units::{Beats, Seconds};

/// A boundary nearer than this is too near to derive for, so `at` takes the next.
const TIME_TO_DERIVE: Seconds = Seconds::from_millis(15.0);
/// A hold or a keep that is for an item's end concerns that item, so it is done this much before.
const BEFORE_THE_END: Seconds = Seconds::from_millis(60.0);

pub fn due(call: &Call, versions: &Versions, history: &History, position: Position) -> Due {
    let due = asked_for(call, versions, history, position);
    let moves_a_voice = matches!(call.command, Command::Change(ChangeCommand::Restart(_) | ChangeCommand::Item { .. }));
    // An item that follows the transport must know the beat on which it starts before it can be made.
    if moves_a_voice && position.is_running && versions.agenda().latest().piece.grammar().follows_transport {
        let beat = position.beat_of(due, position.horizon + position.map.tempo.beats_in(TIME_TO_DERIVE));
        return Due::Beat(beat, position.jumps);
    }
    due
}

fn asked_for(call: &Call, versions: &Versions, history: &History, mut position: Position) -> Due {
    let Call { command, when, .. } = call;
    let is_about_present_item =
        matches!(command, Command::Change(ChangeCommand::Hold { .. }) | Command::Session(SessionCommand::Keep { .. }));
    let early = if is_about_present_item { BEFORE_THE_END } else { Seconds(0.0) };
    let quantum = when.quantum.filter(|quantum| can_wait_for(*quantum, command, &position));
    let quantum = match (quantum, when.tag) {
        (None | Some(Quantum::Now), Some(tag)) => return Due::Time(tag - early),
        (Some(Quantum::Now), None) => return Due::Now,
        (Some(quantum), _) => quantum,
        (None, None) => return usual_due(command, versions, &position),
    };
    let tempo = position.map.tempo;
    let soonest = position.horizon + tempo.beats_in(if position.is_running { TIME_TO_DERIVE } else { Seconds(0.0) });
    let from = when.tag.map_or(soonest, |tag| position.beat_of(Due::Time(tag), soonest));
    // For `at item`, the item is that of the voice which the command names, or else of the first voice.
    let first_voice = versions.playing().first_voice();
    let of_subject = command.subjects().first().and_then(|name| history.cued(&Some(name.clone())));
    if let Some(cued) = of_subject.or(history.cued(first_voice)) {
        let origin = if cued.take.request.voice == *first_voice { position.item.0 } else { cued.origin };
        // The items to come are taken to be as long as this one.
        let end = origin + (from - origin).max(Beats::LEAST).round_up_to(cued.take.part.score.length);
        position.item = (origin, end);
    }
    Due::Beat(position.boundary(quantum, from) - tempo.beats_in(early), position.jumps)
}

/// In a pause, a boundary comes only once the music goes on, so what moves the transport cannot wait for one.
fn can_wait_for(quantum: Quantum, command: &Command, position: &Position) -> bool {
    use TransportCommand::{Panic, Play, Stop};
    let moves_transport =
        matches!(command, Command::Transport(Play | Stop | Panic) | Command::Session(SessionCommand::Quit));
    let is_on_boundary = position.boundary(quantum, position.horizon) == position.horizon;
    position.is_running || !(moves_transport || is_on_boundary)
}

/// The time of a command that has been given none.
pub fn usual_due(command: &Command, versions: &Versions, position: &Position) -> Due {
    // A mute holds for a name even before that plays. If it waited, it could undo a later `unmute`.
    let is_mute = matches!(command, Command::Transport(TransportCommand::Mute(_) | TransportCommand::Unmute(_)));
    if is_mute && versions.agenda().loads().next().is_none() {
        return Due::Now;
    }
    // A command that names something which only a waiting text has must wait with that text.
    let piece = &versions.playing().setting().piece;
    let is_known = |name: Key| piece.has_player(name) || piece.grammar().chains.of(name).is_some();
    if !command.subjects().iter().all(|name| is_known(Key::of_text(name)))
        && let Some(due) = versions.agenda().due_of_piece()
    {
        return due;
    }
    match command {
        Command::Text(_) | Command::Accept => Due::Quantum,
        Command::Change(change) if gives_other_notes(change, versions, position) => Due::Quantum,
        Command::Change(_) | Command::Transport(_) | Command::Session(_) | Command::Input { .. } => Due::Now,
    }
}

/// Such a change waits for the quantum, like a save. One that only shapes the same notes is heard at once.
pub fn gives_other_notes(command: &ChangeCommand, versions: &Versions, position: &Position) -> bool {
    use ChangeCommand::*;
    let is_length = |key: &str| Param::named(key) == Param::Length;
    match command {
        Seed { .. } | Item { .. } | Restart(_) | Flag { .. } | Parameter { .. } | Produce(_) | Reset(_) => true,
        Set { key, .. } => is_length(key),
        Unset { name, key } => {
            key.as_deref().is_some_and(is_length)
                || !versions.agenda().setting_at(Due::Now, position).outside.shapes_notes(name)
        }
        Seek(_) | Hold { .. } | Swing { .. } | Scale(_) => false,
    }
}
