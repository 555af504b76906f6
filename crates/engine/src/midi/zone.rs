//! The MPE zone in which each retuned note gets a channel, and so a bend, of its own.

use super::bytes::{Out, Owner};
use super::channel::Channel;
use bpd_model::control::SUSTAIN_PEDAL;
use bpd_model::param::Level;
use bpd_model::timbre::DRUM_CHANNEL;
use bpd_model::units::Cents;

/// The channel whose messages concern the whole zone. All others are its members.
pub const MANAGER: usize = 0;
const ZONE_PARAMETER: u8 = 6;
const MEMBERS: u8 = 15;

/// How a note on a member channel is bent.
#[derive(Clone, Copy, PartialEq)]
pub struct Retuning {
    /// How far it lies from its key.
    pub offset: Cents,
    /// What its greatest written bend comes to.
    pub written_range: Cents,
}

#[derive(Default)]
pub struct Zone {
    /// The members' range of bend. `None` until the zone is announced.
    range: Option<Cents>,
}

impl Zone {
    pub fn range(&self) -> Option<Cents> {
        self.range
    }

    /// Tells the instrument of the zone, unless it knows of one whose bends go as far.
    pub fn announce(&mut self, range: Cents, channels: &mut [Channel], out: &mut Out) {
        if self.range.is_some_and(|known| known.0 >= range.0) {
            return;
        }
        let out = &mut out.on_behalf_of(Owner::Zone);
        if self.range.replace(range).is_none() {
            channels[MANAGER].registered_parameter(ZONE_PARAMETER, MEMBERS, None, out);
        }
        for member in &mut channels[MANAGER + 1..] {
            member.repeat_bend_range(range, out);
        }
    }

    /// Gives the instrument its sixteen plain channels back.
    pub fn end(&mut self, channels: &mut [Channel], out: &mut Out) {
        if self.range.take().is_some() {
            channels[MANAGER].registered_parameter(ZONE_PARAMETER, 0, None, &mut out.on_behalf_of(Owner::Zone));
        }
    }

    /// The bend to send for a note whose written bend is `written`.
    pub fn bend(&self, retuning: Retuning, written: f32) -> f32 {
        let cents = retuning.offset.0 + Cents::of_bend(written, retuning.written_range).0;
        (Level::BEND_CENTRE * (1.0 + self.range.map_or(0.0, |range| cents / range.0))).round() as f32
    }
}

/// The member for a note with this bend, of the written channel with the index `written`. `reserved` has a bit for
/// each channel that plain notes use.
pub fn member_for(channels: &[Channel], reserved: u16, written: usize, bend: f32) -> usize {
    let mut best = MANAGER + 1;
    let mut least = u32::MAX;
    for (index, channel) in channels.iter().enumerate().skip(MANAGER + 1) {
        // The gravest reason against it is in the highest bits.
        let cost = u32::from(reserved >> index & 1) << 20
            | disturbance(channel, written, bend) << 1
            | u32::from(index == super::index_of(DRUM_CHANNEL));
        if cost < least || cost == least && channel.last_change < channels[best].last_change {
            best = index;
            least = cost;
        }
    }
    best
}

/// An idle member is disturbed by nothing. A busy one is put out of tune by the difference between the bends.
#[inline]
fn disturbance(channel: &Channel, written: usize, bend: f32) -> u32 {
    const IDLE: u32 = 1;
    if !channel.is_sounding() {
        return IDLE;
    }
    let difference = u32::from(channel.bend().map_or(0, |other| other.abs_diff(bend as u16)));
    let is_foreign = channel.serves != written;
    // A pedal keeps so many notes sounding that those with one bend had better stay together.
    if difference == 0 && !is_foreign && channel.is_down(SUSTAIN_PEDAL) {
        return 0;
    }
    IDLE + 1 + 2 * difference + u32::from(is_foreign)
}
