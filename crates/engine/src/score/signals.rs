//! The value that a signal gives a note.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use bpd_model::chance::Key;
use bpd_model::control::signal::{Binding, Signal, Step, Steps};
use bpd_model::units::{Beats, Ratio};

use super::following::Followed;
use crate::derive::{Flags, Occasion};

/// Dates and steps are each rounded to the grid of beats, and a note on a step's edge must not read the step before.
const ROUNDING: Beats = Beats::ticks(16);

/// Gives the flags of the first voice's item at a beat.
pub type SharedFlags<'a> = dyn Fn(Beats) -> Arc<Flags> + 'a;

/// All that the signals of one item depend on.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub occasion: Occasion,
    /// The transport's beat at the item's start.
    pub top: Beats,
    pub bar: Beats,
    pub flags: &'a Flags,
    /// It is absent in the first voice itself.
    pub shared_flags: Option<&'a SharedFlags<'a>>,
}

pub enum Outcome {
    Number(f64),
    Curve(f64, Followed),
    Step(Arc<Step>),
    Unset,
}

/// A step of a pattern with its length, or with the date of its end. One that leaves its parameter unset has no value.
type Timed<Time> = (Time, Option<Arc<Step>>);

/// What the alternations and choices of a pattern go by.
#[derive(Clone, Copy, PartialEq)]
struct Turn {
    count: u64,
    bar: u64,
    key: Key,
}

pub struct Signals<'a> {
    context: Context<'a>,
    /// The length of each pattern, by its address.
    lengths: FxHashMap<*const Steps, Beats>,
    /// The repeat of each pattern that was read last.
    repeats: FxHashMap<*const Steps, (Turn, Vec<Timed<Beats>>)>,
    /// How many steps have been worked out.
    pub work: usize,
}

impl<'a> Signals<'a> {
    pub fn new(context: Context<'a>) -> Self {
        Self { context, lengths: FxHashMap::default(), repeats: FxHashMap::default(), work: 0 }
    }

    /// For the note that has the key `note`, and starts at a date of the item.
    pub fn read(&mut self, binding: &Binding, date: Beats, note: Key) -> Outcome {
        let Context { occasion, top, flags, shared_flags, .. } = self.context;
        let beat = top + date;
        let draws = (if binding.is_shared { occasion.shared } else { occasion.series }).and(binding.identity);
        match &binding.signal {
            Signal::Curve(curve) => {
                let followed = Followed { param: binding.param.clone(), curve: *curve, draws };
                Outcome::Curve(followed.at(beat), followed)
            }
            Signal::Random(low, high) => {
                let key =
                    if binding.is_shared { draws.with(beat.to_f64().to_bits()) } else { note.and(binding.identity) };
                Outcome::Number(low + (high - low) * key.fraction())
            }
            Signal::Flag(name) => {
                let shared = shared_flags.filter(|_| binding.is_shared).map(|flags_at| flags_at(beat));
                let found = shared.as_deref().unwrap_or(flags).iter().find(|(known, _)| known == name);
                Outcome::Number(found.map_or(0.0, |(_, value)| *value as f64))
            }
            Signal::Steps(steps) => {
                self.step_at(steps, beat + ROUNDING, binding.is_shared, draws).map_or(Outcome::Unset, Outcome::Step)
            }
        }
    }

    fn step_at(&mut self, mut steps: &Steps, beat: Beats, is_shared: bool, draws: Key) -> Option<Arc<Step>> {
        let occasion = self.context.occasion;
        let bar = if is_shared { beat.count(self.context.bar) as u64 } else { occasion.bar };
        // An alternation that stands outside any braces counts items, and not repeats.
        let mut turn = Turn { count: if is_shared { bar } else { occasion.number }, bar, key: draws };
        while let Steps::Alternation { members, counts_bars } = steps {
            steps = member(members, *counts_bars, &mut turn);
        }
        let length = *self.lengths.entry(steps).or_insert_with(|| {
            steps.length().as_ref().and_then(Beats::from_ratio).unwrap_or(Beats::ONE).max(Beats::LEAST)
        });
        let count = beat.count(length) as u64;
        let turn = Turn { count, bar, key: draws.with(count) };
        if self.repeats.get(&(steps as _)).is_none_or(|(known, _)| *known != turn) {
            self.work += steps.size();
            self.repeats.insert(steps, (turn, dated(steps, turn)));
        }
        let (_, repeat) = &self.repeats[&(steps as _)];
        let within = beat.modulo(length);
        repeat.get(repeat.partition_point(|(end, _)| *end <= within)).or(repeat.last())?.1.clone()
    }
}

/// The member whose turn it is. `turn` is left at the number of times that this member has been reached.
fn member<'s>(members: &'s [Steps], counts_bars: bool, turn: &mut Turn) -> &'s Steps {
    let count = if counts_bars { turn.bar } else { turn.count };
    turn.count = count / members.len() as u64;
    &members[(count % members.len() as u64) as usize]
}

/// One repeat, with the date at which each step ends.
fn dated(steps: &Steps, turn: Turn) -> Vec<Timed<Beats>> {
    let mut flat = Vec::new();
    flatten(steps, turn, &mut flat);
    let mut end = Ratio::ZERO;
    let date = |(length, value): Timed<Ratio>| {
        end = &end + &length;
        (Beats::from_ratio(&end).unwrap_or(Beats::LONGEST), value)
    };
    flat.into_iter().map(date).collect()
}

fn flatten(steps: &Steps, mut turn: Turn, flat: &mut Vec<Timed<Ratio>>) {
    match steps {
        Steps::Value(step) => flat.push((Ratio::ONE, Some(step.clone()))),
        Steps::Unset => flat.push((Ratio::ONE, None)),
        Steps::Prolongation => flat.push((Ratio::ONE, flat.last().and_then(|(_, value)| value.clone()))),
        Steps::Sequence(parts) => {
            for (place, part) in (0..).zip(parts) {
                flatten(part, Turn { key: turn.key.with(place), ..turn }, flat);
            }
        }
        Steps::Fitted(length, inner) => {
            let first = flat.len();
            flatten(inner, turn, flat);
            let natural = flat[first..].iter().fold(Ratio::ZERO, |sum, (own, _)| &sum + own);
            if natural.is_zero() {
                return flat.push((length.clone(), None));
            }
            let stretch = length / &natural;
            for (own, _) in &mut flat[first..] {
                *own = &*own * &stretch;
            }
        }
        Steps::Choice(alternatives) => {
            let point = turn.key.below(alternatives.iter().map(|(odds, _)| u64::from(*odds)).sum());
            let mut passed = 0;
            let is_drawn = |(odds, _): &&(u32, Steps)| {
                passed += u64::from(*odds);
                point < passed
            };
            if let Some((_, drawn)) = alternatives.iter().find(is_drawn) {
                flatten(drawn, Turn { key: turn.key.with(u64::MAX), ..turn }, flat);
            }
        }
        Steps::Alternation { members, counts_bars } => flatten(member(members, *counts_bars, &mut turn), turn, flat),
    }
}
