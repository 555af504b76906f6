//! The synthesiser, as the AudioWorklet runs it. It starts each instruction on its own frame, as the daemon's callback does.
//!
//! Unlike that, it allocates as it unpacks. Its memory is its own, so no lock is taken for that.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::sync::Arc;

use crate::parcel::{self, Parcel, Readings};
use bpd_core::bank::Keymap;
use bpd_core::perform::KnobMove;
use bpd_core::synth::{Frame, Instruction, Synth, Timed, peak};
use bpd_core::units::{SampleRate, Seconds};

/// After a stall, the notes that were missed must not all sound at once.
const STALE: Seconds = Seconds::from_millis(80.0);

thread_local!(static CARD: RefCell<Option<Card>> = const { RefCell::new(None) });

struct Card {
    synth: Synth,
    rate: SampleRate,
    samples: Vec<Arc<Keymap>>,
    waiting: VecDeque<Timed>,
    /// After a performance, the synthesiser is made anew as soon as it has faded out.
    is_ending: bool,
    frames: Vec<Frame>,
    readings: Readings,
}

fn with_card<T: Default>(work: impl FnOnce(&mut Card) -> T) -> T {
    CARD.with_borrow_mut(|card| card.as_mut().map(work).unwrap_or_default())
}

pub fn open(rate: SampleRate) {
    CARD.set(Some(Card {
        synth: Synth::for_device(rate, 1),
        rate,
        samples: Vec::new(),
        waiting: VecDeque::new(),
        is_ending: false,
        frames: Vec::new(),
        readings: Readings::default(),
    }));
}

pub fn feed(bytes: &[u8]) {
    let parcel = postcard::from_bytes(bytes).expect("the same module has packed it");
    with_card(|card| card.take(parcel));
}

pub fn render(frame: i64, count: usize) -> *const f32 {
    with_card(|card| {
        card.render(frame, count);
        card.frames.as_flattened().as_ptr()
    })
}

pub fn report() {
    with_card(|card| {
        card.readings.tracks.extend(card.synth.take_levels());
        card.readings.dropped += card.synth.take_dropped();
        parcel::send(&std::mem::take(&mut card.readings));
    });
}

impl Card {
    fn take(&mut self, parcel: Parcel) {
        match parcel {
            Parcel::Sample(keymap) => self.samples.push(keymap),
            Parcel::Instruction { mut timed, sample } => {
                if let Instruction::Start(_, spec) = &mut timed.instruction {
                    spec.sampled = sample.map(|number| self.samples[number].clone());
                }
                self.queue(timed);
            }
            Parcel::End => {
                self.waiting.clear();
                self.samples.clear();
                self.synth.apply(&Instruction::Hush);
                self.is_ending = true;
            }
        }
    }

    fn queue(&mut self, timed: Timed) {
        let is_knob = |timed: &Timed| matches!(timed.instruction, Instruction::Knob(_));
        if let Instruction::Silence = timed.instruction {
            self.waiting.retain(|other| is_knob(other) || matches!(other.instruction, Instruction::Chains(_)));
            return self.synth.apply(&timed.instruction);
        }
        // A knob overtakes the notes that have been sent ahead.
        let is_overtaken =
            |other: &&Timed| is_knob(&timed) && !is_knob(other) && KnobMove::comes_first(timed.at, other.at);
        let place = self.waiting.len() - self.waiting.iter().rev().take_while(is_overtaken).count();
        self.waiting.insert(place, timed);
    }

    fn render(&mut self, first: i64, count: usize) {
        self.frames.resize(count, [0.0; 2]);
        if self.is_ending && self.synth.is_silent() {
            self.synth = Synth::for_device(self.rate, 1);
            self.is_ending = false;
        }
        let mut done = 0;
        while done < count {
            let next = self.waiting.front().filter(|_| !self.is_ending);
            let wait = next.map_or(i64::MAX, |next| self.rate.frames(next.at) - Synth::LATENCY - first - done as i64);
            if wait > 0 {
                let end = done + wait.min((count - done) as i64) as usize;
                self.synth.render(&mut self.frames[done..end]);
                done = end;
            } else if let Some(timed) = self.waiting.pop_front() {
                if matches!(timed.instruction, Instruction::Start(..)) && -wait > self.rate.frames(STALE) {
                    self.readings.dropped += 1;
                } else {
                    self.synth.apply(&timed.instruction);
                }
            }
        }
        self.readings.peak = self.readings.peak.max(peak(self.frames.as_flattened()));
    }
}
