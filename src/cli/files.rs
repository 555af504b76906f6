//! `bpd ast` and `bpd new`.

use std::io::{self, BufWriter, Write};
use std::path::Path;

use super::arguments::Reading;
use super::{Failure, Outcome, configuration, show, tell};
use crate::export;
use crate::load::{self, Files, Parsed, Source};
use crate::source::{Diagnostics, Report};
use crate::syntax::to_json;

const STARTER: &str = include_str!("../../scenes/starter.bps");

/// Prints the tree even if some lines are wrong.
pub fn ast(file: &Path, reading: &Reading) -> Outcome {
    let (mut files, mut diagnostics) = (Files::default(), Diagnostics::default());
    let json = load::piece(Source::file(file), &configuration(file, reading)?, &mut files, &mut diagnostics).map(
        |(id, parsed)| match parsed {
            Parsed::Bp3(piece) => to_json(&piece.ast, files.sources.file(id)),
            Parsed::Scene(scene) => to_json(&scene.ast, files.sources.file(id)),
        },
    );
    let is_sound = diagnostics.error_count() == 0;
    show(&Report::new(files.sources.into(), diagnostics.into_sorted()));
    if let Some(json) = json {
        let mut out = BufWriter::new(io::stdout().lock());
        serde_json::to_writer_pretty(&mut out, &json).map_err(io::Error::from)?;
        writeln!(out).and_then(|()| out.flush())?;
    }
    if is_sound { Ok(()) } else { Err(Failure::Told) }
}

pub fn new(name: &Path) -> Outcome {
    let path = if name.extension().is_some_and(|suffix| suffix == "bps") {
        name.to_owned()
    } else {
        name.with_added_extension("bps")
    };
    export::whole_and_new(&path, STARTER)
        .map_err(|error| Report::plain(format!("cannot write {}: {error}", path.display())))?;
    tell(format_args!("wrote {0}; play it with `bpd run {0}`, and edit it while it plays", path.display()));
    Ok(())
}
