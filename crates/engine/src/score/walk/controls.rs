//! The controls in force at the walk's place: those of the field, and those of each MIDI channel.

#![warn(clippy::wildcard_enum_match_arm)]

use std::rc::Rc;

use bpd_model::chance::Key;
use bpd_model::control::{Control, Interpolation, Message, Pivot, Ramped};
use bpd_model::grammar::OriginId;
use bpd_model::param::{Level, Levels};
use bpd_model::source::Diagnostic;
use bpd_model::units::{Beats, Cents};

use super::Dated;
use super::targets::{self, Targets};
use crate::score::state::{Course, Ramp, State};
use crate::score::timeline::Timeline;
use crate::score::{Event, Wait, What};

const MODULATION_CONTROLLER: u8 = 1;

/// What belongs to a MIDI channel, whatever the braces.
#[derive(Clone, Copy)]
pub struct ChannelSetup {
    /// Without one, bends are written as MIDI's own numbers.
    pub bend_range: Option<Cents>,
    pub controllers: Levels<u8>,
    /// How many values a second each level sends while it glides.
    pub rates: Levels<f64>,
}

/// A pair of braces, a scope, or the whole item.
struct Frame {
    /// The state before it, which returns at its end.
    outer: Rc<State>,
    start: Beats,
    is_scope: bool,
}

/// What [`Controls::restore`] goes back to.
pub struct Saved {
    state: Rc<State>,
    unsent: Levels<bool>,
}

pub struct Controls<'a> {
    item: Dated<'a>,
    targets: Targets,
    state: Rc<State>,
    /// The whole item, and then each pair of braces and each scope that is open.
    frames: Vec<Frame>,
    channels: [ChannelSetup; 16],
    basic_channel: u8,
    /// The levels that have been set since the last note or rest of this field.
    unsent: Levels<bool>,
    /// After `_srand`, what is random follows this one sequence.
    sequence: Option<Key>,
    /// How many controls have been applied.
    applied: u64,
}

impl<'a> Controls<'a> {
    pub fn new(item: Dated<'a>) -> Self {
        let settings = &item.grammar.settings;
        let controllers = Levels::from_fn(|level| match level {
            Level::Volume => settings.volume_controller,
            Level::Pan => settings.pan_controller,
            Level::Modulation => MODULATION_CONTROLLER,
            Level::Pressure | Level::Bend => 0,
        });
        let channel = ChannelSetup { bend_range: None, controllers, rates: Levels::all(settings.sampling_rate) };
        let scale = item.imposed_scale.map(|imposed| (imposed.scale.clone(), imposed.block_key));
        Self {
            item,
            targets: targets::find(item.tokens, item.grammar),
            state: Rc::new(State { is_scale_imposed: scale.is_some(), scale, ..State::default() }),
            frames: vec![Frame { outer: Rc::default(), start: Beats::ZERO, is_scope: false }],
            channels: [channel; 16],
            basic_channel: 1,
            unsent: Levels::default(),
            sequence: None,
            applied: 0,
        }
    }

    pub fn state(&self) -> &Rc<State> {
        &self.state
    }

    /// It is the same at two places only if the controls in force there are the same.
    pub fn version(&self) -> (u64, *const State) {
        // A state is only made by a control, so between two controls no address is used twice.
        (self.applied, Rc::as_ptr(&self.state))
    }

    /// The field's channel, from 1.
    pub fn channel(&self) -> u16 {
        self.state.channel.unwrap_or(1)
    }

    pub fn setup(&self, channel: u16) -> &ChannelSetup {
        &self.channels[midi_index(channel)]
    }

    /// The levels that have been set since this was last asked.
    pub fn take_unsent(&mut self) -> Levels<bool> {
        std::mem::take(&mut self.unsent)
    }

    /// Uniform between `-spread` and `spread`. The draw goes by `key`, unless `_srand` has started a sequence.
    pub fn scatter(&mut self, key: Key, spread: f64) -> f64 {
        let key = self.sequence.unwrap_or(key);
        self.sequence = self.sequence.map(|sequence| sequence.with(1));
        (2.0 * key.fraction() - 1.0) * spread
    }

    pub fn open_group(&mut self, start: Beats) {
        self.frames.push(Frame { outer: self.state.clone(), start, is_scope: false });
    }

    /// Goes back to the state at the opening brace, and ends any scope that the field has left open.
    pub fn end_field(&mut self) {
        while self.frames.pop_if(|frame| frame.is_scope).is_some() {}
        self.state = self.frame().outer.clone();
        self.unsent = Levels::default();
    }

    pub fn close_group(&mut self) {
        self.end_field();
        self.frames.pop();
    }

    pub fn open_scope(&mut self, start: Beats) {
        self.frames.push(Frame { outer: self.state.clone(), start, is_scope: true });
    }

    /// Rules may have left the end of a scope without its start. That does nothing.
    pub fn close_scope(&mut self) {
        if let Some(scope) = self.frames.pop_if(|frame| frame.is_scope) {
            self.state = scope.outer;
        }
    }

    fn frame(&self) -> &Frame {
        self.frames.last().expect("the item is a frame")
    }

    pub fn save(&self) -> Saved {
        Saved { state: self.state.clone(), unsent: self.unsent }
    }

    pub fn restore(&mut self, saved: Saved) {
        self.state = saved.state;
        self.unsent = saved.unsent;
    }

    /// Applies the controls that stand before every item. Each of the item's own fields starts from them.
    pub fn apply_opening(&mut self, timeline: &mut Timeline) -> Result<(), Diagnostic> {
        for (control, origin) in &self.item.grammar.opening {
            self.apply_written(control, None, *origin, timeline)?;
        }
        self.frames[0].outer = self.state.clone();
        Ok(())
    }

    /// Applies a control that the piece writes. `at` is the index of its token, or `None` if it stands before the item.
    pub fn apply_written(
        &mut self,
        control: &Control,
        at: Option<usize>,
        origin: OriginId,
        timeline: &mut Timeline,
    ) -> Result<(), Diagnostic> {
        if let Control::Set(Ramped::Level(Level::Bend), bend) = control {
            self.check_bend(*bend, origin)?;
        }
        self.apply(control, at, origin, timeline);
        Ok(())
    }

    pub fn apply(&mut self, control: &Control, at: Option<usize>, origin: OriginId, timeline: &mut Timeline) {
        self.applied += 1;
        // A new value for a parameter takes the place of the code that gave it.
        if !self.state.computed.is_empty()
            && let Some(param) = control.param()
        {
            self.state_mut().computed.retain(|computed| computed.param != param);
        }
        if !self.state.bindings.is_empty() {
            self.end_bindings_replaced_by(control);
        }
        let date = self.date(at);
        let channel = &mut self.channels[midi_index(self.state.channel.unwrap_or(1))];
        let mut send = |message| {
            timeline.events.push(Event { start: date, end: Beats::NEVER, origin, what: What::Message(message) });
        };
        match control {
            Control::BendRange(cents) => channel.bend_range = (*cents > 0.0).then_some(Cents(*cents)),
            Control::Controller(level, number) => channel.controllers[*level] = *number,
            Control::Rate(level, rate) => channel.rates[*level] = *rate,
            Control::Send(message) => send(*message),
            Control::Program(program) => send(Message::Program { channel: self.basic_channel, program: *program }),
            &Control::Wait(ref name, timeout, resumption) => {
                timeline.waits.push(Wait {
                    date,
                    name: name.clone(),
                    trigger: Key::of_text(name),
                    timeout,
                    resumption,
                });
            }
            Control::BasicChannel(basic) => self.basic_channel = *basic,
            Control::Reseed(from) => self.sequence = from.map(|number| Key::of_text("_rndvel").with(number)),
            // These hold for the whole item, and were read before it was dated.
            Control::Metronome(_) | Control::Smooth(_) => {}
            // These have had their effect on the tokens and their dates.
            Control::Rearrange(_) | Control::Chop(_) => {}
            Control::Set(ramped, value) => self.set(ramped, *value, at, timeline),
            Control::Interpolate(ramped, mode) => {
                let course = self.course(ramped, None, *mode, at);
                self.state_mut().set_course(ramped, course);
            }
            Control::Carry(param, value) => self.state_mut().carry(param, value),
            Control::Slice { number, count } => self.state_mut().slice(*number, *count),
            Control::Lend(param, value) => self.state_mut().lend(param, value),
            Control::Computed(computed) => self.state_mut().computed.push(computed.clone()),
            Control::Follow(binding) => {
                let depth = self.frames.len();
                self.state_mut().bindings.push((binding.clone(), depth));
            }
            Control::Label(label) => {
                if !self.state.labels.contains(label) {
                    self.state_mut().labels.push(label.clone());
                }
            }
            Control::Inherit => {
                let state = self.state_mut();
                state.has_own_velocity = false;
                state.has_own_channel = false;
            }
            Control::Channel(channel) => {
                let state = self.state_mut();
                state.channel = Some(*channel);
                state.has_own_channel = at.is_some();
            }
            Control::RandomVelocity(spread) => self.state_mut().random_velocity = *spread,
            Control::RandomMillis(spread) => self.state_mut().random_millis = *spread,
            Control::KeyExpand(pivot, factor) => self.expand(*pivot, *factor),
            Control::Scale(_) if self.state.is_scale_imposed => {}
            Control::Scale(scale) => self.state_mut().scale = scale.clone(),
            Control::Retune(tuning) => self.state_mut().tuning = tuning.clone(),
            Control::Shift(places) => self.state_mut().shift = *places,
            Control::Key(key) => self.state_mut().key = Some(key.clone()),
            Control::Step(steps) => self.state_mut().steps = self.frame().outer.steps.saturating_add(*steps),
        }
    }

    /// A signal stays under an inner one, which may leave its parameter unset; and under a value that is added to it.
    fn end_bindings_replaced_by(&mut self, control: &Control) {
        let Some(param) = control.param() else { return };
        let depth = self.frames.len();
        let keeps_outer = param.adds_up() || matches!(control, Control::Follow(_));
        self.state_mut().bindings.retain(|(binding, own)| binding.param != param || (keeps_outer && *own < depth));
    }

    /// Applies a control that a signal gives one note. It is added to the steps or the transposition at that note.
    pub fn apply_signalled(&mut self, control: &Control, at: usize, timeline: &mut Timeline) {
        if let Control::Step(steps) = control {
            self.applied += 1;
            self.state_mut().steps = self.state.steps.saturating_add(*steps);
        } else if let Control::Set(Ramped::Transpose, steps) = control {
            self.applied += 1;
            let value = Some(self.state.transposition(self.date(Some(at))) + steps);
            self.state_mut().set_course(&Ramped::Transpose, Course { value, ..Course::default() });
        } else {
            self.apply(control, Some(at), self.item.tokens[at].origin, timeline);
        }
    }

    /// The states that frames and sound-objects hold stay as they are.
    fn state_mut(&mut self) -> &mut State {
        Rc::make_mut(&mut self.state)
    }

    fn set(&mut self, ramped: &Ramped, value: f64, at: Option<usize>, timeline: &mut Timeline) {
        let course = self.course(ramped, Some(value), self.state.course(ramped).mode, at);
        self.state_mut().set_course(ramped, course);
        match ramped {
            Ramped::Velocity => self.state_mut().has_own_velocity = at.is_some(),
            Ramped::Transpose => self.state_mut().expands_first = false,
            Ramped::Level(level) => {
                timeline.sets_level[*level] = true;
                self.unsent[*level] = true;
            }
            Ramped::Articulation | Ramped::KeyMap(_) | Ramped::Carried(_) => {}
        }
    }

    /// Within an expansion around the same key, the two factors multiply.
    fn expand(&mut self, pivot: Pivot, factor: f64) {
        let outer_factor = match self.frame().outer.expansion {
            Some((outer @ Pivot::Key(_), outer_factor)) if outer == pivot => outer_factor,
            Some(_) | None => 1.0,
        };
        let state = self.state_mut();
        state.expansion = Some((pivot, factor * outer_factor));
        state.expands_first = true;
    }

    fn date(&self, at: Option<usize>) -> Beats {
        at.map_or(Beats::ZERO, |at| self.item.slots[at].start)
    }

    fn check_bend(&self, bend: f64, origin: OriginId) -> Result<(), Diagnostic> {
        let hint = match self.setup(self.channel()).bend_range {
            Some(Cents(range)) if bend.abs() > range => format!("the range of its channel is {range} cents"),
            None if bend < 0.0 => {
                "a bend is from 0 to 16383, or in cents after `_pitchrange(200)` on its channel".into()
            }
            Some(_) | None => return Ok(()),
        };
        let span = self.item.grammar.origin(origin).span;
        Err(Diagnostic::error(span, format!("a bend of {bend} is out of range")).hint(hint))
    }

    /// The course that starts at a control: from the value `written` there, or else from the one reached, towards the
    /// next that is written.
    fn course(&self, ramped: &Ramped, written: Option<f64>, mode: Interpolation, at: Option<usize>) -> Course {
        let date = self.date(at);
        // Transpositions add up from one pair of braces to the next.
        let frame = self.frame();
        let base = if *ramped == Ramped::Transpose { frame.outer.transposition(frame.start) } else { 0.0 };
        let mut value = written.map(|value| base + value).or(self.state.course(ramped).at(date));
        let mut ramp = None;
        if mode != Interpolation::Fixed
            && let Some(at) = at
            && let Some(target) = self.targets.get(&(at, ramped.clone()))
            && self.item.slots[target.token].start > date
        {
            ramp = Some(Ramp { start: date, end: self.item.slots[target.token].start, target: base + target.value });
            value = value.or(self.default_value(ramped));
        }
        Course { value, mode, ramp }
    }

    /// The value that holds until one is written.
    fn default_value(&self, ramped: &Ramped) -> Option<f64> {
        let is_bend_in_cents = self.setup(self.channel()).bend_range.is_some();
        match ramped {
            Ramped::Velocity => Some(self.item.grammar.settings.velocity),
            Ramped::Level(Level::Bend) if is_bend_in_cents => Some(0.0),
            Ramped::Level(level) => Some(self.default_level(*level)),
            Ramped::Articulation | Ramped::Transpose => Some(0.0),
            Ramped::KeyMap(_) | Ramped::Carried(_) => None,
        }
    }

    /// In MIDI's numbers.
    pub fn default_level(&self, level: Level) -> f64 {
        match level {
            Level::Volume => self.item.grammar.settings.volume,
            Level::Pan => self.item.grammar.settings.pan,
            Level::Modulation | Level::Pressure => 0.0,
            Level::Bend => Level::BEND_CENTRE,
        }
    }

    /// A level at a date, on MIDI's scale but not cut to its whole numbers.
    pub fn exact_level(&self, level: Level, channel: u16, date: Beats) -> f64 {
        let Some(value) = self.state.course(&Ramped::Level(level)).at(date) else { return self.default_level(level) };
        match self.setup(channel).bend_range {
            Some(Cents(range)) if level == Level::Bend => 8191.5 * (1.0 + value / range),
            Some(_) | None => value,
        }
    }

    /// A level at a date, in MIDI's numbers.
    pub fn level(&self, level: Level, channel: u16, date: Beats) -> f32 {
        let Some(value) = self.state.course(&Ramped::Level(level)).whole_at(date) else {
            return self.default_level(level) as f32;
        };
        match self.setup(channel).bend_range {
            Some(Cents(range)) if level == Level::Bend => (8191.5 * (1.0 + value / range)).floor() as f32,
            Some(_) | None => value as f32,
        }
    }
}

/// Channels above MIDI's sixteen share the setup of the last.
fn midi_index(channel: u16) -> usize {
    usize::from(channel.clamp(1, 16)) - 1
}
