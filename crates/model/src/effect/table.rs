//! Every effect, with its arguments.

use serde::{Deserialize, Serialize};

use crate::param::Range;

pub const MOST_ARGUMENTS: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum EffectKind {
    LowPass,
    HighPass,
    BandPass,
    Equaliser,
    Gain,
    Drive,
    Crush,
    Chorus,
    Phaser,
    Delay,
    Reverb,
    Compress,
    Duck,
}

#[derive(Debug)]
pub struct Argument {
    pub name: &'static str,
    pub range: Range,
    /// One that must be written still has this where a pattern leaves it unset.
    pub default: f32,
    pub is_required: bool,
}

const fn optional(name: &'static str, least: f64, most: f64, default: f32) -> Argument {
    Argument { name, range: Range { least, most }, default, is_required: false }
}

const fn required(name: &'static str, least: f64, most: f64, default: f32) -> Argument {
    Argument { is_required: true, ..optional(name, least, most, default) }
}

const fn filter(open: f32) -> [Argument; 2] {
    [required("hz", 10.0, 20000.0, open), optional("q", 0.1, 30.0, 0.707)]
}

const fn decibels(name: &'static str) -> Argument {
    optional(name, -60.0, 24.0, 0.0)
}

const fn share(name: &'static str, default: f32) -> Argument {
    optional(name, 0.0, 1.0, default)
}

struct Row {
    kind: EffectKind,
    name: &'static str,
    about: &'static str,
    arguments: &'static [Argument],
}

const fn row(kind: EffectKind, name: &'static str, about: &'static str, arguments: &'static [Argument]) -> Row {
    Row { kind, name, about, arguments }
}

/// In the order of the kinds.
static ROWS: [Row; 13] = {
    use EffectKind::*;
    [
        row(LowPass, "lpf", "a low-pass filter of 12 dB an octave", &filter(20000.0)),
        row(HighPass, "hpf", "a high-pass filter of 12 dB an octave", &filter(10.0)),
        row(BandPass, "bpf", "a band-pass filter of 12 dB an octave", &filter(1000.0)),
        row(Equaliser, "eq", "three bands, in decibels", &[decibels("low"), decibels("mid"), decibels("high")]),
        row(Gain, "gain", "louder or softer", &[required("db", -90.0, 24.0, 0.0)]),
        row(Drive, "drive", "saturation", &[share("amount", 0.5)]),
        row(
            Crush,
            "crush",
            "fewer bits, and fewer samples a second",
            &[optional("bits", 1.0, 24.0, 8.0), optional("rate", 20.0, 192_000.0, 192_000.0)],
        ),
        row(
            Chorus,
            "chorus",
            "a wavering double",
            &[optional("rate", 0.0, 20.0, 0.6), share("depth", 0.5), share("mix", 0.5)],
        ),
        row(
            Phaser,
            "phaser",
            "notches that sweep",
            &[optional("rate", 0.0, 20.0, 0.3), share("depth", 0.7), share("mix", 0.5)],
        ),
        row(
            Delay,
            "delay",
            "echoes in time with the beat",
            &[
                optional("beats", 0.01, 16.0, 0.75),
                // At 1 the echoes would never end.
                optional("feedback", 0.0, 0.98, 0.5),
                share("mix", 0.3),
                optional("tone", 20.0, 20000.0, 20000.0),
            ],
        ),
        row(Reverb, "reverb", "a hall", &[optional("seconds", 0.1, 60.0, 2.4), share("mix", 0.3), share("damp", 0.2)]),
        row(
            Compress,
            "compress",
            "evens out what is above the threshold",
            &[
                optional("threshold", -80.0, 0.0, -18.0),
                optional("ratio", 1.0, 100.0, 4.0),
                optional("attack", 0.1, 1000.0, 10.0),
                optional("release", 1.0, 5000.0, 100.0),
            ],
        ),
        row(
            Duck,
            "duck",
            "dips at each onset of the lane, actor or terminal `by`",
            &[optional("db", 0.0, 90.0, 12.0), optional("release", 5.0, 10000.0, 200.0)],
        ),
    ]
};

impl EffectKind {
    pub fn all() -> impl Iterator<Item = Self> {
        ROWS.iter().map(|row| row.kind)
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::all().find(|kind| kind.name() == name)
    }

    pub fn name(self) -> &'static str {
        ROWS[self as usize].name
    }

    pub fn about(self) -> &'static str {
        ROWS[self as usize].about
    }

    /// Those that are numbers.
    pub fn arguments(self) -> &'static [Argument] {
        ROWS[self as usize].arguments
    }

    /// How many of its kind a piece may have. Live play sets their memory aside before it starts.
    pub fn most(self) -> usize {
        match self {
            Self::Reverb => 20,
            Self::Delay | Self::Chorus => 36,
            _ => usize::MAX,
        }
    }
}
