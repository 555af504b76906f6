//! What each kind of effect does to a block.

mod bands;
mod chorus;
mod dynamics;
mod echo;
mod phaser;
mod reverb;
mod stock;

pub use stock::Stock;

use super::drive::{Drive, crush};
use super::filter::{BlockFilter, Pass};
use super::smooth::multiply;
use super::{Block, FULL_GAIN, ramp};
use bands::Equaliser;
use bpd_model::effect::{EffectKind, MOST_ARGUMENTS};
use bpd_model::units::{Bpm, Decibels, Hertz, SampleRate, Seconds};
use chorus::Chorus;
use dynamics::{Compressor, Duck};
use echo::{Delay, PingPong};
use phaser::Phaser;
use reverb::Reverb;

/// In the order of the effect's arguments.
pub type Numbers = [f32; MOST_ARGUMENTS];

/// What an effect is told for one block.
pub struct Setting {
    /// Its arguments before the block.
    pub from: Numbers,
    /// Its arguments at the block's end.
    pub to: Numbers,
    /// Where they are bound for.
    pub wanted: Numbers,
    pub keeps_dry: bool,
    pub moment: Moment,
    /// For a duck, the frame of the last onset that it listens for.
    pub onset: Option<i64>,
}

#[derive(Clone, Copy)]
pub struct Moment {
    pub rate: SampleRate,
    pub tempo: Bpm,
    /// That of the block's start, counted from the first note.
    pub frame: i64,
}

impl Setting {
    /// An argument at each frame of the block.
    fn ramp(&self, argument: usize) -> Block {
        ramp(self.from[argument], self.to[argument])
    }

    /// The same for one in decibels, as a factor.
    fn gains(&self, argument: usize) -> Block {
        ramp(Decibels(self.from[argument]).factor(), Decibels(self.to[argument]).factor())
    }

    /// Puts what an effect has made beside its input, or on a send in its place.
    fn add_wet(&self, sides: &mut [Block; 2], wet: &[Block; 2], mix: usize) {
        let dry = f32::from(self.keeps_dry);
        let gains = self.ramp(mix);
        for (side, wet) in sides.iter_mut().zip(wet) {
            *side = std::array::from_fn(|index| dry * side[index] + wet[index] * gains[index]);
        }
    }
}

/// A slow sine, in cycles.
#[derive(Default)]
struct Lfo(Option<f64>);

impl Lfo {
    /// Its phase before and after a block. It starts where it would be if it had always run, so short notes with
    /// silence between them do not all get the same part of the sweep.
    fn advance(&mut self, hz: f32, moment: Moment) -> [f64; 2] {
        let cycles = |frames| moment.rate.time_of(frames).0 * f64::from(hz);
        let before = self.0.unwrap_or_else(|| cycles(moment.frame)).fract();
        let after = before + cycles(super::BLOCK as i64);
        self.0 = Some(after);
        [before, after]
    }
}

/// Holds each sample until the next is due, at a lower rate.
#[derive(Default)]
pub struct Hold {
    held: [f32; 2],
    /// The share of its time that the held sample has left.
    left: f32,
}

impl Hold {
    fn apply(&mut self, [left, right]: &mut [Block; 2], rate: f32, real_rate: SampleRate) {
        let step = (rate / real_rate.0 as f32).min(1.0);
        for (left, right) in left.iter_mut().zip(right) {
            // The margin keeps a rate that divides the real one from slipping by a frame.
            if self.left < 1e-4 {
                self.held = [*left, *right];
                self.left = self.left.min(0.0) + 1.0;
            }
            self.left -= step;
            [*left, *right] = self.held;
        }
    }
}

pub enum Processor {
    Filter(Pass, Option<BlockFilter>),
    Equaliser(Equaliser),
    Gain,
    Drive([Drive; 2]),
    Crush(Hold),
    Chorus(Chorus),
    Phaser(Phaser),
    Delay(Delay),
    /// The send `delay` has this, unless a piece gives it a chain.
    PingPong(PingPong),
    Reverb(Reverb),
    Compressor(Compressor),
    Duck(Duck),
}

impl Processor {
    /// `None` if the stock has no more memory for its kind.
    pub fn new(kind: EffectKind, stock: &mut Stock) -> Option<Self> {
        Some(match kind {
            EffectKind::LowPass => Self::Filter(Pass::Low, None),
            EffectKind::HighPass => Self::Filter(Pass::High, None),
            EffectKind::BandPass => Self::Filter(Pass::Band, None),
            EffectKind::Equaliser => Self::Equaliser(Equaliser::new(stock.rate)),
            EffectKind::Gain => Self::Gain,
            EffectKind::Drive => Self::Drive([Drive::SILENT; 2]),
            EffectKind::Crush => Self::Crush(Hold::default()),
            EffectKind::Chorus => Self::Chorus(Chorus::new(stock.take_short_lines()?)),
            EffectKind::Phaser => Self::Phaser(Phaser::default()),
            EffectKind::Delay => Self::Delay(Delay::new(stock.take_long_lines()?)),
            EffectKind::Reverb => Self::Reverb(stock.take_hall()?),
            EffectKind::Compress => Self::Compressor(Compressor::default()),
            EffectKind::Duck => Self::Duck(Duck::default()),
        })
    }

    pub fn ping_pong(stock: &mut Stock) -> Option<Self> {
        Some(Self::PingPong(PingPong(Delay::new(stock.take_long_lines()?))))
    }

    /// Hands its memory back, since the audio callback may not free any.
    pub fn give_back(self, stock: &mut Stock) {
        match self {
            Self::Chorus(chorus) => stock.put_short_lines(chorus.lines),
            Self::Delay(delay) | Self::PingPong(PingPong(delay)) => stock.put_long_lines(delay.lines),
            Self::Reverb(hall) => stock.put_hall(hall),
            _ => {}
        }
    }

    pub fn apply(&mut self, sides: &mut [Block; 2], setting: &Setting) {
        let Setting { from, to, moment, .. } = setting;
        match self {
            Self::Filter(pass, filter) => {
                let [hz, quality] = [to[0], to[1]].map(f64::from);
                let filter = filter.get_or_insert_with(|| BlockFilter::new(*pass, Hertz(hz), quality, moment.rate));
                filter.apply(sides, Hertz(hz), quality, moment.rate);
            }
            Self::Equaliser(equaliser) => equaliser.apply(sides, setting),
            Self::Gain => multiply(sides, &setting.gains(0)),
            Self::Drive(drives) => {
                for (drive, side) in drives.iter_mut().zip(sides) {
                    drive.apply(side, [from[0], to[0]], FULL_GAIN);
                }
            }
            Self::Crush(hold) => {
                hold.apply(sides, to[1], moment.rate);
                for side in sides {
                    crush(side, [from[0], to[0]]);
                }
            }
            Self::Chorus(chorus) => chorus.apply(sides, setting),
            Self::Phaser(phaser) => phaser.apply(sides, setting),
            Self::Delay(delay) => delay.apply(sides, setting),
            Self::PingPong(echo) => echo.apply(sides, setting),
            Self::Reverb(hall) => hall.apply(sides, setting),
            Self::Compressor(compressor) => compressor.apply(sides, setting),
            Self::Duck(duck) => duck.apply(sides, setting),
        }
    }

    /// For how many frames it can be quiet while it still holds a sound.
    pub fn memory(&self, rate: SampleRate) -> usize {
        let of_any = rate.frames(Seconds::from_millis(250.0)) as usize;
        match self {
            Self::Delay(delay) => delay.memory() + of_any,
            // Its echoes come on one side, and then on the other.
            Self::PingPong(PingPong(delay)) => 2 * delay.memory(),
            _ => of_any,
        }
    }
}
