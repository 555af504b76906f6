//! One derivation: its state, its way through the subgrammars, and the applying of a rule.

use super::budget::{Budget, Cancel, Excess};
use super::candidates::Candidates;
use super::constructs::Settler;
use super::copies::{Structure, write_out};
use super::index::{Found, Index};
use super::plan::Plan;
use super::runaway::Outlook;
use super::script::Script;
use super::string::{CellId, HEAD};
use super::thinning::{self, Pass};
use super::{Carried, Engine, Item, Lineage, Purpose, Request, Token, chopping, serial};
use bpd_model::chance::Key;
use bpd_model::config::Limits;
use bpd_model::control::Control;
use bpd_model::grammar::{Grammar, Jump, Mode, Operation, Rule, Subgrammar, Sym};
use bpd_model::source::Diagnostic;

/// A derivation is first looked at for an endless recursion after so many rewrites, or at so many symbols.
const FIRST_LOOK: usize = 1 << 15;

/// One rewrite, for a trace.
pub struct Step {
    /// An index into the grammar's rules.
    pub rule: usize,
    /// A few symbols on each side of it.
    pub before: Vec<Token>,
    pub after: Vec<Token>,
    pub matched: Vec<Token>,
    pub written: Vec<Token>,
}

/// What a derivation does next. Stages and rules count from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Next {
    /// Applies one of the rules of the lane with this index.
    Lane(usize),
    /// Enters a subgrammar, perhaps with a rule to try first, whatever its weight and flags.
    Enter(usize, Option<usize>),
    Force(usize, usize),
    Choose(usize),
    /// Past the last subgrammar.
    Done,
}

pub struct Machine<'a, 't> {
    pub grammar: &'a Grammar,
    pub plan: &'a Plan,
    pub index: Index<'a>,
    pub candidates: Candidates,
    pub flags: Vec<i64>,
    /// For each flag, whether it was set from outside, so that a rule for `S` cannot assign over it.
    imposed: Vec<bool>,
    /// `S`, or the voice that takes its place.
    head: Option<Sym>,
    pub lineage: Lineage,
    pub weights: Vec<i64>,
    /// For each rule, its share of the weights when it was last drawn.
    pub odds: Vec<f32>,
    /// The key of its draws. It is the item's, until a subgrammar reseeds.
    pub key: Key,
    item_key: Key,
    /// After `_srand`, rules are drawn from this one sequence.
    pub sequence: Option<Key>,
    /// Takes the place of chance while all items are sought.
    pub script: Option<Script>,
    /// Whether all items are sought.
    pub is_listing: bool,
    pub settler: Settler<'a>,
    pub links: u32,
    /// The string after each pass of a substitution, if those are to be heard.
    pub passes: Option<Vec<Vec<Token>>>,
    pub settings: Vec<Control>,
    pub uses: Vec<u64>,
    /// In the modes that take the leftmost match: a cell before which no rule that is allowed has a match.
    pub matchless_before: Option<CellId>,
    written: Vec<Token>,
    trace: Option<&'t mut dyn FnMut(Step)>,
}

impl<'a, 't> Machine<'a, 't> {
    pub fn new(
        engine: &'a Engine,
        limits: &'a Limits,
        request: &Request,
        cancel: &'a Cancel,
        trace: Option<&'t mut dyn FnMut(Step)>,
    ) -> Self {
        let grammar = &*engine.grammar;
        let plan = &engine.plan;
        let carried = request.inherited();
        let start = request.start(grammar);
        let flag = |name| start.iter().find(|(carried, _)| carried == name).map_or(0, |(_, value)| *value);
        let weight =
            |identity| carried.weights.iter().find(|(carried, _)| carried == identity).map(|(_, value)| *value);
        Self {
            grammar,
            plan,
            index: Index::new(plan, Budget::new(limits, cancel)),
            candidates: Candidates::new(plan.sides.len()),
            flags: grammar.flags.iter().map(flag).collect(),
            imposed: grammar.flags.iter().map(|name| request.imposed(grammar).any(|flag| flag.name == *name)).collect(),
            head: None,
            lineage: Lineage::default(),
            weights: grammar
                .rules
                .iter()
                .zip(&plan.identities)
                .map(|(rule, id)| weight(id).unwrap_or(rule.weight.initial))
                .collect(),
            odds: vec![1.0; grammar.rules.len()],
            key: request.key(),
            item_key: request.key(),
            sequence: None,
            script: None,
            is_listing: false,
            settler: Settler::new(grammar),
            links: 0,
            passes: None,
            settings: Vec::new(),
            uses: vec![0; grammar.rules.len()],
            matchless_before: None,
            written: Vec::new(),
            trace,
        }
    }

    pub fn carried(&self, request: &Request) -> Carried {
        let settings = &self.grammar.settings;
        let rules = &self.grammar.rules;
        let mut flags: super::Flags = self.grammar.flags.iter().cloned().zip(self.flags.iter().copied()).collect();
        request.undo_fills(&mut flags, self.grammar);
        flags.retain(|(_, value)| *value != 0 && !settings.resets_flags);
        let weights = (0..rules.len()).filter(|rule| self.weights[*rule] != rules[*rule].weight.initial);
        let weights = weights.map(|rule| (self.plan.identities[rule], self.weights[rule]));
        Carried {
            flags: flags.into(),
            weights: if settings.resets_weights { <_>::default() } else { Vec::from_iter(weights).into() },
            ..Carried::after(request)
        }
    }

    pub fn explain(&self, excess: Excess) -> Diagnostic {
        let busiest = (0..self.uses.len()).max_by_key(|rule| self.uses[*rule]);
        let culprit =
            if let Excess::Endless(rule, _) | Excess::Explosive(rule) = excess { Some(rule) } else { busiest };
        let start = self.grammar.starts.iter().flat_map(|start| &start.writes).next();
        let whole = start.map(|write| (self.grammar.origin(write.origin).span, "this item".to_owned()));
        excess.explain(
            self.index.budget.limits,
            culprit.map(|rule| &self.grammar.rules[rule]).map(|rule| (rule.span, format!("`{}`", rule.text))).or(whole),
        )
    }

    fn opening(&mut self, number: u64) -> Vec<Token> {
        let start = &self.grammar.starts[(number % self.grammar.starts.len() as u64) as usize];
        let mut tokens = Vec::with_capacity(start.writes.len());
        self.write(start, 0..start.writes.len(), None, &mut tokens);
        self.head =
            if self.grammar.voices.is_empty() { Some(Sym::START) } else { tokens.first().map(|token| token.sym) };
        tokens
    }

    pub fn start(&mut self, number: u64) -> Next {
        let tokens = self.opening(number);
        self.index.load(&tokens);
        self.first_step()
    }

    fn first_step(&self) -> Next {
        let lane = self.grammar.lanes.iter().position(|lane| Some(lane.head) == self.head);
        lane.map_or(self.entry(0), Next::Lane)
    }

    /// A lane's rules come before the first subgrammar, wherever they are written. If none is allowed, it is empty.
    fn open_lane(&mut self, lane: usize) -> Result<Next, Excess> {
        let plan = self.plan;
        let sides = &plan.anchored_on[self.grammar.lanes[lane].head.0 as usize];
        let is_drawn =
            matches!(plan.stages[plan.sides[sides[0]].stage].subgrammar.mode, Mode::Rnd | Mode::Lin | Mode::Sub);
        let rule = if is_drawn {
            self.draw(sides, self.key.and(Key::of_text("lane")))
        } else {
            sides.iter().flat_map(|side| &plan.sides[*side].rules).copied().filter(|rule| self.is_allowed(*rule)).min()
        };
        if let Some(rule) = rule
            && let Some(side) = plan.side_of_rule[rule]
        {
            let stage = plan.sides[side].stage;
            self.resume(stage)?;
            if let Some(found) = self.take_match(side) {
                let next = self.apply(stage, rule, found)?;
                return Ok(if next == Next::Choose(stage) { self.entry(0) } else { next });
            }
        }
        self.index.load(&[]);
        Ok(Next::Done)
    }

    /// Rewrites them until no candidate is left.
    fn run(&mut self, tokens: Vec<Token>, mut next: Next) -> Result<Vec<Token>, Excess> {
        if next == Next::Done {
            return Ok(tokens);
        }
        self.index.load(&tokens);
        let mut next_look = FIRST_LOOK;
        while next != Next::Done {
            next = self.step(next)?;
            let size = self.index.string.len().max(self.index.budget.rewrites() as usize);
            if size >= next_look
                && let Next::Choose(stage) = next
            {
                self.refuse_endless(stage)?;
                // Each look costs as much as the string and the rules are long, so they come ever more seldom.
                next_look = 2 * size;
            }
        }
        Ok(self.index.string.tokens())
    }

    fn refuse_endless(&self, stage: usize) -> Result<(), Excess> {
        let string = &self.index.string;
        let whole = &self.plan.stages[stage].subgrammar;
        let in_reach =
            Subgrammar { rules: whole.rules.start.max(self.candidates.floor)..whole.rules.end, ..whole.clone() };
        let symbols = || string.after(HEAD).map(|cell| string[cell].token.sym);
        let outlook = Outlook::new(self.grammar, &self.flags, &self.weights);
        if let Some(found) = outlook.endless_recursion(&in_reach, &symbols().collect()) {
            return Err(Excess::Endless(found.rule, self.index.budget.nearest_limit(string.len())));
        }
        match super::branching::explosion(self.grammar, &in_reach, &self.weights, symbols()) {
            Some(rule) => Err(Excess::Explosive(rule)),
            None => Ok(()),
        }
    }

    pub fn item(&mut self, request: &Request, purpose: Purpose) -> Result<Item, Excess> {
        self.passes = (purpose == Purpose::Play && self.grammar.settings.plays_each_pass).then(Vec::new);
        let voice = self.grammar.voices.iter().position(|voice| *voice == request.voice);
        let opening = self.opening(voice.map_or(request.number, |voice| voice as u64));
        let last = self.run(opening, self.first_step())?;
        let mut passes = self.passes.take().unwrap_or_default();
        passes.pop_if(|pass| *pass == last);
        if passes.is_empty() {
            return Ok(Item {
                tokens: self.finish(last, purpose)?,
                settings: std::mem::take(&mut self.settings),
                key: request.key(),
                ..Item::default()
            });
        }
        let mut tokens = Vec::new();
        for pass in passes.into_iter().chain([last]) {
            let pass = self.finish(pass, purpose)?;
            if let Some(&first) = pass.first() {
                tokens.extend(
                    [Token { sym: Sym::OPEN, ..first }]
                        .into_iter()
                        .chain(pass)
                        .chain([Token { sym: Sym::CLOSE, ..first }]),
                );
                self.index.budget.rewrite(tokens.len())?;
            }
        }
        Ok(Item { tokens, settings: std::mem::take(&mut self.settings), key: request.key(), ..Item::default() })
    }

    /// From a string with no candidate left to the tokens of an item.
    pub fn finish(&mut self, mut tokens: Vec<Token>, purpose: Purpose) -> Result<Vec<Token>, Excess> {
        if purpose == Purpose::Play && self.grammar.glossary.is_some() {
            tokens = self.run(tokens, Next::Enter(self.grammar.subgrammars.len(), None))?;
        }
        let thin = |tokens: &mut Vec<Token>, pass| {
            if self.plan.thins {
                thinning::apply(tokens, pass, self.is_listing && purpose == Purpose::Print, self.grammar);
            }
        };
        if self.plan.chops {
            tokens = chopping::apply(tokens, self.grammar, &self.index.budget)?;
        }
        thin(&mut tokens, Pass::Masters);
        let mut tokens = write_out(tokens, Structure::Kept, self.grammar, &self.index.budget)?;
        thin(&mut tokens, Pass::Copies);
        serial::apply(tokens, self.grammar, &self.index.budget)
    }

    pub fn entry(&self, stage: usize) -> Next {
        if stage < self.grammar.subgrammars.len() { Next::Enter(stage, None) } else { Next::Done }
    }

    pub fn step(&mut self, next: Next) -> Result<Next, Excess> {
        self.index.budget.check()?;
        match next {
            Next::Done => Ok(Next::Done),
            Next::Lane(lane) => self.open_lane(lane),
            Next::Enter(stage, rule) => {
                self.enter(stage)?;
                Ok(rule.map_or(Next::Choose(stage), |rule| Next::Force(stage, rule)))
            }
            Next::Choose(stage) if self.plan.stages[stage].subgrammar.mode == Mode::Sub => {
                Ok(if self.substitute(stage)? { next } else { self.entry(stage + 1) })
            }
            Next::Choose(stage) => match self.choose(stage) {
                Some((rule, found)) => self.apply(stage, rule, found),
                None => self.index.budget.check().map(|()| self.entry(stage + 1)),
            },
            Next::Force(stage, rule) => {
                self.matchless_before = None;
                let subgrammar = &self.plan.stages[stage].subgrammar;
                self.index.budget.spend(8);
                match (self.take(rule), self.grammar.rules[rule].procedures.failed) {
                    (Some(found), _) => self.apply(stage, rule, found),
                    (None, Some(jump)) => {
                        self.uses[rule] += 1;
                        Ok(self.jump(jump))
                    }
                    (None, None) if subgrammar.mode == Mode::Ord && rule + 1 < subgrammar.rules.end => {
                        Ok(Next::Force(stage, rule + 1))
                    }
                    (None, None) => Ok(Next::Choose(stage)),
                }
            }
        }
    }

    fn take(&mut self, rule: usize) -> Option<Found> {
        self.take_match(self.plan.side_of_rule[rule]?)
    }

    fn jump(&self, jump: Jump) -> Next {
        let first = self.grammar.subgrammars[jump.subgrammar - 1].rules.start;
        Next::Enter(jump.subgrammar - 1, jump.rule.checked_sub(1).map(|rule| first + rule))
    }

    fn enter(&mut self, stage: usize) -> Result<(), Excess> {
        let subgrammar = &self.plan.stages[stage].subgrammar;
        if subgrammar.destructures {
            self.destructure()?;
        }
        if let Some(from) = subgrammar.reseeds {
            self.sequence = from.map(|number| Key::of_text("_srand").with(number));
            self.item_key = self.item_key.with(1);
            self.rekey(self.sequence.unwrap_or(self.item_key));
        }
        self.resume(stage)
    }

    /// From here on, every draw follows from `key` and the string alone.
    pub fn rekey(&mut self, key: Key) {
        let mut tokens = self.index.string.tokens();
        for (token, place) in tokens.iter_mut().zip(0..) {
            token.key = key.with(2).with(place);
        }
        self.key = key;
        self.index.load(&tokens);
    }

    /// Makes the index and the candidates those of a stage.
    pub fn resume(&mut self, stage: usize) -> Result<(), Excess> {
        self.index.budget.spend(self.plan.stages[stage].sides.len());
        self.matchless_before = None;
        self.candidates.restart(self.plan.stages[stage].sides.clone());
        self.index.activate(stage)
    }

    fn destructure(&mut self) -> Result<(), Excess> {
        let tokens = write_out(self.index.string.tokens(), Structure::Removed, self.grammar, &self.index.budget)?;
        self.index.load(&tokens);
        Ok(())
    }

    fn apply(&mut self, stage: usize, rule: usize, found: Found) -> Result<Next, Excess> {
        let procedures = &self.grammar.rules[rule].procedures;
        let mut jump = procedures.goto;
        self.rewrite(rule, &found)?;
        for _ in 1..procedures.repeat.unwrap_or(1) {
            let Some(found) = self.take(rule) else {
                jump = procedures.failed.or(jump);
                break;
            };
            self.rewrite(rule, &found)?;
        }
        self.take_effects(rule);
        if procedures.destructures {
            self.destructure()?;
            self.resume(stage)?;
        }
        Ok(jump.map_or(Next::Choose(stage), |jump| self.jump(jump)))
    }

    fn rewrite(&mut self, rule: usize, found: &Found) -> Result<(), Excess> {
        let right = &self.grammar.rules[rule].production.as_ref().expect("only such a rule has a side").right;
        let mut written = std::mem::take(&mut self.written);
        written.clear();
        self.write(right, 0..right.writes.len(), Some((rule, found)), &mut written);
        self.count(rule, &found.window, &written, self.index.string.len() + written.len())?;
        let (before, after) = self.index.string.bounds(&found.window);
        let replaced = self.index.replace(before, &written, after);
        self.written = written;
        replaced
    }

    /// Counts and traces a rewrite that is about to be made.
    pub fn count(&mut self, rule: usize, window: &[CellId], written: &[Token], length: usize) -> Result<(), Excess> {
        self.uses[rule] += 1;
        if let Some(trace) = &mut self.trace {
            trace(self.index.string.step(rule, window, written));
        }
        self.index.budget.rewrite(length.saturating_sub(window.len()))
    }

    /// A rule for `S` cannot assign over a flag from outside, unless it winds back a counter that it has tested.
    fn is_guarded(&self, flag: usize, rule: &Rule) -> bool {
        let is_counter = !self.grammar.settings.resets_flags && rule.tests.iter().any(|test| test.flag == flag);
        self.imposed[flag] && !is_counter && rule.production.iter().any(|rewrite| rewrite.matched().eq(self.head))
    }

    /// Changes a rule's weight and flags, once for however many rewrites it made.
    pub fn take_effects(&mut self, index: usize) {
        let rule = &self.grammar.rules[index];
        if rule.weight.change != 0 {
            self.weights[index] = (self.weights[index] + rule.weight.change).clamp(0, u32::MAX.into());
            if let Some(side) = self.plan.side_of_rule[index] {
                self.candidates.mark_stale(side);
            }
        }
        for change in &rule.changes {
            let old = self.flags[change.flag];
            let operand = self.value(change.operand);
            self.flags[change.flag] = match change.operation {
                Operation::Assign if self.is_guarded(change.flag, rule) => old,
                Operation::Assign => operand,
                Operation::Add => old.saturating_add(operand),
                Operation::Subtract => old.saturating_sub(operand),
            };
            self.index.budget.spend(self.plan.testing[change.flag].len());
            for side in self.plan.testing[change.flag].iter() {
                self.candidates.mark_stale(*side);
            }
        }
        for setting in &rule.procedures.settings {
            self.settings.retain(|earlier| std::mem::discriminant(earlier) != std::mem::discriminant(setting));
            self.settings.push(setting.clone());
        }
    }
}
