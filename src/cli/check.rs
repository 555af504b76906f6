//! `bpd check`.

use std::path::{Path, PathBuf};

use super::arguments::Reading;
use super::{Failure, Outcome, configuration, open, show, tell};
use bpd_core::derive::Cancel;
use bpd_core::load::Source;
use bpd_core::source::{Diagnostic, Report};

pub fn check(files: &[PathBuf], reading: &Reading) -> Outcome {
    let mut outcome = Ok(());
    for file in files {
        match check_file(file, reading) {
            Ok(0) => tell(format_args!("{}: no errors", file.display())),
            Ok(1) => tell(format_args!("{}: no errors, but a warning", file.display())),
            Ok(warnings) => tell(format_args!("{}: no errors, but {warnings} warnings", file.display())),
            Err(report) => {
                show(&report);
                outcome = Err(Failure::Told);
            }
        }
    }
    outcome
}

/// Gives the number of warnings.
fn check_file(file: &Path, reading: &Reading) -> Result<usize, Report> {
    let piece = open(Source::file(file), &configuration(file, reading)?)?;
    let of_loading = piece.warnings().diagnostics().len();
    let report = bpd_core::check::check(piece, &Cancel::default());
    if report.diagnostics().iter().any(Diagnostic::is_error) {
        return Err(report);
    }
    show(&report);
    Ok(of_loading + report.diagnostics().len())
}
