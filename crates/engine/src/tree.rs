//! The derivation of a score as a tree above its notes, for showing it.
//!
//! A node stands for a run of notes that follow one another in the text and have one cause. So a rule whose notes
//! have been copied, or torn apart by a later rule, has a node for each run.

mod causes;
mod lanes;
mod paths;

use std::ops::Range;
use std::sync::Arc;

pub use causes::{Cause, Description, NodeKind, left_side};
pub use lanes::{EVERYBODY, stripe_of};

use crate::score::{Note, Score};
use bpd_model::grammar::Role;
use bpd_model::units::Beats;
use paths::Paths;

#[derive(Clone, Debug)]
pub struct Node {
    /// The index of an earlier node.
    pub parent: Option<usize>,
    pub lane: usize,
    pub cause: Cause,
    /// From the start of its first note to the end of its last.
    pub time: Range<Beats>,
}

/// Where a note hangs.
#[derive(Clone, Copy, Debug)]
pub struct Leaf {
    pub lane: usize,
    /// `None` for a note that no rule has written, as in a data file.
    pub node: Option<usize>,
}

#[derive(Debug)]
pub struct Tree {
    /// The names of the parts that sound side by side. Each has a tree of its own.
    pub lanes: Vec<Arc<str>>,
    pub nodes: Vec<Node>,
    /// One for each event of the score that is a note which can be heard.
    pub leaves: Vec<Option<Leaf>>,
}

impl Tree {
    pub fn of(score: &Score) -> Self {
        let notes = notes_as_written(score);
        let (lanes, lane_of_note) = lanes::find(score, &notes);
        let mut tree = Self { nodes: Vec::new(), leaves: vec![None; score.events.len()], lanes };
        let mut paths = Paths::new(score);
        // For each lane, the nodes above its latest note.
        let mut open: Vec<Vec<usize>> = vec![Vec::new(); tree.lanes.len()];
        for ((index, note), lane) in notes.into_iter().zip(lane_of_note) {
            let event = &score.events[index];
            tree.hang(&paths.to(note, event.origin), lane, event.start..event.end, &mut open[lane]);
            tree.leaves[index] = Some(Leaf { lane, node: open[lane].last().copied() });
        }
        tree
    }

    /// Makes `open` the nodes of `path`. Those that it had already go on, and grow to hold the note's time.
    fn hang(&mut self, path: &[Cause], lane: usize, time: Range<Beats>, open: &mut Vec<usize>) {
        let shared = open.iter().zip(path).take_while(|(node, cause)| self.nodes[**node].cause == **cause).count();
        open.truncate(shared);
        for node in open.iter() {
            let own = &mut self.nodes[*node].time;
            *own = own.start.min(time.start)..own.end.max(time.end);
        }
        for cause in &path[shared..] {
            self.nodes.push(Node { parent: open.last().copied(), lane, cause: *cause, time: time.clone() });
            open.push(self.nodes.len() - 1);
        }
    }

    /// A node and all those above it.
    pub fn ancestry(&self, node: Option<usize>) -> impl Iterator<Item = usize> {
        std::iter::successors(node, |node| self.nodes[*node].parent)
    }
}

/// The notes that can be heard, each with the index of its event, in the order of the text.
fn notes_as_written(score: &Score) -> Vec<(usize, &Note)> {
    let notes = score.events.iter().enumerate().filter_map(|(index, event)| Some((index, event.note()?.1)));
    let mut notes: Vec<_> = notes.filter(|(_, note)| matches!(score.sound(note.sym).role, Role::Plays)).collect();
    notes.sort_by_key(|(_, note)| score.place_in_text(note));
    notes
}

#[cfg(test)]
mod tests;
