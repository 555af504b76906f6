//! Notes sorted into the voices that a reader would see.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use crate::perform::Placed;
use crate::score::{Note, Score};
use bpd_model::param::Param;
use bpd_phrase::print::channel_name;

/// A reader can tell so many colours apart.
const MOST_VOICES: usize = 7;

/// Groups the notes by actor, channel and part; and by field too, unless that gives too many.
pub struct Voices {
    by_field: bool,
    indices: BTreeMap<(Player, u16), usize>,
    pub names: Vec<String>,
}

/// One of `@voices`, or else an actor; then channel and part.
type Player = (Option<Arc<str>>, u16, Option<String>);

fn identity(score: &Score, note: &Note, by_field: bool) -> (Player, u16) {
    let actor = score.voice.clone().or_else(|| score.actor(note).name.clone());
    (
        (actor, note.channel, score.style(note).values.get(&Param::Part).map(ToString::to_string)),
        if by_field && score.voice.is_none() { note.field } else { 0 },
    )
}

fn identities(events: &[Placed], by_field: bool) -> BTreeSet<(Player, u16)> {
    events.iter().filter_map(Placed::note).map(|(placed, note)| identity(placed.score, note, by_field)).collect()
}

impl Voices {
    pub fn of(events: &[Placed]) -> Self {
        let players = identities(events, false);
        let fields = identities(events, true);
        if fields.len() <= MOST_VOICES || players.len() == 1 {
            Self::named(events, &fields, true)
        } else {
            Self::named(events, &players, false)
        }
    }

    /// The fields of one player are never told apart.
    pub fn of_players(events: &[Placed]) -> Self {
        Self::named(events, &identities(events, false), false)
    }

    fn named(events: &[Placed], voices: &BTreeSet<(Player, u16)>, by_field: bool) -> Self {
        let text = events.first().map_or("", |first| &first.score.sources.main().text);
        let name = |(player @ (actor, channel, part), field): &(Player, u16)| {
            let shares_actor =
                voices.iter().any(|((other, other_channel, _), _)| other == actor && other_channel != channel);
            let has_fields = voices.range((player.clone(), 0)..=(player.clone(), u16::MAX)).nth(1).is_some();
            let given = channel_name(text, *channel);
            // A converted scene has one lane for all its parts, whose name says nothing about any of them.
            let is_only_given = given.is_some() && voices.iter().all(|((other, ..), _)| other == actor);
            let names_channel = is_only_given || shares_actor || (actor.is_none() && !has_fields);
            let words = [
                if is_only_given { None } else { actor.as_deref().map(str::to_owned) },
                part.as_ref().map(|part| format!("part {part}")),
                names_channel.then(|| given.map_or_else(|| format!("channel {channel}"), str::to_owned)),
                has_fields.then(|| format!("voice {}", field + 1)),
            ];
            words.into_iter().flatten().collect::<Vec<_>>().join(", ")
        };
        Self { by_field, names: voices.iter().map(name).collect(), indices: voices.iter().cloned().zip(0..).collect() }
    }

    pub fn index(&self, score: &Score, note: &Note) -> usize {
        self.indices[&identity(score, note, self.by_field)]
    }
}
