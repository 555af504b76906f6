//! The clocks that bpd can follow.

mod estimate;
mod follower;
#[cfg(feature = "link")]
mod link;
mod midi;

use crossbeam_channel::Sender;

#[cfg(test)]
pub use follower::Follower;

use super::inbox::EventSender;
use crate::out::MasterClock;
use bpd_core::config::Follow;
use bpd_core::source::Report;
use bpd_core::units::Bpm;

/// The conductor's end of the clock that bpd follows.
pub struct Leader {
    /// Takes requests for a tempo. Only a clock whose tempo anybody may change has it.
    pub proposals: Option<Sender<Bpm>>,
}

impl Leader {
    /// `tempo` is for a Link session that has no other peer.
    pub fn start(
        follow: &Follow,
        tempo: Bpm,
        clock: &MasterClock,
        events: EventSender,
    ) -> Result<Option<Self>, Report> {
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
        Ok(Some(Self { proposals }))
    }

    pub fn check_takes_tempo(&self) -> Result<(), String> {
        match self.proposals {
            Some(_) => Ok(()),
            None => Err("the tempo comes from the MIDI clock that bpd follows".to_owned()),
        }
    }

    pub fn propose(&self, tempo: Bpm) {
        if let Some(proposals) = &self.proposals {
            proposals.try_send(tempo).ok();
        }
    }
}
