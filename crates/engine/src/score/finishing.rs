//! What can be done to the events only once they are all known.

use std::collections::BTreeMap;

use super::{Event, Score, What};
use bpd_model::control::Message;
use bpd_model::units::Beats;

const SUSTAIN_PEDAL: u8 = 64;
const PEDAL_DOWN: u8 = 64;

/// If a sound-object starts before the item does, the whole item is delayed.
pub fn start_at_zero(score: &mut Score) {
    let early = Beats::ZERO - score.events.iter().map(|event| event.start).fold(Beats::ZERO, Beats::min);
    for event in score.events.iter_mut().filter(|_| early > Beats::ZERO) {
        event.start = event.start + early;
        event.end = (event.end + early).min(Beats::NEVER);
    }
    // What starts after its item's end could not be played in turn with the next item.
    score.length = score.events.iter().map(|event| event.start).fold(score.length + early, Beats::max);
}

pub fn release_switches(score: &mut Score) {
    let mut last = BTreeMap::new();
    for event in &score.events {
        if let What::Message(Message::Controller { channel, number, value }) = event.what
            && Message::SWITCHES.contains(&number)
            && last.get(&(channel, number)).is_none_or(|(earlier, _): &(Event, u8)| earlier.start <= event.start)
        {
            last.insert((channel, number), (*event, value));
        }
    }
    let release = |((channel, number), (event, _))| Event {
        start: score.length,
        what: What::Message(Message::switch(number, channel, false)),
        ..event
    };
    score.events.extend(last.into_iter().filter(|(_, (_, value))| *value >= PEDAL_DOWN).map(release));
}

/// Tells each note how long the sustain pedal holds it, for the outputs that have no pedal of their own.
/// The events must be in order.
pub fn apply_pedal(score: &mut Score) {
    let mut changes: BTreeMap<u16, Vec<(Beats, bool)>> = BTreeMap::new();
    for event in score.messages.iter().map(|index| &score.events[*index]) {
        if let What::Message(Message::Controller { channel, number: SUSTAIN_PEDAL, value }) = event.what {
            let changes = changes.entry(channel.into()).or_default();
            if changes.last().is_some_and(|(_, is_down)| *is_down) != (value >= PEDAL_DOWN) {
                changes.push((event.start, value >= PEDAL_DOWN));
            }
        }
    }
    for event in score.events.iter_mut().take_while(|_| !changes.is_empty()) {
        let What::Note(note) = &mut event.what else { continue };
        let changes = changes.get(&note.channel).map_or(&[][..], Vec::as_slice);
        // Changes alternate, so if the next one lifts the pedal, it is down now.
        if let Some((lifted, false)) = changes.get(changes.partition_point(|(date, _)| *date < event.end)) {
            note.pedalled = (*lifted - event.end).to_f64() as f32;
        }
    }
}

/// Tells each note the program of its channel, for the outputs that have no channels. The events must be in order.
pub fn apply_programs(score: &mut Score) {
    let mut programs = BTreeMap::new();
    for event in score.events.iter_mut().skip(score.messages.first().map_or(usize::MAX, |first| *first)) {
        match &mut event.what {
            What::Message(Message::Program { channel, program }) => _ = programs.insert(u16::from(*channel), *program),
            What::Note(note) => note.program = programs.get(&note.channel).copied(),
            _ => {}
        }
    }
}
