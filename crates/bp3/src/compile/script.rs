//! The script lines of `_script(…)`, `INIT:` and a scene's `script:`.

use std::ops::RangeInclusive;

use super::builder::Builder;
use bpd_model::control::{Control, Message};
use bpd_model::source::{Span, excerpt};

fn number(text: &str, range: RangeInclusive<u8>) -> Result<u8, String> {
    let number = text.parse().ok().filter(|number| range.contains(number));
    number.ok_or_else(|| format!("`{}` must be a number from {} to {}", excerpt(text), range.start(), range.end()))
}

/// `None` for a script that sends no MIDI.
fn read(words: &[&str]) -> Result<Option<Control>, String> {
    let channel = |text| number(text, 1..=16);
    Ok(Some(match *words {
        ["midi", "program", program, ..] => Control::Program(number(program, 1..=128)? - 1),
        ["midi", "set", "basic", "channel", "to", to] => Control::BasicChannel(channel(to)?),
        ["midi", "controller", controller, value, "channel", on] => Control::Send(Message::Controller {
            channel: channel(on)?,
            number: number(controller, 0..=127)?,
            value: number(value, 0..=127)?,
        }),
        ["midi", "switch", state @ ("on" | "off"), switch, "channel", on] => {
            Control::Send(Message::switch(number(switch, Message::SWITCHES)?, channel(on)?, state == "on"))
        }
        ["midi", "program" | "controller" | "switch", ..] => {
            return Err("write `MIDI program 5`, `MIDI controller #7 = 90 channel 1` or `MIDI switch ON 64 channel 1`"
                .to_owned());
        }
        _ => return Ok(None),
    }))
}

impl Builder<'_> {
    pub fn script(&mut self, text: &str, span: Span) -> Vec<Control> {
        let lower = text.to_lowercase();
        let words: Vec<&str> =
            lower.split(|c: char| c.is_whitespace() || "#=".contains(c)).filter(|word| !word.is_empty()).collect();
        match read(&words) {
            Ok(Some(control)) => return vec![control],
            Ok(None) if words.is_empty() => {}
            Ok(None) => {
                let hint = "bpd runs the scripts that send a MIDI program, controller or switch";
                self.warn(span, format!("the script `{}` has no effect", excerpt(text)), hint);
            }
            Err(hint) => self.error(span, format!("the script `{}` cannot be run", excerpt(text)), hint),
        }
        Vec::new()
    }
}
