//! One text of the piece, and the items that have been made from it.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::lane::{MOST_TAKES, Take};
use crate::derive::{Cancel, Carried, Outside, Request};
use crate::perform::Wiring;
use crate::piece::Piece;
use crate::score::Score;
use crate::units::{Bpm, Seconds};

/// So much music is kept ready beyond the item that plays, and always at least one item.
const READY_AHEAD: Seconds = Seconds(1.0);

pub struct Made {
    pub request: Request,
    /// What it leaves to the next item.
    pub carried: Carried,
    pub take: Arc<Take>,
}

pub struct Version {
    pub id: u64,
    pub piece: Arc<Piece>,
    pub seed: u64,
    pub outside: Outside,
    pub routes: Arc<[Wiring]>,
    pub made: BTreeMap<u64, Made>,
    /// Stands in for an item that fails.
    pub last_good: Arc<Score>,
    /// The job that a composer has for it.
    pub job: Option<Cancel>,
}

impl Drop for Version {
    fn drop(&mut self) {
        self.job.iter().for_each(Cancel::cancel);
    }
}

impl Version {
    pub fn new(id: u64, piece: Arc<Piece>, routes: Arc<[Wiring]>, first: &Request, score: Arc<Score>) -> Self {
        Self {
            id,
            piece,
            seed: first.seed,
            outside: first.outside.clone(),
            routes,
            made: BTreeMap::new(),
            last_good: score,
            job: None,
        }
    }

    pub fn add(&mut self, request: Request, score: Arc<Score>, carried: Carried) -> Arc<Take> {
        let take = Arc::new(Take { version: self.id, number: request.number, score, routes: self.routes.clone() });
        self.made.insert(request.number, Made { request, carried, take: take.clone() });
        take
    }

    pub fn forget_before(&mut self, number: u64) {
        self.made.retain(|made, _| *made >= number);
    }

    fn lacks(&self, request: &Request) -> bool {
        self.made.get(&request.number).is_none_or(|made| made.request != *request)
    }

    /// The next item to make while this version plays: each starts from the state that the one before it left.
    pub fn wanted(&self, tempo: Bpm) -> Option<Request> {
        let (mut last, mut ready) = (self.made.values().next()?, Seconds(0.0));
        for _ in 1..MOST_TAKES / 2 {
            let request = last.request.next(last.carried.clone());
            if self.lacks(&request) {
                return Some(request);
            }
            last = &self.made[&request.number];
            ready = ready + tempo.time_of(last.take.score.length);
            if ready >= READY_AHEAD {
                break;
            }
        }
        None
    }

    /// The next item to make while this version waits. It may take over in any item that `playing` has ready, so it
    /// needs each of them, from the state that it has there.
    pub fn wanted_to_replace(&self, playing: &Version) -> Option<Request> {
        playing
            .made
            .values()
            .map(|made| Request { seed: self.seed, outside: self.outside.clone(), ..made.request.clone() })
            .find(|request| self.lacks(request))
    }
}
