//! `bpd ports`.

use std::io::{self, Write};

use super::Outcome;
use bpd_host::out;

pub fn ports() -> Outcome {
    let mut stdout = io::stdout();
    for (heading, names) in [
        ("Audio devices, for --out audio:NAME", Ok(out::audio_devices())),
        ("MIDI ports, for --out midi:NAME", out::ports::output_names()),
        ("MIDI inputs, for --follow midi:NAME and for maps", out::ports::input_names()),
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
