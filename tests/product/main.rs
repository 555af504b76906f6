//! The product as its users meet it: the command, the library, and real peers.

mod ast;
mod commands;
mod derivation;
mod messages;
mod peers;
mod playing;
mod rendering;
mod sound;
mod support;
mod time;
