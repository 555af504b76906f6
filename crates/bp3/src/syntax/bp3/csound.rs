//! Csound resource files, which have one value to a line, and the scores within sound-objects.

use crate::syntax::cursor::Cursor;
use bpd_model::csound::{Curve, Instrument, Orchestra, Parameter, PitchFormat, ScoreLine};
use bpd_model::param::{Level, Levels};
use bpd_model::source::{Diagnostic, SourceFile, excerpt};
use bpd_model::units::Cents;

/// The order in which the file lists them.
const LEVELS: [Level; 5] = [Level::Bend, Level::Volume, Level::Pressure, Level::Modulation, Level::Pan];
/// Stands for a point that has not been given.
const ABSENT: f64 = i32::MAX as f64;
const MOST_FIELDS: f64 = 200.0;

struct Reader<'a> {
    file: &'a SourceFile,
    lines: std::vec::IntoIter<Cursor<'a>>,
}

/// `None` for a file that has only tables.
pub fn orchestra(file: &SourceFile) -> Result<Option<Orchestra>, Diagnostic> {
    let lines = file.lines().map(|(at, line)| Cursor::new(line, at).trimmed());
    let lines: Vec<Cursor> = lines.skip_while(|line| line.is_empty() || line.rest.starts_with("//")).collect();
    if lines.first().is_none_or(|first| first.rest.parse::<u8>().is_err()) {
        return Ok(None);
    }
    let mut reader = Reader { file, lines: lines.into_iter() };
    let channel = |number: f64| (number > 0.0).then_some(number as u32);
    let channels = (0..reader.number()? as usize).map(|_| reader.number().map(channel)).collect::<Result<_, _>>()?;
    let name = reader.text()?;
    let instruments = (0..reader.number()? as usize).map(|_| reader.instrument()).collect::<Result<Vec<_>, _>>()?;
    let rest = reader.lines.map(|line| super::objects::unwrapped(line.rest));
    // Tables of the kind -51 are scales, which bpd has applied already.
    let is_wave =
        |line: &String| line.starts_with('f') && line.split_whitespace().nth(3).is_some_and(|kind| kind != "-51");
    let tables = rest.take_while(|line| !line.starts_with("_end")).filter(is_wave).collect();
    Ok((!instruments.is_empty()).then_some(Orchestra { file: name, channels, instruments, tables }))
}

impl<'a> Reader<'a> {
    fn line(&mut self) -> Result<Cursor<'a>, Diagnostic> {
        let end = self.file.span(self.file.text.len()..self.file.text.len());
        self.lines.next().ok_or_else(|| Diagnostic::error(end, "this file ends in the middle of its instruments"))
    }

    fn text(&mut self) -> Result<String, Diagnostic> {
        Ok(super::objects::unwrapped(self.line()?.rest))
    }

    fn number(&mut self) -> Result<f64, Diagnostic> {
        let line = self.line()?;
        let number = if line.is_empty() { Some(-1.0) } else { line.rest.parse().ok() };
        number.filter(|number: &f64| number.is_finite()).ok_or_else(|| {
            let message = format!("an instrument needs a number here, not `{}`", excerpt(line.rest));
            Diagnostic::error(self.file.span(line.at..line.end()), message)
        })
    }

    /// The first three fields are Csound's own.
    fn field(&mut self) -> Result<Option<usize>, Diagnostic> {
        Ok(Some(self.number()?).filter(|field| (4.0..=MOST_FIELDS).contains(field)).map(|field| field as usize))
    }

    /// Reads the kind of a table, which is the number of one of Csound's GEN routines.
    fn is_spline(&mut self) -> Result<bool, Diagnostic> {
        Ok(self.line()?.rest.parse() == Ok(8))
    }

    fn skip(&mut self, lines: usize) -> Result<(), Diagnostic> {
        (0..lines).try_for_each(|_| self.line().map(drop))
    }

    fn instrument(&mut self) -> Result<Instrument, Diagnostic> {
        let name = self.text()?;
        let _comment = self.line()?;
        let field_count = self.number()?.clamp(3.0, MOST_FIELDS) as usize;
        let number = self.number()?.max(1.0) as u32;
        let stretch_field = self.field()?;
        let velocity_field = self.field()?;
        let _release_velocity = self.field()?;
        let pitch_field = self.field()?;
        let format = match self.number()? as i64 {
            0 => PitchFormat::OctaveAndClass,
            1 => PitchFormat::Octaves,
            _ => PitchFormat::Hertz,
        };
        let bend_range = Some(Cents(self.number()?)).filter(|range| range.0 > 0.0);
        // Which axes of the mappings are logarithmic.
        self.skip(2 * LEVELS.len())?;
        let levels = self.levels()?;
        let parameters = (0..self.number()? as usize).map(|_| self.parameter()).collect::<Result<_, _>>()?;
        let pitch = pitch_field.map(|field| (field, format));
        Ok(Instrument {
            name,
            number,
            field_count,
            stretch_field,
            velocity_field,
            pitch,
            bend_range,
            levels,
            parameters,
        })
    }

    fn levels(&mut self) -> Result<Levels<Curve>, Diagnostic> {
        let mut levels = Levels::<Curve>::default();
        for level in LEVELS {
            levels[level].start_field = self.field()?;
        }
        for level in LEVELS {
            levels[level].end_field = self.field()?;
        }
        for level in LEVELS {
            levels[level].table_field = self.field()?;
        }
        for level in LEVELS {
            levels[level].is_spline = self.is_spline()?;
        }
        let points = (0..6 * LEVELS.len()).map(|_| self.number()).collect::<Result<Vec<_>, _>>()?;
        for (column, level) in LEVELS.into_iter().enumerate() {
            let at = |row: usize| points[row * LEVELS.len() + column];
            let is_whole = (0..6).all(|row| at(row) < ABSENT) && at(0) < at(1) && at(1) < at(2);
            levels[level].mapping = is_whole.then(|| [0, 1, 2].map(|row| (at(row), at(row + 3))));
        }
        Ok(levels)
    }

    fn parameter(&mut self) -> Result<Parameter, Diagnostic> {
        let name = self.text()?;
        let _comment = self.line()?;
        let start_field = self.field()?;
        let end_field = self.field()?;
        let table_field = self.field()?;
        let default = self.number()?;
        let curve = Curve { start_field, end_field, table_field, is_spline: self.is_spline()?, mapping: None };
        Ok(Parameter { name, curve, default, multiplies: self.number()? == 0.0 })
    }
}

/// The notes of a score whose lines are parted by `<BR>`.
pub fn score(text: &str) -> Result<Vec<ScoreLine>, String> {
    let mut millis_a_beat = 1000.0;
    let mut notes = Vec::new();
    for line in text.replace("<br>", "<BR>").split("<BR>") {
        let line = line.split(';').next().unwrap_or_default().trim();
        let Some(fields) = line.strip_prefix(['i', 't']) else { continue };
        let number = |word: &str| word.parse().ok().filter(|number: &f64| number.abs() < 1e9);
        let numbers: Option<Vec<f64>> = fields.split_whitespace().map(number).collect();
        match numbers.as_deref() {
            Some([_, tempo @ (0.001..), ..]) if line.starts_with('t') => millis_a_beat = 60_000.0 / tempo,
            Some([instrument, start, length, fields @ ..]) if line.starts_with('i') => notes.push(ScoreLine {
                instrument: *instrument as u32,
                start: start * millis_a_beat,
                length: length * millis_a_beat,
                fields: fields.to_vec(),
            }),
            _ => return Err(format!("`{}` is no line of Csound that bpd can read", excerpt(line))),
        }
    }
    Ok(notes)
}
