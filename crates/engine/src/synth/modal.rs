//! A body that rings: each mode is a point that turns about the origin as it falls towards it.
//!
//! Within a block, each sample of a mode follows from the two before, which takes half the work of a turn. That drifts
//! with rounding, so every block starts again from the point.

use super::{BLOCK, Block, INAUDIBLE, decay_factor};
use bpd_model::instrument::{Body, MOST_MODES, Mode};
use bpd_model::units::{Hertz, SampleRate};

const LANES: usize = 16;
/// So many numbers fit in the registers of any processor.
const VECTOR: usize = 4;
/// This is a share of the sample rate. A mode that a bend takes higher is damped.
const HIGHEST: f32 = 0.46;

type Lanes = [f32; LANES];

#[derive(Clone, Copy, Default)]
struct Group {
    ratios: Lanes,
    decays: Lanes,
    point: [Lanes; 2],
    /// The complex factor of one frame.
    turn: [Lanes; 2],
    /// The complex factor of one block.
    leap: [Lanes; 2],
    /// A weaker mode of the same frequency only changes how loud a mode is. This is its level against that one's.
    twins: Lanes,
    /// The factor by which that share falls in a block.
    twin_decays: Lanes,
}

fn product([x, y]: [Lanes; 2], [real, imaginary]: [Lanes; 2]) -> [Lanes; 2] {
    [
        std::array::from_fn(|lane| x[lane] * real[lane] - y[lane] * imaginary[lane]),
        std::array::from_fn(|lane| x[lane] * imaginary[lane] + y[lane] * real[lane]),
    ]
}

impl Group {
    /// The point and the turn of each mode with its twin, for the next block.
    fn with_twins(&mut self) -> [[Lanes; 2]; 2] {
        let before = self.twins.map(|twin| 1.0 + twin);
        self.twins = std::array::from_fn(|lane| {
            if self.twins[lane].abs() > INAUDIBLE { self.twins[lane] * self.twin_decays[lane] } else { 0.0 }
        });
        // Near 1, the logarithm of a/b is 2(a - b)/(a + b).
        let swelling: Lanes = std::array::from_fn(|lane| {
            let after = 1.0 + self.twins[lane];
            1.0 + 2.0 * (after - before[lane]) / (after + before[lane]) / BLOCK as f32
        });
        [product(self.point, [before, [0.0; LANES]]), product(self.turn, [swelling, [0.0; LANES]])]
    }

    fn add_to(&mut self, sums: &mut [[f32; VECTOR]; BLOCK]) {
        let [point, turn] = self.with_twins();
        let [real, imaginary] = turn;
        let of_last: Lanes = real.map(|real| 2.0 * real);
        let of_earlier: Lanes = std::array::from_fn(|lane| real[lane] * real[lane] + imaginary[lane] * imaginary[lane]);
        let mut even = point[1];
        let mut odd = product(point, turn)[1];
        let step = |sum: &mut [f32; VECTOR], earlier: &mut Lanes, last: &Lanes| {
            for lane in 0..VECTOR {
                sum[lane] += (earlier[lane] + earlier[lane + 4]) + (earlier[lane + 8] + earlier[lane + 12]);
            }
            for lane in 0..LANES {
                earlier[lane] = of_last[lane] * last[lane] - of_earlier[lane] * earlier[lane];
            }
        };
        for [first, second] in sums.as_chunks_mut::<2>().0 {
            step(first, &mut even, &odd);
            step(second, &mut odd, &even);
        }
    }
}

pub struct Modal {
    groups: [Group; MOST_MODES / LANES],
    /// How many groups still ring. The higher ones end first.
    count: usize,
    step: f64,
}

impl Modal {
    pub fn new(body: Body, hz: Hertz, force: f32, rate: SampleRate) -> Self {
        let mut modal = Self { groups: <_>::default(), count: 0, step: 0.0 };
        let modes = (0..MOST_MODES)
            .map_while(body)
            .take_while(|mode| mode.ratio * hz.0 < f64::from(HIGHEST) * f64::from(rate.0));
        let mut modes = modes.map(|mode| mode.played(hz, force)).peekable();
        for number in 0.. {
            let Some(mode) = modes.next() else { break };
            let group = &mut modal.groups[number / LANES];
            let lane = number % LANES;
            group.ratios[lane] = mode.ratio as f32;
            group.point[0][lane] = mode.level as f32;
            group.decays[lane] = decay_factor(mode.decay, rate) as f32;
            let is_twin = |next: &Mode| {
                next.ratio == mode.ratio && next.decay < mode.decay && next.level.abs() < 0.9 * mode.level.abs()
            };
            if let Some(twin) = modes.next_if(is_twin) {
                let against_mode = decay_factor(twin.decay, rate) / decay_factor(mode.decay, rate);
                group.twins[lane] = (twin.level / mode.level) as f32;
                group.twin_decays[lane] = against_mode.powi(BLOCK as i32) as f32;
            }
            modal.count = number / LANES + 1;
        }
        modal
    }

    fn tune(&mut self, step: f64) {
        self.step = step;
        for group in &mut self.groups[..self.count] {
            for lane in 0..LANES {
                let cycles = group.ratios[lane] * step as f32;
                let (sine, cosine) = (std::f32::consts::TAU * cycles.min(HIGHEST)).sin_cos();
                let decay = if cycles < HIGHEST { group.decays[lane] } else { 0.99 };
                group.turn[0][lane] = cosine * decay;
                group.turn[1][lane] = sine * decay;
            }
            group.leap = (0..BLOCK.ilog2()).fold(group.turn, |factor, _| product(factor, factor));
        }
    }

    /// Gives its level.
    pub fn render(&mut self, block: &mut Block, step: f64) -> f32 {
        if step != self.step {
            self.tune(step);
        }
        let mut sums = [[0.0; VECTOR]; BLOCK];
        let mut level = 0.0;
        let mut count = 0;
        for (index, group) in self.groups[..self.count].iter_mut().enumerate() {
            group.add_to(&mut sums);
            let [mut x, mut y] = product(group.point, group.leap);
            for lane in 0..LANES {
                let size = x[lane].abs() + y[lane].abs();
                if size < INAUDIBLE {
                    x[lane] = 0.0;
                    y[lane] = 0.0;
                } else {
                    level += size;
                    count = index + 1;
                }
            }
            group.point = [x, y];
        }
        self.count = count;
        *block = sums.map(|[a, b, c, d]| (a + c) + (b + d));
        level
    }
}
