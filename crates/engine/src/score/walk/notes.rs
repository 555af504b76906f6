//! Turns each sound, under the controls in force, into a note; and finishes the notes once all are written.

use bpd_model::config::Limits;
use bpd_model::grammar::{Kind, Role, Sound, Sym};
use bpd_model::param::{Param, Value};
use bpd_model::source::Diagnostic;
use bpd_model::units::{Beats, Seconds};
use rustc_hash::FxHashMap;

use super::Dated;
use super::controls::Controls;
use super::reading::Reader;
use crate::derive::Token;
use crate::score::dates::Slot;
use crate::score::objects::{Instance, Placer};
use crate::score::pitch::{Pitches, Place};
use crate::score::rearranging::Sounding;
use crate::score::state::State;
use crate::score::ties::{TiedPart, Ties, remove_closings};
use crate::score::timeline::Timeline;
use crate::score::{Event, Note, Player, What, lines};

/// A change to a note that must wait until its ties and prolongations are known.
struct Adjustment {
    event: usize,
    /// Per cent added to its length.
    articulation: f64,
    shift: Beats,
}

pub struct NoteWriter<'a> {
    item: Dated<'a>,
    /// For each token, which of the fields that sound together it is in.
    fields: Vec<u16>,
    reader: Reader,
    pitches: Pitches,
    ties: Ties,
    adjustments: Vec<Adjustment>,
    /// The sound-objects, by the index of their events.
    instances: FxHashMap<usize, Instance>,
    /// Kept only in an item that has sound-objects.
    event_of_token: Option<FxHashMap<usize, usize>>,
}

impl<'a> NoteWriter<'a> {
    pub fn new(item: Dated<'a>) -> Self {
        let is_object = |at| item.kind(at).sound().is_some_and(|sound| sound.prototype.is_some());
        Self {
            item,
            fields: lines::sounding_fields(item.tokens, item.grammar),
            reader: Reader::default(),
            pitches: Pitches::new(item.grammar.settings.concert_a),
            ties: Ties::default(),
            adjustments: Vec::new(),
            instances: FxHashMap::default(),
            event_of_token: (0..item.tokens.len()).any(is_object).then(FxHashMap::default),
        }
    }

    /// Writes a note, and gives the index of its event.
    pub fn write(
        &mut self,
        sounding: &Sounding,
        sound: &Sound,
        controls: &mut Controls,
        timeline: &mut Timeline,
    ) -> usize {
        let &Sounding { token: at, slot: Slot { start, end }, periods, .. } = sounding;
        let Token { sym, origin, key, step, .. } = self.item.tokens[at];
        let settings = &self.item.grammar.settings;
        let actor = &self.item.grammar.actors[sound.actor];
        let state = controls.state().clone();
        let event = timeline.events.len();

        let channel = state.channel_of(actor);
        let reading = self.reader.read(controls, channel, start, timeline);
        let of_actor = if state.has_own_velocity { None } else { actor.velocity };
        let mut velocity = of_actor.or(reading.velocity).unwrap_or(settings.velocity);
        if state.random_velocity > 0.0 && velocity > 0.0 {
            velocity = (velocity + controls.scatter(key.with(1), state.random_velocity)).round().clamp(1.0, 127.0);
        }

        let articulation = reading.articulation;
        let shift = self.random_shift(sounding, controls);
        if let Some(prototype) = sound.prototype.clone() {
            let articulation = if prototype.accepts.articulation { 1.0 + articulation / 100.0 } else { 1.0 };
            self.instances.insert(event, Instance { prototype, state: state.clone(), articulation });
        } else if (shift.is_some() || articulation != 0.0) && matches!(sound.role, Role::Plays) {
            self.adjustments.push(Adjustment { event, articulation, shift: shift.unwrap_or_default() });
        }
        if let Some(event_of_token) = &mut self.event_of_token {
            event_of_token.insert(at, event);
        }

        let place = Place { state: &state, date: start, transposition: reading.transposition, periods, channel };
        let pitch = sound.pitch.as_ref().and_then(|written| self.pitches.pitch(written, place));
        if self.pitches.has_folded() && timeline.folded.is_none() {
            timeline.folded = Some(origin);
        }
        let player = Player::new(sym, sound.actor, step).with_labels(timeline.label_sets.number_of(&state.labels));
        let player = player.in_part(reading.part);
        let note = Note {
            serial: event as u32,
            sym,
            player: if self.item.is_swung { player.with_length(end - start) } else { player },
            pitch,
            velocity: velocity as f32,
            channel,
            levels: reading.levels,
            style: reading.style,
            field: self.fields[at],
            program: None,
            strikes_again: settings.strikes_again,
            pedalled: 0.0,
        };
        timeline.events.push(Event { start, end, origin, what: What::Note(note) });
        event
    }

    /// How far `rndtime` moves a note. One that is shorter than twice the spread stays where it is.
    fn random_shift(&self, sounding: &Sounding, controls: &mut Controls) -> Option<Beats> {
        let Slot { start, end } = sounding.slot;
        let spread = Seconds::from_millis(controls.state().random_millis);
        if spread.0 <= 0.0 || self.item.tempo.time_of(end - start).0 < 2.0 * spread.0 {
            return None;
        }
        // The draw goes by the symbol and the date, so that voices in unison move as one.
        let symbol = self.item.grammar.symbol(self.item.tokens[sounding.token].sym);
        let key = self.item.key.and(symbol.key).with(start.to_f64().to_bits());
        Some(self.item.tempo.beats_in(Seconds(controls.scatter(key, spread.0))))
    }

    /// Remembers the note that has just been written for a token, if a tie starts or ends at it.
    pub fn note_ties(&mut self, at: usize, event: usize, sound: &Sound, state: &State) {
        let tokens = self.item.tokens;
        let is_skipped =
            |next: &usize| matches!(self.item.kind(*next), Kind::OpenScope(_) | Kind::CloseScope | Kind::Prolongation);
        let closes = at > 0 && tokens[at - 1].sym == Sym::TIE_END;
        let next = (at + 1..tokens.len()).find(|next| !is_skipped(next));
        let opens = next.is_some_and(|next| tokens[next].sym == Sym::TIE_START);
        if !opens && !closes {
            return;
        }
        // Only notes of one symbol, channel, instrument and part are tied.
        let channel = state.channel_of(&self.item.grammar.actors[sound.actor]);
        let value_of = |param| state.carried.get(param).map(Value::key).unwrap_or_default();
        let key = self.item.grammar.symbol(tokens[at].sym).key.with(channel.into());
        let key = key.and(value_of(&Param::Instrument)).and(value_of(&Param::Part));
        self.ties.add(key, TiedPart { event, slot: self.item.slots[at], opens, closes });
    }

    /// Gives each tied note its whole length. For each event that is a later part of one, gives the first part.
    pub fn join_ties(&self, timeline: &mut Timeline) -> FxHashMap<usize, usize> {
        self.ties.join(&mut timeline.events)
    }

    /// Joins the ties, puts each sound-object's messages in its place, and then lengthens and moves the notes.
    pub fn finish(self, timeline: &mut Timeline, limits: &Limits) -> Result<(), Diagnostic> {
        let Dated { grammar, tokens, slots, length, tempo, .. } = self.item;
        // For each event that is to go, the note that it is part of.
        let mut absorbed = self.join_ties(timeline);
        for (part, owner) in &absorbed {
            if let Some(segments) = timeline.curves.remove(&(*part as u32)) {
                timeline.curves.entry(*owner as u32).or_default().extend(segments);
            }
        }
        let loose = absorbed.iter().filter(|(part, owner)| part == owner).map(|(part, _)| *part).min();
        timeline.loose_tie = loose.map(|part| timeline.events[part].origin);
        if let Some(event_of_token) = &self.event_of_token {
            let placer = Placer { grammar, instances: &self.instances, event_of_token, closings: &absorbed, tempo };
            let messages = placer.place(&lines::elements(tokens, slots, length, grammar), timeline, limits)?;
            timeline.events.extend(messages);
            absorbed.extend(self.instances.keys().map(|terminal| (*terminal, *terminal)));
            timeline.start_at_zero();
        }
        for Adjustment { event, articulation, shift } in self.adjustments {
            let event = &mut timeline.events[event];
            let lasts = (event.end - event.start).scaled(((100.0 + articulation) * 1000.0).round() as u32, 100_000);
            event.start = (event.start + shift).max(Beats::ZERO);
            event.end = event.start + lasts;
        }
        if !absorbed.is_empty() {
            remove_closings(&mut timeline.events, &absorbed);
        }
        Ok(())
    }
}
