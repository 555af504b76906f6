//! SUB: passes that read the old string and write a new one.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::budget::Excess;
use super::machine::Machine;
use super::string::{CellId, HEAD, TAIL};

/// A match, by where its core starts.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Site {
    position: u64,
    side: u32,
    anchor: CellId,
}

impl Machine<'_, '_> {
    /// Makes one pass, and says whether another is due.
    pub fn substitute(&mut self, stage: usize) -> Result<bool, Excess> {
        let sites = self.sites(stage);
        if sites.is_empty() {
            return self.index.budget.check().map(|()| false);
        }
        let mut sites = sites.chunk_by(|one, other| one.position == other.position).peekable();
        let mut tokens = Vec::with_capacity(self.index.string.len());
        let mut used = Vec::new();
        let mut turns = FxHashMap::default();
        let mut cell = self.index.string[HEAD].next;
        loop {
            let position = self.index.string[cell].position;
            while sites.next_if(|here| here[0].position < position).is_some() {}
            let mut passed = 0;
            if let Some(here) = sites.next_if(|here| here[0].position == position)
                && let Some((rule, site)) = self.rule_for(here, &mut used, &mut turns)
                && let Some(found) = self.index.found_at(site.side as usize, site.anchor)
                && let Some(rewrite) = &self.grammar.rules[rule].production
            {
                let start = tokens.len();
                self.write(
                    &rewrite.right,
                    rewrite.prefix..rewrite.right.writes.len() - rewrite.suffix,
                    Some((rule, &found)),
                    &mut tokens,
                );
                let core = &found.window[rewrite.prefix..found.window.len() - rewrite.suffix];
                self.count(rule, if core.is_empty() { &found.window } else { core }, &tokens[start..], tokens.len())?;
                passed = core.len();
            }
            if cell == TAIL {
                break;
            }
            if passed == 0 {
                tokens.push(self.index.string[cell].token);
            }
            cell = (0..passed.max(1)).fold(cell, |cell, _| self.index.string[cell].next);
        }
        self.index.load(&tokens);
        if let Some(passes) = &mut self.passes {
            self.index.budget.spend(8 * tokens.len());
            passes.push(tokens);
        }
        for rule in used.iter() {
            self.take_effects(*rule);
        }
        let rules = &self.grammar.rules;
        let is_exhausted = used.iter().any(|rule| self.weights[*rule] == 0);
        let is_stable =
            used.iter().all(|rule| rules[*rule].production.as_ref().is_some_and(|rewrite| rewrite.changes_nothing));
        let goes_on = !is_exhausted && !is_stable;
        if goes_on {
            self.index.activate(stage)?;
        }
        Ok(goes_on)
    }

    /// From left to right.
    fn sites(&self, stage: usize) -> Vec<Site> {
        let string = &self.index.string;
        let mut sites = Vec::new();
        for index in self.plan.stages[stage].sides.clone() {
            let side = &self.plan.sides[index];
            self.index.budget.spend(side.rules.len());
            if side.rules.iter().any(|rule| self.is_allowed(*rule)) {
                let position = |anchor| string[self.core_start(index, &string.window(side, anchor))].position;
                sites.extend(self.index.anchors(index).map(|anchor| Site {
                    position: position(anchor),
                    side: index as u32,
                    anchor,
                }));
            }
        }
        // Each side's matches are in order already, and this sort merges runs.
        sites.sort();
        sites
    }

    /// The rule first used in this pass, if one of those fits here; else a draw. `turns` has each side's place in `used`.
    fn rule_for(
        &mut self,
        here: &[Site],
        used: &mut Vec<usize>,
        turns: &mut FxHashMap<u32, usize>,
    ) -> Option<(usize, Site)> {
        let plan = self.plan;
        let site_of = |rule: usize| {
            here.iter().find(|site| plan.side_of_rule[rule] == Some(site.side as usize)).map(|site| (rule, *site))
        };
        let earliest = here.iter().filter_map(|site| Some((*turns.get(&site.side)?, *site))).min();
        earliest.map(|(turn, site)| (used[turn], site)).or_else(|| {
            let sides: SmallVec<[usize; 8]> = here.iter().map(|site| site.side as usize).collect();
            let string = &self.index.string;
            let keys =
                here.iter().map(|site| string.key_of(&string.window(&plan.sides[site.side as usize], site.anchor)));
            // A pass leaves contexts their keys, so their matches can come again: what it has used so far tells those apart.
            let key = keys
                .fold(self.key, |all, key| all.and(key))
                .with(plan.sides[sides[0]].rules.iter().map(|rule| self.uses[*rule]).sum());
            let (rule, site) = site_of(self.draw(&sides, key)?)?;
            turns.insert(site.side, used.len());
            used.push(rule);
            Some((rule, site))
        })
    }
}
