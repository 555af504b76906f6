//! Which tracks the sound of a note goes through.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::score::{Note, Score};
use bpd_model::chance::Key;
use bpd_model::effect::track_of;
use bpd_model::grammar::Grammar;

/// An actor has its track once within each lane or voice in which it plays.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Tracks {
    /// Two pieces that sound in a crossfade may have lanes of one name.
    pub piece: Key,
    pub of_lane: Key,
    pub of_actor: Option<Key>,
    /// The hash of the name of its stem.
    pub stem: Key,
}

/// The names of an actor and of the child scenes that it is in, the innermost first.
fn names_of(actor: usize, grammar: &Grammar) -> Vec<Arc<str>> {
    let Some(child) = grammar.children.iter().find(|child| child.actors.contains(&actor)) else {
        return Vec::from_iter(grammar.actors[actor].name.clone());
    };
    let mut names = names_of(actor - child.actors.start, &child.grammar);
    names.push(child.name.clone());
    names
}

/// That of its lane or voice, or else that of its actor.
pub fn stem_name(score: &Score, note: &Note) -> Arc<str> {
    let of_actor = || names_of(note.player.actor(), &score.grammar).into_iter().next();
    score.voice.clone().or_else(of_actor).unwrap_or_else(|| "main".into())
}

impl Tracks {
    pub fn of(score: &Score, note: &Note) -> Self {
        let of_lane = track_of(score.voice.as_deref().unwrap_or("S"));
        let mut tracks: Vec<Key> =
            names_of(note.player.actor(), &score.grammar).iter().map(|name| track_of(name)).collect();
        // An actor that has the name of its lane must not go through that chain twice.
        tracks.retain(|track| *track != of_lane);
        let with_chain = tracks.iter().find(|track| score.grammar.chains.of(**track).is_some());
        Self {
            piece: score.piece,
            of_lane,
            of_actor: with_chain.or(tracks.first()).copied(),
            stem: Key::of_text(&stem_name(score, note)),
        }
    }
}
