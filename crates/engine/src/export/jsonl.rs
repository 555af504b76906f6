//! One event to a line, in the order of time.

use std::borrow::Cow;
use std::io::{self, Write};

use serde::{Serialize, Serializer};

use crate::perform::{Music, Placed};
use crate::score::What;
use bpd_model::control::Message;
use bpd_model::grammar::Role;
use bpd_model::param::{Moving, Value};
use bpd_model::units::Seconds;

#[derive(Serialize)]
struct JsonEvent<'a> {
    start: Value,
    duration: Value,
    #[serde(skip_serializing_if = "Option::is_none")]
    symbol: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    control: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    actor: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    hz: Option<Value>,
    #[serde(serialize_with = "as_map")]
    params: Vec<(Cow<'a, str>, Value)>,
}

fn as_map<S: Serializer>(params: &[(Cow<str>, Value)], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(params.iter().map(|(key, value)| (key, value)))
}

fn rounded(number: f64, places: i32) -> Value {
    Value::Number((number * 10_f64.powi(places)).round() / 10_f64.powi(places))
}

pub fn write(music: &Music, file: &mut impl Write) -> io::Result<()> {
    let seconds = |time: Seconds| rounded(time.0, 9);
    let number = |number: u8| Value::Number(number.into());
    for placed in music.events() {
        let Placed { score, event, start, length, .. } = placed;
        let mut line = JsonEvent {
            start: seconds(start),
            duration: seconds(length),
            symbol: None,
            control: None,
            actor: None,
            hz: None,
            params: Vec::new(),
        };
        match event.what {
            What::Note(note) if let Role::Code(code) = &score.sound(note.sym).role => {
                line.control = Some("code");
                line.params = vec![
                    ("tag".into(), Value::Text(code.tag.clone())),
                    ("text".into(), Value::Text(code.text.as_str().into())),
                ];
            }
            What::Note(note) => {
                line.symbol = Some(&*score.sound(note.sym).name);
                line.actor = score.actor_name(&note);
                line.hz = note.pitch.map(|pitch| rounded(pitch.hz.0, 4));
                line.params =
                    placed.params(&note).into_iter().map(|(param, value)| (param.to_string().into(), value)).collect();
            }
            What::Glide(glide) => {
                let value = |value: f32| rounded(glide.moving.in_own_units(value), 4);
                line.control = Some(glide.moving.name());
                line.params = vec![
                    ("chan".into(), Value::Number(glide.channel.into())),
                    ("from".into(), value(glide.from)),
                    ("to".into(), value(glide.to)),
                ];
                line.params
                    .extend((glide.moving == Moving::Controller).then(|| ("number".into(), number(glide.controller))));
            }
            // These are for the machines of a performance.
            What::Message(Message::Transport(_)) => continue,
            What::Message(Message::Program { channel, program }) => {
                line.control = Some("program");
                line.params = vec![("chan".into(), number(channel)), ("value".into(), number(program + 1))];
            }
            What::Message(Message::Controller { channel, number: controller, value }) => {
                line.control = Some("cc");
                line.params = vec![
                    ("chan".into(), number(channel)),
                    ("number".into(), number(controller)),
                    ("value".into(), number(value)),
                ];
            }
        }
        serde_json::to_writer(&mut *file, &line)?;
        file.write_all(b"\n")?;
    }
    Ok(())
}
