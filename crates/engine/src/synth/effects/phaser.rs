//! All-pass filters turn the phase of a double of the sound. Where it opposes the sound, there is a notch.

use std::f64::consts::{PI, TAU};

use super::{Lfo, Setting};
use crate::synth::{ABOVE_DENORMALS, BLOCK, Block, ramp};
use bpd_model::units::Hertz;

/// Each two make one notch.
const STAGES: usize = 4;
const CENTRE: Hertz = Hertz(800.0);
/// How far the notches go to either side, at the greatest depth.
const OCTAVES: f64 = 2.0;

#[derive(Default)]
pub struct Phaser {
    states: [[f32; STAGES]; 2],
    lfo: Lfo,
}

impl Phaser {
    pub fn apply(&mut self, sides: &mut [Block; 2], setting: &Setting) {
        let [before, after] = self.lfo.advance(setting.to[0], setting.moment);
        let mix = setting.ramp(2);
        for ((side, states), lead) in sides.iter_mut().zip(&mut self.states).zip([0.0, 0.1]) {
            let coefficient = |phase: f64, depth: f32| {
                let hz = CENTRE.0 * (OCTAVES * f64::from(depth) * (TAU * (phase + lead)).sin()).exp2();
                let tangent = (PI * (hz / f64::from(setting.moment.rate.0)).min(0.45)).tan();
                ((tangent - 1.0) / (tangent + 1.0)) as f32
            };
            let coefficients = ramp(coefficient(before, setting.from[1]), coefficient(after, setting.to[1]));
            for index in 0..BLOCK {
                let mut double = side[index] + ABOVE_DENORMALS;
                for state in states.iter_mut() {
                    let output = coefficients[index] * double + *state;
                    *state = double - coefficients[index] * output;
                    double = output;
                }
                side[index] += (double - side[index]) * mix[index];
            }
        }
    }
}
