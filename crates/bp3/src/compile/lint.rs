//! Warnings about a grammar that is legal but most likely not what its author meant.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::*;
use bpd_model::source::{Diagnostic, Span};

/// Whether a rule is a candidate wherever its symbols match, for ever.
fn is_always_ready(rule: &Rule) -> bool {
    let lasts = rule.weight.is_infinite || (rule.weight.initial > 0 && rule.weight.change >= 0);
    let has_no_context = rule.production.as_ref().is_some_and(|rewrite| rewrite.left.contexts == [None, None]);
    lasts && rule.tests.is_empty() && has_no_context
}

/// `set_outside` are the flags that maps and other scenes set.
pub fn check(grammar: &Grammar, set_outside: &[Arc<str>], diagnostics: &mut Diagnostics) {
    dead_ends(grammar, diagnostics);
    unset_flags(grammar, set_outside, diagnostics);
    if grammar.rules.is_empty() {
        return;
    }
    let has_jumps = grammar.has_jumps();
    let everywhere = grammar.rights().flat_map(Right::created).map(|(sym, _)| sym).collect::<FxHashSet<_>>();
    let mut so_far: FxHashSet<Sym> = grammar.starts.iter().flat_map(Right::created).map(|(sym, _)| sym).collect();
    // A lane's own rules come first, wherever they stand.
    let is_of_lane = |rewrite: &&Rewrite| grammar.lanes.iter().any(|lane| rewrite.matched().eq([lane.head]));
    so_far.extend(grammar.rules.iter().flat_map(|rule| &rule.production).filter(is_of_lane).flat_map(Rewrite::written));
    let mut reported = FxHashSet::default();
    let mut unused = Vec::new();
    for subgrammar in &grammar.subgrammars {
        so_far.extend(
            grammar.productions(subgrammar).flat_map(|(_, rewrite)| rewrite.right.created()).map(|(sym, _)| sym),
        );
        let present = if has_jumps { &everywhere } else { &so_far };
        for (rule, rewrite) in grammar.productions(subgrammar).filter(|(rule, _)| rule.weight.initial > 0) {
            let is_absent = |sym: &Sym| matches!(grammar.kind(*sym), Kind::Variable) && !present.contains(sym);
            if let Some(sym) = rewrite.matched().find(is_absent).filter(|sym| reported.insert(*sym)) {
                let variable = &*grammar.symbol(sym).text;
                if everywhere.contains(&sym) {
                    diagnostics.push(too_early(rule, variable))
                } else if !grammar.used_files.contains(&rule.span.file) {
                    unused.push((rule, variable))
                }
            }
        }
        // A jump can force any rule, and leave any subgrammar.
        if !has_jumps {
            shadowed(grammar, subgrammar, diagnostics);
            endless(grammar, subgrammar, present, diagnostics);
        }
    }
    diagnostics.extend(unused_variables(&unused));
}

fn dead_ends(grammar: &Grammar, diagnostics: &mut Diagnostics) {
    let is_rewritable = grammar.rewritable();
    let known = || {
        grammar.symbols.iter().zip(&is_rewritable).filter(|(_, is_known)| **is_known).map(|(symbol, _)| &*symbol.text)
    };
    for (name, span) in grammar.dead_ends().into_iter().take(Diagnostics::MOST_KEPT + 1) {
        let warning = Diagnostic::warning(span, format!("no rule rewrites `{name}`"));
        diagnostics.push(match &*name {
            "S" => warning.hint("every item starts as `S`"),
            _ => warning.suggest(&name, known(), "it stays in the item, takes no time and makes no sound"),
        });
    }
}

fn unset_flags(grammar: &Grammar, set_outside: &[Arc<str>], diagnostics: &mut Diagnostics) {
    // A change on the left needs the flag to be above 0 already.
    let sets = |rule: &Rule, change: &FlagChange| {
        change.operation == Operation::Assign
            || !rule.tests.iter().any(|test| test.flag == change.flag && test.comparison == Comparison::Greater)
    };
    let set: FxHashSet<usize> = grammar
        .rules
        .iter()
        .flat_map(|rule| rule.changes.iter().filter(|change| sets(rule, change)))
        .map(|change| change.flag)
        .chain((0..grammar.flags.len()).filter(|flag| set_outside.contains(&grammar.flags[*flag])))
        .collect();
    let mut reported = FxHashSet::default();
    let mut warn = |flag: usize, span: Span, verb: &str| {
        if !set.contains(&flag) && reported.insert(flag) {
            let name = &grammar.flags[flag];
            let known = set.iter().map(|flag| &*grammar.flags[*flag]);
            let warning = Diagnostic::warning(span, format!("the flag `{name}` is {verb} and never set"));
            diagnostics.push(warning.suggest(name, known.take(1000), "it stays at 0, unless it is set over OSC"));
        }
    };
    for test in grammar.rules.iter().flat_map(|rule| &rule.tests) {
        warn(test.flag, test.span, "tested");
        if let Operand::Flag(other) = test.operand {
            warn(other, test.span, "tested");
        }
    }
    for (flag, span) in &grammar.followed_flags {
        warn(*flag, *span, "followed");
    }
}

fn too_early(rule: &Rule, variable: &str) -> Diagnostic {
    Diagnostic::warning(
        rule.span,
        format!("this rule can never apply: `{variable}` is only written in a later subgrammar"),
    )
    .hint("subgrammars run once each, in order, so move the rule down")
}

/// One warning for all: composers keep spare material in their files.
fn unused_variables(unused: &[(&Rule, &str)]) -> Option<Diagnostic> {
    let ((rule, variable), others) = unused.split_first()?;
    let warning = Diagnostic::warning(rule.span, format!("this rule can never apply: no rule writes `{variable}`"))
        .hint(format!("use `{variable}` on a right side, or give this rule the weight 0 to keep it for later"));
    let others: Vec<&str> = others.iter().map(|(_, variable)| *variable).take(Diagnostics::MOST_KEPT).collect();
    Some(if others.is_empty() { warning } else { warning.hint(format!("nor does any write {}", others.join(", "))) })
}

fn shadowed(grammar: &Grammar, subgrammar: &Subgrammar, diagnostics: &mut Diagnostics) {
    if !matches!(subgrammar.mode, Mode::Ord | Mode::Sub1) {
        return;
    }
    let mut winners: FxHashMap<&Pattern, Option<&Rule>> = FxHashMap::default();
    for (rule, rewrite) in grammar.productions(subgrammar) {
        match winners.get_mut(&rewrite.left.pattern) {
            Some(winner) if rule.weight.initial > 0 => diagnostics.extend(winner.take().map(|winner| {
                Diagnostic::warning(
                    rule.span,
                    format!("this rule can never apply: `{}` above it always wins", winner.text),
                )
                .hint("this mode takes the topmost rule that matches; the random mode draws among them")
            })),
            None if is_always_ready(rule) => drop(winners.insert(&rewrite.left.pattern, Some(rule))),
            _ => {}
        }
    }
}

/// The symbols that a rule writes whichever way its choices fall.
fn surely_written(rewrite: &Rewrite, grammar: &Grammar) -> impl Iterator<Item = Sym> {
    // For each construct that is open, whether it picks one of its clauses.
    let mut open = Vec::new();
    rewrite.written().filter(move |sym| {
        match grammar.kind(*sym) {
            Kind::OpenConstruct(construct) => open.push(construct.picks_one()),
            Kind::CloseConstruct => drop(open.pop()),
            _ => {}
        }
        !open.contains(&true)
    })
}

/// A symbol is endless if a rule always rewrites it, and every rule that can writes an endless symbol.
fn endless(grammar: &Grammar, subgrammar: &Subgrammar, present: &FxHashSet<Sym>, diagnostics: &mut Diagnostics) {
    /// Each round can free one more link of a chain. Beyond this, nothing is claimed.
    const MOST_ROUNDS: usize = 200;
    let productions =
        grammar.productions(subgrammar).filter(|(rule, _)| rule.weight.initial > 0 || rule.weight.is_infinite);
    let is_plain = |rewrite: &Rewrite| rewrite.left.pattern.places.iter().all(|place| matches!(place, Place::Is(_)));
    let can_stop = |(rule, rewrite): (&Rule, &Rewrite)| {
        !is_plain(rewrite) || (subgrammar.mode == Mode::Sub && (rule.weight.change < 0 || rewrite.changes_nothing))
    };
    let mut usable = Vec::new();
    let mut endless = FxHashMap::<Sym, &Rule>::default();
    for (rule, rewrite) in productions.clone() {
        if subgrammar.mode != Mode::Ord || !rewrite.matched().any(|sym| endless.contains_key(&sym)) {
            usable.push(rewrite);
        }
        if let ([Place::Is(sym)], true) = (&rewrite.left.pattern.places[..], is_always_ready(rule)) {
            endless.entry(*sym).or_insert(rule);
        }
    }
    let is_settled = (0..MOST_ROUNDS).any(|_| {
        let before = endless.len();
        for rewrite in usable.iter().rev() {
            if !surely_written(rewrite, grammar).any(|sym| endless.contains_key(&sym)) {
                for sym in rewrite.matched() {
                    endless.remove(&sym);
                }
            }
        }
        endless.len() == before
    });
    let is_in_cycle = |sym: &Sym| {
        endless.values().flat_map(|rule| &rule.production).any(|rewrite| rewrite.written().any(|other| other == *sym))
    };
    let mut culprits: Vec<(&Sym, &&Rule)> = endless.iter().filter(|(sym, _)| present.contains(sym)).collect();
    culprits.sort_by_key(|(_, rule)| rule.span);
    if let Some((sym, rule)) = culprits.into_iter().take(MOST_ROUNDS).find(|(sym, _)| is_in_cycle(sym))
        && is_settled
        && !{ productions }.any(can_stop)
    {
        let name = &grammar.symbol(*sym).text;
        diagnostics.push(
            Diagnostic::warning(
                rule.span,
                format!("this subgrammar can never end once it has `{name}`: every rule for it leads back"),
            )
            .hint(format!("give `{name}` a way out: a rule that ends it, a falling weight, or a flag that counts")),
        );
    }
}
