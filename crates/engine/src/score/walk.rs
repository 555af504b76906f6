//! Reads a dated item from left to right, and writes its events.

mod controls;
mod curves;
mod glides;
mod held;
mod notes;
mod overrides;
mod reading;
mod targets;

use bpd_model::chance::Key;
use bpd_model::config::Limits;
use bpd_model::grammar::{Grammar, Kind, Role, SCENE_VOLUME, Settings, Sound, Sym};
use bpd_model::param::Level;
use bpd_model::source::Diagnostic;
use bpd_model::tuning::WrittenPitch;
use bpd_model::units::{Beats, Bpm};

use super::Parenthesis;
use super::dates::Slot;
use super::evaluation::Evaluation;
use super::rearranging::{Sounding, Soundings};
use super::signals::{self, Signals};
use super::timeline::Timeline;
use crate::derive::{Cancel, Families, ImposedScale, ImposedValue, Token};
use controls::Controls;
use held::Held;
use notes::NoteWriter;
use overrides::Signalled;

/// An item with its dates, and all else that its events depend on.
#[derive(Clone, Copy)]
pub struct Dated<'a> {
    pub grammar: &'a Grammar,
    pub tokens: &'a [Token],
    /// One for each token.
    pub slots: &'a [Slot],
    pub length: Beats,
    /// The item's own key, from which its draws follow.
    pub key: Key,
    /// The tempo that is heard, at which milliseconds become beats. It may not be the written one.
    pub tempo: Bpm,
    pub imposed: &'a [ImposedValue],
    pub imposed_scale: Option<&'a ImposedScale>,
    /// Whether any swing is in force.
    pub is_swung: bool,
    pub families: &'a Families,
    pub signals: signals::Context<'a>,
}

impl<'a> Dated<'a> {
    fn kind(&self, at: usize) -> &'a Kind {
        self.grammar.kind(self.tokens[at].sym)
    }
}

/// The events are in the order of the text. The tokens that are among `moved` sound as that says.
pub fn write_events(
    item: Dated,
    moved: &Soundings,
    evaluation: &mut Evaluation,
    limits: &Limits,
    cancel: &Cancel,
) -> Result<Timeline, Diagnostic> {
    const TOKENS_A_LOOK: usize = 16;
    let mut walk = Walk::new(item, moved, evaluation)?;
    for at in 0..item.tokens.len() {
        walk.token(at)?;
        walk.check_work(at, limits)?;
        if at % TOKENS_A_LOOK == 0 && cancel.is_cancelled() {
            return Err(Diagnostic::error(None, "the scoring was cancelled"));
        }
    }
    walk.notes.finish(&mut walk.timeline, limits)?;
    Ok(walk.timeline)
}

/// When and how high each note would sound if no passage were rearranged.
pub fn written_soundings(item: Dated, evaluation: &mut Evaluation, limits: &Limits) -> Result<Soundings, Diagnostic> {
    let unmoved = Soundings::new();
    let mut walk = Walk::new(item, &unmoved, evaluation)?;
    let mut notes = Vec::new();
    for at in 0..item.tokens.len() {
        if let Some(sound) = item.kind(at).sound().filter(|sound| matches!(sound.role, Role::Plays)) {
            notes.push((at, sound, walk.timeline.events.len()));
        }
        walk.token(at)?;
        walk.check_work(at, limits)?;
    }
    let tied = walk.notes.join_ties(&mut walk.timeline);
    let mut soundings = Soundings::new();
    for (token, sound, index) in notes {
        let Some((event, note)) = walk.timeline.events[index].note() else { continue };
        let period = sound.pitch.as_ref().map_or(2.0, WrittenPitch::period);
        let height = note.pitch.map(|pitch| pitch.hz.0.log(period));
        let sounding = Sounding { token, slot: Slot { start: event.start, end: event.end }, height, periods: 0 };
        soundings.insert(token, if tied.contains_key(&index) { Vec::new() } else { vec![sounding] });
    }
    Ok(soundings)
}

fn empty_timeline(item: Dated) -> Timeline {
    let settings = &item.grammar.settings;
    let usual = Settings::default();
    let mut timeline = Timeline { length: item.length, ..Timeline::default() };
    timeline.sets_level[Level::Volume] = ![usual.volume, SCENE_VOLUME].contains(&settings.volume);
    timeline.sets_level[Level::Pan] = settings.pan != usual.pan;
    timeline.events.reserve_exact((0..item.tokens.len()).filter(|at| item.kind(*at).sound().is_some()).count());
    timeline
}

struct Walk<'a, 'e> {
    item: Dated<'a>,
    moved: &'a Soundings,
    evaluation: &'a mut Evaluation<'e>,
    controls: Controls<'a>,
    signals: Signals<'a>,
    held: Held,
    notes: NoteWriter<'a>,
    timeline: Timeline,
}

impl<'a, 'e> Walk<'a, 'e> {
    fn new(item: Dated<'a>, moved: &'a Soundings, evaluation: &'a mut Evaluation<'e>) -> Result<Self, Diagnostic> {
        let mut timeline = empty_timeline(item);
        let mut controls = Controls::new(item);
        controls.apply_opening(&mut timeline)?;
        Ok(Self {
            item,
            moved,
            evaluation,
            controls,
            signals: Signals::new(item.signals),
            held: Held::new(),
            notes: NoteWriter::new(item),
            timeline,
        })
    }

    fn token(&mut self, at: usize) -> Result<(), Diagnostic> {
        let kind = self.item.kind(at);
        let slot = self.item.slots[at];
        let as_written = Sounding { token: at, slot, height: None, periods: 0 };
        match kind {
            Kind::Sound(sound) | Kind::OutTime(sound) if let Some(soundings) = self.moved.get(&at) => {
                for sounding in soundings {
                    self.note(sounding, sound);
                }
                // Their lengths hold their ties and prolongations already.
                self.held.clear();
            }
            Kind::Sound(sound) => {
                let event = self.note(&as_written, sound);
                self.held.hold(event);
                self.notes.note_ties(at, event, sound, self.controls.state());
                self.glides(at, false);
            }
            Kind::OutTime(sound) => {
                self.note(&as_written, sound);
            }
            Kind::Prolongation => {
                for index in self.held.events() {
                    let event = &mut self.timeline.events[index];
                    event.end = event.end.max(slot.end);
                }
                self.glides(at, false);
            }
            Kind::Rest | Kind::Number(..) | Kind::UndeterminedRest | Kind::TimePattern(_) => {
                self.held.clear();
                self.glides(at, true);
            }
            Kind::Open => {
                self.controls.open_group(slot.start);
                self.held.open_group(slot.start, self.item.tokens[at].sym == Sym::OPEN_CHORD);
                if self.first_field_is_only_prolongations(at) {
                    self.held.clear();
                }
            }
            Kind::Comma => {
                self.controls.end_field();
                self.held.end_field(slot.start);
            }
            Kind::Close => {
                self.controls.close_group();
                self.held.close_group(slot.start);
            }
            Kind::Parenthesis => self.parenthesis(at),
            Kind::OpenScope(_) => self.controls.open_scope(slot.start),
            Kind::CloseScope => self.controls.close_scope(),
            _ => {}
        }
        for control in kind.controls() {
            self.controls.apply_written(control, Some(at), self.item.tokens[at].origin, &mut self.timeline)?;
        }
        Ok(())
    }

    fn parenthesis(&mut self, at: usize) {
        let label = at.checked_sub(1).filter(|before| matches!(self.item.kind(*before), Kind::Label(_)));
        self.timeline.parentheses.push(Parenthesis {
            token: self.item.tokens[at],
            label: label.map(|before| self.item.tokens[before].sym),
            serial: self.timeline.events.len() as u32,
        });
    }

    #[inline]
    fn check_work(&self, at: usize, limits: &Limits) -> Result<(), Diagnostic> {
        if self.signals.work <= limits.symbols {
            return Ok(());
        }
        let span = self.item.grammar.origin(self.item.tokens[at].origin).span;
        let error = Diagnostic::error(span, "the patterns that the notes of this item read pass the limit `symbols`");
        Err(error.hint(Limits::how_to_raise("symbols")))
    }

    /// As in `{_ _, C4 D4}`, where they only give the length, and do not prolong the note before the braces.
    fn first_field_is_only_prolongations(&self, open: usize) -> bool {
        let after = &self.item.tokens[open + 1..];
        let count = after.iter().take_while(|token| token.sym == Sym::PROLONGATION).count();
        count > 0 && after.get(count).is_some_and(|token| token.sym == Sym::COMMA)
    }

    /// Gives the index of its event.
    fn note(&mut self, sounding: &Sounding, sound: &Sound) -> usize {
        let at = sounding.token;
        let mut late_values = Vec::new();
        let mut signalled = Signalled::default();
        match &sound.role {
            Role::Code(code) => {
                let span = self.item.grammar.origin(self.item.tokens[at].origin).span;
                self.evaluation.run(code, span, self.item.slots[at]);
            }
            Role::Plays => {
                signalled = overrides::of_signals(self.item, sounding, sound, self.controls.state(), &mut self.signals);
                late_values = overrides::of_note(self.item, at, sound, self.controls.state(), self.evaluation);
            }
            Role::Child(_) | Role::Cv(_) => {}
        }
        if late_values.is_empty() && signalled.controls.is_empty() {
            return self.notes.write(sounding, sound, &mut self.controls, &mut self.timeline);
        }
        // These hold for this one note.
        let before = self.controls.save();
        for control in &signalled.controls {
            self.controls.apply_signalled(control, at, &mut self.timeline);
        }
        for control in &late_values {
            self.controls.apply(control, Some(at), self.item.tokens[at].origin, &mut self.timeline);
        }
        let event = self.notes.write(sounding, sound, &mut self.controls, &mut self.timeline);
        self.controls.restore(before);
        if !signalled.reads.is_empty() {
            self.timeline.signal_reads.insert(event as u32, signalled.reads);
        }
        let mut followed = signalled.followed;
        followed.retain(|own| late_values.iter().all(|control| control.param().as_ref() != Some(&own.param)));
        if !followed.is_empty() {
            self.timeline.followers.insert(event as u32, followed);
        }
        event
    }

    fn glides(&mut self, at: usize, is_rest: bool) {
        if self.item.grammar.orchestra.is_some() {
            curves::write(self.item.slots[at], &self.controls, &self.held, &mut self.timeline);
        }
        glides::write(self.item, at, is_rest, &mut self.controls, &self.held, &mut self.timeline);
    }
}
