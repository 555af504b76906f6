//! The product as its users meet it: the command, the library, and real peers.

mod analysis;
mod ast;
mod code;
mod commands;
mod control;
mod conversion;
mod derivation;
mod exports;
mod files;
mod language;
mod limits;
mod logs;
mod messages;
mod objects;
mod peers;
mod performance;
mod playing;
mod rendering;
mod scenes;
mod sound;
mod stage;
mod supercollider;
mod support;
mod time;
mod transports;
mod voices;
