//! Where each ramp leads: the next value that is written for the same thing in the same field.

use bpd_model::control::{Control, Interpolation, Ramped};
use bpd_model::grammar::{Grammar, Kind};
use rustc_hash::FxHashMap;

use crate::derive::Token;

#[derive(Clone, Copy)]
pub struct Target {
    /// The index of the token that writes it.
    pub token: usize,
    pub value: f64,
}

/// Where each ramp ends, by the index of the token at which it may start, and what it moves.
pub type Targets = FxHashMap<(usize, Ramped), Target>;

pub fn find(tokens: &[Token], grammar: &Grammar) -> Targets {
    let mut targets = Targets::default();
    let interpolated = interpolated(grammar);
    if interpolated.is_empty() {
        return targets;
    }
    // The item is read backwards, so that the next value is always known already.
    let mut next = FxHashMap::<&Ramped, Target>::default();
    let mut outer_fields = Vec::new();
    for (at, token) in tokens.iter().enumerate().rev() {
        let kind = grammar.kind(token.sym);
        match kind {
            Kind::Close => outer_fields.push(std::mem::take(&mut next)),
            Kind::Open => next = outer_fields.pop().unwrap_or_default(),
            Kind::Comma => next.clear(),
            _ => {}
        }
        for control in kind.controls() {
            if let Control::Set(ramped, _) | Control::Interpolate(ramped, _) = control
                && let Some(target) = next.get(ramped)
            {
                targets.insert((at, ramped.clone()), *target);
            }
        }
        for control in kind.controls() {
            if let Control::Set(ramped, value) = control
                && interpolated.contains(&ramped)
            {
                next.insert(ramped, Target { token: at, value: *value });
            }
        }
    }
    targets
}

/// The values that the grammar puts on a ramp anywhere.
fn interpolated(grammar: &Grammar) -> Vec<&Ramped> {
    let mut found = Vec::new();
    for control in grammar.opening.iter().map(|(control, _)| control).chain(grammar.controls()) {
        if let Control::Interpolate(ramped, Interpolation::Step | Interpolation::Continuous) = control
            && !found.contains(&ramped)
        {
            found.push(ramped);
        }
    }
    found
}
