//! From a right side to tokens.

use std::ops::Range;

use super::constructs::{Heritage, Writing};
use super::index::Found;
use super::machine::Machine;
use super::{Descent, StepId, Token};
use bpd_model::chance::Key;
use bpd_model::grammar::{Right, Sym, Write, Written};

impl Machine<'_, '_> {
    /// Adds part of a right side to `tokens`. `by` is the rule and its match, unless this is what an item starts as.
    pub fn write(&mut self, right: &Right, part: Range<usize>, by: Option<(usize, &Found)>, tokens: &mut Vec<Token>) {
        let found = by.map(|(_, found)| found);
        let replaced = by.map(|(rule, found)| self.first_replaced(rule, found));
        let step = by.zip(replaced).map_or(StepId::default(), |((rule, _), token)| {
            self.lineage.add(Descent {
                parent: token.step,
                call: token.origin,
                rule: rule as u32,
                odds: self.odds[rule],
            })
        });
        let string = &self.index.string;
        let parent = found.map_or(self.key, |found| string.key_of(&found.window));
        tokens.reserve(part.len());
        if !self.plan.has_constructs {
            for write in &right.writes[part] {
                if let Some(token) = self.token(write, found, step) {
                    tokens.push(Token { key: parent.and(write.key), ..token });
                }
            }
        } else {
            let outer = found.zip(replaced).map_or(Heritage::default(), |(found, core)| {
                self.settler.of_match(found.window.iter().map(|cell| string[*cell].token.key), core.key)
            });
            let mut script = self.script.take();
            let budget = &self.index.budget;
            let mut writing = Writing { right, parent, budget, script: script.as_mut(), taken: Vec::new() };
            self.settler.settle(part, outer, &mut writing);
            for (index, mut heritage) in std::mem::take(&mut writing.taken) {
                let write = &right.writes[index];
                let Some(token) = self.token(write, found, step) else { continue };
                if matches!(write.what, Written::Matched(_) | Written::Bound(_)) {
                    heritage = self.settler.given_back(token.key, heritage);
                }
                tokens.push(Token { key: self.settler.adopt(index, heritage, &writing), ..token });
            }
            self.script = script;
        }
        self.links = self.links.wrapping_add(right.masters);
    }

    /// What a rule writes descends from this token.
    fn first_replaced(&self, rule: usize, found: &Found) -> Token {
        let kept = self.grammar.rules[rule].production.as_ref().map_or(0, |rewrite| rewrite.prefix);
        self.index.string[found.window[kept.min(found.window.len() - 1)]].token
    }

    /// It has yet to get its key: one that is given back still has its old one.
    #[inline]
    fn token(&self, write: &Write, found: Option<&Found>, step: StepId) -> Option<Token> {
        let string = &self.index.string;
        let new = |sym, link| Token { sym, origin: write.origin, key: Key::default(), link, step };
        Some(match write.what {
            Written::Symbol(sym) => new(sym, 0),
            Written::Linked(sym, master) => new(sym, self.links.wrapping_add(1 + master)),
            Written::Matched(place) => string.matched(&found?.window, place)?,
            Written::SlaveOf(place) => new(Sym::SLAVE, string.matched(&found?.window, place)?.link),
            Written::Bound(number) => string[found?.bindings.get(number)?].token,
        })
    }
}
