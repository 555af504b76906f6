//! `bpd convert`.

use std::path::Path;

use super::arguments::Reading;
use super::{Outcome, configuration, open, show};
use bpd_core::bank::Samples;
use bpd_core::convert::{self, ALPHABET_HEADING, Language};
use bpd_core::load::{FileKind, Source, is_scene};
use bpd_core::param::Level;
use bpd_core::phrase::print::{self, Dialect};
use bpd_core::phrase::{Phrase, learn};
use bpd_core::piece::Piece;
use bpd_core::source::{Diagnostic, Report};
use bpd_host::pieces;

/// The two pieces are played with each of these, and compared.
const TRIAL_SEEDS: std::ops::RangeInclusive<u64> = 1..=8;

const NAME_A_PIECE: &str = "name a scene (.bps) or a grammar (.bpgr, -gr.NAME)";

/// The language of the rules that a file's name stands for.
pub fn language(path: &Path) -> Result<Language, String> {
    match FileKind::of_name(path) {
        Some(FileKind::Scene) => Ok(Language::Bpscript),
        Some(FileKind::Grammar) => Ok(Language::Bp3),
        Some(FileKind::Data) | None => Err(NAME_A_PIECE.to_owned()),
    }
}

pub fn names_data(path: &Path) -> bool {
    FileKind::of_name(path) == Some(FileKind::Data)
}

/// Writes an imported piece as the kind of text that a file's name stands for.
fn write_import(phrase: Phrase, output: &Path) -> Result<(), Report> {
    let text = match FileKind::of_name(output) {
        Some(FileKind::Scene) => {
            if let Some(index) = phrase.first_odd_bar() {
                let message = format!(
                    "bar {} does not fit the scene's one `@meter`, so the later bar lines are not the score's",
                    index + 1
                );
                let hint = "the notes are right; the bar lines decide when a save lands, and how an export is barred";
                show(&Diagnostic::warning(None, message).hint(hint).into());
            }
            print::scene(&phrase)
        }
        Some(FileKind::Grammar) => learn::piece(&[phrase], false, Dialect::Bp3).text,
        Some(FileKind::Data) => print::data(&phrase),
        None => return Err(Report::plain(NAME_A_PIECE)),
    };
    super::write_text(output, &text)
}

pub fn convert(file: &Path, output: &Path, reading: &Reading) -> Outcome {
    let mut config = configuration(file, reading)?;
    if let Some(phrase) = super::import(file, &config) {
        return Ok(write_import(phrase?, output)?);
    }
    let to = language(output).map_err(Report::plain)?;
    let piece = open(Source::file(file), &config)?.with_evaluator(None);
    let source = piece.sources.file(piece.start_span().file);
    if piece.grammar().rules.is_empty() || is_scene(&source.path, &source.text) == (to == Language::Bpscript) {
        return Err(Report::plain(format!(
            "{} cannot become {}: a scene becomes a grammar, and a grammar a scene",
            file.display(),
            output.display()
        ))
        .into());
    }
    let name = output.file_name().unwrap_or_default().to_string_lossy();
    let stem = name.trim_start_matches("-gr.").trim_end_matches(".bpgr");
    let converted = convert::convert(piece.grammar(), &piece.sources, source, to, stem);
    if let Some(alphabet) = &converted.alphabet {
        let path = output.with_file_name(format!("-al.{stem}"));
        if std::fs::read(&path).is_ok_and(|old| !old.starts_with(ALPHABET_HEADING.as_bytes())) {
            return Err(Report::plain(format!(
                "the grammar needs the alphabet {}, which is another's; choose another name",
                path.display()
            ))
            .into());
        }
        super::write_text(&path, alphabet)?;
    }
    super::write_text(output, &converted.text)?;
    config.notes = None;
    let result = pieces::load(Source::file(output), &config).piece.map_err(|faults| {
        show(&piece.report(converted.warnings.clone()));
        show(&faults);
        Report::plain(format!("{} is written, but does not play until the errors above are mended", output.display()))
    })?;
    let differing = TRIAL_SEEDS.into_iter().find(|seed| notes(&result, *seed) != notes(&piece, *seed));
    let differs = differing
        .map(|seed| Diagnostic::warning(None, format!("with seed {seed}, {} plays other notes", output.display())));
    show(&piece.report(converted.warnings.into_iter().chain(differs)));
    Ok(())
}

/// The notes of the first item, in an order and a rounding that do not depend on the language.
fn notes(piece: &Piece, seed: u64) -> Option<Vec<[i64; 6]>> {
    let score = piece.series(piece.firsts(seed).remove(0), Samples::LeftOut).next()?.ok()?;
    let mut notes: Vec<[i64; 6]> = Vec::new();
    for (event, note) in score.notes() {
        let [start, end] = [event.start, event.end].map(|date| score.tempo.time_of(date).0);
        let key = note.pitch.map_or(-1.0, |pitch| pitch.hz.to_key());
        notes.push(
            [start, end, key, note.velocity.into(), note.channel.into(), note.levels[Level::Pan].into()]
                .map(|number| (number * 1000.0 + 1e-3).round() as i64),
        );
    }
    notes.sort_unstable();
    Some(notes)
}
