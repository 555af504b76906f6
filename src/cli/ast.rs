//! `bpd ast`.

use std::io::{self, BufWriter, Write};
use std::path::Path;

use super::arguments::Reading;
use super::{Failure, Outcome, configuration, show};
use bpd_core::load::{self, FileReader, Parsed, Source};
use bpd_core::source::{Diagnostics, Report};
use bpd_core::syntax::to_json;
use bpd_host::disk::Disk;

/// Prints the tree even if some lines are wrong.
pub fn ast(file: &Path, reading: &Reading) -> Outcome {
    let config = configuration(file, reading)?;
    let mut files = FileReader::new(&Disk, &config.limits);
    let mut diagnostics = Diagnostics::default();
    let json =
        load::piece(Source::file(file), &config, &mut files, &mut diagnostics).map(|(id, parsed)| match parsed {
            Parsed::Bp3(piece) => to_json(&piece.ast, files.sources.file(id)),
            Parsed::Scene(scene) => to_json(&scene.ast, files.sources.file(id)),
        });
    let is_sound = diagnostics.error_count() == 0;
    show(&Report::new(files.sources.into(), diagnostics.into_sorted()));
    if let Some(json) = json {
        let mut out = BufWriter::new(io::stdout().lock());
        serde_json::to_writer_pretty(&mut out, &json).map_err(io::Error::from)?;
        writeln!(out).and_then(|()| out.flush())?;
    }
    if is_sound { Ok(()) } else { Err(Failure::Told) }
}
