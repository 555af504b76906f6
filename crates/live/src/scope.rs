//! Whom a command or a change concerns.

use std::sync::Arc;

use bpd_core::effect::MASTER;
use bpd_core::grammar::Voice;

/// Beside lanes, the voice that has no name goes by that of its first symbol.
pub const MAIN_VOICE: &str = "S";

#[derive(Clone, Debug, PartialEq)]
pub enum Scope {
    All,
    /// A voice, an actor, a variable or a child scene. The command says which of these it takes.
    Only(Arc<str>),
}

impl Scope {
    /// Where no name is given, all are meant. So it is with the only voice of a piece, which has no name.
    pub fn of(name: Option<Arc<str>>) -> Self {
        name.map_or(Self::All, Self::Only)
    }

    pub fn name(&self) -> Option<&Arc<str>> {
        match self {
            Self::All => None,
            Self::Only(name) => Some(name),
        }
    }

    pub fn includes(&self, voice: &Voice) -> bool {
        match self {
            Self::All => true,
            Self::Only(name) => [voice.as_deref().unwrap_or(MAIN_VOICE), MASTER].contains(&&**name),
        }
    }
}
