//! `bpd ctl`.

use std::io::{self, Write};
use std::path::Path;
use std::sync::atomic::Ordering;
use std::time::Duration;

use rosc::{OscMessage, OscType};

use super::arguments::Ctl;
use super::{Outcome, on_signal};
use bpd_core::source::{Report, printable};
use bpd_host::live::Remote;
use bpd_host::settings;

fn argument(text: &str) -> OscType {
    if let Ok(number) = text.parse() {
        return OscType::Int(number);
    }
    // A float would round a large whole number, and would take `inf` and `nan` for numbers.
    let is_float = text.parse::<u64>().is_err() && text.contains(|c: char| c.is_ascii_digit());
    match text.parse() {
        Ok(number) if is_float => OscType::Double(number),
        _ => text.into(),
    }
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

fn words(message: &OscMessage) -> Vec<String> {
    message.args.iter().map(|argument| printable(&text(argument))).collect()
}

pub fn ctl(Ctl { control, token, verb, arguments }: &Ctl) -> Outcome {
    let (config, _) = settings::read(Path::new("config.toml"), None)?;
    let address = control.unwrap_or(config.control).0;
    let address = address.ok_or_else(|| Report::plain("control is off; name an address with --control"))?;
    let mut values: Vec<OscType> = arguments.iter().map(|text| argument(text)).collect();
    // What follows one of these verbs is a text, even if it looks like a number.
    let inner = if verb == "at" { arguments.get(1).map(|inner| (inner, 2)) } else { Some((verb, 0)) };
    if let Some((verb, index)) = inner
        && ["eval", "define", "load"].contains(&verb.as_str())
        && let Some(text) = arguments.get(index)
    {
        let text = if text == "-" { io::read_to_string(io::stdin()) } else { Ok(text.clone()) };
        values[index] = text.map_err(|error| Report::plain(format!("cannot read the text: {error}")))?.into();
    }
    let silence = |error: io::Error| match error.kind() {
        io::ErrorKind::InvalidInput => Report::plain(format!("cannot send this: {error}")),
        _ => Report::plain(format!("no answer from bpd on {address}: {error}")),
    };
    // A token from the settings is for the address that they name.
    let is_configured = Some(address) == config.control.0 || address.ip().is_loopback();
    let token = if is_configured { token.as_ref().or(config.token.as_ref()) } else { token.as_ref() };
    let client = Remote::connect(address, token).map_err(silence)?;
    let answer = client.ask(verb, values).map_err(silence)?;
    let mut out = io::stdout();
    match answer.addr.as_str() {
        "/bpd/error" => return Err(Report::plain(words(&answer).join(": ")).into()),
        "/bpd/status.reply" => {
            words(&answer).chunks(2).try_for_each(|pair| writeln!(out, "{}", pair.join(" ").trim_end()))?
        }
        _ => writeln!(out, "ok {}", words(&answer).join(" "))?,
    }
    if verb == "subscribe" {
        let quit = on_signal()?;
        while !quit.load(Ordering::Relaxed) {
            if let Ok(news) = client.receive(Some(Duration::from_millis(100))) {
                writeln!(out, "{} {}", printable(&news.addr), words(&news).join(" "))?;
            }
        }
        client.ask("unsubscribe", Vec::new()).ok();
    }
    Ok(())
}
