//! bpd as WebAssembly. The playground starts this one module three times, each with a memory of its own:
//!
//! - in a worker as the `player`, which is the daemon without its threads;
//! - in an AudioWorklet as the `card`, which is the synthesiser;
//! - in another worker for the `tools`: the editor's questions, conversions and downloads.

// It calls into JavaScript, so on any other target it is empty.
#![cfg(target_arch = "wasm32")]

mod bank;
mod card;
mod exports;
mod files;
mod host;
mod log;
mod lookahead;
mod outputs;
mod parcel;
mod pauses;
mod pieces;
mod player;
mod tools;
