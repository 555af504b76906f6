//! The product as its users meet it: the command, the library, and real peers.

mod analysis;
mod ast;
mod commands;
mod derivation;
mod exports;
mod files;
mod language;
mod limits;
mod messages;
mod objects;
mod peers;
mod performance;
mod playing;
mod rendering;
mod sound;
mod support;
mod time;
