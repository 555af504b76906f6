//! Who plays each note, so that mutes, swing and values can go by the name of an actor or a variable.

use rustc_hash::FxHashSet;

use super::Score;
use crate::derive::{Families, Outside, StepId};
use bpd_model::chance::Key;
use bpd_model::control::swing::Swing;
use bpd_model::grammar::{Grammar, Rule, Sym};

/// All that tells which names a note goes by.
#[derive(Clone, Copy, Debug)]
pub struct Player(pub Sym, pub StepId);

/// Somebody's own swing beats everybody's, and one from outside beats a written one.
pub fn swings(grammar: &Grammar, outside: &Outside) -> Vec<(Option<Key>, Swing)> {
    let mut all: Vec<&Swing> = grammar.swings.iter().chain(&outside.swings).rev().collect();
    all.sort_by_key(|swing| swing.actor.is_none());
    all.into_iter().map(|swing| (swing.actor.as_deref().map(Key::of_text), swing.clone())).collect()
}

impl Score {
    /// Works out now what is otherwise left until it is asked for, which on a real-time thread would allocate.
    pub fn prepare(&self) {
        self.families();
        self.voicings();
        self.players_on(1).next();
    }

    fn families(&self) -> &Families {
        self.families.get_or_init(|| Families::new(&self.lineage, &self.grammar))
    }

    /// Whether a name is that of a note's actor, of its child scene, or of a variable that yielded it.
    pub fn goes_by(&self, Player(sym, step): Player, name: Key) -> bool {
        self.families().has(self.sound(sym).actor, step, name)
    }

    /// The rules that led to a note, the latest first.
    pub fn rules_of(&self, Player(_, step): Player) -> impl Iterator<Item = &Rule> {
        self.lineage.rules(step).filter_map(|rule| self.grammar.rules.get(rule))
    }

    /// A pedal or a program belongs to those who play on its channel.
    pub fn players_on(&self, channel: u16) -> impl Iterator<Item = Player> + Clone {
        let gather = || {
            let mut seen = FxHashSet::default();
            let notes = self.notes().take_while(|_| !self.messages.is_empty()).map(|(_, note)| note);
            notes
                .filter(|note| seen.insert((note.channel, self.sound(note.sym).actor, self.families().of(note.step))))
                .map(|note| (note.channel, note.player()))
                .collect()
        };
        self.channel_players
            .get_or_init(gather)
            .iter()
            .filter(move |(own, _)| *own == channel)
            .map(|(_, player)| *player)
    }

    pub fn is_swung(&self) -> bool {
        !self.swings.is_empty()
    }

    pub fn swing(&self, player: Option<Player>) -> Option<&Swing> {
        let fits = |name: Option<Key>| name.is_none_or(|name| player.is_some_and(|player| self.goes_by(player, name)));
        self.swings.iter().find(|(name, _)| fits(*name)).map(|(_, swing)| swing)
    }
}
