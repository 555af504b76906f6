//! Controls as each language spells them.

use super::{Language, Writer};
use bpd_lang::spelling::bpscript::{Keyword, keyword};
use bpd_model::control::{Control, Interpolation, Message, Pivot, Ramped};
use bpd_model::param::{Level, Value};
use bpd_model::source::Span;

impl Writer<'_> {
    /// `_vel(80)` or `vel:80` for each that the language has.
    pub fn controls(&mut self, controls: &[Control], span: Span) -> Vec<String> {
        // A scene hands on each pair as written, beside the control that it means.
        let is_echo = |control: &&Control| match control {
            Control::Carry(param, _) => {
                controls.len() > 1 && keyword(&param.name()).is_some_and(|known| !known.is_only_carried())
            }
            _ => false,
        };
        let is_for_whole = |control: &&Control| matches!(control, Control::Metronome(_) | Control::Smooth(_));
        // Degrees are written as the notes that they are in the scene's own key.
        let is_scenes_key = |control: &&Control| {
            matches!(control, Control::Key(_)) && self.grammar.opening.iter().any(|(own, _)| own == *control)
        };
        let wanted: Vec<&Control> = controls
            .iter()
            .filter(|control| !is_echo(control) && !is_for_whole(control) && !is_scenes_key(control))
            .collect();
        let spelt = wanted.into_iter().filter_map(|control| {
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
        Control::Set(Ramped::Velocity, velocity) => whole("vel", *velocity, 127.0),
        Control::Channel(channel) => whole("chan", (*channel).into(), 16.0),
        Control::RandomVelocity(spread) => whole("rndvel", *spread, 127.0),
        Control::RandomMillis(spread) => whole("rndtime", *spread, 32767.0),
        Control::Set(Ramped::Articulation, share) if *share < 0.0 => whole("staccato", -share, 100.0),
        Control::Set(Ramped::Articulation, share) => whole("legato", share.abs(), 32767.0),
        Control::Set(Ramped::Transpose, steps) => pair("transpose", steps.to_string()),
        Control::Set(Ramped::Level(level), value) => {
            whole(level.param().row().name, if is_bp3 { *value } else { level.in_own_units(*value) }, level.highest())
        }
        Control::Set(Ramped::Carried(name), value) => pair("value", format!("{name},{value}")),
        Control::Interpolate(Ramped::Velocity, Interpolation::Continuous) => pair("velcont", String::new()),
        Control::Interpolate(Ramped::Level(Level::Bend), Interpolation::Continuous) => pair("pitchcont", String::new()),
        Control::Interpolate(Ramped::Level(Level::Bend), Interpolation::Fixed) => pair("pitchfixed", String::new()),
        Control::Interpolate(Ramped::Level(level), Interpolation::Continuous) if *level != Level::Pan => {
            pair(&format!("{}cont", level.param().row().name), String::new())
        }
        Control::Interpolate(Ramped::Carried(name), Interpolation::Continuous) => pair("cont", name.to_string()),
        Control::Interpolate(Ramped::Carried(name), Interpolation::Fixed) => pair("fixed", name.to_string()),
        Control::KeyExpand(Pivot::Key(key), factor) => pair("keyxpand", format!("{key},{factor}")),
        Control::Program(program) => pair("script", format!("MIDI program {}", program + 1)),
        Control::BasicChannel(channel) => pair("script", format!("MIDI set basic channel to {channel}")),
        Control::Send(Message::Controller { channel, number, value }) => {
            pair("script", format!("MIDI controller #{number} = {value} channel {channel}"))
        }
        Control::Carry(param, value) if !is_bp3 => pair(&param.name(), value.to_string()),
        Control::Carry(param, Value::Number(value))
            if param.range().is_some() && keyword(&param.name()).is_some_and(Keyword::is_only_carried) =>
        {
            pair("value", format!("{param},{value}"))
        }
        _ => None,
    }
}
