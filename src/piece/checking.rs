//! The faults that show only in a finished item, such as a brace that no rule closes.

use super::Piece;
use crate::code::Runs;
use crate::compile::Voice;
use crate::derive::{Cancel, Purpose, Request};
use crate::source::{Diagnostic, Report, Severity};
use crate::units::Beats;

/// A piece is wrong if none of these gives an item that can be played.
const TRIAL_SEEDS: std::ops::RangeInclusive<u64> = 1..=8;

fn as_warnings(report: Report) -> Vec<Diagnostic> {
    report.diagnostics().iter().map(|error| Diagnostic { severity: Severity::Warning, ..error.clone() }).collect()
}

impl Piece {
    /// Runs no code. The report leaves out what loading has found.
    pub(crate) fn check(mut self, cancel: &Cancel) -> Report {
        self.runs = Runs::Nothing;
        match self.grammar().rules.is_empty() {
            true => self.try_lines(cancel).err().unwrap_or_else(|| self.report([])),
            false => self.report(self.voices().iter().flat_map(|voice| self.try_seeds(voice, cancel))),
        }
    }

    fn try_seeds(&self, voice: &Voice, cancel: &Cancel) -> Vec<Diagnostic> {
        let mut first_fault = None;
        for request in TRIAL_SEEDS.map(|seed| Request::first(seed, voice.clone())) {
            let item = match self.derive(&request, Purpose::Play, cancel, None) {
                Ok((item, _)) => item,
                // A derivation that passes a limit has cost seconds, and may yet be what its author wants.
                Err(report) => return as_warnings(report),
            };
            match self.score(&item, &request, cancel) {
                Ok(score) if voice.is_some() && score.length == Beats::ZERO => {
                    first_fault.get_or_insert_with(|| self.failure(&request, self.timeless(voice)));
                }
                Ok(score) => {
                    return first_fault
                        .into_iter()
                        .flat_map(as_warnings)
                        .chain(score.missing_sounds(&self.config.outputs))
                        .collect();
                }
                Err(fault) => drop(first_fault.get_or_insert(fault)),
            }
        }
        first_fault.map(|report| report.diagnostics().to_vec()).unwrap_or_default()
    }
}
