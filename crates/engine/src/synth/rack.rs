//! The effects of one track as they sound. When its chain changes, those that stay keep their state, and the others fade.

use super::effects::{Moment, Numbers, Processor, Setting, Stock};
use super::pairing::{Written, pair_off};
use super::smooth::{self, Slope, Smoothed, eased, multiply};
use super::standing::Standing;
use super::{BLOCK, Block, peak};
use bpd_model::chance::Key;
use bpd_model::effect::{Chain, Effect, EffectKind, MOST_ARGUMENTS, Slot};
use bpd_model::units::{SampleRate, Seconds};

const FADE: Seconds = Seconds::from_millis(50.0);
/// An argument that moves takes about this long to follow.
const SMOOTHING: Seconds = Seconds::from_millis(5.0);
/// Below this an effect has nothing to do, and takes no time.
const QUIET: f32 = 3e-6;
/// No effect hands on more, so no chain can overflow.
const LOUDEST: f32 = 16.0;
/// Room for a chain, and for the one that it replaces.
pub const ROOM: usize = 2 * Chain::MOST_EFFECTS;

/// Stands for the echo that the send `delay` has unless a piece gives it a chain. No chain is long enough to have it.
pub const PING_PONG: Slot = Slot { kind: EffectKind::Delay, rank: u8::MAX };

/// What all racks share for one block.
pub struct Workshop<'a> {
    pub stock: &'a mut Stock,
    pub standing: &'a Standing,
    /// The frame of the last onset of each name that a duck listens for.
    pub onsets: &'a [(Key, i64)],
    pub moment: Moment,
}

struct Unit {
    slot: Slot,
    /// The numbers that are written for it, which knobs and signals leave alone.
    numbers: Numbers,
    by: Option<Key>,
    keeps_dry: bool,
    arguments: [Smoothed; MOST_ARGUMENTS],
    presence: Slope,
    /// It is absent while the effect has nothing to do.
    processor: Option<Processor>,
    /// Frames since the last sound.
    quiet: usize,
}

impl Unit {
    fn new(effect: &Effect, presence: Slope) -> Self {
        Self {
            slot: effect.slot,
            numbers: effect.numbers,
            by: None,
            keeps_dry: true,
            arguments: [Smoothed::at(0.0); MOST_ARGUMENTS],
            presence,
            processor: None,
            quiet: 0,
        }
    }

    fn is_leaving(&self) -> bool {
        self.presence.step < 0.0
    }

    fn sleep(&mut self, stock: &mut Stock) {
        if let Some(processor) = self.processor.take() {
            processor.give_back(stock);
        }
    }

    fn wake(&mut self, stock: &mut Stock) {
        self.processor =
            if self.slot == PING_PONG { Processor::ping_pong(stock) } else { Processor::new(self.slot.kind, stock) };
        self.arguments = self.arguments.map(|argument| Smoothed::at(argument.wanted));
    }

    fn next_setting(&mut self, workshop: &Workshop) -> Setting {
        let share = smooth::share(SMOOTHING, workshop.moment.rate);
        let numbers = |arguments: &[Smoothed; MOST_ARGUMENTS]| -> Numbers { arguments.map(|own| own.value as f32) };
        let from = numbers(&self.arguments);
        for (argument, about) in self.arguments.iter_mut().zip(self.slot.kind.arguments()) {
            if self.slot.kind == EffectKind::Gain {
                argument.advance_as_level(share)
            } else if about.range.least > 0.0 {
                argument.advance_by_ratio(share)
            } else {
                argument.advance(share)
            };
        }
        Setting {
            from,
            to: numbers(&self.arguments),
            wanted: self.arguments.map(|argument| argument.wanted as f32),
            keeps_dry: self.keeps_dry,
            moment: workshop.moment,
            onset: self.by.and_then(|by| workshop.onsets.iter().find(|(name, _)| *name == by)).map(|(_, frame)| *frame),
        }
    }

    fn apply(&mut self, sides: &mut [Block; 2], workshop: &mut Workshop) {
        let is_fed = peak(sides.as_flattened()) > QUIET;
        if self.processor.is_none() && is_fed {
            self.wake(workshop.stock);
        } else if self.processor.is_none() {
            self.presence.value = f32::from(!self.is_leaving());
            return *sides = [[0.0; BLOCK]; 2];
        }
        let setting = self.next_setting(workshop);
        let presence = self.presence.next_block().map(|line| line.map(eased));
        // With no memory left in the stock, the sound goes by as it is.
        let Some(processor) = &mut self.processor else { return };
        match presence {
            Some(presence) => apply_in_part(processor, sides, &setting, &presence),
            None => processor.apply(sides, &setting),
        }
        let loudest = peak(sides.as_flattened());
        if loudest > LOUDEST {
            *sides = sides.map(|side| side.map(|sample| sample.clamp(-LOUDEST, LOUDEST)));
        }
        self.quiet = if is_fed || loudest > QUIET { 0 } else { self.quiet + BLOCK };
        if self.quiet > processor.memory(workshop.moment.rate) {
            self.sleep(workshop.stock);
        }
    }
}

/// Both what goes in and what comes out are faded, so that neither a first echo nor a last one has an edge.
fn apply_in_part(processor: &mut Processor, sides: &mut [Block; 2], setting: &Setting, presence: &Block) {
    let mut wet = *sides;
    multiply(&mut wet, presence);
    processor.apply(&mut wet, setting);
    multiply(sides, &presence.map(|share| if setting.keeps_dry { 1.0 - share * share } else { 0.0 }));
    for (side, wet) in sides.iter_mut().zip(&wet) {
        smooth::add_scaled(side, wet, presence);
    }
}

pub struct Rack {
    units: Vec<Unit>,
    /// Whether any sound has gone through it in the last block.
    pub is_sounding: bool,
}

impl Rack {
    pub fn new() -> Self {
        Self { units: Vec::with_capacity(ROOM), is_sounding: false }
    }

    /// How far its effects have faded in, from 0 to 1.
    pub fn presence(&self) -> f32 {
        self.units.iter().map(|unit| unit.presence.value).fold(0.0, f32::max)
    }

    /// Drops its effects, with all that rings in them.
    pub fn clear(&mut self, stock: &mut Stock) {
        for mut unit in self.units.drain(..) {
            unit.sleep(stock);
        }
        self.is_sounding = false;
    }

    /// Makes it hold these effects, with the arguments that they have now.
    pub fn follow(&mut self, effects: &[Effect], value_of: &dyn Fn(&Effect, usize) -> f32, rate: SampleRate) {
        let is_unchanged = (self.staying().map(|unit| (unit.slot, unit.numbers)))
            .eq(effects.iter().map(|effect| (effect.slot, effect.numbers)));
        if !is_unchanged {
            self.rearrange(effects, Slope::rising(FADE, rate));
        }
        for unit in self.staying() {
            let Some(effect) = effects.iter().find(|effect| effect.slot == unit.slot) else { continue };
            unit.by = effect.by;
            unit.keeps_dry = effect.keeps_dry;
            for (index, argument) in unit.arguments.iter_mut().enumerate() {
                argument.wanted = value_of(effect, index).into();
            }
        }
    }

    fn staying(&mut self) -> impl Iterator<Item = &mut Unit> {
        self.units.iter_mut().filter(|unit| !unit.is_leaving())
    }

    /// Keeps the units that the effects continue, lets the others fade out, and adds what is missing.
    fn rearrange(&mut self, effects: &[Effect], rising: Slope) {
        let mut old: [Written; ROOM] = [(PING_PONG, Numbers::default()); ROOM];
        for (written, unit) in old.iter_mut().zip(&mut self.units) {
            *written = (unit.slot, unit.numbers);
            unit.presence.step = -rising.step;
        }
        let mut added = 0;
        let mut next = 0;
        for (effect, pair) in effects.iter().zip(pair_off(&old[..self.units.len()], effects)) {
            match pair {
                Some(index) => next = index + added,
                None if self.units.len() == ROOM => continue,
                None => {
                    self.units.insert(next, Unit::new(effect, if self.is_sounding { rising } else { Slope::FULL }));
                    added += 1;
                }
            }
            let unit = &mut self.units[next];
            unit.slot = effect.slot;
            unit.numbers = effect.numbers;
            unit.presence.step = rising.step;
            next += 1;
        }
    }

    pub fn apply(&mut self, sides: &mut [Block; 2], workshop: &mut Workshop) {
        // What has gone while nothing sounded has nothing to fade.
        let is_sounding = self.is_sounding;
        self.units.retain_mut(|unit| {
            let has_left = unit.is_leaving() && (unit.presence.value == 0.0 || !is_sounding);
            if has_left {
                unit.sleep(workshop.stock);
            }
            !has_left
        });
        self.is_sounding = peak(sides.as_flattened()) > 0.0;
        for unit in &mut self.units {
            unit.apply(sides, workshop);
            self.is_sounding |= unit.processor.is_some();
        }
    }
}
