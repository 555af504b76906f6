//! The MPE zone in which each retuned note gets a channel, and so a bend, of its own.

use super::Out;
use super::channel::Channel;
use bpd_model::param::Level;
use bpd_model::timbre::DRUM_CHANNEL;
use bpd_model::units::{Beats, Cents};

/// What instruments without MPE assume, so that they play in tune too.
const BEND_RANGE_SEMITONES: u8 = 2;
const BEND_RANGE_PARAMETER: u8 = 0;
const ZONE_PARAMETER: u8 = 6;
const MEMBERS: u8 = 15;

/// The bend for a note that lies `offset` from its key, and has a written bend in a range of its own.
pub fn bend((offset, range): (Cents, Cents), written: f32) -> f32 {
    let cents = offset.0 + Cents::of_bend(written, range).0;
    (Level::BEND_CENTRE * (1.0 + cents / (100.0 * f64::from(BEND_RANGE_SEMITONES)))).round() as f32
}

#[derive(Default)]
pub struct Zone {
    is_announced: bool,
}

impl Zone {
    /// The member that has been idle longest. If none is idle, the note shares the one whose bend is nearest to its
    /// own, so that it puts another note out of tune by as little as can be. `reserved` has a bit for each channel
    /// that plain notes use.
    pub fn channel_for(&mut self, channels: &mut [Channel], reserved: u16, bend: f32, out: &mut Out) -> usize {
        if !std::mem::replace(&mut self.is_announced, true) {
            channels[0].registered_parameter(ZONE_PARAMETER, MEMBERS, out);
            for member in channels[1..].iter_mut() {
                member.registered_parameter(BEND_RANGE_PARAMETER, BEND_RANGE_SEMITONES, out);
            }
        }
        let mut best = 1;
        let mut least = (u32::MAX, Beats::NEVER);
        for (index, channel) in channels.iter().enumerate().skip(1) {
            if channel.notes > 0 && least.0 < 2 {
                continue;
            }
            let distance =
                if channel.notes > 0 { 1 + channel.bend().map_or(0, |other| other.abs_diff(bend as u16)) } else { 0 };
            // The gravest reason against it is in the highest bits.
            let cost = u32::from(reserved >> index & 1) << 17
                | u32::from(distance) << 1
                | u32::from(index == super::written_channel(DRUM_CHANNEL));
            if cost < least.0 || cost == least.0 && channel.last_change < least.1 {
                best = index;
                least = (cost, channel.last_change);
            }
        }
        best
    }
}
