//! Echoes in time with the beat.

use super::{Moment, Setting};
use crate::synth::line::DelayLine;
use crate::synth::smooth::{Slope, blend};
use crate::synth::{ABOVE_DENORMALS, BLOCK, Block};
use bpd_model::units::{Beats, SampleRate, Seconds};

const LONGEST: Seconds = Seconds(8.0);
/// A new time fades in over the old one.
const CHANGE: Seconds = Seconds::from_millis(50.0);
/// At this `tone`, the echoes are not filtered at all.
const BRIGHTEST: f32 = 20_000.0;
/// With much feedback a held note builds up, but only so far.
const LOUDEST: f32 = 4.0;

pub struct Delay {
    pub lines: [DelayLine; 2],
    /// In frames: the time that fades out, and the one that fades in.
    times: Option<[usize; 2]>,
    /// How much of the output comes from the new time.
    share: Slope,
    /// The last output of each side's low-pass filter.
    dulled: [f32; 2],
}

impl Delay {
    pub fn lines(rate: SampleRate) -> [DelayLine; 2] {
        [(); 2].map(|()| DelayLine::new(LONGEST, rate))
    }

    pub fn new(lines: [DelayLine; 2]) -> Self {
        Self { lines, times: None, share: Slope::FULL, dulled: [0.0; 2] }
    }

    pub fn memory(&self) -> usize {
        self.times.map_or(0, |[old, new]| old.max(new)) + 2 * BLOCK
    }

    /// What comes out of the lines. Where the time would be over `longest`, the echoes come twice as often, or more.
    fn echoes(
        &mut self,
        beats: f32,
        longest: Seconds,
        moment: Moment,
        read: fn(&DelayLine, usize) -> Block,
    ) -> [Block; 2] {
        let time = moment.tempo.time_of(Beats::ONE).0 * f64::from(beats);
        let time = Seconds(time / (time / longest.0).log2().ceil().max(0.0).exp2());
        let wanted = (moment.rate.frames(time) as usize).clamp(BLOCK, self.lines[0].length);
        let [old, new] = self.times.get_or_insert([wanted; 2]);
        if self.share.value == 1.0 && wanted != *new {
            *old = std::mem::replace(new, wanted);
            self.share = Slope::rising(CHANGE, moment.rate);
        }
        let shares = self.share.next_block();
        self.lines.each_ref().map(|line| {
            let Some(shares) = &shares else { return read(line, *new) };
            let mut block = read(line, *old);
            blend(&mut block, &read(line, *new), shares);
            block
        })
    }

    pub fn apply(&mut self, sides: &mut [Block; 2], setting: &Setting) {
        let mut echoes = self.echoes(setting.wanted[0], LONGEST, setting.moment, DelayLine::read);
        let tone = setting.to[3];
        if tone < BRIGHTEST {
            let share = 1.0 - (-std::f32::consts::TAU * tone / setting.moment.rate.0 as f32).exp();
            for (echo, dulled) in echoes.iter_mut().zip(&mut self.dulled) {
                for sample in echo {
                    *dulled = *dulled * (1.0 - share) + (*sample + ABOVE_DENORMALS) * share;
                    *sample = *dulled;
                }
            }
        }
        self.dulled = echoes.each_ref().map(|echo| echo[BLOCK - 1]);
        let feedback = setting.ramp(1);
        for ((line, side), echo) in self.lines.iter_mut().zip(&*sides).zip(&echoes) {
            line.write(&std::array::from_fn(|at| (side[at] + echo[at] * feedback[at]).clamp(-LOUDEST, LOUDEST)));
        }
        setting.add_wet(sides, &echoes, 2);
    }
}

/// Echoes a dotted quaver apart, on the left and the right in turn.
pub struct PingPong(pub Delay);

impl PingPong {
    pub fn apply(&mut self, sides: &mut [Block; 2], setting: &Setting) {
        const FEEDBACK: f32 = 0.5;
        const DULLING: f32 = 0.45;
        let read = |line: &DelayLine, time| line.read_dulled(time, DULLING);
        let [left, right] = self.0.echoes(0.75, Seconds(1.5), setting.moment, read);
        self.0.lines[0].write(&std::array::from_fn(|index| sides[0][index] + right[index] * FEEDBACK));
        self.0.lines[1].write(&left.map(|sample| sample * FEEDBACK));
        *sides = [left, right];
    }
}
