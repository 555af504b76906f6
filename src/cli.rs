//! The command line. Results go to stdout and messages to stderr; nothing else in bpd prints.

mod analyze;
mod arguments;
mod ast;
mod check;
mod convert;
mod ctl;
mod derive;
mod doctor;
mod help;
mod items;
mod learn;
mod new;
mod ports;
mod render;
mod run;
mod scales;
mod tonal;
mod weights;

use std::io::{self, IsTerminal, Write};
use std::path::Path;
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use crate::seed::draw_seed;
use arguments::{Picking, Reading, Verb};
use bpd_core::config::Config;
use bpd_core::load::{FileReader, Source, imports};
use bpd_core::phrase::Phrase;
use bpd_core::piece::Piece;
use bpd_core::source::{Report, printable_lines};
use bpd_host::{disk, pieces, settings};

enum Failure {
    Report(Report),
    /// The flags do not go together.
    Usage(Report),
    /// It has been told already.
    Told,
    /// Whatever reads stdout wants no more.
    ClosedPipe,
}

impl From<Report> for Failure {
    fn from(report: Report) -> Self {
        Self::Report(report)
    }
}

/// For writes to stdout.
impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Self::ClosedPipe,
            _ => Report::plain(format!("cannot write the result: {error}")).into(),
        }
    }
}

type Outcome = Result<(), Failure>;

/// Runs the `bpd` command on the arguments of this process.
pub fn main() -> ExitCode {
    bpd_host::threads::run_deep(obey)
}

fn obey() -> ExitCode {
    let outcome = match arguments::parse() {
        Verb::Run(arguments) => run::run(*arguments),
        Verb::Replay(arguments) => run::replay(arguments),
        Verb::Check { files, reading } => check::check(&files, &reading),
        Verb::Derive(arguments) => derive::derive(&arguments),
        Verb::Analyze(arguments) => analyze::analyze(&arguments),
        Verb::Items { file, reading } => items::items(&file, &reading),
        Verb::Scales(arguments) => scales::scales(&arguments),
        Verb::Tonal(arguments) => tonal::tonal(&arguments),
        Verb::Render(arguments) => render::render(&arguments),
        Verb::Ast { file, reading } => ast::ast(&file, &reading),
        Verb::Convert { file, output, reading } => convert::convert(&file, &output, &reading),
        Verb::Learn(arguments) => learn::learn(&arguments),
        Verb::New { name, from } => new::new(&name, &from),
        Verb::Ctl(arguments) => ctl::ctl(&arguments),
        Verb::Ports => ports::ports(),
        Verb::Doctor(arguments) => doctor::doctor(arguments),
        Verb::Lsp { .. } => {
            crate::lsp::serve().map_err(|error| Report::plain(format!("the editor broke off: {error}")).into())
        }
        Verb::Completions { shell } => help::completions(shell),
        Verb::Man { folder } => help::man(folder.as_deref()),
    };
    match outcome {
        Ok(()) | Err(Failure::ClosedPipe) => return ExitCode::SUCCESS,
        Err(Failure::Report(report)) => show(&report),
        Err(Failure::Usage(report)) => {
            show(&report);
            return ExitCode::from(2);
        }
        Err(Failure::Told) => {}
    }
    ExitCode::FAILURE
}

fn is_coloured() -> bool {
    io::stderr().is_terminal() && crate::tui::wants_colour()
}

/// A message that cannot be shown is no reason to stop.
fn tell(message: impl std::fmt::Display) {
    writeln!(io::stderr(), "{}", printable_lines(&message.to_string())).ok();
}

fn show(report: &Report) {
    if !report.is_empty() {
        writeln!(io::stderr(), "{}\n", report.render(is_coloured())).ok();
    }
}

fn configuration(file: &Path, reading: &Reading) -> Result<Config, Report> {
    let (mut config, warnings) = settings::read(file, reading.config.as_deref())?;
    show(&warnings);
    config.notes = reading.notes;
    config.has_plain_notes = reading.plain_notes;
    config.grid = reading.grid;
    config.allow_code |= reading.allow_code;
    Ok(config)
}

/// Shows the warnings.
fn open(source: Source, config: &Config) -> Result<Piece, Report> {
    pieces::load(source, config).piece.inspect(|piece| show(piece.warnings()))
}

/// Opens a piece that is to be played from its first item, or from the one that is picked.
fn open_from_first(source: Source, picking: &Picking, config: Config) -> Result<Piece, Report> {
    let piece = open(source, &Config { item: picking.wanted.clone(), ..config })?;
    if let Some(errors) = piece.faults().get(&1) {
        return Err(piece.report(errors.iter().cloned().map(|error| error.hint("`--item N` picks another item"))));
    }
    show(&piece.left_out());
    Ok(piece)
}

/// The notes of a MusicXML or MIDI file, if this is one. Shows what is dropped.
fn import(path: &Path, config: &Config) -> Option<Result<Phrase, Report>> {
    let mut files = FileReader::new(&disk::Disk, &config.limits);
    let imported = imports::phrase(Source::file(path), config, &mut files)?;
    let report = |diagnostics| Report::new(Arc::new(files.sources), diagnostics);
    Some(match imported {
        Ok((phrase, dropped)) => {
            show(&report(Vec::from_iter(dropped)));
            Ok(phrase)
        }
        Err(error) => Err(report(vec![error])),
    })
}

/// Writes a file whole or not at all.
fn write_text(path: &Path, text: &str) -> Result<(), Report> {
    let written = disk::write_whole(path, |file| file.write_all(text.as_bytes()));
    written.map_err(|error| Report::plain(format!("cannot write {}: {error}", path.display())))
}

/// The one given, else the piece's own, else one that is drawn and shown.
fn seed(given: Option<u64>, piece: &Piece) -> u64 {
    given.or(piece.seed()).unwrap_or_else(|| {
        let seed = draw_seed();
        tell(format_args!("seed {seed}"));
        seed
    })
}

fn on_signal() -> Result<Arc<AtomicBool>, Report> {
    let quit = Arc::default();
    bpd_host::platform::catch_signals(&quit)
        .map_err(|error| Report::plain(format!("cannot listen for signals: {error}")))?;
    Ok(quit)
}
