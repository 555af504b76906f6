//! What the two languages spell differently.

use std::fmt::Write;

use crate::lines::Piece;
use crate::{Note, Part, Phrase, Pitch};
use bpd_model::control::SUSTAIN_PEDAL;

/// The drums of the kit, by their keys in General MIDI.
const KIT: [(u8, &str); 13] = [
    (36, "kick"),
    (37, "rim"),
    (38, "snare"),
    (39, "clap"),
    (41, "lowtom"),
    (42, "hat"),
    (45, "tom"),
    (46, "openhat"),
    (49, "crash"),
    (50, "hightom"),
    (51, "ride"),
    (56, "cowbell"),
    (70, "shaker"),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    Scene,
    Bp3,
}

impl Dialect {
    /// The tempo, and in a scene the meter, or in BP3 the programs. It ends a line.
    pub(crate) fn header(self, phrase: &Phrase, tempo: f64) -> String {
        if self == Self::Scene {
            let meter = phrase.main_meter().map(|meter| format!("@meter:{}/{}\n", meter.count(), meter.unit()));
            return format!("@mm:{tempo}\n{}", meter.unwrap_or_default());
        }
        let mut text = format!("_mm({tempo})");
        for Part { channel, program, .. } in &phrase.parts {
            if let Some(program) = program {
                write!(text, " _script(MIDI set basic channel to {channel}) _script(MIDI program {})", program + 1)
                    .ok();
            }
        }
        text + "\n"
    }

    /// A scene starts from a lane, which lets it name the drums without declaring them.
    pub(crate) fn start(self, right: &str) -> String {
        if self == Self::Scene { format!("score: {right}") } else { self.rule("S", right, None) }
    }

    pub(crate) fn rule(self, name: &str, right: &str, weight: Option<usize>) -> String {
        match (self, weight) {
            (Self::Scene, None) => format!("{name} -> {right}"),
            (Self::Scene, Some(weight)) => format!("{name} -> {right} [weight:{weight}]"),
            (Self::Bp3, None) => format!("{name} --> {right}"),
            (Self::Bp3, Some(weight)) => format!("<{weight}> {name} --> {right}"),
        }
    }

    pub(crate) fn master(self, name: &str) -> String {
        if self == Self::Scene { format!("${name}") } else { format!("(= {name})") }
    }

    pub(crate) fn copy(self, name: &str) -> String {
        if self == Self::Scene { format!("&{name}") } else { format!("(: {name})") }
    }

    /// `text` is one element.
    pub(crate) fn at_speed(self, text: String, speed: Option<&str>) -> String {
        match (self, speed) {
            (_, None) => text,
            (Self::Scene, Some(speed)) => format!("{text}[/{speed}]"),
            (Self::Bp3, Some(speed)) => format!("{{_tempo({speed}) {text}}}"),
        }
    }

    /// What ends a scene's rule for a part. In BP3 each field has its channel instead.
    pub(crate) fn of_part(self, part: &Part) -> String {
        match (self, part.program) {
            (Self::Bp3, _) => String::new(),
            (Self::Scene, _) if part.is_drums() => format!("(chan:{}, ins:kit)", part.channel),
            (Self::Scene, Some(program)) => format!("(chan:{}, ins:{})", part.channel, program + 1),
            (Self::Scene, None) => format!("(chan:{})", part.channel),
        }
    }

    pub(super) fn field(self, line: String, part: &Part, velocity: u8) -> String {
        let is_usual = velocity == Note::USUAL_VELOCITY;
        match self {
            Self::Scene if is_usual => line,
            Self::Scene => format!("{line} (vel:{velocity})"),
            Self::Bp3 if is_usual => format!("_chan({}) {line}", part.channel),
            Self::Bp3 => format!("_chan({}) _vel({velocity}) {line}", part.channel),
        }
    }

    pub(super) fn pedal(self, channel: u8, is_down: bool) -> String {
        match self {
            Self::Scene => {
                format!("script(MIDI switch {} {SUSTAIN_PEDAL} channel {channel})", if is_down { "ON" } else { "OFF" })
            }
            Self::Bp3 => format!("_switch{}({SUSTAIN_PEDAL},{channel})", if is_down { "on" } else { "off" }),
        }
    }

    /// Adds a note to `text`. `velocity` is that of its field.
    pub(super) fn write_note(self, text: &mut String, piece: &Piece, part: &Part, velocity: u8) {
        let Note { pitch, velocity: own, .. } = piece.note;
        // A scene has no name for the lowest octave.
        let is_too_low = self == Self::Scene && pitch.key < 12 && pitch.name.is_none();
        let mut values: Vec<String> = Vec::new();
        let mut add = |in_scene: &str, in_bp3: &str, number: i16| {
            values.push(if self == Self::Scene {
                format!("{in_scene}:{number}")
            } else {
                format!("{in_bp3}{number}) ")
            });
        };
        if !piece.stops_tie() && *own != velocity {
            add("vel", "_vel(", (*own).into());
        }
        if !piece.stops_tie() && pitch.cents != 0 {
            add("detune", "_value(detune,", pitch.cents);
        }
        if is_too_low {
            add("transpose", "_transpose(", -12);
        }

        if self == Self::Bp3 && !values.is_empty() {
            text.extend(["{", &values.concat()]);
        }
        let tie = if self == Self::Scene { '~' } else { '&' };
        if piece.stops_tie() {
            text.push(tie);
        }
        if is_too_low {
            self.write_name(text, &Pitch { key: pitch.key + 12, ..pitch.clone() }, part);
        } else {
            self.write_name(text, pitch, part);
        }
        if piece.starts_tie() {
            text.push(tie);
        }
        match self {
            _ if values.is_empty() => {}
            Self::Scene => text.extend(["(", &values.join(", "), ")"]),
            Self::Bp3 => text.push('}'),
        }
    }

    fn write_name(self, text: &mut String, pitch: &Pitch, part: &Part) {
        match &pitch.name {
            Some(name) if self == Self::Scene => text.push_str(name.trim_matches('\'')),
            Some(name) if name.starts_with('\'') => text.push_str(name),
            Some(name) => text.extend(["'", name, "'"]),
            None if self == Self::Scene
                && part.is_drums()
                && let Some((_, drum)) = KIT.iter().find(|(key, _)| *key == pitch.key) =>
            {
                text.push_str(drum)
            }
            None => self.write_spelling(text, pitch),
        }
    }

    fn write_spelling(self, text: &mut String, pitch: &Pitch) {
        // At the ends of the keyboard, a sharp or a flat may lead to an octave that has no name.
        let widest = if !(14..126).contains(&pitch.key) {
            0
        } else if self == Self::Scene {
            2
        } else {
            1
        };
        let spelling = pitch.spelling(widest);
        text.push(spelling.letter);
        for _ in 0..spelling.alteration.abs() {
            text.push(if spelling.alteration > 0 { '#' } else { 'b' });
        }
        match u8::try_from(spelling.octave) {
            Ok(octave) => text.push(char::from(b'0' + octave)),
            Err(_) => text.push_str("00"),
        }
    }
}
