//! The faults that show only in a finished item, such as a brace that no rule closes.

use super::Piece;
use bpd_engine::bank::Samples;
use bpd_engine::derive::{Cancel, Purpose, Request};
use bpd_engine::score::Score;
use bpd_model::grammar::Voice;
use bpd_model::source::{Diagnostic, Report, Severity};
use bpd_model::units::{Beats, Seconds};

/// A piece is wrong if none of these gives an item that can be played.
const TRIAL_SEEDS: std::ops::RangeInclusive<u64> = 1..=8;

/// No output could play more notes than this in so short a time.
const DENSEST: (usize, Seconds) = (2000, Seconds::from_millis(50.0));
/// Items shorter than this could not be derived as fast as they are played.
const SHORTEST_ITEM: Seconds = Seconds::from_millis(1.0);

fn as_warnings(report: Report) -> Vec<Diagnostic> {
    report.diagnostics().iter().map(|error| Diagnostic { severity: Severity::Warning, ..error.clone() }).collect()
}

impl Piece {
    /// Runs no code. The report leaves out what loading has found.
    pub fn check(mut self, cancel: &Cancel) -> Report {
        self.evaluator = None;
        match self.grammar().rules.is_empty() {
            true => self.try_lines(cancel).err().unwrap_or_else(|| self.report([])),
            false => self.report(self.voices().iter().flat_map(|voice| self.try_seeds(voice, cancel))),
        }
    }

    /// Why a score that can be rendered cannot be played live.
    pub fn fault_on_stage(&self, score: &Score) -> Option<Diagnostic> {
        if score.tempo.time_of(score.length) < SHORTEST_ITEM {
            return Some(self.timeless(&score.voice));
        }
        let ((most, within), events) = (DENSEST, &score.events);
        let window = score.tempo.beats_in(within);
        let (event, _) =
            events.iter().zip(events.iter().skip(most)).find(|(first, last)| last.start - first.start < window)?;
        let message = format!(
            "over {most} notes start here within {} ms, which is more than can be played live",
            within.0 * 1000.0
        );
        Some(
            Diagnostic::error(self.grammar().origin(event.origin).span, message).hint("`bpd render` has no such limit"),
        )
    }

    fn loose_tie(&self, score: &Score) -> Option<Diagnostic> {
        let span = self.grammar().origin(score.loose_tie?).span;
        let warning = Diagnostic::warning(span, "this note ends a tie that nothing starts, so it is silent");
        Some(warning.hint("the start must come earlier in the text, with the same name and channel"))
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
                    let on_stage = self.fault_on_stage(&score).map(|fault| self.failure(&request, fault));
                    return first_fault
                        .into_iter()
                        .chain(on_stage)
                        .flat_map(as_warnings)
                        .chain(self.loose_tie(&score))
                        .chain(self.arrange(score, Samples::Loaded).missing_sounds(&self.config.outputs))
                        .collect();
                }
                Err(fault) => drop(first_fault.get_or_insert(fault)),
            }
        }
        first_fault.map(|report| report.diagnostics().to_vec()).unwrap_or_default()
    }
}
