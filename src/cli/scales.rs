//! `bpd scales`, and the flag `--scale`.

use std::io::{self, Write};
use std::path::Path;

use super::arguments::{Scales, Tuning};
use super::{Outcome, configuration, open, write_text};
use bpd_core::config::Config;
use bpd_core::derive::ImposedScale;
use bpd_core::files::has_suffix;
use bpd_core::grammar::Grammar;
use bpd_core::load::Source;
use bpd_core::piece::Piece;
use bpd_core::scales::{self, Named};
use bpd_core::source::{Report, printable};
use bpd_host::pieces;

fn has_only_scales(file: &Path) -> bool {
    has_suffix(file, "scl") || file.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"-to."))
}

/// Those of a tonality file or a Scala file, which is read as the header of a piece would have it read.
pub fn of_file(file: &Path, config: &Config) -> Result<Vec<Named>, Report> {
    let text = format!("-to.:{}\n-\n", file.file_name().unwrap_or_default().display());
    let piece =
        pieces::load(Source { text: Some(&text), ..Source::file(&file.with_file_name("scales.bpda")) }, config).piece?;
    if piece.grammar().scales.is_empty() {
        return Err(Report::plain(format!("{} is not there, or has no scale", file.display())));
    }
    Ok(piece.grammar().scales.clone())
}

pub fn imposed(tuning: &Tuning, piece: &Piece) -> Result<Option<ImposedScale>, Report> {
    let Some(text) = &tuning.scale else { return Ok(None) };
    let (name, block_key) = scales::split(text);
    if has_suffix(name.as_ref(), "scl") {
        return Ok(of_file(name.as_ref(), &piece.config)?.pop().map(|named| scales::imposed(named, block_key)));
    }
    scales::find(text, piece.grammar()).map(Some).map_err(Report::plain)
}

pub fn scales(arguments: &Scales) -> Outcome {
    let mut grammar = Grammar::default();
    if let Some(file) = &arguments.file {
        let config = configuration(file, &arguments.reading)?;
        grammar.scales = if has_only_scales(file) {
            of_file(file, &config)?
        } else {
            open(Source::file(file), &config)?.grammar().scales.clone()
        };
    }
    let mut listed = scales::in_reach(&grammar);
    if let Some(name) = &arguments.scale {
        let ImposedScale { name, scale, .. } = scales::find(name, &grammar).map_err(Report::plain)?;
        if let Some(output) = &arguments.output {
            return Ok(write_text(output, &scales::as_scala(&name, &scale))?);
        }
        listed = vec![(name, scale)];
    }
    let width = listed.iter().map(|(name, _)| name.chars().count()).max().unwrap_or(0);
    let mut out = io::stdout().lock();
    for (name, scale) in listed {
        let cents: Vec<String> = scales::cents(&scale).map(|cents| format!("{cents:6.1}")).collect();
        writeln!(out, "{:width$} {}", printable(&name), cents.join(" "))?;
    }
    Ok(())
}
