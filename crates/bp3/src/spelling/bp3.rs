//! Every `_name` of BP3, with the arguments that it takes.

use std::sync::LazyLock;

use bpd_model::control::Interpolation::{Continuous, Fixed, Step};
use bpd_model::control::{Control, Interpolation, Order, Ramped};
use bpd_model::param::Level::{Bend, Modulation, Pan, Pressure, Volume};
use bpd_model::param::{Level, Param, Value};

#[derive(Clone, Debug)]
pub enum Form {
    /// One whole number in a range, or a K parameter.
    Whole(i32, i32, fn(f64) -> Control),
    Mode(Ramped, Interpolation),
    MapMode(Interpolation),
    /// The name of a `_value`.
    NamedMode(Interpolation),
    Value,
    Transpose,
    Bend,
    KeyMap,
    KeyExpand,
    Scale,
    Instrument,
    Switch(bool),
    Script,
    Capture,
    Tempo,
    Order(Order),
    Rotate,
    Rest,
    Metronome,
    Smooth(bool),
    Seed,
    Randomize,
    Goto,
    Failed,
    Repeat,
    Destructure,
    Tracing,
}

const fn set(level: Level, value: f64) -> Control {
    Control::Set(Ramped::Level(level), value)
}

const fn mode(level: Level, interpolation: Interpolation) -> Form {
    Form::Mode(Ramped::Level(level), interpolation)
}

/// What a name means in `_value`, `_fixed`, `_step` and `_cont`. Five names, in lower case only, are those of the levels.
pub fn named_value(name: &str) -> Ramped {
    match name {
        "volume" => Ramped::Level(Volume),
        "panoramic" => Ramped::Level(Pan),
        "modulation" => Ramped::Level(Modulation),
        "pressure" => Ramped::Level(Pressure),
        "pitchbend" => Ramped::Level(Bend),
        _ => Ramped::Carried(Param::named(name)),
    }
}

/// Names are in lower case, and are read in any.
pub static FORMS: &[(&str, Form)] = &[
    ("vel", Form::Whole(0, 127, |x| Control::Set(Ramped::Velocity, x))),
    ("chan", Form::Whole(1, 16, |x| Control::Channel(x as u16))),
    ("legato", Form::Whole(0, 32767, |x| Control::Set(Ramped::Articulation, x))),
    ("staccato", Form::Whole(0, 100, |x| Control::Set(Ramped::Articulation, -x))),
    ("volume", Form::Whole(0, 127, |x| set(Volume, x))),
    ("pan", Form::Whole(0, 127, |x| set(Pan, x))),
    ("mod", Form::Whole(0, 16383, |x| set(Modulation, x))),
    ("press", Form::Whole(0, 127, |x| set(Pressure, x))),
    ("part", Form::Whole(1, 12, |x| Control::Carry(Param::Part, Value::Number(x)))),
    ("rndvel", Form::Whole(0, 127, Control::RandomVelocity)),
    ("rndtime", Form::Whole(0, 32767, Control::RandomMillis)),
    ("pitchrange", Form::Whole(0, 16383, Control::BendRange)),
    ("volumecontrol", Form::Whole(0, 127, |x| Control::Controller(Volume, x as u8))),
    ("pancontrol", Form::Whole(0, 127, |x| Control::Controller(Pan, x as u8))),
    ("volumerate", Form::Whole(0, 1000, |x| Control::Rate(Volume, x))),
    ("panrate", Form::Whole(0, 1000, |x| Control::Rate(Pan, x))),
    ("modrate", Form::Whole(0, 1000, |x| Control::Rate(Modulation, x))),
    ("pressrate", Form::Whole(0, 1000, |x| Control::Rate(Pressure, x))),
    ("pitchrate", Form::Whole(0, 1000, |x| Control::Rate(Bend, x))),
    ("velfixed", Form::Mode(Ramped::Velocity, Fixed)),
    ("velstep", Form::Mode(Ramped::Velocity, Step)),
    ("velcont", Form::Mode(Ramped::Velocity, Continuous)),
    ("articulfixed", Form::Mode(Ramped::Articulation, Fixed)),
    ("articulstep", Form::Mode(Ramped::Articulation, Step)),
    ("articulcont", Form::Mode(Ramped::Articulation, Continuous)),
    ("transposefixed", Form::Mode(Ramped::Transpose, Fixed)),
    ("transposestep", Form::Mode(Ramped::Transpose, Step)),
    ("transposecont", Form::Mode(Ramped::Transpose, Continuous)),
    ("volumefixed", mode(Volume, Fixed)),
    ("volumestep", mode(Volume, Step)),
    ("volumecont", mode(Volume, Continuous)),
    ("panfixed", mode(Pan, Fixed)),
    ("panstep", mode(Pan, Step)),
    ("pancont", mode(Pan, Continuous)),
    ("modfixed", mode(Modulation, Fixed)),
    ("modstep", mode(Modulation, Step)),
    ("modcont", mode(Modulation, Continuous)),
    ("pressfixed", mode(Pressure, Fixed)),
    ("presstep", mode(Pressure, Step)),
    ("presscont", mode(Pressure, Continuous)),
    ("pitchfixed", mode(Bend, Fixed)),
    ("pitchstep", mode(Bend, Step)),
    ("pitchcont", mode(Bend, Continuous)),
    ("mapfixed", Form::MapMode(Fixed)),
    ("mapstep", Form::MapMode(Step)),
    ("mapcont", Form::MapMode(Continuous)),
    ("fixed", Form::NamedMode(Fixed)),
    ("step", Form::NamedMode(Step)),
    ("cont", Form::NamedMode(Continuous)),
    ("value", Form::Value),
    ("transpose", Form::Transpose),
    ("pitchbend", Form::Bend),
    ("keymap", Form::KeyMap),
    ("keyxpand", Form::KeyExpand),
    ("scale", Form::Scale),
    ("ins", Form::Instrument),
    ("switchon", Form::Switch(true)),
    ("switchoff", Form::Switch(false)),
    ("script", Form::Script),
    ("capture", Form::Capture),
    ("tempo", Form::Tempo),
    ("retro", Form::Order(Order::Retro)),
    ("rndseq", Form::Order(Order::Shuffle)),
    ("ordseq", Form::Order(Order::AsWritten)),
    ("rotate", Form::Rotate),
    ("rest", Form::Rest),
    ("mm", Form::Metronome),
    ("striated", Form::Smooth(false)),
    ("smooth", Form::Smooth(true)),
    ("srand", Form::Seed),
    ("randomize", Form::Randomize),
    ("goto", Form::Goto),
    ("failed", Form::Failed),
    ("repeat", Form::Repeat),
    ("destru", Form::Destructure),
    ("print", Form::Tracing),
    ("printon", Form::Tracing),
    ("printoff", Form::Tracing),
    ("traceon", Form::Tracing),
    ("traceoff", Form::Tracing),
    ("stepon", Form::Tracing),
    ("stepoff", Form::Tracing),
    ("stop", Form::Tracing),
];

impl Form {
    pub fn arity(&self) -> usize {
        use Form::*;
        match self {
            Mode(..) | MapMode(_) | Order(_) | Rest | Smooth(_) | Randomize | Destructure | Tracing => 0,
            Whole(..) | NamedMode(_) | Transpose | Bend | Instrument | Script | Capture | Tempo | Rotate
            | Metronome | Seed | Repeat => 1,
            Value | KeyExpand | Scale | Switch(_) | Goto | Failed => 2,
            KeyMap => 4,
        }
    }
}

/// The longest name with which `text` starts.
pub fn longest(text: &str) -> Option<&'static (&'static str, Form)> {
    type Entry = &'static (&'static str, Form);
    /// The controls by their first letters, and the longest first.
    static INDEX: LazyLock<[Vec<Entry>; 26]> = LazyLock::new(|| {
        let mut index: [Vec<Entry>; 26] = <_>::default();
        for entry @ (name, _) in FORMS {
            index[usize::from(name.as_bytes()[0] - b'a')].push(entry);
        }
        for entries in &mut index {
            entries.sort_by_key(|(name, _)| std::cmp::Reverse(name.len()));
        }
        index
    });
    let entries = INDEX.get(usize::from(text.bytes().next()?.to_ascii_lowercase().checked_sub(b'a')?))?;
    entries
        .iter()
        .copied()
        .find(|(name, _)| text.get(..name.len()).is_some_and(|start| start.eq_ignore_ascii_case(name)))
}
