//! Finds what can stand in for each bar of some examples.
//!
//! The examples are cut into *slices*, in all parts at once, at each beat that no note crosses. A *slot* is a bar, or
//! several that are tied together. Its alternatives are runs of slices that are as long as it, in which every part goes
//! only from one pitch to another as it does somewhere in the examples, also to and from all that may be its neighbour.

use std::collections::BTreeSet;
use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::{Note, Phrase, Pitch, Ticks};

const MOST_ALTERNATIVES: usize = 5;
/// For each slot, so many slices are tried at most, which keeps the work linear.
const MOST_TRIED: usize = 600;
/// Of the slices that may follow one, so many are kept.
const MOST_FOLLOWERS: usize = 24;

/// The slots of an example, and the order in which it has them.
pub struct Form {
    pub slots: Vec<Slot>,
    pub order: Vec<usize>,
}

pub struct Slot {
    /// Where it first comes.
    pub time: Range<Ticks>,
    /// The first is the example's own.
    pub alternatives: Vec<Alternative>,
}

pub struct Alternative {
    /// Those of each part, within the slot's time.
    pub notes: Vec<Vec<Note>>,
    pub weight: usize,
}

/// A pitch, by its number among those of the examples.
type Tone = u32;

struct Slice {
    length: Ticks,
    /// Those of each part, dated from its start.
    notes: Vec<Vec<Note>>,
    /// For each part, the tones of its first onset and of its last. They are empty if it is silent.
    first: Vec<Vec<Tone>>,
    last: Vec<Vec<Tone>>,
    /// The slices that follow it in the examples.
    followers: Vec<usize>,
}

/// Indices of slices.
type Run = Vec<usize>;

#[derive(Default)]
struct Examples {
    tones: FxHashMap<Pitch, Tone>,
    slices: Vec<Slice>,
    /// A part, a tone, and one that follows it there.
    pairs: FxHashSet<(usize, Tone, Tone)>,
    /// For a part and a tone, the tones that follow it.
    steps: FxHashMap<(usize, Tone), Vec<Tone>>,
    /// The slices, by the first part that sounds in them and its first tone.
    by_opening: FxHashMap<(usize, Tone), Vec<usize>>,
    known: FxHashMap<Vec<(usize, Ticks, Ticks, Tone)>, usize>,
}

pub fn find(phrases: &[Phrase]) -> Vec<Form> {
    let width = phrases.iter().map(|phrase| phrase.parts.len()).max().unwrap_or(0);
    let mut examples = Examples::default();
    let all: Vec<_> = phrases.iter().map(|phrase| examples.add(phrase, width)).collect();
    phrases.iter().zip(all).map(|(phrase, slots)| examples.form(phrase, slots)).collect()
}

/// The dates at which a phrase can be cut, each with whether it is a bar line.
fn cuts(phrase: &Phrase) -> Vec<(Ticks, bool)> {
    let mut notes: Vec<&Note> = phrase.parts.iter().flat_map(|part| &part.notes).collect();
    notes.sort_by_key(|note| note.start);
    let mut notes = notes.into_iter().peekable();
    let mut sounds_until = Ticks::ZERO;
    let mut cuts = Vec::new();
    for bar in &phrase.bars {
        let is_compound = bar.meter.unit() >= 8 && bar.meter.count() % 3 == 0;
        let beat = if is_compound { Ticks::BEAT * 12 / bar.meter.unit() } else { Ticks::BEAT };
        let beats = (1..).map(|count| bar.start + beat * count).take_while(|date| *date < bar.end);
        for date in beats.chain([bar.end]) {
            while let Some(note) = notes.next_if(|note| note.start < date) {
                sounds_until = sounds_until.max(note.end);
            }
            if sounds_until <= date {
                cuts.push((date, date == bar.end));
            }
        }
    }
    cuts
}

impl Examples {
    fn tone(&mut self, note: &Note) -> Tone {
        let count = self.tones.len() as Tone;
        *self.tones.entry(Pitch { letter: None, ..note.pitch.clone() }).or_insert(count)
    }

    /// The tones of each onset.
    fn chords(&mut self, notes: &[Note]) -> Vec<Vec<Tone>> {
        notes
            .chunk_by(|one, other| one.start == other.start)
            .map(|chord| chord.iter().map(|note| self.tone(note)).collect())
            .collect()
    }

    /// Gives the time and the slices of each slot of a phrase.
    fn add(&mut self, phrase: &Phrase, width: usize) -> Vec<(Range<Ticks>, Run)> {
        for (part, own) in phrase.parts.iter().enumerate() {
            for pair in self.chords(&own.notes).windows(2) {
                for (&from, &to) in pair[0].iter().flat_map(|from| pair[1].iter().map(move |to| (from, to))) {
                    if self.pairs.insert((part, from, to)) {
                        self.steps.entry((part, from)).or_default().push(to);
                    }
                }
            }
        }
        let mut slots = Vec::new();
        let mut run = Run::new();
        let mut previous: Option<usize> = None;
        let mut start = Ticks::ZERO;
        let mut slot_start = Ticks::ZERO;
        for (end, is_bar_line) in cuts(phrase) {
            let slice = self.slice(phrase, start..end, width);
            if let Some(followers) = previous.replace(slice).map(|previous| &mut self.slices[previous].followers)
                && followers.len() < MOST_FOLLOWERS
                && !followers.contains(&slice)
            {
                followers.push(slice);
            }
            run.push(slice);
            start = end;
            if is_bar_line {
                slots.push((std::mem::replace(&mut slot_start, end)..end, std::mem::take(&mut run)));
            }
        }
        slots
    }

    /// Slices with the same notes are one, however loud.
    fn slice(&mut self, phrase: &Phrase, time: Range<Ticks>, width: usize) -> usize {
        let length = time.end - time.start;
        let mut notes = vec![Vec::new(); width];
        let mut identity = vec![(width, length, length, 0)];
        for (part, own) in phrase.parts.iter().enumerate() {
            let [first, after] = [time.start, time.end].map(|date| own.notes.partition_point(|note| note.start < date));
            for note in &own.notes[first..after] {
                let note = Note { start: note.start - time.start, end: note.end - time.start, ..note.clone() };
                identity.push((part, note.start, note.end, self.tone(&note)));
                notes[part].push(note);
            }
        }
        if let Some(index) = self.known.get(&identity) {
            return *index;
        }
        let chords: Vec<_> = notes.iter().map(|own| self.chords(own)).collect();
        let first: Vec<Vec<Tone>> = chords.iter().map(|own| own.first().cloned().unwrap_or_default()).collect();
        let last = chords.iter().map(|own| own.last().cloned().unwrap_or_default()).collect();
        if let Some(opening) = first.iter().enumerate().find_map(|(part, tones)| Some((part, *tones.first()?))) {
            self.by_opening.entry(opening).or_default().push(self.slices.len());
        }
        self.slices.push(Slice { length, notes, first, last, followers: Vec::new() });
        *self.known.entry(identity).or_insert(self.slices.len() - 1)
    }

    fn may_follow(&self, part: usize, before: &[Tone], after: &[Tone]) -> bool {
        before.iter().all(|from| after.iter().all(|to| self.pairs.contains(&(part, *from, *to))))
    }

    fn first_of(&self, run: &[usize], part: usize) -> &[Tone] {
        run.iter().map(|slice| &self.slices[*slice].first[part][..]).find(|tones| !tones.is_empty()).unwrap_or_default()
    }

    fn last_of(&self, run: &[usize], part: usize) -> &[Tone] {
        run.iter().map(|slice| &self.slices[*slice].last[part][..]).rfind(|tones| !tones.is_empty()).unwrap_or_default()
    }

    fn form(&self, phrase: &Phrase, written: Vec<(Range<Ticks>, Run)>) -> Form {
        let width = self.slices.first().map_or(0, |slice| slice.notes.len());
        let mut times: Vec<Range<Ticks>> = Vec::new();
        let mut runs: Vec<Vec<Run>> = Vec::new();
        let mut known = FxHashMap::default();
        let mut order = Vec::new();
        for (time, run) in written {
            let [first, after] =
                [time.start, time.end].map(|date| phrase.tempos.partition_point(|own| own.start <= date));
            // A repeat at another tempo is a slot of its own.
            let tempos = phrase.tempos[first - 1..after].iter().filter(|own| own.start < time.end);
            let tempos: Vec<_> =
                tempos.map(|own| (own.start.max(time.start) - time.start, own.bpm.to_bits())).collect();
            order.push(*known.entry((run.clone(), tempos)).or_insert_with(|| {
                times.push(time);
                runs.push(vec![run]);
                runs.len() - 1
            }));
        }
        // For each slot: each part with a slot whose notes come just before its own there, and just after.
        let mut before = vec![BTreeSet::new(); runs.len()];
        let mut after = before.clone();
        for part in 0..width {
            let sounding: Vec<usize> =
                order.iter().copied().filter(|slot| !self.first_of(&runs[*slot][0], part).is_empty()).collect();
            for pair in sounding.windows(2) {
                after[pair[0]].insert((part, pair[1]));
                before[pair[1]].insert((part, pair[0]));
            }
        }
        for slot in 0..runs.len() {
            let mut search = Search {
                examples: self,
                width,
                slot,
                runs: &runs,
                before: &before[slot],
                after: &after[slot],
                tried: 0,
                found: Vec::new(),
            };
            search.extend(&mut Run::new(), times[slot].end - times[slot].start);
            let found = search.found;
            runs[slot].extend(found);
        }
        let slot = |(time, runs): (Range<Ticks>, Vec<Run>)| Slot {
            alternatives: runs.iter().map(|run| self.alternative(run, time.start)).collect(),
            time,
        };
        Form { slots: times.into_iter().zip(runs).map(slot).collect(), order }
    }

    /// One that the examples have as a whole weighs more than one that is spliced.
    fn alternative(&self, run: &[usize], mut start: Ticks) -> Alternative {
        let mut notes = vec![Vec::new(); self.slices[run[0]].notes.len()];
        for slice in run.iter().map(|slice| &self.slices[*slice]) {
            for (all, own) in notes.iter_mut().zip(&slice.notes) {
                all.extend(own.iter().map(|note| Note {
                    start: start + note.start,
                    end: start + note.end,
                    ..note.clone()
                }));
            }
            start = start + slice.length;
        }
        let splices = run.windows(2).filter(|pair| !self.slices[pair[0]].followers.contains(&pair[1])).count();
        Alternative { notes, weight: 10 * 3_usize.saturating_sub(splices).max(1) }
    }
}

/// Looks for the alternatives of one slot.
struct Search<'a> {
    examples: &'a Examples,
    width: usize,
    slot: usize,
    /// The alternatives so far, of each slot.
    runs: &'a [Vec<Run>],
    before: &'a BTreeSet<(usize, usize)>,
    after: &'a BTreeSet<(usize, usize)>,
    tried: usize,
    found: Vec<Run>,
}

impl Search<'_> {
    fn own(&self) -> &Run {
        &self.runs[self.slot][0]
    }

    /// Gives whether it has found an alternative. One for each way to begin is enough, so that they differ widely.
    fn extend(&mut self, run: &mut Run, left: Ticks) -> bool {
        if left == Ticks::ZERO {
            let is_new = run != self.own() && !self.found.contains(run) && self.can_end(run);
            self.found.extend(is_new.then(|| run.clone()));
            return is_new;
        }
        let mut has_found = false;
        for slice in self.candidates(run) {
            if self.tried >= MOST_TRIED || self.found.len() + 1 >= MOST_ALTERNATIVES || (has_found && run.len() > 1) {
                break;
            }
            let length = self.examples.slices[slice].length;
            if length <= left && self.can_go_on(run, slice) {
                self.tried += 1;
                run.push(slice);
                has_found |= self.extend(run, left - length);
                run.pop();
            }
        }
        has_found
    }

    /// First those that follow in the examples, then those whose leading part could, and then the slot's own.
    fn candidates(&self, run: &[usize]) -> Vec<usize> {
        let examples = self.examples;
        let earlier = self.before.first().map(|(_, slot)| &self.runs[*slot][0][..]);
        let context = if run.is_empty() { earlier.unwrap_or_default() } else { run };
        let mut candidates = context.last().map(|last| examples.slices[*last].followers.clone()).unwrap_or_default();
        let leading = (0..self.width).find_map(|part| Some((part, *examples.last_of(context, part).first()?)));
        if let Some((part, tone)) = leading {
            let steps = examples.steps.get(&(part, tone)).into_iter().flatten();
            let openings = steps.filter_map(|next| examples.by_opening.get(&(part, *next)));
            // Each slot starts at another place of the lists, so that all of a long example comes into use.
            let spread = openings
                .flat_map(|own| own.iter().cycle().skip(self.slot % own.len()).take(own.len().min(MOST_FOLLOWERS / 2)));
            candidates.extend(spread.take(4 * MOST_FOLLOWERS));
        }
        candidates.extend(self.own().get(run.len()));
        let mut seen = FxHashSet::default();
        candidates.retain(|slice| seen.insert(*slice));
        candidates
    }

    /// The alternatives of the slots that are its neighbours in a part. It may be its own neighbour.
    fn neighbours<'s>(&'s self, side: &'s BTreeSet<(usize, usize)>, part: usize) -> impl Iterator<Item = &'s Run> {
        side.range((part, 0)..(part + 1, 0))
            .filter(|(_, slot)| *slot != self.slot)
            .flat_map(|(_, slot)| &self.runs[*slot])
    }

    fn can_go_on(&self, run: &[usize], slice: usize) -> bool {
        let examples = self.examples;
        examples.slices[slice].first.iter().enumerate().filter(|(_, tones)| !tones.is_empty()).all(|(part, tones)| {
            match examples.last_of(run, part) {
                [] => self
                    .neighbours(self.before, part)
                    .all(|other| examples.may_follow(part, examples.last_of(other, part), tones)),
                last => examples.may_follow(part, last, tones),
            }
        })
    }

    /// The same parts must sound as in the example, or others would become neighbours. The piece keeps its last chord.
    fn can_end(&self, run: &[usize]) -> bool {
        let examples = self.examples;
        (0..self.width).all(|part| {
            let [last, own_last] = [run, self.own()].map(|run| examples.last_of(run, part));
            let repeats_well = !self.after.contains(&(part, self.slot))
                || examples.may_follow(part, last, examples.first_of(run, part));
            last.is_empty() == own_last.is_empty()
                && repeats_well
                && (!self.after.is_empty() || last == own_last)
                && self
                    .neighbours(self.after, part)
                    .all(|other| examples.may_follow(part, last, examples.first_of(other, part)))
        })
    }
}
