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
    if grammar.ruleless == [None] {
        let warning = Diagnostic::warning(grammar.rules[0].span, "no rule rewrites `S`, so all is silent");
        return diagnostics.push(warning.hint("every item starts as `S`, or in a scene from a lane"));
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

pub fn dead_ends(grammar: &Grammar, diagnostics: &mut Diagnostics) {
    let is_rewritable = grammar.rewritable();
    let known = || {
        grammar.symbols.iter().zip(&is_rewritable).filter(|(_, is_known)| **is_known).map(|(symbol, _)| &*symbol.text)
    };
    for (name, span) in grammar.dead_ends().into_iter().take(Diagnostics::MOST_KEPT + 1) {
        let warning = Diagnostic::warning(span, format!("no rule rewrites `{name}`"));
        diagnostics.push(match &*name {
            "S" => warning.hint("every item starts as `S`"),
            _ if grammar.settings.has_silent_variables => warning.suggest(&name, known(), "it is a silent beat"),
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

fn endless(grammar: &Grammar, subgrammar: &Subgrammar, present: &FxHashSet<Sym>, diagnostics: &mut Diagnostics) {
    let readiness = |index: usize| match &grammar.rules[index] {
        rule if is_always_ready(rule) => Readiness::Always,
        rule if rule.weight.initial > 0 || rule.weight.is_infinite => Readiness::Maybe,
        _ => Readiness::Never,
    };
    if let Some(Recursion { sym, rule }) = grammar.endless_recursion(subgrammar, present, &readiness) {
        let name = &grammar.symbol(sym).text;
        diagnostics.push(
            Diagnostic::warning(
                grammar.rules[rule].span,
                format!("this subgrammar can never end once it has `{name}`: every rule for it leads back"),
            )
            .hint(format!("give `{name}` a way out: a rule that ends it, a falling weight, or a flag that counts")),
        );
    }
}
