//! The clocks that bpd can follow.

mod estimate;
mod follower;
#[cfg(feature = "link")]
mod link;
mod midi;

#[cfg(test)]
pub use follower::Follower;

use super::inbox::EventSender;
use crate::out::MasterClock;
use bpd_core::config::Follow;
use bpd_core::source::Report;
use bpd_core::units::Bpm;
use bpd_live::leader::Leader;

/// `tempo` is for a Link session that has no other peer.
pub fn start(follow: &Follow, tempo: Bpm, clock: &MasterClock, events: EventSender) -> Result<Option<Leader>, Report> {
    let proposals = match follow {
        Follow::Nobody => return Ok(None),
        Follow::Midi(port) => {
            tracing::info!("sync: waiting for a MIDI start. The written tempo is ignored");
            midi::spawn(port.clone(), tempo, clock.clone(), events);
            None
        }
        #[cfg(feature = "link")]
        Follow::Link => Some(link::spawn(tempo, clock.clone(), events)),
        #[cfg(not(feature = "link"))]
        Follow::Link => {
            let error = bpd_core::source::Diagnostic::error(
                None,
                "this bpd was built without Ableton Link, whose library is GPL",
            );
            let hint = "install cmake, a C++ compiler and libclang, then run `cargo install --locked --path . --features link` in bpd's source";
            return Err(error.hint(hint).into());
        }
    };
    Ok(Some(Leader { proposals }))
}
