//! The clock that bpd follows, as the conductor sees it.

use crossbeam_channel::Sender;

use bpd_core::units::Bpm;

/// The conductor's end of the clock that bpd follows.
pub struct Leader {
    /// Takes requests for a tempo. Only a clock whose tempo anybody may change has it.
    pub proposals: Option<Sender<Bpm>>,
}

impl Leader {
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
