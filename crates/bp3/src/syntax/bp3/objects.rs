//! Files of sound-objects, which have one value to a line.

use rustc_hash::FxHashMap;

use crate::syntax::cursor::Cursor;
use bpd_model::csound::{CsoundObject, ScoreLine};
use bpd_model::prototype::*;
use bpd_model::source::{Diagnostic, Diagnostics, SourceFile, excerpt};

/// The lines of an object before its Csound score that bpd has a use for.
const FIELDS: usize = 48;
const DIGITS_FIELD: usize = 7;
/// Some days. It keeps all later arithmetic in range.
const LARGEST: f64 = 1e9;

/// Each text may be wrapped in tags, with its own signs written as entities.
pub(super) fn unwrapped(line: &str) -> String {
    let tag = |text: &str, tag: &str| text.eq_ignore_ascii_case(tag).then_some(tag.len());
    let line = &line[line.get(..6).and_then(|start| tag(start, "<html>")).unwrap_or(0)..];
    let closing = line.len().checked_sub(7).and_then(|at| line.get(at..)).and_then(|end| tag(end, "</html>"));
    html_escape::decode_html_entities(line[..line.len() - closing.unwrap_or(0)].trim()).into_owned()
}

/// BP2 wrote fewer fields, and named its version in the first line.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Layout {
    Version2_4,
    Version2_5,
    Later,
}

/// What a terminal plays. One object may have both.
#[derive(Clone, Default)]
pub struct Object {
    pub midi: Option<Prototype>,
    pub csound: Option<CsoundObject>,
}

struct Reader<'a> {
    layout: Layout,
    file: &'a SourceFile,
    lines: std::iter::Peekable<std::vec::IntoIter<Cursor<'a>>>,
}

fn is_number(line: &Cursor) -> bool {
    line.rest.parse::<f64>().is_ok()
}

fn is_end(line: &Cursor) -> bool {
    matches!(line.rest, "DATA:" | "TABLES:" | "_endSoundObjectFile_")
}

impl<'a> Reader<'a> {
    fn line(&mut self) -> Result<Cursor<'a>, Diagnostic> {
        let end = self.file.span(self.file.text.len()..self.file.text.len());
        self.lines.next().ok_or_else(|| {
            Diagnostic::error(end, "this file ends in the middle of a sound-object").hint("save it again from BP3")
        })
    }

    fn number(&mut self) -> Result<f64, Diagnostic> {
        let line = self.line()?;
        let number =
            if line.is_empty() { Some(0.0) } else { line.rest.parse().ok().filter(|number: &f64| number.is_finite()) };
        number.ok_or_else(|| {
            Diagnostic::error(
                self.file.span(line.at..line.end()),
                format!("a sound-object needs a number here, not `{}`", excerpt(line.rest)),
            )
            .hint("a line above it may be missing")
        })
    }

    fn heading(&mut self) -> Result<(), Diagnostic> {
        if let Some(version) = self.lines.next_if(|line| matches!(line.rest, "V.2.4" | "V.2.5")) {
            self.layout = if version.rest == "V.2.4" { Layout::Version2_4 } else { Layout::Version2_5 };
            self.lines.next_if(|line| line.rest.starts_with("Date"));
            while self.lines.next_if(is_number).is_some() {}
            return Ok(());
        }
        while self.lines.next_if(|line| line.rest.starts_with("//")).is_some() {}
        (0..3).try_for_each(|_| self.number().map(drop))?;
        self.lines.next_if(|csound_file| !is_number(csound_file));
        self.number().map(drop)
    }

    fn object(&mut self) -> Result<Object, Diagnostic> {
        let mut fields = usual_fields();
        let mut digits = "";
        let last = match self.layout {
            Layout::Version2_4 => 31,
            Layout::Version2_5 => 37,
            Layout::Later => 47,
        };
        for index in 2..=last {
            fields[index] = match index {
                DIGITS_FIELD => {
                    digits = self.line()?.rest;
                    continue;
                }
                // One unit did for the delay and for the advance, which was written below 0.
                13 if self.layout == Layout::Version2_4 => fields[11],
                14 if self.layout == Layout::Version2_4 => self.number()?.abs().min(LARGEST),
                _ => self.number()?.clamp(-LARGEST, LARGEST),
            };
        }
        let lines = if self.layout == Layout::Later { self.csound_score(&mut fields)? } else { Vec::new() };
        let bytes =
            (0..self.number()? as usize).map(|_| self.number().map(|coded| coded.clamp(0.0, 256.0 * LARGEST) as u64));
        let bytes: Vec<u64> = bytes.collect::<Result<_, _>>()?;
        if self.layout == Layout::Later {
            // Old files have a second list of numbers before the comment.
            while self.lines.next_if(is_number).is_some() {}
            self.lines.next_if(|comment| !is_end(comment));
        }
        // Its type is a set of bits. The oldest files leave it at 0, since they had nothing but MIDI.
        let plays_midi = (fields[2] as i64 & 1 != 0 || self.layout != Layout::Later) && !bytes.is_empty();
        let plays_csound = fields[2] as i64 & 4 != 0 && !lines.is_empty();
        Ok(Object {
            midi: plays_midi.then(|| prototype(&fields, digits, &bytes)),
            csound: plays_csound.then(|| {
                let last_date = lines.iter().map(|line| line.start + line.length).fold(0.0, f64::max);
                let prototype = Prototype { last_date, cycle: None, ..prototype(&fields, digits, &[]) };
                CsoundObject { prototype, lines, instrument: (fields[48] > 0.0).then_some(fields[48] as u32) }
            }),
        })
    }

    /// Reads up to the end of the score. The first line is the one field that concerns it.
    fn csound_score(&mut self, fields: &mut [f64; FIELDS + 1]) -> Result<Vec<ScoreLine>, Diagnostic> {
        let first = self.lines.next_if(is_number).and_then(|line| line.rest.parse::<f64>().ok());
        fields[48] = first.unwrap_or(-1.0);
        let mut lines = Vec::new();
        loop {
            let line = self.line()?;
            if line.rest == "_endCsoundScore_" {
                return Ok(lines);
            }
            let score = super::csound::score(&unwrapped(line.rest));
            lines.extend(score.map_err(|reason| {
                Diagnostic::error(self.file.span(line.at..line.end()), reason).hint("a note is `i1 0 0.5 8.00`")
            })?);
        }
    }
}

/// An object of an old file has these where it has no fields: it heeds every control, and has no cycle.
fn usual_fields() -> [f64; FIELDS + 1] {
    let mut fields = [0.0; FIELDS + 1];
    fields[33..=38].fill(1.0);
    fields[43] = -2.0;
    fields[47] = -1.0;
    fields
}

pub fn read(file: &SourceFile, diagnostics: &mut Diagnostics) -> FxHashMap<String, Object> {
    let lines: Vec<Cursor> = file.lines().map(|(at, line)| Cursor::new(line, at).trimmed()).collect();
    let mut reader = Reader { layout: Layout::Later, file, lines: lines.into_iter().peekable() };
    let mut objects = FxHashMap::default();
    let mut read_all = || {
        reader.heading()?;
        while let Some(name) = reader.lines.find(|line| !line.is_empty()).filter(|line| !is_end(line)) {
            let object = reader.object()?;
            if object.midi.is_some() || object.csound.is_some() {
                objects.insert(unwrapped(name.rest), object);
            }
        }
        Ok(())
    };
    diagnostics.keep(read_all());
    objects
}

/// Fields and digits count from 1, as BP3's own description of the format does.
fn prototype(fields: &[f64; FIELDS + 1], digits: &str, bytes: &[u64]) -> Prototype {
    let digit = |place: usize| digits.as_bytes().get(place - 1) == Some(&b'1');
    let is_set = |field: usize| fields[field] == 1.0;
    let amount = |mode: usize| {
        if fields[mode] == -1.0 {
            Allowance::Millis(fields[mode + 1])
        } else {
            Allowance::Share(fields[mode + 1] / 100.0)
        }
    };
    let limit = |is_lifted: bool, mode: usize| if is_lifted { Allowance::Unlimited } else { amount(mode) };
    let pivots = [
        (2, Pivot::FromStart(Allowance::Share(1.0))),
        (3, Pivot::FirstNoteOn),
        (4, Pivot::LastNoteOff),
        (5, Pivot::FromStart(Allowance::Share(0.5))),
        (6, Pivot::BetweenNotes),
        (19, Pivot::FromStart(amount(29))),
    ];
    let roll = |field: usize| Roll { millis: fields[field], is_rescaled: fields[field + 2] != -1.0 };
    let (messages, last_date) = messages(bytes);
    Prototype {
        channel: match fields[4] as i64 {
            0 => Channel::Current,
            fixed @ 1..=16 => Channel::Fixed(fixed as u8),
            _ => Channel::AsStored,
        },
        reference: (fields[5] * fields[3]).max(0.0),
        ratios: match (digit(8), digit(9), digit(10)) {
            (true, ..) => (1.0, 1.0),
            (_, false, false) => (fields[9].max(0.0), fields[10].max(fields[9]).max(0.0)),
            (_, may_expand, may_compress) => {
                (if may_compress { 0.0 } else { 1.0 }, if may_expand { f64::INFINITY } else { 1.0 })
            }
        },
        pivot: pivots
            .into_iter()
            .find(|(place, _)| digit(*place))
            .map_or(Pivot::FromStart(Allowance::Share(0.0)), |(_, pivot)| pivot),
        constraints: Constraints {
            delay: limit(digit(11), 11),
            advance: limit(digit(11), 13),
            gap: [limit(!digit(13), 17), limit(!digit(14), 19)],
            cover: [limit(digit(15), 21), limit(digit(16), 23)],
            truncation: [limit(digit(17), 25), limit(digit(18), 27)],
            may_break_tempo: digit(12),
        },
        announces_ratio: (digit(20) && (0.0..128.0).contains(&fields[31]) && (1.0..=16.0).contains(&fields[32]))
            .then_some((fields[31] as u8, fields[32] as u8)),
        accepts: Accepts {
            transposition: is_set(33),
            articulation: is_set(34),
            volume: is_set(35),
            pan: is_set(36),
            key_changes: is_set(37),
            velocity: is_set(38),
        },
        pre_roll: roll(39),
        post_roll: roll(40),
        cycle: (fields[43] != -2.0).then(|| Cycle {
            before: amount(43),
            is_whole: is_set(45),
            releases_only_at_end: is_set(46),
        }),
        strikes_again: (fields[47] != -1.0).then(|| is_set(47)),
        messages,
        last_date,
    }
}

/// Each number is 256 × a date + one MIDI byte. Gives the messages, with their note-offs joined to their notes.
fn messages(coded: &[u64]) -> (Vec<Stored>, f64) {
    let last_date = coded.iter().map(|coded| coded >> 8).max().unwrap_or(0) as f64;
    let mut messages = Vec::<Stored>::new();
    let mut sounding = FxHashMap::<(u8, u8), usize>::default();
    let mut status = 0;
    let mut first = None;
    for (date, byte) in coded.iter().map(|coded| ((coded >> 8) as f64, *coded as u8)) {
        let kind = status >> 4;
        let channel = status % 16 + 1;
        let content = match (byte, kind, first) {
            // The clock byte, with which BP3 pads.
            (0xf8.., ..) => continue,
            (0x80.., ..) => {
                status = byte;
                first = None;
                continue;
            }
            (_, 0xc, _) => Some(Content::Program(byte)),
            (_, 0xd, _) => Some(Content::Pressure(byte)),
            (_, _, None) => {
                first = Some(byte);
                continue;
            }
            (_, 0x8 | 0x9, Some(key)) => {
                if let Some(Content::Note { end, .. }) =
                    sounding.remove(&(channel, key)).map(|index| &mut messages[index].content)
                {
                    *end = date;
                }
                let is_attack = kind == 0x9 && byte > 0;
                if is_attack {
                    sounding.insert((channel, key), messages.len());
                }
                is_attack.then_some(Content::Note { key, velocity: byte, end: last_date })
            }
            (_, 0xb, Some(number)) => Some(Content::Controller { number, value: byte }),
            (_, 0xe, Some(low)) => Some(Content::Bend(u16::from(byte) << 7 | u16::from(low))),
            _ => None,
        };
        first = None;
        messages.extend(content.map(|content| Stored { date, channel, content }));
    }
    messages.sort_by(|one, other| one.date.total_cmp(&other.date));
    (messages, last_date)
}
