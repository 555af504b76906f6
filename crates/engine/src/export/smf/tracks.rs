//! A track for each player: an actor, a voice or a part, on one written channel.

use std::sync::Arc;

use crate::midi::{Bytes, Owner, TrackId};
use crate::score::{Note, Score};
use bpd_model::param::{Param, Value};
use bpd_phrase::print::channel_name;

/// A part may be any number, so beyond this many tracks a new part gets none of its own.
const MOST_TRACKS_WITH_PARTS: usize = 128;

struct Track {
    voice: Option<Arc<str>>,
    actor: Option<Arc<str>>,
    part: Option<Value>,
    /// From 1.
    channel: u16,
    /// The first track that differs from it in nothing but the part.
    keyboard: usize,
    has_notes: bool,
    has_retuned_notes: bool,
}

impl Track {
    fn has_player_of(&self, other: &Track) -> bool {
        self.voice == other.voice && self.actor == other.actor && self.part == other.part
    }
}

#[derive(Default)]
pub struct Tracks(Vec<Track>);

impl Tracks {
    pub fn of_note(&mut self, score: &Score, note: &Note) -> TrackId {
        let actor = &score.actor(note).name;
        let channel = note.midi_channel();
        let find = |tracks: &[Track], part: Option<&Value>| {
            tracks.iter().position(|track| {
                track.channel == channel
                    && track.actor == *actor
                    && track.voice == score.voice
                    && track.part.as_ref() == part
            })
        };
        let mut part = score.style(note).values.get(&Param::Part);
        let mut found = find(&self.0, part);
        if found.is_none() && self.0.len() >= MOST_TRACKS_WITH_PARTS {
            part = None;
            found = find(&self.0, None);
        }
        let index = found.unwrap_or_else(|| self.add(score.voice.clone(), actor.clone(), part.cloned(), channel));
        self.0[index].has_retuned_notes |= score.is_retuned(note);
        self.id(index)
    }

    fn add(&mut self, voice: Option<Arc<str>>, actor: Option<Arc<str>>, part: Option<Value>, channel: u16) -> usize {
        let index = self.0.len();
        let is_same_instrument =
            |other: &Track| other.voice == voice && other.actor == actor && other.channel == channel;
        let keyboard = self.0.iter().position(is_same_instrument).unwrap_or(index);
        self.0.push(Track { voice, actor, part, channel, keyboard, has_notes: false, has_retuned_notes: false });
        index
    }

    fn id(&self, index: usize) -> TrackId {
        TrackId { index: index as u16, keyboard: self.0[index].keyboard as u16 }
    }

    /// A terminal may be silent on MIDI, so only a note-on shows that a track is needed.
    pub fn mark_as_sounding(&mut self, track: TrackId) {
        self.0[usize::from(track.index)].has_notes = true;
    }

    /// Gives a track to a channel, from 0, that has messages and no notes.
    pub fn make_room_for(&mut self, channel: u8) {
        let channel = u16::from(channel) + 1;
        if !self.0.iter().any(|track| track.channel == channel && track.has_notes) {
            let index = self.add(None, None, None, channel);
            self.0[index].has_notes = true;
        }
    }

    /// Those that the file has.
    pub fn used(&self) -> impl Iterator<Item = TrackId> {
        (0..self.0.len()).filter(|index| self.0[*index].has_notes).map(|index| self.id(index))
    }

    /// A DAW gives each track to another instrument, so each gets all that its notes depend on.
    pub fn needs(&self, id: TrackId, message: Bytes) -> bool {
        let track = &self.0[usize::from(id.index)];
        match message.owner {
            Owner::Track(own) => own == id,
            Owner::Channel(channel) => track.channel == u16::from(channel) + 1,
            // To declare the zone again would silence the earlier tracks of a player that merges them.
            Owner::Zone if message.channel() == 0 => {
                self.used().find(|other| self.0[usize::from(other.index)].has_retuned_notes) == Some(id)
            }
            Owner::Zone => track.has_retuned_notes,
        }
    }

    /// `text` is that of the piece, which may name its channels.
    pub fn name(&self, id: TrackId, text: &str) -> String {
        let track = &self.0[usize::from(id.index)];
        let mut words: Vec<String> = [&track.voice, &track.actor].into_iter().flatten().map(Arc::to_string).collect();
        words.dedup_by(|actor, voice| actor.eq_ignore_ascii_case(voice));
        words.extend(track.part.as_ref().map(|part| format!("Part {part}")));
        let channels = self.0.iter().filter(|other| other.has_notes && other.has_player_of(track)).count();
        if words.is_empty() || channels > 1 {
            let given = channel_name(text, track.channel);
            words.push(given.map_or_else(|| format!("Channel {}", track.channel), str::to_owned));
        }
        words.join(", ")
    }
}
