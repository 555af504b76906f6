//! What runs on the audio thread: no allocation, lock, I/O or panic. It knows no device.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering};

use cpal::{FromSample, Sample};
use crossbeam_channel::Sender;
use rtrb::Consumer;

use crate::out::clock::Lead;
use crate::out::{Gauges, MasterClock};
use bpd_core::perform::KnobMove;
use bpd_core::synth::{Frame, Instruction, Standing, Synth, Timed};
use bpd_core::units::{SampleRate, Seconds};

const BLOCK: usize = 256;
/// A device that is so far from the clock has lost time, and is not merely jittering.
const SLIP: f64 = 0.03;
const SLIPS_BEFORE_RESYNC: u32 = 8;
/// The clock is drawn towards the device over about so many seconds, and never faster than this share.
const STEERING_TIME: f64 = 4.0;
const FASTEST_STEERING: f64 = 0.001;
const LONGEST_LEAD: Seconds = Seconds(1.0);
/// A lead that is no longer needed falls by this share of the time that passes.
const LEAD_FALL: f64 = 0.01;

/// What the worker and its stream tell each other.
#[derive(Default)]
pub struct Signs {
    pub callbacks: AtomicU64,
    pub is_lost: AtomicBool,
    pub is_closing: AtomicBool,
    pub gauges: Arc<Gauges>,
}

/// The receiving end of the output, which outlives any one stream.
pub struct Feed {
    pub instructions: Consumer<Timed>,
    pub knobs: Consumer<Timed>,
    /// What the next stream must be told, if this one is lost.
    pub standing: Standing,
    /// How many channels the music has asked for.
    pub channels: Arc<AtomicUsize>,
    pub silences: Arc<AtomicU64>,
    pub silences_seen: u64,
    pub clock: MasterClock,
    pub lead: Lead,
    pub steers: bool,
}

impl Feed {
    fn is_knob_next(&self) -> bool {
        let comes_first =
            |knob: &Timed| self.instructions.peek().map_or(true, |other| KnobMove::comes_first(knob.at, other.at));
        self.knobs.peek().is_ok_and(comes_first)
    }

    /// The time of the next instruction, and whether that is a knob's.
    fn next(&self) -> Option<(Seconds, bool)> {
        let is_knob = self.is_knob_next();
        let ring = if is_knob { &self.knobs } else { &self.instructions };
        ring.peek().ok().map(|timed| (timed.at, is_knob))
    }

    fn pop(&mut self, is_knob: bool) -> Option<Timed> {
        let timed = if is_knob { self.knobs.pop() } else { self.instructions.pop() }.ok()?;
        self.silences_seen += u64::from(matches!(timed.instruction, Instruction::Silence));
        self.standing.heed(&timed.instruction);
        Some(timed)
    }

    pub fn discard(&mut self) {
        while self.pop(true).or_else(|| self.pop(false)).is_some() {}
    }
}

/// Goes back to the worker when its stream is dropped.
pub struct Lent {
    feed: Option<Feed>,
    owner: Sender<Feed>,
}

impl Lent {
    pub fn new(feed: Feed, owner: Sender<Feed>) -> Self {
        Self { feed: Some(feed), owner }
    }
}

impl Drop for Lent {
    fn drop(&mut self) {
        if let Some(feed) = self.feed.take() {
            self.owner.send(feed).ok();
        }
    }
}

pub struct Renderer {
    lent: Lent,
    synth: Synth,
    rate: SampleRate,
    channels: usize,
    /// The next frame, counted from the master clock's zero.
    frame: Option<i64>,
    slips: u32,
    lead: Seconds,
    signs: Arc<Signs>,
}

impl Renderer {
    pub fn new(lent: Lent, rate: SampleRate, channels: usize, signs: Arc<Signs>) -> Self {
        let mut synth = Synth::for_device(rate, channels / 2);
        for instruction in lent.feed.iter().flat_map(|feed| feed.standing.instructions()) {
            synth.apply(&instruction);
        }
        Self { lent, synth, rate, channels, frame: None, slips: 0, lead: Seconds(0.0), signs }
    }

    /// As after the device has been lost and found.
    #[cfg(test)]
    pub fn reopened(mut self, rate: SampleRate) -> Self {
        self.lent.feed.iter_mut().for_each(Feed::discard);
        Self::new(self.lent, rate, self.channels, self.signs)
    }

    /// `delay` is how long it will be until the first of these samples is heard.
    pub fn fill<S: Sample + FromSample<f32>>(&mut self, samples: &mut [S], delay: Seconds) {
        let Some(feed) = &self.lent.feed else { return };
        let length = self.rate.time_of((samples.len() / self.channels) as i64);
        let needed = (delay + length + self.rate.time_of(Synth::LATENCY)).min(LONGEST_LEAD);
        self.lead = needed.max(self.lead - Seconds(LEAD_FALL * length.0));
        feed.lead.set(self.lead);
        let drift = self.follow(feed.clock.now() + delay, length);
        if let Some(feed) = self.lent.feed.as_ref().filter(|feed| feed.steers) {
            feed.clock.steer(drift);
        }
        if self.signs.is_closing.load(Ordering::Relaxed) {
            self.synth.apply(&Instruction::Hush);
        }
        self.render(samples);
        for level in self.synth.take_levels() {
            self.signs.gauges.tracks.reach(level);
        }
        self.signs.gauges.dropped.fetch_add(self.synth.take_dropped(), Ordering::Relaxed);
        self.signs.gauges.is_ringing.store(!self.synth.is_silent(), Ordering::Relaxed);
        self.signs.callbacks.fetch_add(1, Ordering::Relaxed);
    }

    /// Keeps the count of frames in step with the clock, and gives the amount by which the clock should yield.
    fn follow(&mut self, heard_at: Seconds, length: Seconds) -> Seconds {
        let error = self.frame.map_or(f64::INFINITY, |frame| (self.rate.time_of(frame) - heard_at).0);
        self.slips = if error.abs() > SLIP { self.slips + 1 } else { 0 };
        if self.frame.is_none() || self.slips > SLIPS_BEFORE_RESYNC {
            self.frame = Some(self.rate.frames(heard_at));
            self.slips = 0;
            return Seconds(0.0);
        }
        Seconds(length.0 * (error / STEERING_TIME).clamp(-FASTEST_STEERING, FASTEST_STEERING))
    }

    fn render<S: Sample + FromSample<f32>>(&mut self, samples: &mut [S]) {
        let (Some(feed), Some(frame)) = (&mut self.lent.feed, &mut self.frame) else { return };
        while feed.silences_seen < feed.silences.load(Ordering::Acquire)
            && let Some(timed) = feed.pop(false)
        {
            if matches!(timed.instruction, Instruction::Silence) {
                self.synth.apply(&timed.instruction);
            }
        }
        let (mut block, mut rest): ([Frame; BLOCK], _) = ([[0.0; 2]; BLOCK], samples);
        while rest.len() >= self.channels {
            let next = feed.next();
            let wait = next.map_or(i64::MAX, |(at, _)| self.rate.frames(at) - Synth::LATENCY - *frame);
            if wait <= 0
                && let Some(timed) = next.and_then(|(_, is_knob)| feed.pop(is_knob))
            {
                if matches!(timed.instruction, Instruction::Start(..)) {
                    self.signs.gauges.lag(self.rate.time_of(-wait));
                }
                self.synth.apply(&timed.instruction);
                continue;
            }
            let pairs = self.synth.pairs();
            let count = (rest.len() / self.channels).min(wait.min((BLOCK / pairs) as i64) as usize);
            let block = &mut block[..count * pairs];
            self.synth.render(block);
            self.signs.gauges.reach(bpd_core::synth::peak(block.as_flattened()));
            let filled;
            (filled, rest) = rest.split_at_mut(count * self.channels);
            write_frames(block, pairs, filled, self.channels);
            *frame += count as i64;
        }
    }
}

/// `block` has a frame of each pair in turn. One channel gets the mean of the first pair.
fn write_frames<S: Sample + FromSample<f32>>(block: &[Frame], pairs: usize, samples: &mut [S], channels: usize) {
    for (out, frames) in samples.chunks_mut(channels).zip(block.chunks(pairs)) {
        let sides = frames.as_flattened();
        if let [only] = out {
            *only = S::from_sample((sides[0] + sides[1]) / 2.0);
            continue;
        }
        for (channel, out) in out.iter_mut().enumerate() {
            *out = S::from_sample(sides.get(channel).copied().unwrap_or(0.0));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lead_rises_at_once_and_falls_again() {
        let clock = MasterClock::turned_by_hand();
        let (_output, mut renderer) = crate::out::audio_without_device(SampleRate(8000), &clock);
        let mut play = |buffers: usize, delay: f64| {
            for _ in 0..buffers {
                renderer.fill(&mut [0.0_f32; 160], Seconds(delay));
            }
            clock.lead().0
        };
        let usual = play(1, 0.02);
        assert!((play(1, 0.12) - usual - 0.1).abs() < 1e-9);
        assert!(play(100, 0.02) > usual + 0.08, "a delay that comes back each second is still covered");
        assert_eq!(play(1000, 0.02), usual);
    }
}
