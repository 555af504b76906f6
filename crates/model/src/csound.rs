//! What BP3 knows of a Csound orchestra: which field of each instrument takes what.

use crate::param::{Level, Levels, Value};
use crate::prototype::Prototype;
use crate::units::Cents;

#[derive(Clone, Debug, Default)]
pub struct Orchestra {
    /// The name of the file that Csound needs.
    pub file: String,
    /// The number of the instrument that each MIDI channel plays, if it has one.
    pub channels: Vec<Option<u32>>,
    pub instruments: Vec<Instrument>,
    /// Lines that open every score.
    pub tables: Vec<String>,
}

impl Orchestra {
    /// BP3's default orchestra, for a piece that has Csound objects but describes no instruments.
    pub fn usual() -> Self {
        let curve = |first: usize| Curve {
            start_field: Some(first),
            end_field: Some(first + 1),
            table_field: Some(first + 2),
            ..Curve::default()
        };
        let mut levels = Levels::<Curve>::default();
        levels[Level::Volume] = curve(5);
        levels[Level::Bend] = Curve { mapping: Some([(0.0, -200.0), (8191.5, 0.0), (16383.0, 200.0)]), ..curve(8) };
        let pitch = Some((4, PitchFormat::OctaveAndClass));
        let instrument = Instrument { number: 1, field_count: 10, pitch, levels, ..Instrument::default() };
        Self {
            file: "0-default.orc".to_owned(),
            channels: Vec::new(),
            instruments: vec![instrument],
            tables: Vec::new(),
        }
    }

    pub fn numbered(&self, number: u32) -> Option<&Instrument> {
        self.instruments.iter().find(|instrument| instrument.number == number)
    }

    /// `_ins` takes a name or a number.
    pub fn named(&self, name: &Value) -> Option<&Instrument> {
        match name {
            Value::Text(name) => self.instruments.iter().find(|instrument| instrument.name.eq_ignore_ascii_case(name)),
            _ => self.numbered(name.number()? as u32),
        }
    }
}

/// Fields count from 1, as Csound's do.
#[derive(Clone, Debug, Default)]
pub struct Instrument {
    pub name: String,
    pub number: u32,
    pub field_count: usize,
    pub stretch_field: Option<usize>,
    pub velocity_field: Option<usize>,
    pub pitch: Option<(usize, PitchFormat)>,
    /// What the greatest bend comes to, where it is added to the pitch for want of a field of its own.
    pub bend_range: Option<Cents>,
    pub levels: Levels<Curve>,
    /// What `_value` sets.
    pub parameters: Vec<Parameter>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PitchFormat {
    /// 8.09 is the A above middle C.
    OctaveAndClass,
    /// 8.75 is that A.
    Octaves,
    Hertz,
}

/// The fields that describe a value over the length of a note.
#[derive(Clone, Copy, Debug, Default)]
pub struct Curve {
    pub start_field: Option<usize>,
    pub end_field: Option<usize>,
    /// It takes the number of a table, if the value does not move on one straight line.
    pub table_field: Option<usize>,
    /// Whether that table is a cubic spline through its points. Otherwise it joins them with straight lines.
    pub is_spline: bool,
    /// Three rising values of MIDI, each with what the instrument takes for it.
    pub mapping: Option<[(f64, f64); 3]>,
}

impl Curve {
    /// Between the points of its mapping, a value goes on straight lines.
    pub fn mapped(&self, value: f64) -> f64 {
        let Some([low, middle, high]) = self.mapping else { return value };
        let (from, to) = if value < middle.0 { (low, middle) } else { (middle, high) };
        from.1 + (value - from.0) * (to.1 - from.1) / (to.0 - from.0)
    }
}

#[derive(Clone, Debug)]
pub struct Parameter {
    pub name: String,
    pub curve: Curve,
    pub default: f64,
    /// Whether it multiplies the value that a sound-object has written. Otherwise it is added.
    pub multiplies: bool,
}

/// A sound-object that is a short Csound score.
#[derive(Clone, Debug)]
pub struct CsoundObject {
    /// How it is stretched and placed. It has no messages.
    pub prototype: Prototype,
    pub lines: Vec<ScoreLine>,
    /// It takes the place of those that the lines name.
    pub instrument: Option<u32>,
}

/// Its times are in milliseconds.
#[derive(Clone, Debug)]
pub struct ScoreLine {
    pub instrument: u32,
    pub start: f64,
    pub length: f64,
    /// From the fourth on.
    pub fields: Vec<f64>,
}
