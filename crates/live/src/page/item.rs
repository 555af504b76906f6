//! The notes and the tree of one item. They are sent in slices, so that a long score costs no more than a short one.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;

use serde::Serialize;

use super::text::Text;
use super::{Ids, Part, message};
use bpd_core::arrange::Playable;
use bpd_core::perform::Mixer;
use bpd_core::score::{Event, Note};
use bpd_core::tree::{Leaf, NodeKind, Tree};

const EVENTS_A_SLICE: usize = 256;
/// Of a denser item, only those nearest to the present are shown.
const MOST_SLICES_SHOWN: usize = 16;

pub struct Item {
    pub id: u64,
    pub score: Arc<Playable>,
    tree: Tree,
    slices: Vec<Slice>,
}

struct Slice {
    /// In beats from the top of the item.
    time: Range<f64>,
    /// It is made when it is first shown.
    part: Option<Part>,
}

#[derive(Serialize)]
struct NotesMessage<'a> {
    id: u64,
    notes: Vec<ShownNote<'a>>,
    /// All that stand above those notes.
    nodes: Vec<ShownNode<'a>>,
}

#[derive(Serialize)]
struct ShownNote<'a> {
    id: usize,
    lane: &'a str,
    node: Option<usize>,
    start: f64,
    end: f64,
    name: &'a str,
    /// As MIDI numbers it, with a fraction. A drum has none, and the notes of a sound-object go by its name.
    key: Option<f32>,
    velocity: f32,
    /// Which of the fields that sound together it is in.
    field: u16,
    span: Option<[usize; 2]>,
}

#[derive(Serialize)]
struct ShownNode<'a> {
    id: usize,
    lane: &'a str,
    parent: Option<usize>,
    start: f64,
    end: f64,
    kind: NodeKind,
    label: String,
    odds: Option<f32>,
    family: Option<usize>,
    spans: Vec<[usize; 2]>,
}

impl Item {
    pub fn new(id: u64, score: Arc<Playable>) -> Self {
        let slice = |events: &[Event]| {
            let end = events.iter().map(|event| event.start + event.length()).max().unwrap_or_default();
            Slice { time: events[0].start.to_f64()..end.to_f64(), part: None }
        };
        Self { id, tree: Tree::of(&score), slices: score.events.chunks(EVENTS_A_SLICE).map(slice).collect(), score }
    }

    pub fn lanes(&self) -> &[Arc<str>] {
        if self.tree.leaves.iter().any(Option::is_some) { &self.tree.lanes } else { &[] }
    }

    /// The indices of the slices that sound within some beats from the top.
    pub fn slices_within(&self, time: Range<f64>, now: f64) -> Vec<usize> {
        let is_shown =
            |index: &usize| self.slices[*index].time.start <= time.end && self.slices[*index].time.end >= time.start;
        let mut shown: Vec<usize> = (0..self.slices.len()).filter(is_shown).collect();
        let distance = |index: &usize| (self.slices[*index].time.start - now).max(now - self.slices[*index].time.end);
        shown.sort_by(|one, other| distance(one).total_cmp(&distance(other)));
        shown.truncate(MOST_SLICES_SHOWN);
        shown.sort_unstable();
        shown
    }

    fn notes(&self, slice: usize) -> impl Iterator<Item = (usize, &Event, &Note, Leaf)> {
        let indices = slice * EVENTS_A_SLICE..self.score.events.len().min((slice + 1) * EVENTS_A_SLICE);
        indices.filter_map(|index| {
            let (event, note) = self.score.events[index].note()?;
            Some((index, event, note, self.tree.leaves[index]?))
        })
    }

    pub fn muted_notes(&self, slices: &[usize], mixer: &Mixer) -> Vec<usize> {
        if mixer.muted.is_empty() && mixer.soloed.is_empty() {
            return Vec::new();
        }
        let notes = slices.iter().flat_map(|slice| self.notes(*slice));
        notes.filter(|(_, _, note, _)| mixer.mutes(&self.score, note.player)).map(|(index, ..)| index).collect()
    }

    pub(super) fn part(&mut self, slice: usize, text: &Text, ids: &mut Ids) -> Part {
        let part = self.slices[slice].part.take().unwrap_or_else(|| self.encode(slice, text, ids.fresh()));
        self.slices[slice].part.insert(part).clone()
    }

    fn encode(&self, slice: usize, text: &Text, id: u64) -> Part {
        let mut notes = Vec::new();
        let mut nodes = BTreeSet::new();
        for (index, event, note, leaf) in self.notes(slice) {
            let sound = self.score.sound(note.sym);
            nodes.extend(self.tree.ancestry(leaf.node));
            notes.push(ShownNote {
                id: index,
                lane: &self.tree.lanes[leaf.lane],
                node: leaf.node,
                start: event.start.to_f64(),
                end: event.end.to_f64(),
                name: &sound.name,
                key: note.pitch.filter(|_| sound.prototype.is_none()).map(|pitch| pitch.hz.to_key() as f32),
                velocity: note.velocity,
                field: note.field,
                span: text.range(self.score.grammar.origin(event.origin).span),
            });
        }
        let nodes = nodes.into_iter().map(|node| self.node(node, text)).collect();
        Part { id, json: message("notes", &NotesMessage { id, notes, nodes }) }
    }

    fn node(&self, id: usize, text: &Text) -> ShownNode<'_> {
        let node = &self.tree.nodes[id];
        let about = node.cause.describe(&self.score);
        ShownNode {
            id,
            lane: &self.tree.lanes[node.lane],
            parent: node.parent,
            start: node.time.start.to_f64(),
            end: node.time.end.to_f64(),
            kind: about.kind,
            label: about.label,
            odds: about.odds,
            family: about.family,
            spans: about.spans.into_iter().filter_map(|span| text.range(span)).collect(),
        }
    }
}
