//! Arpeggios, voicings and `late`: where the notes of a passage go, once their written times and pitches are known.

use std::collections::BTreeMap;
use std::ops::Range;

use super::dates::{self, Slot, Timing};
use super::inversions;
use crate::derive::{Token, is_left_out};
use bpd_model::chance::Key;
use bpd_model::control::{Arpeggio, Control, Rearrangement};
use bpd_model::grammar::{Grammar, Kind};
use bpd_model::source::Diagnostic;
use bpd_model::units::{Beats, Percent, Ratio};

/// One sounding of a token.
#[derive(Clone, Copy, Debug)]
pub struct Sounding {
    pub token: usize,
    /// With its ties and prolongations.
    pub slot: Slot,
    /// Its written pitch, in periods of its tuning. Those are usually octaves.
    pub height: Option<f64>,
    /// By how many periods it is moved.
    pub periods: i32,
}

/// By token. One that has been left out has none, and one that an arpeggio comes back to has two.
pub type Soundings = BTreeMap<usize, Vec<Sounding>>;

/// The braces that a rearrangement acts on.
pub struct Target<'g> {
    rearrangement: &'g Rearrangement,
    tokens: Range<usize>,
    /// The thinnings around it.
    thinnings: Vec<Percent>,
}

/// The inner ones come first, but voicings come before all, since an arpeggio leaves no chord.
pub fn targets<'g>(tokens: &[Token], grammar: &'g Grammar) -> Vec<Target<'g>> {
    let mut targets = Vec::new();
    if !grammar.rearranges {
        return targets;
    }
    let mut scopes: Vec<Option<&Rearrangement>> = Vec::new();
    let mut groups = Vec::new();
    for (at, token) in tokens.iter().enumerate() {
        match grammar.kind(token.sym) {
            Kind::OpenScope(controls) => scopes.push(rearrangement(controls)),
            Kind::CloseScope => drop(scopes.pop()),
            Kind::Open => groups.push(at),
            Kind::Close if let Some(open @ 1..) = groups.pop() => {
                let Some(own) = rearrangement(grammar.kind(tokens[open - 1].sym).controls()) else { continue };
                let chance = |scope: &Option<&Rearrangement>| match scope {
                    Some(Rearrangement::Thin(chance)) => Some(*chance),
                    _ => None,
                };
                if chance(&Some(own)).is_none() {
                    let thinnings = scopes.iter().filter_map(chance).collect();
                    targets.push(Target { rearrangement: own, tokens: open..at + 1, thinnings });
                }
            }
            _ => {}
        }
    }
    targets.sort_by_key(|target| *target.rearrangement != Rearrangement::NearestVoicing);
    targets
}

fn rearrangement(controls: &[Control]) -> Option<&Rearrangement> {
    if let [Control::Rearrange(rearrangement)] = controls { Some(rearrangement) } else { None }
}

/// An item with its dates.
#[derive(Clone, Copy)]
pub struct Rearranger<'a> {
    pub grammar: &'a Grammar,
    pub tokens: &'a [Token],
    pub slots: &'a [Slot],
    pub timing: Timing<'a>,
}

impl Rearranger<'_> {
    /// `written` has every note of the item. The result has those of the targets.
    pub fn apply(&self, targets: &[Target], mut written: Soundings) -> Result<Soundings, Diagnostic> {
        let mut moved = Soundings::new();
        for target in targets {
            moved.extend(written.extract_if(target.tokens.clone(), |_, _| true));
            let mut notes: Vec<Sounding> =
                moved.range_mut(target.tokens.clone()).flat_map(|(_, own)| std::mem::take(own)).collect();
            notes.sort_by(|one, other| time(one).cmp(&time(other)).then(by_height(one, other)));
            match target.rearrangement {
                Rearrangement::NearestVoicing => voice_near(&mut notes),
                Rearrangement::Arpeggio(order) => notes = self.arpeggios(&notes, *order, &target.thinnings),
                Rearrangement::Late(beats) => self.delay(&mut notes, beats, target.tokens.clone())?,
                Rearrangement::Thin(_) => {}
            }
            for note in notes {
                moved.entry(note.token).or_default().push(note);
            }
        }
        Ok(moved)
    }

    fn arpeggios(&self, notes: &[Sounding], order: Arpeggio, thinnings: &[Percent]) -> Vec<Sounding> {
        let mut all = Vec::new();
        for chord in notes.chunk_by(|one, other| time(one) == time(other)) {
            let steps = self.steps(chord, order);
            let Slot { start, end } = chord[0].slot;
            let date = |step: u32| start + (end - start).scaled(step, steps.len() as u32);
            for (step, note) in (0..).zip(&steps) {
                let key = self.tokens[note.token].key.with(step.into());
                if !thinnings.iter().enumerate().any(|(depth, chance)| is_left_out(key, *chance, depth)) {
                    all.push(Sounding { slot: Slot { start: date(step), end: date(step + 1) }, ..*note });
                }
            }
        }
        all
    }

    /// The notes of a chord, which is sorted upward, in the order in which they sound.
    fn steps(&self, chord: &[Sounding], order: Arpeggio) -> Vec<Sounding> {
        let mut steps = chord.to_vec();
        match order {
            Arpeggio::Up => {}
            Arpeggio::Down => steps.reverse(),
            Arpeggio::UpDown => steps.extend(chord.get(1..chord.len() - 1).unwrap_or_default().iter().rev()),
            Arpeggio::Random => {
                let key = self.tokens[chord[0].token].key.and(Key::of_text("arp"));
                for last in (1..steps.len()).rev() {
                    steps.swap(last, key.with(last as u64).below(last as u64 + 1) as usize);
                }
            }
        }
        steps
    }

    /// The `beats` are those of the passage as it is written, so they stretch with it.
    fn delay(&self, notes: &mut [Sounding], beats: &Ratio, group: Range<usize>) -> Result<(), Diagnostic> {
        let Slot { start, end } = self.slots[group.start];
        let written = dates::find(&self.tokens[group], self.grammar, None, self.timing)?.length;
        if written == Beats::ZERO || end == start {
            return Ok(());
        }
        let rounds = beats / &written.to_ratio();
        let delay = (end - start).times(&(&rounds - &rounds.floor())).unwrap_or_default();
        for Sounding { slot, .. } in notes {
            let onset = start + (slot.start - start + delay).modulo(end - start);
            *slot = Slot { start: onset, end: onset + (slot.end - slot.start) };
        }
        Ok(())
    }
}

fn time(note: &Sounding) -> (Beats, Beats) {
    (note.slot.start, note.slot.end)
}

fn height(note: &Sounding) -> Option<f64> {
    Some(note.height? + f64::from(note.periods))
}

/// Notes without pitch keep the order of the text.
fn by_height(one: &Sounding, other: &Sounding) -> std::cmp::Ordering {
    height(one).unwrap_or(f64::MIN).total_cmp(&height(other).unwrap_or(f64::MIN))
}

fn voice_near(notes: &mut [Sounding]) {
    let mut before: Vec<f64> = Vec::new();
    for together in notes.chunk_by_mut(|one, other| time(one) == time(other)) {
        let mut chord: Vec<&mut Sounding> = together.iter_mut().filter(|note| note.height.is_some()).collect();
        let heights = |chord: &[&mut Sounding]| chord.iter().filter_map(|note| height(note)).collect::<Vec<_>>();
        if chord.len() < 2 {
            continue;
        }
        if !before.is_empty() {
            let moves = inversions::nearest(&heights(&chord), &before);
            for (note, periods) in chord.iter_mut().zip(moves) {
                note.periods += periods;
            }
        }
        before = heights(&chord);
    }
}
