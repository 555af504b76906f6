//! Controls as each language spells them.

use super::{Language, Writer};
use bpd_model::control::bpscript::{Key, key};
use bpd_model::control::{Control, Interpolation, Level, Message, Param, Pivot, Value};
use bpd_model::source::Span;

impl Writer<'_> {
    /// `_vel(80)` or `vel:80` for each that the language has.
    pub fn controls(&mut self, controls: &[Control], span: Span) -> Vec<String> {
        // A scene hands on each pair as written, beside the control that it means.
        let is_echo = |control: &&Control| matches!(control, Control::Carry(name, _) if controls.len() > 1 && key(name).is_some_and(|key| !matches!(key, Key::Carried(..) | Key::Word(_) | Key::Instrument)));
        let is_for_whole = |control: &&Control| matches!(control, Control::Metronome(_) | Control::Smooth(_));
        let spelt =
            controls.iter().filter(|control| !is_echo(control) && !is_for_whole(control)).filter_map(|control| {
                let Some((name, arguments)) = spell(control, self.to) else {
                    self.lose_written(span);
                    return None;
                };
                Some(match (self.to, arguments.is_empty()) {
                    (Language::Bp3, true) => format!("_{name}"),
                    (Language::Bp3, false) => format!("_{name}({arguments})"),
                    (Language::Bpscript, true) => name,
                    (Language::Bpscript, false) => format!("{name}:{arguments}"),
                })
            });
        spelt.collect()
    }
}

fn spell(control: &Control, to: Language) -> Option<(String, String)> {
    let is_bp3 = to == Language::Bp3;
    let whole = |name: &str, number: f64, most: f64| {
        (!is_bp3 || (number.fract() == 0.0 && (0.0..=most).contains(&number)))
            .then(|| (name.to_owned(), number.to_string()))
    };
    let pair = |name: &str, arguments: String| Some((name.to_owned(), arguments));
    match control {
        Control::Set(Param::Velocity, velocity) => whole("vel", *velocity, 127.0),
        Control::Channel(channel) => whole("chan", (*channel).into(), 16.0),
        Control::RandomVelocity(spread) => whole("rndvel", *spread, 127.0),
        Control::RandomMillis(spread) => whole("rndtime", *spread, 32767.0),
        Control::Set(Param::Articulation, share) if *share < 0.0 => whole("staccato", -share, 100.0),
        Control::Set(Param::Articulation, share) => whole("legato", share.abs(), 32767.0),
        Control::Set(Param::Transpose, steps) => pair("transpose", steps.to_string()),
        Control::Set(Param::Level(level), value) => {
            whole(level.name(), if is_bp3 { *value } else { level.written(*value) }, level.highest())
        }
        Control::Set(Param::Named(name), value) => pair("value", format!("{name},{value}")),
        Control::Interpolate(Param::Velocity, Interpolation::Continuous) => pair("velcont", String::new()),
        Control::Interpolate(Param::Level(Level::Bend), Interpolation::Continuous) => pair("pitchcont", String::new()),
        Control::Interpolate(Param::Level(Level::Bend), Interpolation::Fixed) => pair("pitchfixed", String::new()),
        Control::Interpolate(Param::Level(level), Interpolation::Continuous) if *level != Level::Pan => {
            pair(&format!("{}cont", level.name()), String::new())
        }
        Control::Interpolate(Param::Named(name), Interpolation::Continuous) => pair("cont", name.to_string()),
        Control::Interpolate(Param::Named(name), Interpolation::Fixed) => pair("fixed", name.to_string()),
        Control::KeyExpand(Pivot::Key(key), factor) => pair("keyxpand", format!("{key},{factor}")),
        Control::Program(program) => pair("script", format!("MIDI program {}", program + 1)),
        Control::BasicChannel(channel) => pair("script", format!("MIDI set basic channel to {channel}")),
        Control::Send(Message::Controller { channel, number, value }) => {
            pair("script", format!("MIDI controller #{number} = {value} channel {channel}"))
        }
        Control::Carry(name, value) if !is_bp3 => pair(name, value.to_string()),
        Control::Carry(name, Value::Number(value)) if matches!(key(name), Some(Key::Carried(..))) => {
            pair("value", format!("{name},{value}"))
        }
        _ => None,
    }
}
