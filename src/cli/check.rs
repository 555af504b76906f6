//! `bpd check`.

use std::path::{Path, PathBuf};

use super::arguments::Reading;
use super::{Failure, Outcome, configuration, open, show, tell};
use crate::compile::Voice;
use crate::derive::{Cancel, Purpose, Request};
use crate::load::Source;
use crate::piece::Piece;
use crate::source::{Diagnostic, Report, Severity};
use crate::units::Beats;

/// A piece is wrong if none of these gives an item that can be played.
const TRIAL_SEEDS: std::ops::RangeInclusive<u64> = 1..=8;

pub fn check(files: &[PathBuf], reading: &Reading) -> Outcome {
    let mut outcome = Ok(());
    for file in files {
        match check_file(file, reading) {
            Ok(()) => tell(format_args!("{}: no errors", file.display())),
            Err(report) => {
                show(&report);
                outcome = Err(Failure::Told);
            }
        }
    }
    outcome
}

fn check_file(file: &Path, reading: &Reading) -> Result<(), Report> {
    let (mut piece, _) = open(Source::file(file), &configuration(file, reading)?)?;
    piece.runs = crate::code::Runs::Nothing;
    match piece.grammar().rules.is_empty() {
        true => piece.try_lines(&Cancel::default()),
        false => piece.voices().iter().try_for_each(|voice| try_seeds(&piece, voice)),
    }
}

/// Some faults, such as a brace that no rule closes, show only in a finished item.
fn try_seeds(piece: &Piece, voice: &Voice) -> Result<(), Report> {
    let warn = |report: Report| {
        show(&piece.report(
            report.diagnostics().iter().map(|error| Diagnostic { severity: Severity::Warning, ..error.clone() }),
        ))
    };
    let (cancel, mut first_fault) = (Cancel::default(), None);
    for request in TRIAL_SEEDS.map(|seed| Request::first(seed, voice.clone())) {
        // A derivation that passes a limit has cost seconds, and may yet be what its author wants.
        let Ok((item, _)) = piece.derive(&request, Purpose::Play, &cancel, None).map_err(warn) else { return Ok(()) };
        match piece.score(&item, &request, &cancel) {
            Ok(score) if voice.is_some() && score.length == Beats::ZERO => {
                first_fault.get_or_insert_with(|| piece.failure(&request, piece.timeless(voice)));
            }
            Ok(score) => {
show(&piece.report(score.missing_sounds(&piece.config.outputs)));
                first_fault.into_iter().for_each(warn);
                return Ok(());
            }
            Err(fault) => drop(first_fault.get_or_insert(fault)),
        }
    }
    first_fault.map_or(Ok(()), Err)
}
