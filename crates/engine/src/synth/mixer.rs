//! Leads the tracks into one another: an actor's into its lane's, those into the sends, and all into the master.

use serde::{Deserialize, Serialize};

use super::effects::{Moment, Stock};
use super::limiter::Limiter;
use super::rack::{PING_PONG, Workshop};
use super::smooth::{self, Slope};
use super::standing::Standing;
use super::track::{Buses, Output, Track};
use super::{BLOCK, Block, Frame, Instruction, Timing, peak};
use crate::arrange::Tracks;
use crate::perform::QUICK_FADE;
use bpd_model::chance::Key;
use bpd_model::effect::{Chain, Effect, EffectKind, MASTER, SENDS, Slot};
use bpd_model::units::{Bpm, SampleRate};

/// So many tracks can sound at once. The notes of any further one go straight to the master.
pub const MOST_TRACKS: usize = 128;
/// So many names can be listened for by ducks.
const MOST_ONSETS: usize = 256;

/// Where the mixer keeps a track. It stands for that track for as long as a voice holds it.
#[derive(Clone, Copy, PartialEq)]
pub struct TrackId(Option<usize>);

/// How loud a track has been.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct TrackLevel {
    /// Below `MOST_TRACKS`. No two tracks that sound have the same.
    pub slot: usize,
    pub track: Key,
    pub peak: f32,
}

struct Place {
    track: Track,
    /// The index of the lane's track, if this is that of an actor within it.
    outer: Option<usize>,
    /// How many voices and tracks add to it.
    users: usize,
    /// It stays open after its last user has gone, until it is silent.
    is_open: bool,
    /// Whether its chain may have changed.
    is_stale: bool,
    /// The highest level that has left its effects, since that was last taken.
    peak: f32,
}

impl Place {
    fn closed() -> Self {
        Self { track: Track::new(Key::default()), outer: None, users: 0, is_open: false, is_stale: true, peak: 0.0 }
    }
}

pub struct Mixer {
    places: Vec<Place>,
    /// Each send, with the effect that it has unless the piece gives it a chain.
    sends: [(Track, Effect); 2],
    master: Track,
    /// Whether the chain of a send or of the master may have changed.
    is_stale: bool,
    /// One for each pair of channels.
    limiters: Vec<Limiter>,
    stock: Stock,
    pub standing: Standing,
    onsets: Vec<(Key, i64)>,
    pub tempo: Bpm,
    /// The gain of everything, while a panic fades it out.
    hush: Option<Slope>,
    /// Nobody watches the meters of a file.
    is_metered: bool,
}

fn usual_send(name: &str, slot: Slot) -> (Track, Effect) {
    let mut effect = Effect { keeps_dry: false, ..Effect::with_defaults(slot) };
    effect.numbers[1] = 1.0;
    (Track::new(Key::of_text(name)), effect)
}

impl Mixer {
    pub fn new(rate: SampleRate, pairs: usize, timing: Timing) -> Self {
        let ready = if timing == Timing::RealTime { MOST_TRACKS } else { 0 };
        Self {
            places: (0..ready).map(|_| Place::closed()).collect(),
            sends: [usual_send(SENDS[0], Slot { kind: EffectKind::Reverb, rank: 0 }), usual_send(SENDS[1], PING_PONG)],
            master: Track::new(Key::of_text(MASTER)),
            is_stale: true,
            limiters: (0..pairs).map(|_| Limiter::new(rate)).collect(),
            stock: Stock::new(rate, timing),
            standing: Standing::default(),
            onsets: Vec::with_capacity(MOST_ONSETS),
            tempo: Bpm::DEFAULT,
            hush: None,
            is_metered: timing == Timing::RealTime,
        }
    }

    /// A stem is taken before the master's chain, so that the stems add up.
    pub fn leave_out_master_chain(&mut self) {
        self.master.rename(Key::default());
    }

    pub fn heed(&mut self, instruction: &Instruction) {
        if !self.standing.heed(instruction) {
            return;
        }
        let only = if let Instruction::Sweep(moved) | Instruction::Knob(moved) = instruction {
            Some(moved.knob.owner())
        } else {
            None
        };
        self.is_stale = true;
        for place in &mut self.places {
            place.is_stale |= only.is_none_or(|name| name == place.track.name);
        }
    }

    pub fn note_onset(&mut self, name: Key, frame: i64) {
        self.onsets.retain(|(known, _)| *known != name);
        self.onsets.drain(..self.onsets.len().saturating_sub(MOST_ONSETS - 1));
        self.onsets.push((name, frame));
    }

    /// Gives a voice its track, until it calls [`Self::leave`].
    pub fn join(&mut self, tracks: Tracks) -> TrackId {
        // New music must not be faded with the old.
        if self.hush.take().is_some() {
            self.clear();
        }
        let outer = self.open(tracks.piece, tracks.of_lane, None);
        let inner = outer.zip(tracks.of_actor).and_then(|(outer, name)| self.open(tracks.piece, name, Some(outer)));
        if let Some(index) = inner.or(outer) {
            self.places[index].users += 1;
        }
        TrackId(inner.or(outer))
    }

    pub fn leave(&mut self, id: TrackId) {
        if let Some(index) = id.0 {
            self.places[index].users -= 1;
        }
    }

    fn open(&mut self, piece: Key, name: Key, outer: Option<usize>) -> Option<usize> {
        let is_it = |place: &Place| {
            place.is_open && (place.track.piece, place.track.name) == (piece, name) && place.outer == outer
        };
        if let Some(index) = self.places.iter().position(is_it) {
            return Some(index);
        }
        if self.places.len() < MOST_TRACKS && self.places.iter().all(|place| place.is_open) {
            self.places.push(Place::closed());
        }
        let index = self.places.iter().position(|place| !place.is_open)?;
        let place = &mut self.places[index];
        place.track.rename(name);
        place.track.piece = piece;
        place.outer = outer;
        place.is_open = true;
        place.is_stale = true;
        if let Some(outer) = outer {
            self.places[outer].users += 1;
        }
        Some(index)
    }

    pub fn buses(&mut self, id: TrackId) -> &mut Buses {
        match id.0 {
            Some(index) => &mut self.places[index].track.buses,
            None => &mut self.master.buses,
        }
    }

    pub fn take_levels(&mut self) -> impl Iterator<Item = TrackLevel> {
        let sounding = self.places.iter_mut().enumerate().filter(|(_, place)| place.peak > 0.0);
        sounding.map(|(slot, place)| TrackLevel {
            slot,
            track: place.track.name,
            peak: std::mem::take(&mut place.peak),
        })
    }

    pub fn hush(&mut self) {
        let step = -Slope::rising(QUICK_FADE, self.stock.rate).step;
        self.hush.get_or_insert(Slope { value: 1.0, step });
    }

    /// Ends all that rings in any effect.
    fn clear(&mut self) {
        for place in &mut self.places {
            place.track.rack.clear(&mut self.stock);
            place.is_stale = true;
        }
        for track in self.sends.iter_mut().map(|(track, _)| track).chain([&mut self.master]) {
            track.rack.clear(&mut self.stock);
        }
        self.is_stale = true;
    }

    /// Fills a block that starts on `frame`, with a frame of each pair in turn. Gives whether anything still sounds.
    pub fn mix(&mut self, frame: i64, frames: &mut [Frame]) -> bool {
        let pairs = &mut [[[0.0; BLOCK]; 2]; Chain::MOST_PAIRS][..self.limiters.len()];
        let moment = Moment { rate: self.stock.rate, tempo: self.tempo, frame };
        let workshop = &mut Workshop { stock: &mut self.stock, standing: &self.standing, onsets: &self.onsets, moment };
        if std::mem::take(&mut self.is_stale) {
            for (track, usual) in &mut self.sends {
                track.follow(std::slice::from_ref(usual), pairs.len(), workshop);
            }
            self.master.follow(&[], pairs.len(), workshop);
        }
        for is_inner in [true, false] {
            for index in 0..self.places.len() {
                if self.places[index].is_open && self.places[index].outer.is_some() == is_inner {
                    run_track(&mut self.places, index, self.is_metered, &mut self.master, pairs, workshop);
                }
            }
        }
        for (number, (track, _)) in self.sends.iter_mut().enumerate() {
            let sent = self.master.buses.samples[2 + number].map(|sample| sample * std::f32::consts::FRAC_1_SQRT_2);
            track.buses.samples[..2].fill(sent);
            for side in &mut track.buses.samples[..2] {
                side[BLOCK..].fill(0.0);
            }
            let mut output = track.next_block(workshop);
            track.route(&mut output, pairs);
            self.master.take_in(&Output { sends: [[0.0; BLOCK]; 2], ..output });
        }
        let mut output = self.master.next_block(workshop);
        self.master.route(&mut output, pairs);
        pairs[0] = output.sides;
        self.finish(pairs, frames)
    }

    fn finish(&mut self, pairs: &mut [[Block; 2]], frames: &mut [Frame]) -> bool {
        if let Some(gains) = self.hush.as_mut().and_then(Slope::next_block) {
            smooth::multiply(pairs.as_flattened_mut(), &gains);
            if gains[0] == 0.0 {
                self.clear();
            }
        }
        let mut is_sounding = self.places.iter().any(|place| place.is_open)
            || self.sends.iter().any(|(track, _)| track.rack.is_sounding)
            || self.master.rack.is_sounding;
        if !is_sounding {
            self.hush = None;
        }
        let count = pairs.len();
        for (number, (limiter, sides)) in self.limiters.iter_mut().zip(pairs).enumerate() {
            let mut limited = [[0.0; 2]; BLOCK];
            is_sounding |= limiter.apply(*sides, &mut limited);
            for (frames, limited) in frames.chunks_exact_mut(count).zip(limited) {
                frames[number] = limited;
            }
        }
        is_sounding
    }
}

fn run_track(
    places: &mut [Place],
    index: usize,
    is_metered: bool,
    master: &mut Track,
    pairs: &mut [[Block; 2]],
    workshop: &mut Workshop,
) {
    let place = &mut places[index];
    if std::mem::take(&mut place.is_stale) {
        place.track.follow(&[], pairs.len(), workshop);
    }
    let mut output = place.track.next_block(workshop);
    if is_metered {
        place.peak = place.peak.max(peak(output.sides.as_flattened()));
    }
    place.track.route(&mut output, pairs);
    let weights = std::mem::take(&mut place.track.buses.weights);
    // The last block of a voice reaches into the next of its track.
    let is_over = place.users == 0 && weights[0] == 0.0 && !place.track.rack.is_sounding;
    if is_over {
        place.track.rack.clear(workshop.stock);
        place.track.buses.samples = [[0.0; 2 * BLOCK]; 4];
        place.is_open = false;
    }
    let Some(outer) = place.outer else { return master.take_in(&output) };
    let outer = &mut places[outer];
    outer.users -= usize::from(is_over);
    outer.track.take_in(&output);
    for (sum, weight) in outer.track.buses.weights.iter_mut().zip(weights) {
        *sum += weight;
    }
}
