//! The script lines of `_script(…)`, `INIT:` and a scene's `script:`.

use std::ops::RangeInclusive;

use super::builder::Builder;
use crate::syntax::bp3::notes;
use bpd_model::config::Convention;
use bpd_model::control::{Control, Message, MidiSignal, Resumption, Transport};
use bpd_model::source::{Span, excerpt};
use bpd_model::units::Seconds;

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

/// `None` for a script that neither holds the music nor starts or stops another machine.
fn read_timing(words: &[&str], key_of: &dyn Fn(&str) -> Option<i32>) -> Result<Option<Control>, String> {
    let lower: Vec<String> = words.iter().map(|word| word.to_lowercase()).collect();
    let transport = |word: &str| Transport::NAMES.iter().find(|(name, _)| *name == word).map(|(_, own)| *own);
    let wait = |trigger, timeout| Control::Wait(trigger, timeout, Resumption::AtOnce);
    Ok(Some(match lower.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["midi", "send", word] if let Some(own) = transport(word) => Control::Send(Message::Transport(own)),
        ["wait", "for", word] if let Some(own) = transport(word) => wait(MidiSignal::Transport(own).trigger(), None),
        ["wait", "forever"] => wait("forever".into(), None),
        ["wait", "for", _, "channel", channel] => {
            let key = key_of(words[2]).and_then(|key| u8::try_from(key).ok()).filter(|key| *key < 128);
            let key = key.ok_or_else(|| format!("`{}` must be the name of a note", excerpt(words[2])))?;
            wait(MidiSignal::Note { key, channel: number(channel, 1..=16)? }.trigger(), None)
        }
        ["hold", "for", time, "milliseconds" | "ms"] if let Ok(millis) = time.parse::<u32>() => {
            wait("hold".into(), Some(Seconds::from_millis(millis.into())))
        }
        ["hold", ..] => return Err("write `Hold for 500 milliseconds`".to_owned()),
        _ => return Ok(None),
    }))
}

impl Builder<'_> {
    /// For a piece whose notes have the English names.
    pub fn script(&mut self, text: &str, span: Span) -> Vec<Control> {
        let key_of = |name: &str| notes::read(name, Convention::English).map(|(note, _)| note.key);
        self.script_with_notes(text, span, &key_of)
    }

    pub fn script_with_notes(&mut self, text: &str, span: Span, key_of: &dyn Fn(&str) -> Option<i32>) -> Vec<Control> {
        let lower = text.to_lowercase();
        let words: Vec<&str> =
            lower.split(|c: char| c.is_whitespace() || "#=".contains(c)).filter(|word| !word.is_empty()).collect();
        let timing = read_timing(&text.split_whitespace().collect::<Vec<_>>(), key_of);
        match read(&words).map(|sent| sent.or(timing.clone().ok().flatten())) {
            Ok(Some(control)) => return vec![control],
            Ok(None) if words.is_empty() => {}
            Ok(None) => {
                let usual = "bpd runs the scripts that send MIDI, wait for MIDI, or hold for a time";
                let hint = timing.err().unwrap_or(usual.to_owned());
                self.warn(span, format!("the script `{}` has no effect", excerpt(text)), hint);
            }
            Err(hint) => self.error(span, format!("the script `{}` cannot be run", excerpt(text)), hint),
        }
        Vec::new()
    }
}
