//! One sounding note: its source, its colour, its envelope, and its place in the mix.

mod colour;
mod pitch;
mod sound;

use std::sync::Arc;

use super::mixer::TrackId;
use super::smooth::{self, Slope, Smoothed, dying, multiply};
use super::track::Buses;
use super::{BLOCK, Block, INAUDIBLE, VoiceSpec, peak, ramp};
use crate::bank::Keymap;
use crate::perform::{Knobs, NoteId};
use bpd_model::instrument::Ending;
use bpd_model::param::Dial;
use bpd_model::units::{SampleRate, Seconds};
use colour::Colour;
use pitch::Pitch;
use sound::{Extras, Sound};

/// Any quicker is a click.
const SHORTEST_FADE: Seconds = Seconds::from_millis(2.0);
/// A level that moves takes about this long to follow, which joins the steps of a glide.
const SMOOTHING: Seconds = Seconds::from_millis(10.0);
/// Two notes touch if the second starts within so many frames of the first one's end, which allows for rounding.
const TOUCHING: i64 = 2;

/// Where and when a voice starts.
#[derive(Clone, Copy)]
pub struct Start {
    pub id: NoteId,
    /// Which copy of a unison it is, and of how many.
    pub copy: (usize, usize),
    /// Counted from the first note.
    pub frame: i64,
    /// Where its blocks start in the mixer's.
    pub offset: usize,
    pub rate: SampleRate,
}

pub struct Voice {
    pub id: NoteId,
    pub track: TrackId,
    /// Whether it has been made to end quickly.
    pub is_cut: bool,
    /// What its note says, before any knob.
    pub spec: VoiceSpec,
    start: Start,
    /// The frame at which its note ended.
    released: Option<i64>,
    age: Seconds,
    own_gain: f32,
    /// The level of the source in its last block.
    level: f32,
    rise: Slope,
    /// The time of its decay, and the level that is left after that.
    decay: Option<(Seconds, f64)>,
    fall: Slope,
    /// Whether the fall is a tail, which starts steeply and lingers.
    is_curved: bool,
    /// Its gain on each bus.
    gains: [Smoothed; 4],
    pitch: Pitch,
    extras: Extras,
    colour: Colour,
    sound: Sound,
}

impl Start {
    /// From -1 for the lowest copy of a unison, on the left, to 1 for the highest.
    fn place(&self) -> f32 {
        let (copy, copies) = self.copy;
        if copies == 1 { 0.0 } else { 2.0 * copy as f32 / (copies - 1) as f32 - 1.0 }
    }

    /// Panned at equal power.
    fn gains(&self, spec: &VoiceSpec, own_gain: f32) -> [f64; 4] {
        const WIDTH: f32 = 0.9;
        let pan = spec.pan() + WIDTH * self.place() * (1.0 - spec.pan().abs());
        let (right, left) = ((pan + 1.0) * std::f32::consts::FRAC_PI_4).sin_cos();
        let gain = spec.gain() * own_gain / (self.copy.1 as f32).sqrt();
        [left, right, spec.strip.reverb, spec.strip.delay].map(|share| f64::from(share * gain))
    }
}

impl Voice {
    /// `heard` is `spec` under the knobs. `None` if it has nothing to play.
    pub fn new(
        spec: &VoiceSpec,
        heard: &VoiceSpec,
        start: Start,
        join_track: impl FnOnce() -> TrackId,
    ) -> Option<Self> {
        let Start { id, copy: (copy, copies), rate, .. } = start;
        let (sound, own_gain) = Sound::new(heard, copy, rate)?;
        Some(Self {
            id,
            track: join_track(),
            is_cut: false,
            spec: spec.clone(),
            start,
            released: None,
            age: Seconds(0.0),
            own_gain,
            level: 1.0,
            rise: Slope::rising(heard.timbre.attack, rate),
            decay: heard
                .dials
                .get(Dial::Decay)
                .map(|_| (heard.time(Dial::Decay), heard.dials.number(Dial::Sustain).into())),
            fall: Slope::FULL,
            is_curved: false,
            gains: start.gains(heard, own_gain).map(Smoothed::at),
            pitch: Pitch::new(heard, start.place(), rate),
            extras: Extras::new(heard, copy, copies),
            colour: Colour::new(heard, rate),
            sound,
        })
    }

    pub fn loudness(&self) -> f32 {
        self.level * self.fall.value * self.decayed(self.age) * (self.gains[0].value + self.gains[1].value) as f32
    }

    pub fn has_begun_before(&self, frame: i64) -> bool {
        self.start.frame < frame
    }

    /// Its note ends so long after `frame`, which is the frame `now` of the mixer's block.
    pub fn fade(&mut self, time: Seconds, frame: i64, now: usize) {
        self.released = Some(frame);
        let time = time + self.start.rate.time_of(now as i64 - self.start.offset as i64);
        let tail = match (self.spec.ending, &mut self.sound) {
            (Ending::Rings, _) => return,
            (Ending::WithNote, _) => return self.end_in(time),
            (Ending::After(_), Sound::Preset(sampler)) => return sampler.release_in(time),
            (Ending::After(tail), _) => tail,
        };
        self.is_curved |= self.fall.step >= 0.0;
        self.end_in(time + tail);
    }

    /// Ends its zones of an exclusive class, if it plays that keymap.
    pub fn silence_class(&mut self, keymap: &Arc<Keymap>, class: i32) {
        if let Sound::Preset(sampler) = &mut self.sound {
            sampler.silence_class(keymap, class);
        }
    }

    pub fn cut(&mut self, time: Seconds) {
        self.is_cut = true;
        self.end_in(time);
    }

    /// Fades the voice out within a time. A quicker fade that has begun goes on.
    fn end_in(&mut self, time: Seconds) {
        let frames = self.start.rate.frames(time.max(SHORTEST_FADE)) as f32;
        self.fall.step = self.fall.step.min(-self.fall.value / frames);
    }

    /// Whether its note still sounds at a frame, or has only just ended.
    pub fn reaches(&self, frame: i64) -> bool {
        !self.is_cut && self.released.is_none_or(|released| frame - released <= TOUCHING)
    }

    /// Goes on as another note, without being struck again.
    pub fn slide_to(&mut self, id: NoteId, spec: &VoiceSpec, knobs: &Knobs) {
        self.id = id;
        self.spec = spec.clone();
        self.released = None;
        self.fall.step = Slope::rising(SHORTEST_FADE, self.start.rate).step;
        if let Sound::Preset(sampler) = &mut self.sound {
            sampler.hold_on();
        }
        self.pitch.slide_to(spec.pitch(), spec.time(Dial::Glide), self.start.rate);
        self.follow(knobs);
    }

    /// Sets out for what its `spec` and the knobs now say.
    pub fn follow(&mut self, knobs: &Knobs) {
        let heard = self.spec.under(knobs);
        self.pitch.follow(&heard, self.start.rate);
        self.extras.follow(&heard.dials);
        self.colour.follow(&heard, self.start.rate);
        for (gain, wanted) in self.gains.iter_mut().zip(self.start.gains(&heard, self.own_gain)) {
            gain.wanted = wanted;
        }
    }

    /// What its decay has left of it at an age.
    fn decayed(&self, age: Seconds) -> f32 {
        let Some((time, sustain)) = self.decay else { return 1.0 };
        (sustain + (1.0 - sustain) * dying((age - self.spec.timbre.attack).0 / time.0)) as f32
    }

    /// Adds its next block, and gives whether it still sounds.
    pub fn add_to(&mut self, buses: &mut Buses) -> bool {
        let rate = self.start.rate;
        let share = smooth::share(SMOOTHING, rate);
        let before = self.age;
        self.age = self.age + rate.time_of(BLOCK as i64);
        let step = self.pitch.first_step(rate);
        let factors = self.pitch.next_block(share);
        let modulation = self.extras.modulation(step * factors.own, share);
        let mut both = [[0.0; BLOCK]; 2];
        let level = self.sound.render(&mut both, step, factors.own, modulation.as_ref());
        let sides = &mut both[..self.sound.sides()];
        self.extras.add_to(sides, [std::mem::replace(&mut self.level, level), level], step * factors.common, share);
        self.colour.apply(sides, self.age, rate);
        // A filter may ring on after its source has ended.
        let has_source = level > 0.0 || peak(sides.as_flattened()) > INAUDIBLE;

        if let Some(gains) = self.rise.next_block() {
            multiply(sides, &gains);
        }
        if self.decay.is_some() {
            multiply(sides, &ramp(self.decayed(before), self.decayed(self.age)));
        }
        if let Some(line) = self.fall.next_block() {
            multiply(sides, &if self.is_curved { line.map(|value| value * value * value) } else { line });
        }
        self.send(sides, buses, share);
        has_source && self.fall.value > 0.0 && self.decayed(self.age) > 0.0
    }

    fn send(&mut self, sides: &[Block], buses: &mut Buses, share: f64) {
        let middle: Block;
        let sources = match sides {
            [left, right] => {
                middle = std::array::from_fn(|index| (left[index] + right[index]) / 2.0);
                [left, right, &middle, &middle]
            }
            _ => [&sides[0]; 4],
        };
        for ((bus, source), gain) in buses.samples.iter_mut().zip(sources).zip(&mut self.gains) {
            let from = gain.value as f32;
            let to = gain.advance(share) as f32;
            let sums = &mut bus[self.start.offset..][..BLOCK];
            if from != to {
                smooth::add_scaled(sums, source, &ramp(from, to));
            } else if to != 0.0 {
                for (sum, sample) in sums.iter_mut().zip(source) {
                    *sum += sample * to;
                }
            }
        }
        let [left, right, reverb, delay] = self.gains.map(|gain| gain.value as f32);
        let gain = (left * left + right * right).sqrt();
        let weight = (self.level.min(1.0) * self.fall.value * self.decayed(self.age)).max(INAUDIBLE) * gain;
        for (sum, share) in buses.weights.iter_mut().zip([gain, reverb, delay]) {
            *sum += weight * share;
        }
    }
}
