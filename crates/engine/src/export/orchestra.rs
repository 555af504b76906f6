//! A Csound score for the orchestra that a BP3 piece describes in its `-cs` file.

mod points;

use std::io::{self, Write};

use rustc_hash::FxHashMap;

use super::short;
use crate::arrange::Playable;
use crate::perform::{Music, Placed};
use crate::score::{Note, Score, Stretched};
use bpd_model::control::Ramped;
use bpd_model::csound::{CsoundObject, Curve, Instrument, Orchestra, PitchFormat};
use bpd_model::grammar::Role;
use bpd_model::param::{Level, Param};
use bpd_model::source::Diagnostic;
use bpd_model::tuning::Pitch;
use bpd_model::units::{Beats, Cents, Hertz};
use points::{Points, Window};

/// The tables of curves count from here. Csound numbers an orchestra's own unnumbered tables from 101.
const FIRST_TABLE: usize = 1001;
const TABLE_SIZE: f64 = 256.0;
const BEND_MIDDLE: f64 = Level::BEND_CENTRE - 0.5;

pub fn of(music: &Music) -> Option<&Orchestra> {
    music.parts().find_map(|(_, part)| part.score.grammar.orchestra.as_deref())
}

/// The one that a note names, or else that of its channel, or else the first.
fn instrument_of<'o>(note: &Note, score: &Score, orchestra: &'o Orchestra) -> Option<&'o Instrument> {
    let named = score.style(note).values.get(&Param::Instrument).and_then(|name| orchestra.named(name));
    let of_channel = || orchestra.numbered((*orchestra.channels.get(usize::from(note.channel).checked_sub(1)?)?)?);
    named.or_else(of_channel).or(orchestra.instruments.first())
}

pub fn warnings(score: &Playable) -> Vec<Diagnostic> {
    let Some(orchestra) = &score.grammar.orchestra else { return Vec::new() };
    let fault = |note: &Note| {
        let sound = score.sound(note.sym);
        match score.style(note).values.get(&Param::Instrument) {
            _ if sound.csound.is_some() => None,
            _ if note.pitch.is_none() => {
                Some(format!("`{}` has no pitch and no Csound score, so it is left out", sound.name))
            }
            Some(name) if orchestra.named(name).is_none() => {
                Some(format!("the orchestra has no instrument `{name}`, so the usual one plays"))
            }
            _ => None,
        }
    };
    let faults = score.first_notes().filter_map(|(event, note)| Some((event.origin, fault(note)?)));
    faults.map(|(origin, message)| Diagnostic::warning(score.grammar.origin(origin).span, message)).collect()
}

/// An `i` statement. Its times are in seconds.
struct Line {
    instrument: u32,
    start: f64,
    length: f64,
    /// From the fourth on.
    fields: Vec<f64>,
    tables: Vec<Table>,
}

/// An `f` statement for one curve of a line.
struct Table {
    /// The field of the line that takes its number.
    field: usize,
    points: Points,
    is_spline: bool,
}

impl Table {
    fn write(&self, number: usize, start: f64, file: &mut impl Write) -> io::Result<()> {
        let steps = |pair: &[(f64, f64)]| (pair[1].0 * TABLE_SIZE).round() - (pair[0].0 * TABLE_SIZE).round();
        // Csound refuses a spline that has a jump.
        let has_jump = self.points.windows(2).any(|pair| steps(pair) == 0.0);
        let routine = if self.is_spline && !has_jump { -8 } else { -7 };
        write!(file, "f{number} {start} {TABLE_SIZE} {routine} {}", short(self.points[0].1))?;
        for pair in self.points.windows(2) {
            write!(file, " {} {}", steps(pair), short(pair[1].1))?;
        }
        writeln!(file)
    }
}

impl Line {
    fn field(&mut self, field: usize) -> &mut f64 {
        self.fields.resize(self.fields.len().max(field - 3), 0.0);
        &mut self.fields[field - 4]
    }
}

/// One note or sound-object of the music.
struct Source<'a> {
    placed: &'a Placed<'a>,
    note: &'a Note,
    /// The start of the note within its item, from which its curves are dated.
    written_start: Beats,
}

impl Source<'_> {
    /// A value over the length of one line. It has at least the two ends.
    fn points(&self, ramped: &Ramped, at_onset: f64, window: Window) -> Points {
        let segments = self.placed.score.curves.get(&self.note.serial).into_iter().flatten();
        let mut segments: Vec<_> = segments.filter(|segment| segment.ramped == *ramped).collect();
        segments.sort_by_key(|segment| segment.start);
        let length = (self.placed.event.end - self.placed.event.start).to_f64();
        let onset = self.written_start;
        let mut points = vec![(0.0, at_onset)];
        for segment in segments.iter().filter(|_| length > 0.0) {
            let share = |date: Beats| ((date - onset).to_f64() / length).clamp(0.0, 1.0);
            points.extend([(share(segment.start), segment.from), (share(segment.end), segment.to)]);
        }
        // The parts of a tied note may overlap.
        points.sort_by(|one, other| one.0.total_cmp(&other.0));
        points.push((1.0, points[points.len() - 1].1));
        window.cut(&points)
    }

    /// `written` are the fields of a sound-object's own line, which the controls change. A note has none.
    fn fill(&self, line: &mut Line, instrument: &Instrument, written: &[f64], window: Window) {
        let score = self.placed.score;
        line.field(instrument.field_count.max(4));
        for level in Level::ALL {
            let usual = match level {
                Level::Volume => score.grammar.settings.volume,
                Level::Pan => score.grammar.settings.pan,
                Level::Bend => Level::BEND_CENTRE,
                Level::Modulation | Level::Pressure => 0.0,
            };
            let points = self.points(&Ramped::Level(level), self.note.levels[level].into(), window);
            let curve = &instrument.levels[level];
            let is_mapped_bend = level == Level::Bend && curve.mapping.is_some();
            let mapped = |value| curve.mapped(if is_mapped_bend { centred(value) } else { value });
            let points = points.into_iter().map(|(share, value)| (share, mapped(value))).collect();
            set(line, curve, combined(points, curve, written, mapped(usual), level == Level::Volume));
        }
        for parameter in &instrument.parameters {
            let param = Param::named(&parameter.name);
            let at_onset = score.style(self.note).values.number(&param).unwrap_or(parameter.default);
            let points = self.points(&Ramped::Carried(param), at_onset, window);
            let points = combined(points, &parameter.curve, written, parameter.default, parameter.multiplies);
            set(line, &parameter.curve, points);
        }
    }

    /// The semitones to add to the pitch of an instrument that has no field for bend: those at the start of the line.
    fn bend_in_pitch(&self, instrument: &Instrument, window: Window) -> f64 {
        if instrument.levels[Level::Bend].start_field.is_some() {
            return 0.0;
        }
        let points = self.points(&Ramped::Level(Level::Bend), self.note.levels[Level::Bend].into(), window);
        let range = instrument.bend_range.unwrap_or(self.placed.score.style(self.note).bend_range);
        (centred(points[0].1) / BEND_MIDDLE - 1.0) * range.0 / 100.0
    }

    fn note_line(&self, pitch: Pitch, instrument: &Instrument) -> Line {
        let Placed { start, length, score, .. } = self.placed;
        let mut line = Line {
            instrument: instrument.number,
            start: start.0,
            length: length.0,
            fields: Vec::new(),
            tables: Vec::new(),
        };
        // Csound counts its octaves from an A of 440 Hz, whatever the piece's own.
        let is_plain = !pitch.is_retuned && score.grammar.settings.concert_a == Hertz::CONCERT_A;
        let key = if is_plain { pitch.key } else { pitch.hz.to_key() };
        if let Some((field, format)) = instrument.pitch {
            *line.field(field) = in_format(key + self.bend_in_pitch(instrument, Window::WHOLE), format);
        }
        for (field, value) in [(instrument.velocity_field, self.note.velocity.into()), (instrument.stretch_field, 1.0)]
        {
            if let Some(field) = field {
                *line.field(field) = value;
            }
        }
        self.fill(&mut line, instrument, &[], Window::WHOLE);
        line
    }

    fn object_lines(&self, object: &CsoundObject, orchestra: &Orchestra) -> Vec<Line> {
        let Placed { start, length, score, .. } = self.placed;
        let stretched = Stretched::new(&object.prototype, (length.0 > 0.0).then_some(length.0 * 1000.0));
        let transposition = score.style(self.note).values.number(&Param::Transpose).unwrap_or(0.0).round();
        let transposition = if object.prototype.accepts.transposition { transposition } else { 0.0 };
        let mut lines = Vec::new();
        for written in &object.lines {
            let mut line = Line {
                instrument: object.instrument.unwrap_or(written.instrument),
                start: start.0 + (stretched.ratio * written.start - stretched.pivot()) / 1000.0,
                length: stretched.ratio * written.length / 1000.0,
                fields: written.fields.clone(),
                tables: Vec::new(),
            };
            if let Some(instrument) = orchestra.numbered(line.instrument) {
                let window = Window::of(written, object);
                if let Some((field, format)) = instrument.pitch {
                    let semitones = transposition + self.bend_in_pitch(instrument, window);
                    *line.field(field) = transposed(*line.field(field), semitones, format);
                }
                if let Some(field) = instrument.stretch_field {
                    *line.field(field) = stretched.ratio;
                }
                self.fill(&mut line, instrument, &written.fields, window);
            }
            lines.push(line);
        }
        lines
    }
}

/// The middle of the bends lies between two of MIDI's numbers, and either of those means no bend.
fn centred(bend: f64) -> f64 {
    if (bend - BEND_MIDDLE).abs() <= 0.5 { BEND_MIDDLE } else { bend }
}

/// A curve on top of the values that a sound-object has written. `usual` is the value that changes nothing.
fn combined(mut points: Points, curve: &Curve, written: &[f64], usual: f64, multiplies: bool) -> Points {
    let own = |field: Option<usize>| written.get(field? - 4).copied();
    let Some(from) = own(curve.start_field) else { return points };
    let to = own(curve.end_field).unwrap_or(from);
    for (share, value) in &mut points {
        let own = from + *share * (to - from);
        *value = if multiplies && usual != 0.0 { own * *value / usual } else { own + *value - usual };
    }
    points
}

fn set(line: &mut Line, curve: &Curve, points: Points) {
    let Some(start_field) = curve.start_field else { return };
    let end_field = curve.end_field.unwrap_or(start_field);
    let (first, last) = (points[0].1, points[points.len() - 1].1);
    *line.field(end_field) = last;
    *line.field(start_field) = first;
    let is_straight =
        points.iter().all(|(share, value)| (first + share * (last - first) - value).abs() < 1e-3 * (1.0 + value.abs()));
    if let Some(field) = curve.table_field.filter(|_| !is_straight) {
        line.tables.push(Table { field, points, is_spline: curve.is_spline });
    }
}

fn in_format(key: f64, format: PitchFormat) -> f64 {
    match format {
        PitchFormat::OctaveAndClass => {
            // Keeps a rounding error from writing a C as class 12 of the octave below.
            let key = short(key);
            3.0 + (key / 12.0).floor() + key.rem_euclid(12.0) / 100.0
        }
        PitchFormat::Octaves => 3.0 + key / 12.0,
        PitchFormat::Hertz => Hertz::of_key(key, Hertz::CONCERT_A).0,
    }
}

fn transposed(pitch: f64, semitones: f64, format: PitchFormat) -> f64 {
    match format {
        _ if semitones == 0.0 => pitch,
        PitchFormat::OctaveAndClass => {
            in_format(12.0 * (pitch.floor() - 3.0) + 100.0 * pitch.fract() + semitones, format)
        }
        PitchFormat::Octaves => pitch + semitones / 12.0,
        PitchFormat::Hertz => Hertz(pitch).shifted(Cents(100.0 * semitones)).0,
    }
}

/// The start of each note that has curves, by its serial.
fn curve_starts(score: &Score) -> FxHashMap<u32, Beats> {
    let curved = score.notes().filter(|(_, note)| score.curves.contains_key(&note.serial));
    curved.map(|(event, note)| (note.serial, event.start)).collect()
}

pub fn write(music: &Music, orchestra: &Orchestra, title: &str, file: &mut impl Write) -> io::Result<()> {
    let events = music.events();
    let mut starts = FxHashMap::default();
    let mut lines = Vec::new();
    for (placed, note) in events.iter().filter_map(Placed::note).filter(|(_, note)| note.velocity > 0.0) {
        let of_score = starts.entry(std::ptr::from_ref(placed.score)).or_insert_with(|| curve_starts(placed.score));
        let source = Source { placed, note, written_start: of_score.get(&note.serial).copied().unwrap_or_default() };
        let sound = placed.score.sound(note.sym);
        match (note.pitch, instrument_of(note, placed.score, orchestra), &sound.csound) {
            _ if !matches!(sound.role, Role::Plays) => {}
            (Some(pitch), Some(instrument), _) => lines.push(source.note_line(pitch, instrument)),
            (None, _, Some(object)) => lines.extend(source.object_lines(object, orchestra)),
            _ => {}
        }
    }
    lines.sort_by(|one, other| one.start.total_cmp(&other.start));
    // An object may start before its pivot, and so before the music.
    let delay = lines.first().map_or(0.0, |first| (-first.start).max(0.0));
    writeln!(file, "; {}, for the orchestra {}", super::sco::plain(title), super::sco::plain(&orchestra.file))?;
    orchestra.tables.iter().try_for_each(|table| writeln!(file, "{table}"))?;
    let mut numbers = FIRST_TABLE..;
    for mut line in lines {
        let start = short(line.start + delay);
        for (table, number) in std::mem::take(&mut line.tables).into_iter().zip(&mut numbers) {
            *line.field(table.field) = number as f64;
            table.write(number, start, file)?;
        }
        write!(file, "i{} {start} {}", line.instrument, short(line.length))?;
        line.fields.iter().try_for_each(|field| write!(file, " {}", short(*field)))?;
        writeln!(file)?;
    }
    writeln!(file, "f 0 {}\ne", short(music.end().1.0 + delay))
}
