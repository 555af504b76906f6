//! Plays a log through, with no clock. It reads no other file, and runs no program.

use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::record::{Compilation, FORMAT, Heading, Record, VERSION};
use crate::code::JavascriptOnly;
use crate::samples::DiskBank;
use bpd_core::chance::Key;
use bpd_core::config::Config;
use bpd_core::derive::{Cancel, Request};
use bpd_core::grammar::Grammar;
use bpd_core::perform::{Act, Bars, Mix, Music, MusicBuilder, Part, Routes, voice_key};
use bpd_core::piece::Piece;
use bpd_core::source::{Diagnostic, Report, SourceFile, Sources, Span, decode};
use bpd_core::units::{Beats, Seconds};

/// A place in a text has 32 bits.
const MOST_BYTES: u64 = 1 << 31;
/// The scheduler writes several records a second, so only a damaged log leaps further.
const LONGEST_LEAP: Seconds = Seconds(24.0 * 3600.0);

/// Where each actor of a piece goes. For a file, all go everywhere.
type Wiring = Option<Arc<[Routes]>>;
pub type Router<'a> = dyn FnMut(&Grammar) -> Wiring + 'a;

pub struct Log(Arc<Sources>);

struct Replay<'a, 'r> {
    music: MusicBuilder,
    router: &'a mut Router<'r>,
    texts: FxHashMap<usize, (String, String)>,
    pieces: FxHashMap<usize, (Piece, Wiring)>,
    has_gap: bool,
}

impl Log {
    pub fn open(path: &Path) -> Result<Self, Report> {
        let mut bytes = Vec::new();
        let read = std::fs::File::open(path).and_then(|file| file.take(MOST_BYTES).read_to_end(&mut bytes));
        read.map_err(|error| Report::plain(format!("cannot read {}: {error}", path.display())))?;
        Ok(Self::of_bytes(path, &bytes))
    }

    pub fn of_bytes(path: &Path, bytes: &[u8]) -> Self {
        // A kill may cut a character in two, and a power cut may leave zeros.
        let whole = std::str::from_utf8(bytes)
            .map_or_else(|error| error.error_len().map_or(error.valid_up_to(), |_| bytes.len()), str::len);
        let is_text = bytes.starts_with(b"{");
        let text = if is_text { Some(String::from_utf8_lossy(&bytes[..whole]).into_owned()) } else { decode(bytes) };
        let mut sources = Sources::default();
        sources.add(path, text.unwrap_or_default());
        Self(sources.into())
    }

    /// Also gives any warnings.
    pub fn perform(&self, router: &mut Router) -> Result<(Music, Report), Report> {
        let (file, mut warnings) = (self.0.main(), Vec::new());
        let report = |diagnostics| Report::new(self.0.clone(), diagnostics);
        let mut lines = file.lines().filter(|(_, line)| !line.trim().is_empty()).peekable();
        check_heading(file, lines.next()).map_err(|error| report(vec![error]))?;
        let music = MusicBuilder::default();
        let mut replay = Replay { music, router, texts: <_>::default(), pieces: <_>::default(), has_gap: false };
        while let Some((start, line)) = lines.next() {
            let place = |column: usize| file.span(start + column.min(line.len())..start + line.len());
            let fault = |span: Span, reason: String| {
                report(vec![
                    Diagnostic::error(span, format!("the log is damaged: {reason}"))
                        .hint("a log can be cut after any line, and what is above still replays"),
                ])
            };
            match serde_json::from_str(line) {
                Ok(record) => replay.follow(record).map_err(|reason| fault(place(0), reason))?,
                Err(error) if lines.peek().is_none() && (error.is_eof() || line.contains('\0')) => warnings.push(
                    Diagnostic::warning(place(0), "the log was cut short here").hint("what is above is replayed"),
                ),
                Err(error) => {
                    let reason = error.to_string().split(" at line ").next().unwrap_or_default().to_owned();
                    return Err(fault(place(error.column().saturating_sub(1)), reason));
                }
            }
            if std::mem::take(&mut replay.has_gap) {
                warnings.push(Diagnostic::warning(
                    place(0),
                    "bpd was held up here, and some items are missing from the log",
                ));
            }
        }
        Ok((replay.music.finish(), report(warnings)))
    }
}

fn check_heading(file: &SourceFile, first: Option<(usize, &str)>) -> Result<(), Diagnostic> {
    let (start, line) = first.unwrap_or_default();
    let error = |message: String| Diagnostic::error(file.span(start..start + line.len()), message);
    match serde_json::from_str::<Heading>(line).ok().filter(|heading| heading.format == FORMAT) {
        Some(Heading { version: VERSION, .. }) => Ok(()),
        Some(Heading { version, .. }) => {
            Err(error(format!("this log has version {version}, and this bpd reads version {VERSION}"))
                .hint("use a later bpd"))
        }
        None => Err(error("this is not a performance log".to_owned()).hint("`bpd run FILE --log LOG` writes one")),
    }
}

impl Replay<'_, '_> {
    fn compile(
        &mut self,
        Compilation { id, texts, notes, parameters, search_path, allow_code, limits }: Compilation,
    ) -> Result<(), String> {
        let mut sources = Sources::default();
        for text in texts.iter().map(Some).chain(texts.is_empty().then_some(None)) {
            let (path, text) = text.and_then(|id| self.texts.get(id)).ok_or("a text is missing")?;
            sources.add(Path::new(path), text.clone());
        }
        let (parameters, limits) = (parameters.into_iter().collect(), limits.within_range());
        let config = Config { notes, parameters, search_path, allow_code, limits, ..Config::default() };
        let piece = Piece::from_sources(&sources, &config).map_err(|report| report.summary())?;
        let piece = piece.with_bank(Arc::new(DiskBank::new(&sources.main().path, &config)));
        let piece = piece.with_evaluator(Some(Arc::new(JavascriptOnly)));
        let routes = (self.router)(piece.grammar());
        self.pieces.insert(id, (piece, routes));
        Ok(())
    }

    fn part(&self, piece: usize, number: u64, request: &Request) -> Result<Arc<Part>, String> {
        let (piece, routes) = self.pieces.get(&piece).ok_or("a piece is missing")?;
        let rank =
            piece.voices().iter().position(|voice| *voice == request.voice).ok_or("the piece has no such voice")?;
        request.outside.check()?;
        let (score, _) = piece.compose(request, &Cancel::default()).map_err(|report| report.summary())?;
        Ok(Part::new(rank, number, score, routes.clone()))
    }

    fn advance(&mut self, beat: Beats) -> Result<(), String> {
        let ensemble = self.music.transport();
        if ensemble.is_running && ensemble.map().tempo.time_of(beat - ensemble.horizon) > LONGEST_LEAP {
            return Err("it leaps by over a day".to_owned());
        }
        self.music.advance(beat);
        Ok(())
    }

    fn follow(&mut self, record: Record) -> Result<(), String> {
        let key = |name: Option<Arc<str>>| name.as_deref().map(Key::of_text);
        let (beat, act) = match record {
            Record::Text { id, path, text } => {
                self.texts.insert(id, (path, text));
                return Ok(());
            }
            Record::Piece(compilation) => return self.compile(compilation),
            Record::Control { .. } | Record::Refused { .. } => return Ok(()),
            Record::Beat { beat } => return self.advance(beat),
            Record::Gap { .. } => {
                self.has_gap = true;
                return Ok(());
            }
            Record::Item { beat, origin, .. } if origin > beat => {
                return Err("an item begins after it is heard".to_owned());
            }
            Record::Item { beat, origin, piece, number, request } => {
                (beat, Act::Item(self.part(piece, number, &request)?, origin))
            }
            Record::Play { time, .. } | Record::Cut { time, .. } if !(0.0..1e8).contains(&time.0) => {
                return Err("a time is out of range".to_owned());
            }
            Record::Play { beat, time } => (beat, Act::Play(time)),
            Record::Cut { beat, time } => (beat, Act::Cut(time)),
            Record::Halt { beat } => (beat, Act::Halt),
            Record::Jump { beat, to } => (beat, Act::Jump(to)),
            Record::Tempo { beat, tempo } => (beat, Act::Tempo(tempo)),
            Record::Bars { length, .. } if length < Beats::ONE.scaled(1, 1 << 14) => {
                return Err("a bar has no length".to_owned());
            }
            Record::Bars { beat, start, length, number } => {
                (beat, Act::Bars(Bars { start, length, number: number.into() }))
            }
            Record::Leave { beat, voice } => (beat, Act::Leave(voice_key(&voice))),
            Record::TakeUp { beat } => (beat, Act::TakeUp),
            Record::Wait { beat, voice } => (beat, Act::Wait(voice_key(&voice))),
            Record::Resume { beat, voice } => (beat, Act::Resume(voice_key(&voice))),
            Record::Mute { beat, name } => (beat, Act::Mix(Mix::Mute(key(name)))),
            Record::Unmute { beat, name } => (beat, Act::Mix(Mix::Unmute(key(name)))),
            Record::Solo { beat, name } => (beat, Act::Mix(Mix::Solo(Key::of_text(&name)))),
            Record::Unsolo { beat, name } => (beat, Act::Mix(Mix::Unsolo(key(name)))),
            Record::End { beat } => (beat, Act::End),
        };
        self.advance(beat)?;
        self.music.act(act);
        Ok(())
    }
}
