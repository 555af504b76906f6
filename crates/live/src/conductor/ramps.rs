//! Moves the values for which items are scored again, such as `vel`. The scheduler moves the knobs itself.

use std::sync::Arc;

use super::versions::Versions;
use crate::ids::JumpCount;
use crate::ramp::Ramp;
use crate::setting::Change;
use crate::timing::{Due, Position};
use bpd_core::param::{Param, Value};
use bpd_core::units::Beats;

#[derive(Clone)]
pub struct ScoredRamp {
    pub owner: Arc<str>,
    pub param: Param,
    pub ramp: Ramp,
}

struct Running {
    own: ScoredRamp,
    start: Beats,
    jumps: JumpCount,
    /// The beat for which it has last given a value.
    served: Option<Beats>,
}

#[derive(Default)]
pub struct Ramps(Vec<Running>);

/// Each value is given one step ahead, so a note on a sixteenth gets just its own.
fn step() -> Beats {
    Beats::ONE.scaled(1, 4)
}

impl Ramps {
    pub fn start(&mut self, own: ScoredRamp, due: Due, position: &Position) {
        let start = position.beat_of(due, position.horizon);
        self.end(&own.owner, Some(&own.param));
        self.0.push(Running { own, start, jumps: position.jumps, served: None });
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }

    /// A value that is set or unset ends its ramp.
    pub fn give_way_to(&mut self, change: &Change) {
        if let Change::Set { owner, param, .. } = change {
            self.end(owner, Some(param));
        } else if let Change::Unset { name, param } = change {
            self.end(name, param.as_ref());
        }
    }

    fn end(&mut self, owner: &str, param: Option<&Param>) {
        self.0.retain(|Running { own, .. }| *own.owner != *owner || param.is_some_and(|param| *param != own.param));
    }

    pub fn tend(&mut self, versions: &mut Versions, position: &Position) {
        let next = position.horizon.round_up_to(step());
        self.0.retain_mut(|Running { own, start, jumps, served }| {
            let ScoredRamp { owner, param, ramp } = &*own;
            let has_jumped = *jumps != position.jumps;
            if !has_jumped && (next < *start || served.is_some_and(|served| served >= next)) {
                return true;
            }
            // A save that rewrites the value has taken it back, and so has a load or a reset.
            let values = &versions.agenda().latest().outside.values;
            if served.replace(next).is_some() && !values.iter().any(|set| set.owner == *owner && set.param == *param) {
                return false;
            }
            let since = if has_jumped { ramp.length } else { next - *start };
            let number = if param.takes_whole_numbers() { ramp.at(since).round() } else { ramp.at(since) };
            versions.add_change(
                Due::Now,
                Change::Set { owner: owner.clone(), param: param.clone(), value: Value::Number(number) },
            );
            since < ramp.length
        });
    }
}
