//! The events of a score while it is being made, and what can be done to them only once all are known.

use std::collections::BTreeMap;

use bpd_model::control::{Message, PEDAL_DOWN, SUSTAIN_PEDAL};
use bpd_model::grammar::OriginId;
use bpd_model::param::Levels;
use bpd_model::units::Beats;
use rustc_hash::FxHashMap;

use super::following::Followed;
use super::players::LabelSets;
use super::{Event, Note, Parenthesis, Segment, SignalRead, Style, Wait, What};

/// Nearly each field becomes that of the same name in a [`Score`](super::Score).
#[derive(Default)]
pub struct Timeline {
    pub events: Vec<Event>,
    pub styles: Vec<Style>,
    pub label_sets: LabelSets,
    pub length: Beats,
    pub objects: Vec<(u32, u32)>,
    pub parentheses: Vec<Parenthesis>,
    pub waits: Vec<Wait>,
    pub sets_level: Levels<bool>,
    pub loose_tie: Option<OriginId>,
    pub signal_reads: FxHashMap<u32, Vec<SignalRead>>,
    /// The curves that notes follow while they sound, by the serial of the note.
    pub followers: FxHashMap<u32, Vec<Followed>>,
    pub curves: FxHashMap<u32, Vec<Segment>>,
    /// The first note that was moved beyond the keys, and brought back.
    pub folded: Option<OriginId>,
}

impl Timeline {
    pub fn style(&self, note: &Note) -> &Style {
        &self.styles[note.style as usize]
    }

    /// Gives the index by which notes refer to it.
    pub fn add_style(&mut self, style: Style) -> u32 {
        self.styles.push(style);
        self.styles.len() as u32 - 1
    }

    /// Sorts the events by their start. At one date messages come first, and the rest keep their order.
    pub fn sort(&mut self) {
        let rank = |event: &Event| (event.start, !matches!(event.what, What::Message(_)));
        if !self.events.is_sorted_by_key(rank) {
            self.events.sort_by_cached_key(rank);
        }
        self.waits.sort_by_key(|wait| wait.date);
    }

    /// If a sound-object starts before the item does, the whole item is delayed.
    pub fn start_at_zero(&mut self) {
        let delay = Beats::ZERO - self.events.iter().map(|event| event.start).fold(Beats::ZERO, Beats::min);
        for event in &mut self.events {
            event.start = event.start + delay;
            event.end = (event.end + delay).min(Beats::NEVER);
        }
        // What starts after its item's end could not be played in turn with the next item.
        self.length = self.events.iter().map(|event| event.start).fold(self.length + delay, Beats::max);
    }

    /// Lifts each pedal or switch that the item leaves down, at its end.
    pub fn release_switches(&mut self) {
        let mut last: BTreeMap<(u8, u8), (Event, u8)> = BTreeMap::new();
        for event in &self.events {
            if let What::Message(Message::Controller { channel, number, value }) = event.what
                && Message::SWITCHES.contains(&number)
                && last.get(&(channel, number)).is_none_or(|(earlier, _)| earlier.start <= event.start)
            {
                last.insert((channel, number), (*event, value));
            }
        }
        for ((channel, number), (event, value)) in last {
            if value >= PEDAL_DOWN {
                let what = What::Message(Message::switch(number, channel, false));
                self.events.push(Event { start: self.length, what, ..event });
            }
        }
    }

    /// Works out how long each message is in force, and what that does to the notes. Gives the indices of the
    /// messages. The events must be sorted.
    pub fn follow_messages(&mut self) -> Vec<usize> {
        let mut messages = Vec::new();
        let mut in_force = FxHashMap::default();
        for index in 0..self.events.len() {
            let What::Message(message) = self.events[index].what else { continue };
            let setting = match message {
                Message::Program { channel, .. } => (channel, None),
                Message::Controller { channel, number, .. } => (channel, Some(number)),
                // It happens once, and is never in force.
                Message::Transport(_) => continue,
            };
            if let Some(replaced) = in_force.insert(setting, index) {
                self.events[replaced].end = self.events[index].start;
            }
            messages.push(index);
        }
        if !messages.is_empty() {
            self.apply_pedal(&messages);
            self.apply_programs();
        }
        messages
    }

    /// Tells each note how long the sustain pedal holds it, for the outputs that have no pedal of their own.
    fn apply_pedal(&mut self, messages: &[usize]) {
        // For each channel, the dates at which the pedal moves, and whether it goes down.
        let mut moves: BTreeMap<u16, Vec<(Beats, bool)>> = BTreeMap::new();
        for event in messages.iter().map(|index| &self.events[*index]) {
            if let What::Message(Message::Controller { channel, number: SUSTAIN_PEDAL, value }) = event.what {
                let moves = moves.entry(channel.into()).or_default();
                let was_down = moves.last().is_some_and(|(_, is_down)| *is_down);
                if was_down != (value >= PEDAL_DOWN) {
                    moves.push((event.start, !was_down));
                }
            }
        }
        for event in &mut self.events {
            let What::Note(note) = &mut event.what else { continue };
            let Some(moves) = moves.get(&note.channel) else { continue };
            // Moves alternate, so if the next one lifts the pedal, it is down now.
            if let Some((lifted, false)) = moves.get(moves.partition_point(|(date, _)| *date < event.end)) {
                note.pedalled = (*lifted - event.end).to_f64() as f32;
            }
        }
    }

    /// Tells each note the program of its channel, for the outputs that have no channels.
    fn apply_programs(&mut self) {
        let mut programs = BTreeMap::new();
        for event in &mut self.events {
            match &mut event.what {
                What::Message(Message::Program { channel, program }) => {
                    programs.insert(u16::from(*channel), *program);
                }
                What::Note(note) => note.program = programs.get(&note.channel).copied(),
                What::Message(Message::Controller { .. } | Message::Transport(_)) | What::Glide(_) => {}
            }
        }
    }
}
