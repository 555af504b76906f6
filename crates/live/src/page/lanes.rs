//! The lanes of a page. Each keeps its place and its colour for as long as it is shown, whatever a save adds or removes.

use std::sync::Arc;

pub struct ShownLane {
    pub name: Arc<str>,
    /// No other lane has the same.
    pub colour: usize,
}

#[derive(Default)]
pub struct Lanes(Vec<ShownLane>);

impl Lanes {
    /// A name may come several times. New ones go to the end, in the order in which they come.
    pub fn follow(&mut self, names: &[&Arc<str>]) -> &[ShownLane] {
        self.0.retain(|lane| names.contains(&&lane.name));
        for name in names {
            if self.0.iter().all(|lane| lane.name != **name) {
                let colour = (0..).find(|free| self.0.iter().all(|lane| lane.colour != *free)).unwrap_or_default();
                self.0.push(ShownLane { name: (*name).clone(), colour });
            }
        }
        &self.0
    }
}
