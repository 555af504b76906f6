//! A MusicXML or MIDI file as a piece. It becomes the text of BP3 data, which is what the stages, the display and the
//! log then see.

use std::path::Path;

use super::{FileReader, Source};
use bpd_model::config::Config;
use bpd_model::source::{Diagnostic, Diagnostics, FileId, Span};
use bpd_phrase::import::{self, Fault, Format, Options};
use bpd_phrase::{Phrase, Ticks, print};

/// Its notes, and a warning of what is not played. `None` if it is no such file.
pub fn phrase(
    source: Source,
    config: &Config,
    files: &mut FileReader,
) -> Option<Result<(Phrase, Option<Diagnostic>), Diagnostic>> {
    let format = Format::of(source.path)?;
    let bytes = source.text.map_or_else(|| files.binary(source.path), |text| Ok(text.into()));
    Some(bytes.and_then(|bytes| {
        let grid = config.grid.map(|step| Ticks::of_beats(step.to_f64()));
        let options = Options { has_plain_notes: config.has_plain_notes, grid, limits: &config.limits };
        let (phrase, dropped) =
            import::read(format, &bytes, options).map_err(|fault| error(fault, source.path, files))?;
        let warning =
            dropped.summary().map(|what| Diagnostic::warning(None, format!("{}: {what}", source.path.display())));
        Ok((phrase, warning))
    }))
}

fn error(Fault { message, hint, place }: Fault, path: &Path, files: &mut FileReader) -> Diagnostic {
    let (text, offset) = place.unwrap_or_default();
    let id = files.sources.add(path, text);
    Diagnostic::error(Span::new(id, offset, offset), message).hint(hint)
}

/// Reads the piece's own file, of whatever kind.
pub fn main_file(
    source: Source,
    config: &Config,
    files: &mut FileReader,
    diagnostics: &mut Diagnostics,
) -> Option<FileId> {
    // A log, and the texts that have played, hold what the file became.
    let is_converted = |files: &FileReader| {
        source
            .text
            .map_or_else(|| files.starts_with(source.path, print::HEADING), |text| text.starts_with(print::HEADING))
    };
    if Format::of(source.path).is_none() || is_converted(files) {
        return diagnostics.keep(files.main(source.path, source.text));
    }
    let (phrase, dropped) = diagnostics.keep(self::phrase(source, config, files)?)?;
    if let Some(warning) = dropped {
        diagnostics.push(warning);
    }
    Some(files.sources.add(source.path, print::data(&phrase)))
}
