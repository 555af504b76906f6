//! How likely a rule is to be chosen.

use super::document::Document;
use bpd_core::grammar::{Mode, Place, Rule};
use bpd_core::source::excerpt;

pub fn percent(share: f64) -> String {
    format!("{}%", (share * 1000.0).round() / 10.0)
}

/// The rules of its subgrammar with the same left side, but for those under other guards. It is among them.
fn rivals<'d>(document: &'d Document, rule: &'d Rule) -> Option<(Mode, Vec<&'d Rule>)> {
    let rules = &document.grammar.rules;
    let sources = document.report.sources();
    let index = rules.iter().position(|other| std::ptr::eq(other, rule))?;
    let subgrammar = document.grammar.subgrammars.iter().find(|subgrammar| subgrammar.rules.contains(&index))?;
    let left = |rule: &Rule| rule.sides.left.iter().map(|(place, _)| *place).collect::<Vec<Place>>();
    let guards =
        |rule: &Rule| rule.tests.iter().map(|test| sources.text(test.span).replace(' ', "")).collect::<Vec<_>>();
    let competes = |other: &&Rule| {
        other.production.is_some()
            && left(other) == left(rule)
            && guards(other).iter().all(|guard| guards(rule).contains(guard))
    };
    Some((subgrammar.mode, rules[subgrammar.rules.clone()].iter().filter(competes).collect()))
}

/// `None` where rules are taken in order.
pub fn share(document: &Document, rule: &Rule) -> Option<f64> {
    let (_, rivals) = rivals(document, rule).filter(|(mode, _)| matches!(mode, Mode::Rnd | Mode::Lin | Mode::Sub))?;
    Some(match rivals.iter().find(|rival| rival.weight.is_infinite) {
        Some(first) => f64::from(std::ptr::eq(*first, rule)),
        None => rule.weight.initial as f64 / rivals.iter().map(|rival| rival.weight.initial).sum::<i64>().max(1) as f64,
    })
}

pub fn odds(document: &Document, rule: &Rule) -> String {
    let left: Vec<_> = rule.sides.left.iter().map(|(_, span)| document.report.sources().text(*span)).collect();
    let count = rivals(document, rule).map_or(1, |(_, rivals)| rivals.len());
    let left = excerpt(&left.join(" "));
    let guarded = if rule.tests.is_empty() { "" } else { ", while its guards hold" };
    let change = if rule.weight.change == 0 {
        String::new()
    } else {
        format!(" Its weight changes by {:+} at each use.", rule.weight.change)
    };
    match share(document, rule) {
        _ if rule.production.is_none() => "This rule only analyses.".to_owned(),
        _ if count == 1 => format!("The only rule for `{left}`{guarded}.{change}"),
        Some(share) => format!(
            "**{}** among {count} rules for `{left}`{guarded}: its weight is {}.{change}",
            percent(share),
            rule.weight.initial
        ),
        None => format!("The {count} rules for `{left}` are tried in order{guarded}.{change}"),
    }
}
