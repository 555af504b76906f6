//! The conductor's entries as lines of the log.

use std::sync::{Arc, Weak};

use rustc_hash::FxHashMap;
use serde::Serialize;

use super::record::{Compilation, FORMAT, Heading, Record, VERSION};
use super::sounds;
use bpd_core::chance::Key;
use bpd_core::perform::{Act, Bars, KnobMove, Mix};
use bpd_core::source::Sources;
use bpd_core::units::Beats;
use bpd_live::indexed::IndexedPiece;
use bpd_live::log::LogEntry;
use bpd_live::take::Take;

#[derive(Default)]
pub struct LogEncoder {
    /// Whole lines that have not been taken yet.
    pub lines: Vec<u8>,
    /// Each text is written once, however many pieces have it.
    texts: FxHashMap<Key, usize>,
    pieces: Vec<(Weak<IndexedPiece>, usize)>,
    piece_count: usize,
    names: FxHashMap<Key, Arc<str>>,
}

impl LogEncoder {
    pub fn new() -> Self {
        let mut encoder = Self::default();
        encoder.write(&Heading {
            format: FORMAT.to_owned(),
            version: VERSION,
            bpd: env!("CARGO_PKG_VERSION").to_owned(),
        });
        encoder
    }

    fn write(&mut self, record: &impl Serialize) {
        self.lines.extend(serde_json::to_vec(record).expect("a record has only numbers and texts"));
        self.lines.push(b'\n');
    }

    pub fn add(&mut self, entry: LogEntry) {
        let record = match entry {
            LogEntry::Name(name) => return self.learn(&name),
            LogEntry::Act(beat, act, take) => self.act(beat, act, take),
            LogEntry::Control(beat, message) => Record::Control { beat, message },
            LogEntry::Refused(beat, report) => {
                Record::Refused { beat, texts: self.texts(report.sources()), error: report.summary() }
            }
            LogEntry::Beat(beat) => Record::Beat { beat },
            LogEntry::Gap(beat) => Record::Gap { beat },
        };
        self.write(&record);
    }

    fn learn(&mut self, name: &Arc<str>) {
        self.names.insert(Key::of_text(name), name.clone());
    }

    fn texts(&mut self, sources: &Sources) -> Vec<usize> {
        let mut id = |path: String, text: &str| {
            let key = Key::of_text(&path).and(Key::of_text(text));
            let new = self.texts.len();
            let id = *self.texts.entry(key).or_insert(new);
            if id == new {
                self.write(&Record::Text { id, path, text: text.to_owned() });
            }
            id
        };
        sources.files().iter().map(|file| id(file.path.to_string_lossy().into_owned(), &file.text)).collect()
    }

    fn piece(&mut self, piece: &Arc<IndexedPiece>) -> usize {
        self.pieces.retain(|(known, _)| known.strong_count() > 0);
        if let Some((_, id)) = self.pieces.iter().find(|(known, _)| known.as_ptr() == Arc::as_ptr(piece)) {
            return *id;
        }
        let id = self.piece_count;
        let config = &piece.config;
        let compilation = Compilation {
            id,
            texts: self.texts(&piece.sources),
            notes: config.notes,
            item: config.item.clone(),
            parameters: config.parameters.clone().into_iter().collect(),
            search_path: config.search_path.iter().map(|folder| folder.to_string_lossy().into_owned().into()).collect(),
            allow_code: config.allow_code,
            limits: config.limits,
            sounds: Some(sounds::to_log(piece)),
        };
        self.write(&Record::Piece(compilation));
        for voice in piece.grammar().voice_names() {
            self.learn(voice);
        }
        self.learn(&piece.sources.piece_name().into());
        self.pieces.push((Arc::downgrade(piece), id));
        self.piece_count += 1;
        id
    }

    fn act(&mut self, beat: Beats, act: Act, take: Option<Arc<Take>>) -> Record {
        let name = |key: Key| self.names.get(&key).cloned();
        match act {
            Act::Item(part, origin) if let Some(take) = take => Record::Item {
                beat,
                origin,
                piece: self.piece(&take.piece),
                number: part.number,
                request: take.recipe().into(),
            },
            Act::Item(..) => Record::Gap { beat },
            Act::Play(time) => Record::Play { beat, time },
            Act::Cut(time) => Record::Cut { beat, time },
            Act::Halt => Record::Halt { beat },
            Act::Jump(to) => Record::Jump { beat, to },
            Act::Tempo(tempo) => Record::Tempo { beat, tempo },
            Act::Bars(Bars { start, length, number }) => Record::Bars { beat, start, length, number: number as i32 },
            Act::Leave(voice) => Record::Leave { beat, voice: name(voice) },
            Act::TakeUp => Record::TakeUp { beat },
            Act::Wait(voice) => Record::Wait { beat, voice: name(voice) },
            Act::Resume(voice) => Record::Resume { beat, voice: name(voice) },
            Act::Mix(Mix::Mute(key)) => Record::Mute { beat, name: key.and_then(name) },
            Act::Mix(Mix::Unmute(key)) => Record::Unmute { beat, name: key.and_then(name) },
            Act::Mix(Mix::Solo(key)) => Record::Solo { beat, name: name(key).unwrap_or_default() },
            Act::Mix(Mix::Unsolo(key)) => Record::Unsolo { beat, name: key.and_then(name) },
            Act::Knob(KnobMove { knob, value }, time) => {
                Record::Knob { beat, time, name: name(knob.owner()).unwrap_or_default(), key: knob.key(), value }
            }
            Act::End => Record::End { beat },
        }
    }
}
