//! The faults that show only in a finished item, such as a brace that no rule closes.

use crate::piece::Piece;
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

/// Runs no code. The report leaves out what loading has found.
pub fn check(piece: Piece, cancel: &Cancel) -> Report {
    let piece = piece.with_evaluator(None);
    if !piece.grammar().items.is_empty() || piece.grammar().rules.is_empty() {
        let starts = 0..piece.grammar().starts.len();
        let of_scoring = starts.filter_map(|start| piece.length_of(start, cancel).err());
        let of_scoring = of_scoring.flat_map(|report| report.diagnostics().to_vec());
        return piece.report(piece.faults().values().flatten().cloned().chain(of_scoring));
    }
    piece.report(piece.voices().iter().flat_map(|voice| try_seeds(&piece, voice, cancel)))
}

/// Why a score that can be rendered cannot be played live.
pub fn fault_on_stage(piece: &Piece, score: &Score) -> Option<Diagnostic> {
    if score.tempo.time_of(score.length) < SHORTEST_ITEM {
        return Some(piece.timeless(&score.voice));
    }
    let (most, within) = DENSEST;
    let window = score.tempo.beats_in(within);
    let crowd = score.events.windows(most + 1).find(|events| events[most].start - events[0].start < window)?;
    let message =
        format!("over {most} notes start here within {} ms, which is more than can be played live", within.0 * 1000.0);
    let error = Diagnostic::error(piece.grammar().origin(crowd[0].origin).span, message);
    Some(error.hint("`bpd render` has no such limit"))
}

fn loose_tie(score: &Score) -> Option<Diagnostic> {
    let span = score.grammar.origin(score.loose_tie?).span;
    let warning = Diagnostic::warning(span, "this note ends a tie that nothing starts, so it is silent");
    Some(warning.hint("the start must come earlier in the text, with the same name and channel"))
}

/// A fault that only some seeds have is a warning.
fn try_seeds(piece: &Piece, voice: &Voice, cancel: &Cancel) -> Vec<Diagnostic> {
    let mut first_fault = None;
    for request in TRIAL_SEEDS.map(|seed| Request::first(seed, voice.clone())) {
        let item = match piece.derive(&request, Purpose::Play, cancel, None) {
            Ok((item, _)) => item,
            // A derivation that passes a limit has cost seconds, and may yet be what its author wants.
            Err(report) => return as_warnings(report),
        };
        let fault = match piece.score(&item, &request, cancel) {
            Ok(score) if voice.is_some() && score.length == Beats::ZERO => {
                piece.failure(&request, piece.timeless(voice))
            }
            Ok(score) => {
                let mut warnings = first_fault.map(as_warnings).unwrap_or_default();
                if let Some(fault) = fault_on_stage(piece, &score) {
                    warnings.extend(as_warnings(piece.failure(&request, fault)));
                }
                warnings.extend(loose_tie(&score));
                warnings.extend(piece.arrange(score, Samples::Loaded).missing_sounds(&piece.config.outputs));
                return warnings;
            }
            Err(fault) => fault,
        };
        first_fault.get_or_insert(fault);
    }
    first_fault.map(|report| report.diagnostics().to_vec()).unwrap_or_default()
}
