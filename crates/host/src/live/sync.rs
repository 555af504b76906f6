//! The clocks that bpd can follow.

mod estimate;
mod follower;
#[cfg(feature = "link")]
mod link;
mod midi;

use crossbeam_channel::Sender;

#[cfg(test)]
pub use follower::Follower;

use super::conductor::Event;
use crate::out::MasterClock;
use bpd_core::config::Follow;
use bpd_core::perform::TempoMap;
use bpd_core::source::Report;
use bpd_core::units::{Beats, Bpm};

/// What a followed clock says.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Signal {
    Beats(TempoMap),
    Halt,
    Locate(Beats),
    Run(TempoMap),
}

/// The conductor's end of it.
pub struct Leader {
    /// Only for a clock whose tempo anybody may change.
    pub proposals: Option<Sender<Bpm>>,
}

impl Leader {
    /// `tempo` is for a Link session that has no other peer.
    pub fn start(
        follow: &Follow,
        tempo: Bpm,
        clock: &MasterClock,
        events: Sender<Event>,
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

    pub fn takes_tempo(&self) -> Result<(), String> {
        self.proposals
            .as_ref()
            .map(drop)
            .ok_or_else(|| "the tempo comes from the MIDI clock that bpd follows".to_owned())
    }

    pub fn propose(&self, tempo: Bpm) {
        self.proposals.iter().for_each(|proposals| _ = proposals.try_send(tempo));
    }
}
