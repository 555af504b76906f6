//! The causes of each note, from the root of its tree down.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Cause;
use crate::derive::{Descent, StepId, Token};
use crate::score::{Note, Score};
use bpd_model::grammar::{Clause, Construct, Grammar, Kind, Mode, OriginId, Sym};

/// Rules below so many are shown side by side in the last row, so that the one which wrote a note is always there.
const DEEPEST: usize = 8;
/// So many rules, each of which ends by calling the next, are a loop, and are shown side by side and not as a staircase.
const SHORTEST_LOOP: u32 = 5;

/// Where a step is shown: under which other, and for which symbol of that.
#[derive(Clone, Copy, Default)]
struct Seat {
    parent: StepId,
    call: OriginId,
    depth: usize,
}

pub struct Paths<'s> {
    score: &'s Score,
    /// By the index of each step.
    seats: Vec<Seat>,
    /// For each symbol that is written within constructs, where their clauses start in its rule, the outermost first.
    clauses: FxHashMap<OriginId, Vec<usize>>,
    /// The rules that `clauses` covers so far.
    known_rules: FxHashSet<u32>,
    /// For each link, the rank of its master among the masters, and that master's token.
    masters: FxHashMap<u32, (usize, Token)>,
    /// How many of the score's parentheses have been passed.
    passed: usize,
    /// The indices of those that are open.
    open: Vec<usize>,
}

impl<'s> Paths<'s> {
    pub fn new(score: &'s Score) -> Self {
        let mut masters = FxHashMap::default();
        for token in score.parentheses.iter().map(|own| own.token).filter(|token| token.sym == Sym::MASTER) {
            let rank = masters.len();
            masters.entry(token.link).or_insert((rank, token));
        }
        Self {
            score,
            seats: seats(score),
            clauses: FxHashMap::default(),
            known_rules: FxHashSet::default(),
            masters,
            passed: 0,
            open: Vec::new(),
        }
    }

    /// The notes must come in the order of the text.
    pub fn to(&mut self, note: &Note, origin: OriginId) -> Vec<Cause> {
        self.pass_parentheses_before(note);
        let mut path = Vec::new();
        // A copy has the rewrites of its master, but stands where its own parenthesis was written.
        let mut above_masters = Vec::new();
        for depth in 0..self.open.len().min(DEEPEST) {
            let index = self.open[depth];
            let token = self.score.parentheses[index].token;
            extend(&mut path, self.rewrites(token.step, token.origin), &above_masters);
            let Some(&(family, master)) = self.masters.get(&token.link) else { continue };
            path.push(Cause::Parenthesis { index, family });
            if token.sym == Sym::SLAVE {
                above_masters.extend(self.rewrites(master.step, master.origin));
            }
        }
        extend(&mut path, self.rewrites(note.player.step(), origin), &above_masters);
        path
    }

    fn pass_parentheses_before(&mut self, note: &Note) {
        let place = self.score.place_in_text(note);
        while let Some(next) = self.score.parentheses.get(self.passed).filter(|next| next.serial <= place) {
            if next.token.sym == Sym::CLOSE_PAREN {
                self.open.pop();
            } else {
                self.open.push(self.passed);
            }
            self.passed += 1;
        }
    }

    /// The rules and clauses that led to what a step wrote at an origin.
    fn rewrites(&mut self, mut step: StepId, mut origin: OriginId) -> Vec<Cause> {
        let grammar = &self.score.grammar;
        let mut causes = Vec::new();
        while let Some(descent) = self.score.players.lineage().descent(step) {
            if self.known_rules.insert(descent.rule) {
                find_clauses(grammar, descent.rule, &mut self.clauses);
            }
            if grammar.origin(origin).rule == Some(descent.rule) {
                let starts = self.clauses.get(&origin).into_iter().flatten();
                causes.extend(starts.rev().map(|at| Cause::Clause { step, at: *at }));
            }
            causes.push(Cause::Rule(step));
            let seat = self.seats[step.index()];
            step = seat.parent;
            origin = seat.call;
        }
        causes.reverse();
        causes
    }
}

fn extend(path: &mut Vec<Cause>, causes: Vec<Cause>, left_out: &[Cause]) {
    for cause in causes {
        if !path.contains(&cause) && !left_out.contains(&cause) {
            path.push(cause);
        }
    }
}

fn seats(score: &Score) -> Vec<Seat> {
    let lineage = score.players.lineage();
    let is_tail_call: Vec<bool> =
        [false].into_iter().chain(lineage.steps().map(|(_, descent)| is_tail_call(descent, score))).collect();
    // How many tail calls follow on one another through each step: first those below it, and then all.
    let mut run = vec![0; is_tail_call.len()];
    for (step, descent) in lineage.steps().rev().filter(|(step, _)| is_tail_call[step.index()]) {
        run[descent.parent.index()] = run[step.index()] + 1;
    }
    let mut seats = vec![Seat::default()];
    for (step, descent) in lineage.steps() {
        let above = seats[descent.parent.index()];
        let mut is_beside = above.depth == DEEPEST;
        if is_tail_call[step.index()] {
            run[step.index()] = run[descent.parent.index()];
            is_beside |= run[step.index()] >= SHORTEST_LOOP && above.depth > 1;
        }
        seats.push(if is_beside {
            above
        } else {
            Seat { parent: descent.parent, call: descent.call, depth: above.depth + 1 }
        });
    }
    seats
}

/// Whether a step rewrote the last variable that its parent wrote. In a substitution, which grows as a whole, none does.
fn is_tail_call(descent: &Descent, score: &Score) -> bool {
    let grammar = &score.grammar;
    let Some(parent) = score.players.lineage().descent(descent.parent) else { return false };
    let rule = parent.rule as usize;
    let Some(rewrite) = &grammar.rules[rule].production else { return false };
    let substitutes = grammar.subgrammars.iter().any(|own| own.mode == Mode::Sub && own.rules.contains(&rule));
    let is_content = |sym: &Sym| matches!(grammar.kind(*sym), Kind::Variable | Kind::Sound(_) | Kind::Clause(_));
    let mut after_call = rewrite.right.writes.iter().skip_while(|write| write.origin != descent.call).skip(1);
    // What stands in another clause of a choice is not written with it.
    let next = after_call.find_map(|write| write.sym().filter(is_content));
    !substitutes && next.is_none_or(|sym| matches!(grammar.kind(sym), Kind::Clause(_)))
}

/// Notes the clauses that depend on a draw or a count, for each symbol of a rule that lies in one.
fn find_clauses(grammar: &Grammar, rule: u32, clauses: &mut FxHashMap<OriginId, Vec<usize>>) {
    let Some(rewrite) = &grammar.rules[rule as usize].production else { return };
    let mut open: Vec<(Construct, Option<usize>)> = Vec::new();
    for (at, write) in rewrite.right.writes.iter().enumerate() {
        match write.sym().map(|sym| grammar.kind(sym)) {
            Some(Kind::OpenConstruct(construct)) => open.push((*construct, None)),
            Some(Kind::Clause(clause)) if let Some((construct, start)) = open.last_mut() => {
                *start = (construct.picks_one() || matches!(clause, Clause::If(_))).then_some(at);
            }
            Some(Kind::CloseConstruct) => drop(open.pop()),
            _ if open.is_empty() => {}
            _ => {
                let starts = open.iter().filter_map(|(_, start)| *start).take(DEEPEST);
                clauses.entry(write.origin).or_insert_with(|| starts.collect());
            }
        }
    }
}
