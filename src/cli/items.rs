//! `bpd items`.

use std::io::{self, BufWriter, Write};
use std::path::Path;

use super::arguments::Reading;
use super::{Outcome, configuration, open, show};
use bpd_core::derive::Cancel;
use bpd_core::load::Source;
use bpd_core::source::{Diagnostic, excerpt, printable};

pub fn items(file: &Path, reading: &Reading) -> Outcome {
    let piece = open(Source::file(file), &configuration(file, reading)?)?;
    if piece.grammar().items.is_empty() {
        let error = Diagnostic::error(None, format!("{} is no data file, so it has no list of items", file.display()));
        return Err(piece.report([error.hint("`bpd derive` prints the items of a grammar or a scene")]).into());
    }
    show(&piece.left_out());
    let mut out = BufWriter::new(io::stdout().lock());
    writeln!(out, "item  line     beats     time  title")?;
    for item in &piece.grammar().items {
        let length = match item.start.map(|start| piece.length_of(start, &Cancel::default())) {
            Some(Ok((beats, time))) => {
                let tenths = (time.0 * 10.0).round() as u64;
                let beats = (beats.to_f64() * 100.0).round() / 100.0;
                format!("{beats:>9} {:>3}:{:02}.{}", tenths / 600, tenths / 10 % 60, tenths % 10)
            }
            failure => {
                if let Some(Err(report)) = failure {
                    show(&report);
                }
                format!("{:>18}", "has an error")
            }
        };
        // An item that has no title is known by its first symbols.
        let title =
            item.title.as_deref().map_or_else(|| format!("({})", excerpt(piece.sources.text(item.span))), excerpt);
        let line = piece.sources.file(item.span.file).line_index(item.span.start as usize) + 1;
        writeln!(out, "{:>4} {line:>5} {length}  {}", item.number, printable(&title))?;
    }
    Ok(out.flush()?)
}
