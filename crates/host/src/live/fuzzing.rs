//! The readers that the fuzz targets cannot reach through the public API.

use std::time::{Duration, SystemTime};

use super::command::Answer;
use super::{Log, protocol};
use bpd_core::units::Seconds;

/// Decodes a packet, and encodes the refusals.
pub fn control(bytes: &[u8]) {
    let moment = (SystemTime::UNIX_EPOCH + Duration::from_secs(1_800_000_000), Seconds(1.0));
    for received in protocol::read(bytes, ([127, 0, 0, 1], 1).into(), moment) {
        let answer = received.meaning.err().map_or(Answer::Done, Answer::Refused);
        for reply in protocol::replies(&received.verb, answer) {
            assert!(rosc::encoder::encode(&rosc::OscPacket::Message(reply)).unwrap().len() <= 1472);
        }
    }
}

/// Replays a log with no clock.
pub fn log(bytes: &[u8]) {
    let replayed = Log::of_bytes("set.log".as_ref(), bytes).perform(&mut |_| None);
    let count = replayed.map(|(music, _)| music.events().len());
    std::hint::black_box(count.map_err(|report| report.to_string()).ok());
}
