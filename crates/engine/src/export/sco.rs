//! A Csound score, for the orchestra `examples/bpd.orc` or any that takes the same fields.

use std::io::{self, Write};

use super::short;
use crate::perform::{Music, Placed};
use crate::score::What;
use bpd_model::grammar::Role;
use bpd_model::param::{Level, Moving, Param, Value};
use bpd_model::units::Cents;

const HEADING: &str = r#"; Times are in seconds. Velocity, volume and pan are from 0 to 127, and bend is in cents.
; i "note"   start length id hertz velocity volume pan bend "symbol" "instrument" ["name" value]...
; i "stroke" start length id 0     velocity volume pan bend "symbol" "instrument" ["name" value]...
; i "glide"  start length id "level" from to"#;

/// Csound expands macros and ends comments even within strings, so all but plain characters are written as `%XX`.
pub fn plain(name: &str) -> String {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"_-. '".contains(&byte);
    name.bytes()
        .map(|byte| if is_plain(byte) { char::from(byte).to_string() } else { format!("%{byte:02X}") })
        .collect()
}

pub fn write(music: &Music, title: &str, file: &mut impl Write) -> io::Result<()> {
    writeln!(file, "; {}\n{HEADING}", plain(title))?;
    // Of each note, its number in the file and its range of bend.
    let mut notes = rustc_hash::FxHashMap::default();
    for Placed { score, event, id: identity, start, length, .. } in music.events() {
        let start = short(start.0);
        let length = short(length.0);
        match event.what {
            What::Note(note) if note.velocity > 0.0 && matches!(score.sound(note.sym).role, Role::Plays) => {
                let style = score.style(&note);
                let id = notes.len() + 1;
                let length = short(length + score.tempo.time_of(note.pedalled()).0);
                let (instrument, hz) =
                    note.pitch.map_or(("stroke", 0.0), |pitch| ("note", short(pitch.hz.shifted(style.detune).0)));
                let volume = note.levels[Level::Volume];
                let pan = note.levels[Level::Pan];
                let bend = short(Cents::of_bend(note.levels[Level::Bend], style.bend_range).0);
                let symbol = plain(&score.sound(note.sym).name);
                let wanted = plain(&style.values.get(&Param::Instrument).map(Value::to_string).unwrap_or_default());
                write!(
                    file,
                    r#"i "{instrument}" {start} {length} {id} {hz} {} {volume} {pan} {bend} "{symbol}" "{wanted}""#,
                    note.velocity
                )?;
                let mut numbers = style
                    .values
                    .iter()
                    .filter(|(param, _)| *param != Param::Instrument)
                    .filter_map(|(param, value)| Some((plain(&param.name()), short(value.number()?))));
                numbers.try_for_each(|(key, value)| write!(file, r#" "{key}" {value}"#))?;
                writeln!(file)?;
                notes.insert(identity, (id, style.bend_range));
            }
            What::Glide(glide) if let Some(&(id, range)) = notes.get(&identity) => {
                let value = |value| {
                    short(if glide.moving == Moving::Level(Level::Bend) {
                        Cents::of_bend(value, range).0
                    } else {
                        glide.moving.in_own_units(value)
                    })
                };
                let name = glide.moving.name();
                writeln!(
                    file,
                    r#"i "glide" {start} {length} {id} "{name}" {} {}"#,
                    value(glide.from),
                    value(glide.to)
                )?;
            }
            _ => {}
        }
    }
    writeln!(file, "f 0 {}\ne", short(music.end().1.0))
}
