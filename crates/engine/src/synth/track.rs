//! A track: what its voices add to, its effects, and where the result goes.

use super::rack::{Rack, Workshop};
use super::smooth::{self, Slope, Smoothed};
use super::{BLOCK, Block, ramp};
use bpd_model::chance::Key;
use bpd_model::effect::Effect;
use bpd_model::units::Seconds;

/// In this time a track moves to other channels, and its sends follow its notes.
const CHANGE: Seconds = Seconds::from_millis(10.0);

/// What voices add to.
pub struct Buses {
    /// Left, right, reverb and delay. Each is two blocks long, because a voice's block may start anywhere in the first.
    pub samples: [[f32; 2 * BLOCK]; 4],
    /// The power of the voices in this block, and then that of each times its two sends.
    pub weights: [f32; 3],
}

/// One block of a track, after its effects.
pub struct Output {
    pub sides: [Block; 2],
    pub sends: [Block; 2],
}

pub struct Track {
    pub name: Key,
    /// The master and the sends belong to no piece.
    pub piece: Key,
    pub buses: Buses,
    pub rack: Rack,
    /// How much of what leaves its effects goes to each send.
    sends: Option<[Smoothed; 2]>,
    /// The pair of channels that it is leaving, and the one on which it ends.
    pairs: Option<[usize; 2]>,
    on_new_pair: Slope,
}

impl Track {
    pub fn new(name: Key) -> Self {
        let buses = Buses { samples: [[0.0; 2 * BLOCK]; 4], weights: [0.0; 3] };
        Self {
            name,
            piece: Key::default(),
            buses,
            rack: Rack::new(),
            sends: None,
            pairs: None,
            on_new_pair: Slope::FULL,
        }
    }

    /// For a track that has fallen silent, and now serves another name.
    pub fn rename(&mut self, name: Key) {
        self.name = name;
        self.sends = None;
        self.pairs = None;
    }

    /// Takes on its chain as that stands now. `usual` is what it has if the piece gives it none.
    pub fn follow(&mut self, usual: &[Effect], pair_count: usize, workshop: &Workshop) {
        let chain = workshop.standing.chain(self.piece, self.name);
        let rate = workshop.moment.rate;
        let argument = |effect: &Effect, index| workshop.standing.argument(self.piece, self.name, effect, index);
        self.rack.follow(chain.map_or(usual, |chain| &chain.effects), &argument, rate);
        let pair = chain.map(|chain| chain.pair).filter(|pair| *pair < pair_count).unwrap_or(0);
        let [old, new] = self.pairs.get_or_insert([pair; 2]);
        if pair != *new {
            *old = std::mem::replace(new, pair);
            self.on_new_pair = Slope::rising(CHANGE, rate);
        }
    }

    pub fn is_on_first_pair(&self) -> bool {
        self.pairs.is_none_or(|[_, pair]| pair == 0) && self.on_new_pair.value == 1.0
    }

    pub fn next_block(&mut self, workshop: &mut Workshop) -> Output {
        let [left, right, reverb, delay] = self.buses.samples.each_mut().map(|bus| {
            let first: Block = std::array::from_fn(|index| bus[index]);
            bus.copy_within(BLOCK.., 0);
            bus[BLOCK..].fill(0.0);
            first
        });
        let mut output = Output { sides: [left, right], sends: [reverb, delay] };
        let before = self.rack.presence();
        self.rack.apply(&mut output.sides, workshop);
        let presence = self.rack.presence();
        if before > 0.0 || presence > 0.0 {
            self.send_after_effects(&mut output, &ramp(before, presence), workshop);
        }
        output
    }

    /// A send that was taken before the effects would let through what they filter or duck. After them the notes are
    /// mixed, so they share one amount: the mean of theirs, by loudness.
    fn send_after_effects(&mut self, output: &mut Output, presence: &Block, workshop: &Workshop) {
        let [power, weighted @ ..] = self.buses.weights;
        if power > 0.0 {
            let wanted = weighted.map(|weight| f64::from(weight / power));
            for (send, wanted) in self.sends.get_or_insert(wanted.map(Smoothed::at)).iter_mut().zip(wanted) {
                send.wanted = wanted;
            }
        }
        let [left, right] = &output.sides;
        for (block, send) in output.sends.iter_mut().zip(self.sends.iter_mut().flatten()) {
            let gains = send.next_block(smooth::share(CHANGE, workshop.moment.rate)).unwrap_or([0.0; BLOCK]);
            let after = std::array::from_fn(|at| (left[at] + right[at]) * gains[at] * std::f32::consts::FRAC_1_SQRT_2);
            smooth::blend(block, &after, presence);
        }
    }

    /// Adds what belongs on other channels to those, and leaves in `output` what belongs on the first two.
    pub fn route(&mut self, output: &mut Output, pairs: &mut [[Block; 2]]) {
        if self.is_on_first_pair() {
            return;
        }
        let shares = self.on_new_pair.next_block().unwrap_or([1.0; BLOCK]);
        let mut kept = [0.0; BLOCK];
        for (pair, gains) in self.pairs.into_iter().flatten().zip([shares.map(|share| 1.0 - share), shares]) {
            if pair == 0 {
                kept = gains;
                continue;
            }
            for (sum, side) in pairs[pair].iter_mut().zip(&output.sides) {
                smooth::add_scaled(sum, side, &gains);
            }
        }
        smooth::multiply(&mut output.sides, &kept);
        smooth::multiply(&mut output.sends, &kept);
    }

    pub fn take_in(&mut self, output: &Output) {
        for (bus, block) in self.buses.samples.iter_mut().zip(output.sides.iter().chain(&output.sends)) {
            smooth::add(bus, block);
        }
    }
}
