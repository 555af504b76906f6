//! The commands that ask the world outside: `ctl` and `ports`.

use std::io::{self, Write};
use std::path::Path;

use rosc::OscType;

use super::Outcome;
use super::arguments::Ctl;
use crate::source::Report;
use crate::{live, out, piece};

fn argument(text: &str) -> OscType {
    let number = text.parse().map(OscType::Int).or_else(|_| text.parse().map(OscType::Long)).ok();
    number
        .or(text.parse().ok().filter(|_| text.contains(|c: char| c.is_ascii_digit())).map(OscType::Double))
        .unwrap_or_else(|| text.into())
}

fn text(argument: &OscType) -> String {
    match argument {
        OscType::String(text) => text.clone(),
        OscType::Int(number) => number.to_string(),
        OscType::Long(number) => number.to_string(),
        OscType::Float(number) => number.to_string(),
        OscType::Double(number) => format!("{number:.3}"),
        other => format!("{other:?}"),
    }
}

pub fn ctl(arguments: &Ctl) -> Outcome {
    let control = arguments
        .control
        .map_or_else(|| piece::configuration(Path::new("config.toml"), None).map(|(config, _)| config.control), Ok)?;
    let address = control.0.ok_or_else(|| Report::plain("control is off; name an address with --control"))?;
    let answer = live::ask(address, &arguments.verb, arguments.arguments.iter().map(|text| argument(text)).collect());
    let answer = answer.map_err(|error| Report::plain(format!("no bpd answers on {address}: {error}")))?;
    let words: Vec<String> = answer.args.iter().map(text).collect();
    match answer.addr.as_str() {
        "/bpd/error" => Err(Report::plain(words.join(": ")).into()),
        "/bpd/status.reply" => {
            Ok(words.chunks(2).try_for_each(|pair| writeln!(io::stdout(), "{}", pair.join(" ").trim_end()))?)
        }
        _ => Ok(writeln!(io::stdout(), "ok {}", words.join(" "))?),
    }
}

pub fn ports() -> Outcome {
    let mut stdout = io::stdout();
    for (heading, names) in [
        ("Audio devices, for --out audio:NAME", Ok(out::audio_devices())),
        ("MIDI ports, for --out midi:NAME", out::midi_ports()),
    ] {
        writeln!(stdout, "{heading}")?;
        match names {
            Ok(names) if names.is_empty() => writeln!(stdout, "  none")?,
            Ok(names) => names.iter().try_for_each(|name| writeln!(stdout, "  {name}"))?,
            Err(reason) => writeln!(stdout, "  none: {reason}")?,
        }
    }
    Ok(())
}
