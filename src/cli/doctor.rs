//! `bpd doctor`.

use std::io::{self, Write};
use std::path::Path;
use std::sync::Arc;

use super::arguments::Doctor;
use super::{Failure, Outcome, show};
use bpd_core::config::Config;
use bpd_core::derive::Cancel;
use bpd_core::grammar::Grammar;
use bpd_core::load::Source;
use bpd_core::source::{Diagnostic, Report};
use bpd_host::doctor::{Finding, Health, examine};
use bpd_host::{pieces, settings};

pub fn doctor(Doctor { file, outputs, control, reading }: Doctor) -> Outcome {
    // With no piece, the settings are those that one in this folder would have.
    let beside = file.as_deref().unwrap_or(Path::new("piece"));
    let (mut config, report) =
        settings::read(beside, reading.config.as_deref()).unwrap_or_else(|report| (Config::default(), report));
    config.notes = reading.notes;
    config.allow_code |= reading.allow_code;
    config.control = control.unwrap_or(config.control);
    let mut findings = vec![judge("settings", &[&report])];

    let grammar = file.and_then(|file| {
        let (grammar, finding) = try_piece(&file, &config);
        findings.push(finding);
        grammar
    });
    findings.extend(examine(&config, grammar.as_deref(), outputs));

    let width = findings.iter().map(|finding| finding.subject.chars().count()).max().unwrap_or(0);
    let mut stdout = io::stdout();
    for Finding { health, subject, state, cure } in &findings {
        let mark = match health {
            Health::Fine => "ok  ",
            Health::Weak => "warn",
            Health::Broken => "FAIL",
        };
        writeln!(stdout, "{mark}  {subject:width$}  {state}")?;
        if !cure.is_empty() {
            writeln!(stdout, "      {:width$}  {cure}", "")?;
        }
    }
    if findings.iter().any(|finding| finding.health == Health::Broken) { Err(Failure::Told) } else { Ok(()) }
}

fn try_piece(file: &Path, config: &Config) -> (Option<Arc<Grammar>>, Finding) {
    match pieces::load(Source::file(file), config).piece {
        Ok(piece) => {
            let grammar = piece.engine.grammar.clone();
            let warnings = piece.warnings().clone();
            let checked = bpd_core::check::check(piece, &Cancel::default());
            (Some(grammar), judge("piece", &[&warnings, &checked]))
        }
        Err(report) => (None, judge("piece", &[&report])),
    }
}

/// Shows the reports, and sums them up.
fn judge(subject: &str, reports: &[&Report]) -> Finding {
    const CURE: &str = "Each is shown above, with its line.";
    for report in reports {
        show(report);
    }
    if reports.iter().flat_map(|report| report.diagnostics()).any(Diagnostic::is_error) {
        Finding::broken(subject, "there are errors", CURE)
    } else if reports.iter().any(|report| !report.is_empty()) {
        Finding::weak(subject, "there are warnings", CURE)
    } else {
        Finding::fine(subject, "no errors")
    }
}
