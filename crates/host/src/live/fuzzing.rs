//! The readers that the fuzz targets cannot reach through the public API.

use std::time::{Duration, SystemTime};

use super::Log;
use bpd_core::config::Config;
use bpd_core::export::Format;
use bpd_core::units::Seconds;
use bpd_live::client::Answer;
use bpd_live::osc;

/// Decodes a packet, as bytes and as the JSON of a page, and encodes the refusals.
pub fn control(bytes: &[u8]) {
    let moment =
        osc::Moment { wall: SystemTime::UNIX_EPOCH + Duration::from_secs(1_800_000_000), master: Seconds(1.0) };
    let as_json = osc::read_json(&String::from_utf8_lossy(bytes), moment);
    for received in osc::read(bytes, moment).into_iter().chain(as_json) {
        let answer = received.meaning.err().map_or(Answer::Done, Answer::Refused);
        for reply in osc::encode::answer(&received.verb, answer) {
            assert!(rosc::encoder::encode(&reply).unwrap().len() <= 1472);
        }
    }
}

/// Replays a log with no clock.
pub fn log(bytes: &[u8]) {
    let replayed = Log::of_bytes("set.log".as_ref(), bytes).music_for_file(Format::Jsonl, &Config::default());
    let count = replayed.map(|(music, _)| music.events().len());
    std::hint::black_box(count.map_err(|report| report.to_string()).ok());
}
