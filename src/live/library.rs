//! Live play for users of the library.

use std::sync::atomic::AtomicBool;

use super::{Options, run};
use crate::config::ControlAddress;
use crate::out::{MasterClock, Transport};
use crate::perform::Cue;
use crate::piece::Piece;
use crate::source::Report;

struct Nobody;

impl Transport for Nobody {
    fn takes_real_time_priority(&self) -> bool {
        false
    }

    fn deliver(&mut self, _: &Cue, _: &MasterClock) {}
}

impl Piece {
    /// Plays the items of a seed in real time, and follows each save of the piece's files.
    ///
    /// It returns after so many `items`, if that is given, or once `stop` is set. `outputs` are named as for
    /// `bpd run --out`; with none, the piece's own routing holds. It opens no control port. A device that is missing
    /// is no error: that, and faults in later saves, are told through `tracing`.
    pub fn play(mut self, outputs: &[&str], seed: u64, items: Option<u64>, stop: &AtomicBool) -> Result<(), Report> {
        let outputs =
            outputs.iter().map(|output| output.parse()).collect::<Result<_, String>>().map_err(Report::plain)?;
        self.config.control = ControlAddress(None);
        let options = Options { outputs, seed: Some(seed), items, ..Options::default() };
        if items == Some(0) { Ok(()) } else { run(self, options, Nobody, stop) }
    }
}
