//! What each control does to the state of its field, of its channel, or to the score.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::state::{Line, Ramp};
use super::walk::Walk;
use super::{Event, Wait, What};
use crate::derive::Token;
use bpd_model::chance::Key;
use bpd_model::control::{Control, Interpolation, Message, Pivot, Ramped};
use bpd_model::grammar::{Grammar, Kind, OriginId};
use bpd_model::param::Level;
use bpd_model::source::Diagnostic;
use bpd_model::units::Beats;

/// For a token and a parameter, the token of that parameter's next value in the same field, and the value.
pub type Targets = FxHashMap<(usize, Ramped), (usize, f64)>;

pub fn controls_of<'g>(token: &Token, grammar: &'g Grammar) -> &'g [Control] {
    grammar.kind(token.sym).controls()
}

/// Empty unless something glides.
pub fn targets(tokens: &[Token], grammar: &Grammar) -> Targets {
    let everywhere = grammar.opening.iter().map(|(control, _)| control).chain(grammar.controls());
    let gliding: Vec<&Ramped> = everywhere.fold(Vec::new(), |mut gliding, control| {
        if let Control::Interpolate(param, Interpolation::Step | Interpolation::Continuous) = control
            && !gliding.contains(&param)
        {
            gliding.push(param);
        }
        gliding
    });
    let mut targets = Targets::default();
    let (mut outer_fields, mut next) = (Vec::new(), FxHashMap::<&Ramped, (usize, f64)>::default());
    for (at, token) in tokens.iter().enumerate().rev().take_while(|_| !gliding.is_empty()) {
        match grammar.kind(token.sym) {
            Kind::Close => outer_fields.push(std::mem::take(&mut next)),
            Kind::Open => next = outer_fields.pop().unwrap_or_default(),
            Kind::Comma => next.clear(),
            _ => {}
        }
        if controls_of(token, grammar).is_empty() {
            continue;
        }
        let named = controls_of(token, grammar).iter().filter_map(|control| match control {
            Control::Set(param, value) => Some((param, Some(*value))),
            Control::Interpolate(param, _) => Some((param, None)),
            _ => None,
        });
        let named = named.filter(|(param, _)| gliding.contains(param));
        targets.extend(named.clone().filter_map(|(param, _)| Some(((at, param.clone()), *next.get(param)?))));
        next.extend(named.filter_map(|(param, value)| Some((param, (at, value?)))));
    }
    targets
}

impl Walk<'_, '_> {
    /// `at` is its token, unless it opens the item.
    pub fn control(&mut self, control: &Control, at: Option<usize>, origin: OriginId) -> Result<(), Diagnostic> {
        self.steady = None;
        let date = at.map_or(Beats::ZERO, |at| self.slots[at].start);
        let channel = self.channel_index(self.state.channel.unwrap_or(1));
        let mut send = |message| {
            self.score.events.push(Event { start: date, end: Beats::NEVER, origin, what: What::Message(message) })
        };
        match control {
            Control::Program(program) => send(Message::Program { channel: self.basic_channel, program: *program }),
            Control::Send(message) => send(*message),
            Control::Wait(name, timeout) => {
                self.score.waits.push(Wait { date, name: name.clone(), trigger: Key::of_text(name), timeout: *timeout })
            }
            Control::BendRange(cents) => self.channels[channel].bend_range = *cents,
            Control::Controller(level, number) => self.channels[channel].controllers[*level] = *number,
            Control::Rate(level, rate) => self.channels[channel].rates[*level] = *rate,
            Control::BasicChannel(basic) => self.basic_channel = *basic,
            Control::Reseed(from) => self.sequence = from.map(|number| Key::of_text("_rndvel").with(number)),
            Control::Metronome(_) | Control::Smooth(_) => {}
            Control::Set(Ramped::Level(Level::Bend), bend) if !self.is_in_bend_range(*bend, channel) => {
                return Err(self.bend_error(*bend, channel, origin));
            }
            _ => self.scoped_control(control, at, date),
        }
        Ok(())
    }

    fn is_in_bend_range(&self, bend: f64, channel: usize) -> bool {
        let range = self.channels[channel].bend_range;
        if range > 0.0 { bend.abs() <= range } else { bend >= 0.0 }
    }

    fn bend_error(&self, bend: f64, channel: usize, origin: OriginId) -> Diagnostic {
        let error = Diagnostic::error(self.grammar.origin(origin).span, format!("a bend of {bend} is out of range"));
        match self.channels[channel].bend_range {
            0.0 => error.hint("a bend is from 0 to 16383, or in cents after `_pitchrange(200)` on its channel"),
            range => error.hint(format!("the range of its channel is {range} cents")),
        }
    }

    pub fn scoped_control(&mut self, control: &Control, at: Option<usize>, date: Beats) {
        self.steady = None;
        let outer_expansion = self.outer_state().expansion;
        let line = match control {
            Control::Set(param, value) => {
                Some((param, self.line(param, Some(*value), self.state.line(param).mode, at, date)))
            }
            Control::Interpolate(param, mode) => Some((param, self.line(param, None, *mode, at, date))),
            _ => None,
        };
        let state = Rc::make_mut(&mut self.state);
        if let Some((param, line)) = line {
            state.set_line(param, line);
        }
        state.computed.retain(|computed| control.param().as_ref() != Some(&computed.param));
        match control {
            Control::Computed(computed) => state.computed.push(computed.clone()),
            Control::Label(label) if !state.labels.contains(label) => state.labels.push(label.clone()),
            Control::Inherit => (state.has_own_velocity, state.has_own_channel) = (false, false),
            Control::Set(Ramped::Velocity, _) => state.has_own_velocity = at.is_some(),
            Control::Set(Ramped::Transpose, _) => state.expands_first = false,
            Control::Set(Ramped::Level(level), _) => {
                self.score.sets_level[*level] = true;
                self.unsent[*level] = true;
            }
            Control::Carry(key, value) => state.carry(key, value),
            Control::Channel(channel) => (state.channel, state.has_own_channel) = (Some(*channel), at.is_some()),
            Control::RandomVelocity(spread) => state.random_velocity = *spread,
            Control::RandomMillis(spread) => state.random_millis = *spread,
            Control::KeyExpand(pivot, factor) => {
                let multiplies = |(outer, _): &(Pivot, f64)| outer == pivot && matches!(pivot, Pivot::Key(_));
                state.expansion =
                    Some((*pivot, factor * outer_expansion.filter(multiplies).map_or(1.0, |(_, factor)| factor)));
                state.expands_first = true;
            }
            Control::Scale(scale) => state.scale = scale.clone(),
            Control::Retune(tuning) => state.tuning = tuning.clone(),
            Control::Shift(places) => state.shift = *places,
            _ => {}
        }
    }

    /// From a written value, or else from the one reached, towards the next.
    fn line(&self, param: &Ramped, written: Option<f64>, mode: Interpolation, at: Option<usize>, date: Beats) -> Line {
        let base = if *param == Ramped::Transpose { self.outer_state().transposition(self.field_start()) } else { 0.0 };
        let value = written.map(|value| base + value).or(self.state.line(param).at(date));
        let target = at.filter(|_| mode != Interpolation::Fixed).and_then(|at| self.targets.get(&(at, param.clone())));
        let ramp =
            target.map(|(token, target)| Ramp { start: date, end: self.slots[*token].start, target: base + target });
        let ramp = ramp.filter(|ramp| ramp.end > date);
        Line { value: value.or(ramp.and_then(|_| self.default_value(param))), mode, ramp }
    }

    pub fn default_value(&self, param: &Ramped) -> Option<f64> {
        let settings = &self.grammar.settings;
        match param {
            Ramped::Velocity => Some(settings.velocity),
            Ramped::Level(Level::Volume) => Some(settings.volume),
            Ramped::Level(Level::Pan) => Some(settings.pan),
            Ramped::Level(Level::Bend) => {
                let is_in_cents = self.channels[self.channel_index(self.state.channel.unwrap_or(1))].bend_range > 0.0;
                Some(if is_in_cents { 0.0 } else { Level::BEND_CENTRE })
            }
            Ramped::Level(_) | Ramped::Articulation | Ramped::Transpose => Some(0.0),
            Ramped::KeyMap(_) | Ramped::Carried(_) => None,
        }
    }
}
