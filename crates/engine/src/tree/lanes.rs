//! Which part of the music a note is shown in.

use std::sync::Arc;

use crate::score::{Note, Score};
use bpd_model::grammar::{Kind, Place, Rule};
use bpd_model::units::Beats;

/// For notes that go by no other name.
pub const EVERYBODY: &str = "all";
/// A chain of more rules than this is not followed to its start.
const DEEPEST: usize = 48;
/// More would be too thin to read, so they are shown as one.
const MOST_LANES: usize = 12;

/// A name by which the note can be muted: its voice, its child scene, its actor, or else a variable that `S` yields.
pub fn stripe_of(score: &Score, note: &Note) -> Arc<str> {
    let actor = || score.grammar.actors[score.sound(note.sym).actor].name.clone();
    player_of(score, note).or_else(|| first_variable(score, note)).or_else(actor).unwrap_or_else(|| whole(score))
}

fn whole(score: &Score) -> Arc<str> {
    (if score.grammar.rules.is_empty() { EVERYBODY } else { "S" }).into()
}

/// `None` if the piece has only one player.
fn player_of(score: &Score, note: &Note) -> Option<Arc<str>> {
    let grammar = &score.grammar;
    if !grammar.voices.is_empty() {
        return Some(score.voice.clone().unwrap_or_else(|| "S".into()));
    }
    let actor = score.sound(note.sym).actor;
    if let Some(child) = grammar.children.iter().find(|child| child.actors.contains(&actor)) {
        return Some(child.name.clone());
    }
    let has_cast = grammar.actors.iter().filter(|actor| actor.name.is_some()).count() > 1;
    if has_cast { grammar.actors[actor].name.clone() } else { None }
}

fn first_variable(score: &Score, note: &Note) -> Option<Arc<str>> {
    let grammar = &score.grammar;
    let rewritten = |rule: &Rule| {
        rule.sides.left.iter().find_map(|(place, _)| match place {
            Place::Is(sym) if matches!(grammar.kind(*sym), Kind::Variable) => Some(grammar.symbol(*sym).text.clone()),
            _ => None,
        })
    };
    let rules: Vec<_> = score.rules_of(note.player).take(DEEPEST).collect();
    if rules.len() == DEEPEST {
        return None;
    }
    rules
        .iter()
        .rev()
        .filter_map(|rule| rewritten(rule))
        .find(|name| &**name != "S" && Some(name) != score.voice.as_ref())
}

/// The names of the lanes, and the lane of each note. Unlike stripes, variables that only follow one another share one.
pub fn find(score: &Score, notes: &[(usize, &Note)]) -> (Vec<Arc<str>>, Vec<usize>) {
    let sort = |name_of: &dyn Fn(&Note) -> Option<Arc<str>>| Division::new(notes, name_of);
    let is_parallel = |division: &Division| division.is_parallel(score, notes);
    let by_channel = |note: &Note| Some(format!("channel {}", note.channel).into());
    let only = score.voice.clone().unwrap_or_else(|| whole(score));
    let has_other_voices = score.grammar.voices.len() > 1;
    let division = sort(&|note| Some(player_of(score, note).unwrap_or_else(|| only.clone())))
        .filter(|division| has_other_voices || division.names != [only.clone()])
        .or_else(|| sort(&|note| first_variable(score, note)).filter(is_parallel))
        .or_else(|| sort(&by_channel).filter(is_parallel));
    division.map_or_else(|| (vec![only.clone()], vec![0; notes.len()]), |own| (own.names, own.lane_of_note))
}

#[derive(Default)]
struct Division {
    names: Vec<Arc<str>>,
    lane_of_note: Vec<usize>,
}

impl Division {
    /// `None` if a note has no name, or if there are too many names.
    fn new(notes: &[(usize, &Note)], name_of: &dyn Fn(&Note) -> Option<Arc<str>>) -> Option<Self> {
        let mut division = Self::default();
        for (_, note) in notes {
            let name = name_of(note)?;
            let lane = division.names.iter().position(|known| *known == name).unwrap_or_else(|| {
                division.names.push(name);
                division.names.len() - 1
            });
            if lane == MOST_LANES {
                return None;
            }
            division.lane_of_note.push(lane);
        }
        Some(division)
    }

    /// Whether many notes start while one of another lane sounds. The tail of a phrase may do so by chance.
    fn is_parallel(&self, score: &Score, notes: &[(usize, &Note)]) -> bool {
        let mut in_time: Vec<_> = notes.iter().map(|(index, _)| *index).zip(&self.lane_of_note).collect();
        in_time.sort_unstable();
        let mut ends = vec![Beats::ZERO; self.names.len()];
        let mut overlapping = 0;
        for (index, lane) in in_time {
            let event = &score.events[index];
            overlapping +=
                usize::from(ends.iter().enumerate().any(|(other, end)| other != *lane && *end > event.start));
            ends[*lane] = ends[*lane].max(event.end);
        }
        5 * overlapping > notes.len()
    }
}
