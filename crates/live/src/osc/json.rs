//! OSC messages as JSON, for a page: an array of the address and the arguments. An array of those is a bundle.

use rosc::{OscPacket, OscType};
use serde_json::Value;

use super::packet::{AT_ONCE, message};

const FORM: &str = "a message is a JSON array of an address and its arguments, such as [\"/bpd/tempo\", 120]";

pub fn packet_of_json(text: &str) -> Result<OscPacket, String> {
    let value = serde_json::from_str(text).map_err(|error| format!("{FORM}: {error}"))?;
    packet(value).ok_or_else(|| FORM.to_owned())
}

/// The parser's limit on nesting bounds this recursion.
fn packet(value: Value) -> Option<OscPacket> {
    let Value::Array(items) = value else { return None };
    let Value::String(address) = items.first()? else {
        let content = items.into_iter().map(packet).collect::<Option<_>>()?;
        return Some(OscPacket::Bundle(rosc::OscBundle { timetag: AT_ONCE, content }));
    };
    Some(message(address, items[1..].iter().map(argument).collect()))
}

fn argument(value: &Value) -> OscType {
    match value {
        Value::String(text) => text.as_str().into(),
        Value::Bool(is_on) => OscType::Bool(*is_on),
        Value::Number(number) if let Some(whole) = number.as_i64() => OscType::Long(whole),
        Value::Number(number) if number.is_u64() => number.to_string().into(),
        Value::Number(number) => number.as_f64().map_or(OscType::Nil, OscType::Double),
        // The reader of commands refuses this, with the verb's name.
        Value::Null | Value::Array(_) | Value::Object(_) => OscType::Nil,
    }
}

/// One text for each message of the packet. JSON has no time tags.
pub fn json_of_packet(packet: OscPacket) -> Vec<String> {
    match packet {
        OscPacket::Bundle(bundle) => bundle.content.into_iter().flat_map(json_of_packet).collect(),
        OscPacket::Message(message) => {
            let values = message.args.into_iter().map(|argument| match argument {
                OscType::String(text) => text.into(),
                OscType::Int(number) => number.into(),
                // By way of its digits, so that 0.1 does not become 0.10000000149.
                OscType::Float(number) => number.to_string().parse::<f64>().ok().into(),
                OscType::Double(number) => number.into(),
                _ => Value::Null,
            });
            vec![Value::Array(std::iter::once(message.addr.into()).chain(values).collect()).to_string()]
        }
    }
}
