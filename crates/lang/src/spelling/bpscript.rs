//! Every key that BPscript knows by name. Control messages spell parameters in the same way.

use std::sync::LazyLock;

use rustc_hash::FxHashMap;

use bpd_model::control::Interpolation::{Continuous, Fixed};
use bpd_model::control::signal::Shape;
use bpd_model::control::{Control, Interpolation, Order, Ramped};
use bpd_model::grammar::Grammar;
use bpd_model::param::Level::{Bend, Modulation, Pressure, Volume};
use bpd_model::param::{Dial, Param, Scope, Takes, Value};

/// What a key means.
#[derive(Clone, Debug)]
pub enum Keyword {
    // Runtime keys: each has a scope, and is carried to the transport.
    /// A parameter that takes a number, or one of some words.
    Param(Param),
    /// A number is a MIDI program.
    Instrument,
    Script,
    Glide(Ramped, Interpolation),
    NamedGlide(Interpolation),
    Value,
    Switch(bool),
    Controller,
    Expand,
    Scale,
    /// The engine's reordering in square brackets, and a move along the alphabet in round ones.
    Rotate,

    // Engine keys that stand in the stream.
    Speed,
    Tempo,
    Order(Order),

    /// An engine key that concerns the whole rule, or its subgrammar.
    OfRule(RuleKeyword),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RuleKeyword {
    Metronome,
    Smooth(bool),
    Weight,
    Scan,
    Mode,
    Meter,
    Destructure,
    Goto,
    Failed,
    Repeat,
    Stop,
    OnFail,
}

/// The keys that are more than the name of a parameter.
static OWN_KEYWORDS: &[(&str, Keyword)] = &[
    ("ch", Keyword::Param(Param::Channel)),
    ("pressure", Keyword::Param(Param::Pressure)),
    ("ins", Keyword::Instrument),
    ("velcont", Keyword::Glide(Ramped::Velocity, Continuous)),
    ("modcont", Keyword::Glide(Ramped::Level(Modulation), Continuous)),
    ("presscont", Keyword::Glide(Ramped::Level(Pressure), Continuous)),
    ("volumecont", Keyword::Glide(Ramped::Level(Volume), Continuous)),
    ("pitchcont", Keyword::Glide(Ramped::Level(Bend), Continuous)),
    ("pitchfixed", Keyword::Glide(Ramped::Level(Bend), Fixed)),
    ("cc", Keyword::Controller),
    ("switchon", Keyword::Switch(true)),
    ("switchoff", Keyword::Switch(false)),
    ("script", Keyword::Script),
    ("value", Keyword::Value),
    ("fixed", Keyword::NamedGlide(Fixed)),
    ("cont", Keyword::NamedGlide(Continuous)),
    ("keyxpand", Keyword::Expand),
    ("scale", Keyword::Scale),
    ("rotate", Keyword::Rotate),
    ("speed", Keyword::Speed),
    ("tempo", Keyword::Tempo),
    ("retro", Keyword::Order(Order::Retro)),
    ("mm", Keyword::OfRule(RuleKeyword::Metronome)),
    ("striated", Keyword::OfRule(RuleKeyword::Smooth(false))),
    ("smooth", Keyword::OfRule(RuleKeyword::Smooth(true))),
    ("weight", Keyword::OfRule(RuleKeyword::Weight)),
    ("scan", Keyword::OfRule(RuleKeyword::Scan)),
    ("mode", Keyword::OfRule(RuleKeyword::Mode)),
    ("meter", Keyword::OfRule(RuleKeyword::Meter)),
    ("destru", Keyword::OfRule(RuleKeyword::Destructure)),
    ("goto", Keyword::OfRule(RuleKeyword::Goto)),
    ("failed", Keyword::OfRule(RuleKeyword::Failed)),
    ("repeat", Keyword::OfRule(RuleKeyword::Repeat)),
    ("stop", Keyword::OfRule(RuleKeyword::Stop)),
    ("on_fail", Keyword::OfRule(RuleKeyword::OnFail)),
];

/// Every key. A parameter whose values are checked is one under its own name. Those that take anything, such as `s`
/// and `part`, reach the outputs like the user's own keys, so scenes stay free to use those words for other things.
pub static KEYWORDS: LazyLock<Vec<(&str, Keyword)>> = LazyLock::new(|| {
    let mut all = Vec::new();
    for param in Param::ALL {
        let row = param.row();
        if !matches!(row.takes, Takes::Anything | Takes::AnythingButHears(_))
            && OWN_KEYWORDS.iter().all(|(name, _)| *name != row.name)
        {
            all.push((row.name, Keyword::Param(param.clone())));
        }
    }
    all.extend_from_slice(OWN_KEYWORDS);
    all
});

pub fn keyword(name: &str) -> Option<&'static Keyword> {
    static BY_NAME: LazyLock<FxHashMap<&str, &Keyword>> =
        LazyLock::new(|| KEYWORDS.iter().map(|(name, keyword)| (*name, keyword)).collect());
    BY_NAME.get(name).copied()
}

/// A key of square brackets that shapes a passage. Scenes may use the same words for flags, terminals and their own
/// values, so these are no keywords.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shaper {
    Every,
    Chance,
    Hold,
    Mutate,
    Thin,
    Chop,
    Late,
    Arpeggio,
    Voicing,
    Order,
    Odds,
}

/// Each with its name, and what it does.
pub const SHAPERS: [(&str, Shaper, &str); 11] = [
    (
        "every",
        Shaper::Every,
        "in the last of each so many items, or of `4bars`: alone it lets the passage sound, else it turns on the rest of its bracket",
    ),
    (
        "chance",
        Shaper::Chance,
        "in so many per cent of cases: alone it lets the passage sound, else it turns on the rest of its bracket",
    ),
    ("hold", Shaper::Hold, "the passage is drawn anew once in so many items"),
    (
        "mutate",
        Shaper::Mutate,
        "each draw of the passage is as in the item before, but is made anew in so many per cent of cases",
    ),
    ("thin", Shaper::Thin, "each note is left out in so many per cent of cases"),
    ("chop", Shaper::Chop, "each sample becomes so many slices, which share its time"),
    ("late", Shaper::Late, "the notes start so many beats later, and go round within the passage"),
    ("arp", Shaper::Arpeggio, "the notes of each chord sound in turn: `up`, `down`, `updown` or `random`"),
    ("voicing", Shaper::Voicing, "with `near`, each chord takes the inversion that moves least"),
    ("order", Shaper::Order, "with `shuffle`, the elements come in a random order"),
    ("odds", Shaper::Odds, "how likely an alternative is, against the 1 of each other"),
];

/// The signals that take arguments, each with its shape and what it does. The one with no shape is drawn for each note.
pub const SIGNALS: [(&str, Option<Shape>, &str); 6] = [
    ("sine", Some(Shape::Sine), "(low, high, beats): a sine from low to high and back"),
    ("tri", Some(Shape::Triangle), "(low, high, beats): straight from low to high and back"),
    ("saw", Some(Shape::Saw), "(low, high, beats): straight from low to high, and again"),
    ("square", Some(Shape::Square), "(low, high, beats): low for the first half, and then high"),
    ("noise", Some(Shape::Noise), "(low, high, beats): a smooth line through values that are drawn so far apart"),
    ("rand", None, "(low, high): drawn for each note"),
];

pub fn shaper(name: &str) -> Option<Shaper> {
    SHAPERS.iter().find(|(known, ..)| *known == name).map(|(_, shaper, _)| *shaper)
}

pub fn is_condition(name: &str) -> bool {
    matches!(shaper(name), Some(Shaper::Every | Shaper::Chance))
}

/// The parameter that a key stands for.
pub fn param(name: &str) -> Param {
    match keyword(name) {
        Some(Keyword::Param(param)) => param.clone(),
        _ => Param::named(name),
    }
}

/// The parameter that a key stands for when it is set from outside, on the label, actor or variable `owner`.
pub fn param_of(grammar: &Grammar, owner: &str, name: &str) -> Param {
    grammar.controller_named(owner, name).map_or_else(|| param(name), Param::Controller)
}

pub fn runtime_names() -> impl Iterator<Item = &'static str> {
    KEYWORDS.iter().filter(|(_, keyword)| keyword.is_runtime()).map(|(name, _)| *name)
}

/// The keys that shape the built-in sound, and that other outputs are only handed. They are no keywords, so scenes stay
/// free to use those words for other things.
pub fn sound_keys() -> impl Iterator<Item = &'static str> {
    Dial::ALL.iter().filter(|dial| dial.is_handed_on()).map(|dial| dial.param().row().name)
}

/// `speed` is one only in round brackets, so it is left out.
pub fn is_sound_key(name: &str) -> bool {
    keyword(name).is_none() && sound_keys().any(|known| known == name)
}

/// The names of the parameters that an `@actor` line can give.
pub fn actor_names() -> impl Iterator<Item = &'static str> {
    Param::ALL.iter().map(Param::row).filter(|row| row.scope != Scope::Note).map(|row| row.name)
}

/// Any key is legal, but one that is a letter away from a known one is seldom meant. Gives the known one.
pub fn slip_for(name: &str) -> Option<&'static str> {
    /// Too many words are one letter away from a shorter key.
    const SHORTEST_SOUND_KEY: usize = 5;
    if keyword(name).is_some() || matches!(Param::named(name), Param::Controller(_)) || is_sound_key(name) {
        return None;
    }
    runtime_names()
        .chain(sound_keys().filter(|known| known.len() >= SHORTEST_SOUND_KEY))
        .find(|known| known.len().abs_diff(name.len()) <= 1 && strsim::osa_distance(known, name) == 1)
}

/// Whether neither the built-in sound nor MIDI can make anything of a parameter.
pub fn is_only_handed_on(grammar: &Grammar, param: &Param) -> bool {
    match param {
        Param::Custom(name) => keyword(name).is_none(),
        Param::Step | Param::Key => !grammar.has_key,
        _ => *param == Param::Gain,
    }
}

/// Why a value that is set from outside may not do what is meant.
pub fn doubt(param: &Param, value: &Value) -> Option<String> {
    if let Some((range, number)) = param.range().zip(value.number())
        && !range.contains(number)
    {
        return Some(format!("`{param}` is {range}, so outputs clamp {number}"));
    }
    if let Some((range, number)) = param.heard_range().zip(value.number())
        && !range.contains(number)
    {
        return Some(format!("in the built-in sound `{param}` is {range}, so that clamps {number}"));
    }
    if let Some(fault) = value.number().and_then(|number| super::habits::of_fraction(param, number)) {
        return Some(format!("`{param}` {value} {fault}"));
    }
    match keyword(&param.name()) {
        Some(Keyword::Param(_) | Keyword::Instrument | Keyword::Rotate | Keyword::Speed) => None,
        None if *param != Param::Key => slip_for(&param.name())
            .map(|meant| format!("bpd does not know `{param}`, and only hands it on; did you mean `{meant}`?")),
        _ => Some(format!("bpd acts on `{param}` only where it is written, so this value is only handed on")),
    }
}

impl Keyword {
    pub fn takes_no_argument(&self) -> bool {
        matches!(
            self,
            Self::Glide(..)
                | Self::Order(_)
                | Self::OfRule(RuleKeyword::Smooth(_) | RuleKeyword::Destructure | RuleKeyword::Stop)
        )
    }

    pub fn fits_round_brackets(&self) -> bool {
        self.is_runtime() || matches!(self, Self::Rotate)
    }

    /// Whether it concerns the notes in its scope, whichever brackets it stands in.
    pub fn is_runtime(&self) -> bool {
        !matches!(self, Self::Rotate | Self::Speed | Self::Tempo | Self::Order(_) | Self::OfRule(_))
    }

    /// Whether all that bpd does with its value is to carry it to the outputs.
    pub fn is_only_carried(&self) -> bool {
        match self {
            Self::Param(param) => Control::for_number(param, 0.0).is_none(),
            other => matches!(other, Self::Instrument),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn doubt_of(name: &str, number: f64) -> String {
        doubt(&param(name), &Value::Number(number)).unwrap_or_default()
    }

    #[test]
    fn a_value_from_outside_is_doubted_if_it_cannot_do_what_is_meant() {
        assert!(doubt_of("vel", 500.0).contains("clamp"));
        assert!(doubt_of("cc7", 128.0).contains("clamp"));
        assert!(doubt_of("switchon", 64.0).contains("only handed on"));
        assert!(doubt_of("vell", 1.0).contains("`vel`?"));
        assert_eq!(["vel", "cc7", "mine", "rotate"].map(|name| doubt_of(name, 9.0)), [""; 4]);
    }

    #[test]
    fn two_spellings_of_a_key_are_one_parameter() {
        assert_eq!(param("ch"), param("chan"));
        assert_eq!(param("pressure"), param("press"));
    }
}
