//! `bpd learn`.

use std::path::{Path, PathBuf};

use super::arguments::Learn;
use super::convert::language;
use super::{Outcome, configuration, import, open, tell, write_text};
use bpd_core::bank::Samples;
use bpd_core::convert::Language;
use bpd_core::export;
use bpd_core::load::Source;
use bpd_core::phrase::print::Dialect;
use bpd_core::phrase::{Phrase, learn};
use bpd_core::render::{self, Length};
use bpd_core::source::Report;

pub fn learn(arguments: &Learn) -> Outcome {
    let Learn { files, output, vary, .. } = arguments;
    let same_file =
        |file: &&PathBuf| output.canonicalize().is_ok_and(|own| file.canonicalize().is_ok_and(|file| file == own));
    if let Some(example) = files.iter().find(same_file) {
        return Err(Report::plain(format!(
            "{} is an example, and would be lost; choose another name",
            example.display()
        ))
        .into());
    }
    let phrases = files.iter().map(|file| example(file, arguments)).collect::<Result<Vec<_>, _>>()?;
    let dialect = if language(output) == Ok(Language::Bp3) { Dialect::Bp3 } else { Dialect::Scene };
    let learnt = learn::piece(&phrases, *vary, dialect);
    if *vary && learnt.choices == 0 {
        tell(
            "warning: no phrase can stand in for another, so there is nothing to vary; give more examples, or longer ones",
        );
    }
    Ok(write_text(output, &learnt.text)?)
}

/// The notes of a file: those that `bpd render` would write.
fn example(file: &Path, arguments: &Learn) -> Result<Phrase, Report> {
    let config = configuration(file, &arguments.reading)?;
    let phrase = import(file, &config).unwrap_or_else(|| {
        let piece = open(Source::file(file), &config)?;
        let firsts = piece.firsts(arguments.seed.or(piece.seed()).unwrap_or(1));
        let length = Length::Items(piece.items_rendered()?);
        let music = render::music(&piece, firsts, length, Samples::LeftOut, &mut |_, _| {})?;
        Ok(export::phrase(&music, &file.file_name().unwrap_or_default().to_string_lossy()))
    })?;
    if phrase.note_count() == 0 {
        return Err(Report::plain(format!("{} has no note to learn from", file.display())));
    }
    Ok(phrase)
}
