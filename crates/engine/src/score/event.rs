//! What a score holds: notes, glides and messages, as values of a fixed size.

use super::Player;
use bpd_model::control::{Message, Ramped};
use bpd_model::grammar::{OriginId, Sym};
use bpd_model::param::{Levels, Moving};
use bpd_model::timbre::DRUM_CHANNEL;
use bpd_model::tuning::Pitch;
use bpd_model::units::Beats;

#[derive(Clone, Copy, Debug)]
pub struct Event {
    pub start: Beats,
    /// A message ends when another replaces it.
    pub end: Beats,
    pub origin: OriginId,
    pub what: What,
}

impl Event {
    pub fn note(&self) -> Option<(&Self, &Note)> {
        if let What::Note(note) = &self.what { Some((self, note)) } else { None }
    }

    /// A message has no length, however long it is in force.
    pub fn length(&self) -> Beats {
        if matches!(self.what, What::Message(_)) { Beats::ZERO } else { self.end - self.start }
    }
}

#[derive(Clone, Copy, Debug)]
pub enum What {
    Note(Note),
    Glide(Glide),
    Message(Message),
}

#[derive(Clone, Copy, Debug)]
pub struct Note {
    /// A number that tells it from the other notes of its score.
    pub serial: u32,
    pub sym: Sym,
    pub player: Player,
    pub pitch: Option<Pitch>,
    pub velocity: f32,
    /// From 1. Only MIDI is limited to 16.
    pub channel: u16,
    /// As they are at its onset.
    pub levels: Levels<f32>,
    /// An index into the score's styles.
    pub style: u32,
    /// Which of the fields that sound together it is in.
    pub field: u16,
    /// Whether it strikes a key that is still down.
    pub strikes_again: bool,
    /// For how many beats the pedal holds it after its end.
    pub pedalled: f32,
    /// The last program that was sent on its channel, from 0.
    pub program: Option<u8>,
}

impl What {
    pub fn player(&self) -> Option<Player> {
        match self {
            Self::Note(note) => Some(note.player),
            Self::Glide(glide) => glide.note.map(|(_, player)| player),
            Self::Message(_) => None,
        }
    }
}

impl Note {
    /// From 1. The kit moves to General MIDI's drums, unless it has been given a channel.
    pub fn midi_channel(&self) -> u16 {
        if self.pitch.is_none() && self.channel == 1 { DRUM_CHANNEL } else { self.channel.clamp(1, 16) }
    }

    pub fn pedalled(&self) -> Beats {
        Beats::from_f64(self.pedalled.into())
    }
}

/// One straight stretch of a value, while a note sounds. Levels are in MIDI's numbers.
#[derive(Clone, Debug)]
pub struct Segment {
    pub ramped: Ramped,
    pub start: Beats,
    pub end: Beats,
    pub from: f64,
    pub to: f64,
}

/// A level on a straight line, while a note sounds or a field rests.
#[derive(Clone, Copy, Debug)]
pub struct Glide {
    /// The serial of its note, and who plays that.
    pub note: Option<(u32, Player)>,
    pub channel: u16,
    pub moving: Moving,
    /// The number of the controller, if MIDI sends this level as one.
    pub controller: u8,
    pub from: f32,
    pub to: f32,
    /// Values a second. At 0 only the first is sent.
    pub rate: f32,
    /// A CV object's values come faster than MIDI should carry them.
    pub is_cv: bool,
}
