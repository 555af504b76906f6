//! The ways in which rules are chosen and applied.

use serde::Serialize;

/// Which way a rule works.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arrow {
    Produces,
    Analyses,
    Both,
}

/// How a subgrammar chooses its next rule.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "UPPERCASE")]
pub enum Mode {
    #[default]
    Rnd,
    Ord,
    Lin,
    Sub,
    Sub1,
    Poslong,
}

impl Mode {
    pub const NAMES: [(&str, Mode); 6] = [
        ("RND", Self::Rnd),
        ("ORD", Self::Ord),
        ("LIN", Self::Lin),
        ("SUB", Self::Sub),
        ("SUB1", Self::Sub1),
        ("POSLONG", Self::Poslong),
    ];

    pub fn substitutes(self) -> bool {
        matches!(self, Self::Sub | Self::Sub1 | Self::Poslong)
    }

    pub fn named(word: &str) -> Option<Self> {
        Self::NAMES.iter().find(|(name, _)| name.eq_ignore_ascii_case(word)).map(|(_, mode)| *mode)
    }
}

/// Which match a rule rewrites, if it has several.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Scan {
    Left,
    Right,
    Rnd,
}

impl Scan {
    pub const NAMES: [(&str, Scan); 3] = [("left", Self::Left), ("right", Self::Right), ("rnd", Self::Rnd)];

    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize].0
    }
}
