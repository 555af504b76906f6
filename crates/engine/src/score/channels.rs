//! How a score's notes share MIDI's channels.

use bpd_model::control::Message;
use bpd_model::param::{Level, Moving};
use bpd_model::timbre::DRUM_CHANNEL;
use bpd_model::units::Cents;

use super::timeline::Timeline;
use super::{Note, Style, What};

/// The furthest that a note lies from its nearest key.
const HALF_A_KEY: Cents = Cents(50.0);
const WIDEST_BEND_RANGE: Cents = Cents(9600.0);

#[derive(Debug)]
pub struct ChannelUse {
    /// One bit for each channel that retuned notes should keep off, because it has other notes or only messages.
    pub plain: u16,
    /// The indices of the actors that have retuned notes.
    pub retuned_actors: Vec<usize>,
    /// How far the retuned notes must be able to bend, in whole semitones. It is the usual range if that will do, so
    /// that instruments which cannot be told a range play in tune too.
    pub zone_range: Cents,
}

/// Whether MIDI needs a bend, and so a channel, for this note alone. On the drums' channel a key names a drum.
pub fn is_retuned(note: &Note, style: &Style) -> bool {
    note.channel != DRUM_CHANNEL && note.pitch.is_some_and(|pitch| pitch.is_retuned || style.detune.0 != 0.0)
}

impl ChannelUse {
    pub(super) fn of(timeline: &Timeline) -> Self {
        let bit = |channel: u16| 1 << (channel.clamp(1, 16) - 1);
        let mut plain = 0;
        let mut retuned = 0;
        let mut with_messages = 0;
        let mut retuned_actors = Vec::new();
        let mut lowest_bend = f32::MAX;
        let mut highest_bend = f32::MIN;
        for event in &timeline.events {
            match &event.what {
                What::Note(note) if is_retuned(note, timeline.style(note)) => {
                    retuned |= bit(note.channel);
                    if !retuned_actors.contains(&note.player.actor()) {
                        retuned_actors.push(note.player.actor());
                    }
                }
                What::Note(note) => plain |= bit(note.midi_channel()),
                What::Message(Message::Program { channel, .. } | Message::Controller { channel, .. }) => {
                    with_messages |= bit((*channel).into());
                }
                What::Glide(glide) if glide.moving == Moving::Level(Level::Bend) && glide.from != glide.to => {
                    lowest_bend = lowest_bend.min(glide.from).min(glide.to);
                    highest_bend = highest_bend.max(glide.from).max(glide.to);
                }
                What::Glide(_) | What::Message(Message::Transport(_)) => {}
            }
        }
        let widest = timeline.styles.iter().map(|style| style.bend_range.0).fold(0.0, f64::max);
        let travel = f64::from((highest_bend - lowest_bend).max(0.0)) / Level::BEND_CENTRE * widest;
        let needed = ((travel + HALF_A_KEY.0) / 100.0).ceil() * 100.0;
        Self {
            plain: plain | with_messages & !retuned,
            retuned_actors,
            zone_range: Cents(needed.clamp(Cents::USUAL_BEND_RANGE.0, WIDEST_BEND_RANGE.0)),
        }
    }
}
