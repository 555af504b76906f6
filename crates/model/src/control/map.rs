//! The wires that `@map` lays between the world outside and a performance.

use std::sync::Arc;

use crate::config::Quantum;
use crate::units::Beats;

#[derive(Clone, Debug, PartialEq)]
pub struct Map {
    pub from: Port,
    pub to: Port,
    /// Applies to what comes from `from`.
    pub threshold: Option<f64>,
    /// What 0 and 127 stand for, at the source and at the target.
    pub ranges: [Option<(f64, f64)>; 2],
    /// The boundary on which its target is changed, if not the usual one.
    pub at: Option<Quantum>,
    /// For a flag: whether it lasts one item.
    pub once: bool,
    /// For a value, a tempo, a fade or a load: the beats that it takes.
    pub over: Beats,
    /// What a `define` says, or the file of a load.
    pub text: Arc<str>,
}

impl Map {
    /// `None` below the threshold.
    pub fn convey(&self, value: f64) -> Option<f64> {
        let inside = self.ranges[0].map_or(value, |(least, most)| least + (most - least) * value / 127.0);
        let outside = self.ranges[1].map_or(inside, |(least, most)| 127.0 * (inside - least) / (most - least));
        self.threshold.is_none_or(|threshold| value >= threshold).then_some(outside)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Port {
    Controller(u8),
    /// A MIDI key or pad.
    Note(u8),
    Osc(Arc<str>),
    Flag(Arc<str>),
    Trigger(Arc<str>),
    /// A label or an actor, and a key.
    Value(Arc<str>, Arc<str>),
    /// A `sys.` port of a child scene or a voice, or else of the whole piece.
    System(Option<Arc<str>>, System),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum System {
    Play,
    Stop,
    Pause,
    Resume,
    Restart,
    Loop,
    Reset,
    Mute,
    Unmute,
    Solo,
    Unsolo,
    Hotswap,
    Produce,
    Destroy,
    Panic,
    Tempo,
    Beat,
    Bar,
    Hold,
    Item,
    Keep,
    Seed,
    Swing,
    Seek,
    FadeIn,
    FadeOut,
    Undo,
    Redo,
    Define,
    Load,
}

impl System {
    /// Whether it takes any name that can be muted.
    pub fn is_for_players(self) -> bool {
        matches!(
            self,
            Self::Swing | Self::Mute | Self::Unmute | Self::Solo | Self::Unsolo | Self::FadeIn | Self::FadeOut
        )
    }

    /// Whether it concerns the text of the whole piece, so that only `sys` has it.
    pub fn is_for_text(self) -> bool {
        matches!(self, Self::Undo | Self::Redo | Self::Define | Self::Load)
    }

    pub const NAMES: [(&str, System); 30] = [
        ("play", Self::Play),
        ("stop", Self::Stop),
        ("pause", Self::Pause),
        ("resume", Self::Resume),
        ("restart", Self::Restart),
        ("loop", Self::Loop),
        ("reset", Self::Reset),
        ("mute", Self::Mute),
        ("unmute", Self::Unmute),
        ("solo", Self::Solo),
        ("unsolo", Self::Unsolo),
        ("hotswap", Self::Hotswap),
        ("produce", Self::Produce),
        ("destroy", Self::Destroy),
        ("panic", Self::Panic),
        ("tempo", Self::Tempo),
        ("beat", Self::Beat),
        ("bar", Self::Bar),
        ("hold", Self::Hold),
        ("item", Self::Item),
        ("keep", Self::Keep),
        ("seed", Self::Seed),
        ("swing", Self::Swing),
        ("seek", Self::Seek),
        ("fadein", Self::FadeIn),
        ("fadeout", Self::FadeOut),
        ("undo", Self::Undo),
        ("redo", Self::Redo),
        ("define", Self::Define),
        ("load", Self::Load),
    ];
}
