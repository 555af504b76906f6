//! Who plays each note, so that mutes, swing and values can go by the name of an actor or a variable.

use std::sync::Arc;

use bpd_model::chance::Key;
use bpd_model::control::swing::Swing;
use bpd_model::grammar::{Grammar, Role, Sym};
use bpd_model::units::Beats;
use rustc_hash::FxHashSet;

use super::Event;
use crate::derive::{Families, Lineage, Outside, StepId};

/// All that tells which names a note goes by: its terminal and actor, the rewrite that made it, and its labels.
#[derive(Clone, Copy, Debug)]
pub struct Player {
    terminal: Sym,
    actor: u32,
    step: StepId,
    /// An index into the sets of labels.
    labels: u32,
    /// Whether its note has a length that halving a beat never gives, as in a triplet.
    is_in_tuplet: bool,
    /// The number of its `_part`, or 0.
    part: u8,
}

impl Player {
    pub(super) fn new(terminal: Sym, actor: usize, step: StepId) -> Self {
        Self { terminal, actor: actor as u32, step, labels: 0, is_in_tuplet: false, part: 0 }
    }

    /// `length` is that of its note's place, before any articulation.
    pub(super) fn with_length(self, length: Beats) -> Self {
        Self { is_in_tuplet: !is_binary(length), ..self }
    }

    pub(super) fn with_labels(self, labels: u32) -> Self {
        Self { labels, ..self }
    }

    pub(super) fn in_part(self, part: u8) -> Self {
        Self { part, ..self }
    }

    pub fn part(self) -> u8 {
        self.part
    }

    /// An index into the grammar's actors.
    pub fn actor(self) -> usize {
        self.actor as usize
    }

    /// The rewrite that made its note.
    pub fn step(self) -> StepId {
        self.step
    }

    pub(super) fn goes_by(self, name: Key, families: &Families) -> bool {
        families.has(self.terminal, self.actor(), self.step, name)
    }
}

fn is_binary(length: Beats) -> bool {
    length.modulo(Beats::ONE.scaled(1, 256)) == Beats::ZERO
}

/// The sets of labels under which notes stand. They count from 1, and set 0 is empty.
#[derive(Debug, Default)]
pub struct LabelSets(Vec<Vec<Key>>);

impl LabelSets {
    pub(super) fn number_of(&mut self, labels: &[Arc<str>]) -> u32 {
        if labels.is_empty() {
            return 0;
        }
        let keys: Vec<Key> = labels.iter().map(|label| Key::of_text(label)).collect();
        let index = self.0.iter().position(|known| *known == keys).unwrap_or_else(|| {
            self.0.push(keys);
            self.0.len() - 1
        });
        index as u32 + 1
    }
}

/// The players of one score.
#[derive(Debug)]
pub struct Players {
    lineage: Arc<Lineage>,
    families: Families,
    label_sets: LabelSets,
    /// Each swing with the name that it is for, if it is not for everybody. The first that fits a note is its own.
    swings: Vec<(Option<Key>, Swing)>,
    /// Who plays on each channel. It is filled only for a score that has messages.
    on_channels: Vec<(u16, Player)>,
}

impl Players {
    pub(super) fn new(
        lineage: Arc<Lineage>,
        families: Families,
        label_sets: LabelSets,
        grammar: &Grammar,
        outside: &Outside,
    ) -> Self {
        // Somebody's own swing beats everybody's, and one from outside beats a written one.
        let latest_first = grammar.swings.iter().chain(&outside.swings).rev();
        let (own, common): (Vec<&Swing>, Vec<&Swing>) = latest_first.partition(|swing| swing.actor.is_some());
        let swings = own
            .into_iter()
            .chain(common)
            .map(|swing| (swing.actor.as_deref().map(Key::of_text), swing.clone()))
            .collect();
        Self { lineage, families, label_sets, swings, on_channels: Vec::new() }
    }

    pub(super) fn note_channels(&mut self, events: &[Event], grammar: &Grammar) {
        let mut seen = FxHashSet::default();
        for (_, note) in events.iter().filter_map(Event::note) {
            let is_code = grammar.kind(note.sym).sound().is_some_and(|sound| matches!(sound.role, Role::Code(_)));
            if !is_code && seen.insert((note.channel, note.sym, note.player.part, self.families.of(note.player.step))) {
                self.on_channels.push((note.channel, note.player));
            }
        }
    }

    /// Whether a name is one of those that [`Families`] gives a note.
    pub fn goes_by(&self, player: Player, name: Key) -> bool {
        player.goes_by(name, &self.families)
    }

    /// Whether a knob of that name moves its notes. Unlike a mute, a knob also goes by labels.
    pub fn answers_to(&self, player: Player, name: Key) -> bool {
        self.goes_by(player, name) || self.labels(player).contains(&name)
    }

    /// All the names that it answers to.
    pub fn knob_names(&self, player: Player) -> Vec<Key> {
        let names = self.families.names(player.terminal, player.actor(), player.step);
        names.chain(self.labels(player).iter().copied()).collect()
    }

    fn labels(&self, player: Player) -> &[Key] {
        (player.labels as usize).checked_sub(1).map_or(&[], |index| &self.label_sets.0[index])
    }

    /// If not, no value from outside for that name has a say in its score.
    pub fn may_answer_to(&self, name: Key) -> bool {
        self.families.may_have(name) || self.label_sets.0.iter().any(|labels| labels.contains(&name))
    }

    pub fn lineage(&self) -> &Lineage {
        &self.lineage
    }

    /// The indices of the rules that led to a note, the latest first.
    pub(super) fn rules(&self, player: Player) -> impl Iterator<Item = usize> {
        self.lineage.rules(player.step)
    }

    /// The players on a channel. A pedal or a program on it belongs to them.
    pub fn on_channel(&self, channel: u16) -> impl Iterator<Item = Player> + Clone {
        self.on_channels.iter().filter(move |(own, _)| *own == channel).map(|(_, player)| *player)
    }

    /// Swing follows the bars of the performance, so it is applied in playing. An event that nobody plays gets only
    /// the swing that is for everybody. Triplets stay even, unless the swing's own unit is such a length.
    pub fn swing(&self, player: Option<Player>) -> Option<&Swing> {
        let fits = |name: Option<Key>| name.is_none_or(|name| player.is_some_and(|player| self.goes_by(player, name)));
        let (_, swing) = self.swings.iter().find(|(name, _)| fits(*name))?;
        (!(player.is_some_and(|player| player.is_in_tuplet) && is_binary(swing.unit))).then_some(swing)
    }
}
