//! `bpd analyze --learn` and `--weights`.

use std::io::{self, IsTerminal, Write};
use std::path::Path;

use super::analyze::{GIVEN_UP, departure};
use super::{Outcome, show, tell, write_text};
use bpd_core::derive::Analysis;
use bpd_core::load::{self, FileReader};
use bpd_core::piece::Piece;
use bpd_core::source::{Diagnostic, Report, printable_lines};
use bpd_core::weights::Counts;
use bpd_host::disk::Disk;

/// Prints the grammar with its rules weighted by the counts so far, and by their uses in the accepted examples.
pub fn learn(piece: &Piece, analyses: Option<&[Analysis]>, weights: Option<&Path>) -> Outcome {
    let file = piece.sources.file(piece.start_span().file);
    let named = || Some(file.path.with_file_name(load::named_files(file, "-wg.").first()?));
    let store = weights.map(Path::to_owned).or_else(named);
    let mut counts = match &store {
        Some(path) if path.exists() || analyses.is_none() => read(path, piece)?,
        _ => Counts::new(piece.grammar()),
    };
    if let Some(analyses) = analyses {
        let accepted = count(piece, analyses, &mut counts)?;
        tell(format_args!("learnt from {accepted} of {} examples", analyses.len()));
        if let Some(path) = &store {
            write_text(path, &counts.as_file(&file.path.file_name().unwrap_or_default().to_string_lossy()))?;
            tell(format_args!("the counts so far are in {}", path.display()));
        }
    }
    let text = counts.as_grammar(file);
    // In a file, the grammar stays as it was written.
    Ok(write!(io::stdout(), "{}", if io::stdout().is_terminal() { printable_lines(&text) } else { text })?)
}

fn read<'p>(path: &Path, piece: &'p Piece) -> Result<Counts<'p>, Report> {
    let mut reader = FileReader::new(&Disk, &piece.config.limits);
    let counts = reader.read(path, None).and_then(|id| Counts::read(piece.grammar(), reader.sources.file(id)));
    counts.map_err(|error| Report::new(reader.sources.into(), vec![error]))
}

/// Gives how many examples are accepted.
fn count(piece: &Piece, analyses: &[Analysis], counts: &mut Counts) -> Result<usize, Report> {
    let mut refusals = Vec::new();
    for (analysis, example) in analyses.iter().zip(&piece.grammar().examples) {
        match analysis {
            Analysis::Accepted { rules, .. } => counts.add(rules),
            Analysis::Undecided => {
                let warning = Diagnostic::warning(example.span, "this example is undecided, and not counted");
                refusals.push(warning.hint(GIVEN_UP));
            }
            Analysis::Refused { departure: own, .. } => {
                let (span, reason) = departure(own, example, piece.grammar());
                refusals.push(Diagnostic::warning(span, "this example is refused, and not counted").hint(reason));
            }
        }
    }
    let accepted = analyses.len() - refusals.len();
    show(&piece.report(refusals));
    if accepted == 0 {
        Err(Report::plain("no example is accepted, so there is nothing to learn from"))
    } else {
        Ok(accepted)
    }
}
