//! Plays a log through, with no clock. It reads no other file but sounds, and runs no program.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::record::{Compilation, FORMAT, Heading, Record, VERSION};
use super::sounds;
use crate::code::JavascriptOnly;
use crate::samples::DiskBank;
use bpd_core::bank::Samples;
use bpd_core::chance::Key;
use bpd_core::config::Config;
use bpd_core::derive::{Cancel, Request};
use bpd_core::export::Format;
use bpd_core::perform::{Act, Bars, Knob, KnobMove, Mix, Music, MusicBuilder, Part, Routes, voice_key};
use bpd_core::piece::Piece;
use bpd_core::source::{Diagnostic, Report, SourceFile, Sources, Span, decode};
use bpd_core::units::{Beats, Seconds};
use bpd_live::routing::Routing;

/// A place in a text has 32 bits.
const MOST_BYTES: u64 = 1 << 31;
/// The scheduler writes several records a second, so only a damaged log leaps further.
const LONGEST_LEAP: Seconds = Seconds(24.0 * 3600.0);

const MOST_WARNINGS: usize = 8;

pub struct Log(Arc<Sources>);

/// What the music of a log is wanted for.
enum Purpose<'a> {
    Devices(&'a mut Routing),
    File(Format),
}

struct LoggedPiece {
    piece: Piece,
    /// The outputs of each actor. For a file, all go everywhere.
    routes: Option<Arc<[Routes]>>,
}

struct Replay<'a> {
    log: &'a Path,
    config: &'a Config,
    purpose: Purpose<'a>,
    music: MusicBuilder,
    /// The path and the content of each text, by its id.
    texts: FxHashMap<usize, (PathBuf, String)>,
    pieces: FxHashMap<usize, LoggedPiece>,
    /// The warnings about the record at hand. They have no place yet.
    warnings: Vec<Diagnostic>,
    /// The messages of all warnings about sounds, each of which is given once.
    warned: FxHashSet<String>,
}

impl Log {
    pub fn open(path: &Path) -> Result<Self, Report> {
        let mut bytes = Vec::new();
        let read = std::fs::File::open(path).and_then(|file| file.take(MOST_BYTES).read_to_end(&mut bytes));
        read.map_err(|error| Report::plain(format!("cannot read {}: {error}", path.display())))?;
        Ok(Self::of_bytes(path, &bytes))
    }

    pub fn of_bytes(path: &Path, bytes: &[u8]) -> Self {
        // A kill may cut a character in two, and that must not make the whole look like another encoding.
        let text =
            if bytes.starts_with(b"{") { Some(String::from_utf8_lossy(bytes).into_owned()) } else { decode(bytes) };
        let mut sources = Sources::default();
        sources.add(path, text.unwrap_or_default());
        Self(sources.into())
    }

    /// Gives the music for a file of some format, and any warnings.
    pub fn music_for_file(&self, format: Format, config: &Config) -> Result<(Music, Report), Report> {
        self.music(Purpose::File(format), config)
    }

    /// Gives the music and any warnings, and opens the outputs that it needs.
    pub(in crate::live) fn music_for_devices(
        &self,
        routing: &mut Routing,
        config: &Config,
    ) -> Result<(Music, Report), Report> {
        self.music(Purpose::Devices(routing), config)
    }

    fn music<'a>(&'a self, purpose: Purpose<'a>, config: &'a Config) -> Result<(Music, Report), Report> {
        let file = self.0.main();
        let report = |diagnostics| Report::new(self.0.clone(), diagnostics);
        let damage = |span: Span, reason: &str| {
            let error = Diagnostic::error(span, format!("the log is damaged: {reason}"));
            report(vec![error.hint("a log can be cut after any line, and what is above still replays")])
        };
        let mut lines = file.lines().filter(|(_, line)| !line.trim().is_empty()).peekable();
        check_heading(file, lines.next()).map_err(|error| report(vec![error]))?;
        let mut replay = Replay::new(&file.path, config, purpose);
        let mut warnings = Vec::new();
        while let Some((start, line)) = lines.next() {
            let place = |column: usize| file.span(start + column.min(line.len())..start + line.len());
            match serde_json::from_str(line) {
                Ok(record) => replay.follow(record).map_err(|reason| damage(place(0), &reason))?,
                // A power cut may leave zeros.
                Err(error) if lines.peek().is_none() && (error.is_eof() || line.contains('\0')) => {
                    warnings.push(
                        Diagnostic::warning(place(0), "the log was cut short here").hint("what is above is replayed"),
                    );
                }
                Err(error) => {
                    let message = error.to_string();
                    let reason = message.split(" at line ").next().unwrap_or_default();
                    return Err(damage(place(error.column().saturating_sub(1)), reason));
                }
            }
            for warning in replay.warnings.drain(..) {
                warnings.push(Diagnostic { span: Some(place(0)), ..warning });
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

impl<'a> Replay<'a> {
    fn new(log: &'a Path, config: &'a Config, purpose: Purpose<'a>) -> Self {
        Self {
            log,
            config,
            purpose,
            music: MusicBuilder::default(),
            texts: FxHashMap::default(),
            pieces: FxHashMap::default(),
            warnings: Vec::new(),
            warned: FxHashSet::default(),
        }
    }

    fn samples(&self) -> Samples {
        match self.purpose {
            Purpose::Devices(_) => Samples::Loaded,
            Purpose::File(format) => format.samples(),
        }
    }

    fn warn_once(&mut self, warning: Diagnostic) {
        if self.warned.len() < MOST_WARNINGS && self.warned.insert(warning.message.clone()) {
            self.warnings.push(warning);
        }
    }

    fn compile(&mut self, compilation: Compilation) -> Result<(), String> {
        const MISSING: &str = "a text is missing";
        let Compilation { id, texts, notes, item, parameters, search_path, allow_code, limits, sounds } = compilation;
        if texts.is_empty() {
            return Err(MISSING.to_owned());
        }
        let mut sources = Sources::default();
        for id in &texts {
            let (path, text) = self.texts.get(id).ok_or(MISSING)?;
            sources.add(path, text.clone());
        }
        let config = Config {
            notes,
            item,
            parameters: parameters.into_iter().collect(),
            search_path,
            allow_code,
            limits: limits.within_range(),
            sample_rate: self.config.sample_rate,
            plays_silence: true,
            ..Config::default()
        };
        let piece = Piece::from_sources(&sources, &config, &Cancel::default()).map_err(|report| report.summary())?;
        let (places, gone) = sounds::to_replay(sounds, &sources.main().path, self.log, self.config);
        if self.samples() == Samples::Loaded {
            for path in gone {
                let warning = Diagnostic::warning(
                    None,
                    format!("the performance had sounds in {}, which is not there", path.display()),
                );
                self.warn_once(warning.hint(
                    "the replay looks in `samples` beside the log, and where `sample_folders` and `soundfont` say",
                ));
            }
        }
        let piece = piece.with_bank(Arc::new(DiskBank::new(places, config.sample_rate)));
        let piece = piece.with_evaluator(Some(Arc::new(JavascriptOnly)));
        let routes = match &mut self.purpose {
            Purpose::Devices(routing) => Some(routing.routes(piece.grammar())),
            Purpose::File(_) => None,
        };
        self.pieces.insert(id, LoggedPiece { piece, routes });
        Ok(())
    }

    fn part(&mut self, piece: usize, number: u64, request: &Request) -> Result<Arc<Part>, String> {
        let LoggedPiece { piece, routes } = self.pieces.get(&piece).ok_or("a piece is missing")?;
        let rank =
            piece.voices().iter().position(|voice| *voice == request.voice).ok_or("the piece has no such voice")?;
        request.outside.check()?;
        let (score, _) =
            piece.compose_with(self.samples(), request, &Cancel::default()).map_err(|report| report.summary())?;
        let warnings = match &self.purpose {
            Purpose::Devices(routing) => routing.output_warnings(&score),
            Purpose::File(format) => format.warnings(&score),
        };
        let part = Part::new(rank, number, score, routes.clone());
        for warning in warnings {
            self.warn_once(warning);
        }
        Ok(part)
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
                self.texts.insert(id, (path.into(), text));
                return Ok(());
            }
            Record::Piece(compilation) => return self.compile(compilation),
            Record::Control { .. } | Record::Refused { .. } => return Ok(()),
            Record::Beat { beat } => return self.advance(beat),
            Record::Gap { .. } => {
                self.warnings
                    .push(Diagnostic::warning(None, "bpd was held up here, and some items are missing from the log"));
                return Ok(());
            }
            Record::Item { beat, origin, .. } if origin > beat => {
                return Err("an item begins after it is heard".to_owned());
            }
            Record::Item { beat, origin, piece, number, request } => {
                (beat, Act::Item(self.part(piece, number, &request)?, origin))
            }
            Record::Play { time, .. } | Record::Cut { time, .. } | Record::Knob { time, .. }
                if !(0.0..1e8).contains(&time.0) =>
            {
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
            Record::Knob { beat, time, name, key, value } => {
                let knob = Knob::named(&name, &key).ok_or("it turns a knob that there is not")?;
                (beat, Act::Knob(KnobMove { knob, value: value.map(|value| knob.clamp(value.into())) }, time))
            }
            Record::End { beat } => (beat, Act::End),
        };
        self.advance(beat)?;
        self.music.act(act);
        Ok(())
    }
}
