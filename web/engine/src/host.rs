//! The way out to JavaScript, whose end is `web/playground/engine.js`.
//!
//! The bindings are plain numbers and bytes, because an AudioWorklet has no `TextDecoder`, which generated ones need.

#![allow(unsafe_code, reason = "an import can only be declared in an unsafe block")]

use serde::Serialize;

use bpd_core::units::Seconds;

#[link(wasm_import_module = "host")]
unsafe extern "C" {
    safe fn emit(channel: u32, bytes: *const u8, length: usize);
    safe fn now() -> f64;
}

#[derive(Clone, Copy)]
pub enum Channel {
    /// A message for the page, as JSON.
    Page = 0,
    /// Between the player and the card, in either direction.
    Sound = 1,
    /// The answer to a request, as JSON.
    Answer = 2,
    /// The bytes of a file that has been rendered.
    File = 3,
}

pub fn send(channel: Channel, bytes: &[u8]) {
    emit(channel as u32, bytes.as_ptr(), bytes.len());
}

pub fn send_json(channel: Channel, value: &impl Serialize) {
    send(channel, &serde_json::to_vec(value).expect("a message has only texts as keys"));
}

/// For the player, this is the clock of the audio context.
pub fn time() -> Seconds {
    Seconds(now())
}
