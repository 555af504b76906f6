//! `bpd analyze`.

use std::io::{self, IsTerminal, Write};

use super::arguments::Analyze;
use super::{Failure, Outcome, configuration, show, tell};
use bpd_core::derive::{Analyser, Analysis, Cancel, spell, spell_template};
use bpd_core::grammar::{Arrow, WeightSite};
use bpd_core::load::{Given, Source};
use bpd_core::piece::Piece;
use bpd_core::source::{Diagnostic, Report, Span, excerpt};
use bpd_core::source::{printable, printable_lines};
use bpd_host::pieces;

pub fn analyze(arguments: &Analyze) -> Outcome {
    let given = match (&arguments.item, &arguments.learn) {
        (Some(item), _) => Given::Item(item),
        (_, Some(examples)) => Given::Examples(examples),
        _ => Given::Nothing,
    };
    let piece = pieces::load(
        Source { given, ..Source::file(&arguments.file) },
        &configuration(&arguments.file, &arguments.reading)?,
    )
    .piece?;
    show(piece.warnings());
    let cancel = Cancel::default();
    if arguments.templates {
        return templates(&piece, &cancel);
    }
    if piece.grammar().rules.iter().all(|rule| rule.arrow == Arrow::Produces) {
        let error = Diagnostic::error(piece.start_span(), "no rule of this piece may analyse");
        return Err(piece.report([error.hint("write `<->` for a rule that both produces and analyses")]).into());
    }
    let analyser = Analyser::new(&piece.engine, &cancel);
    let analyses = piece.grammar().examples.iter().map(|(item, span)| Ok((analyser.analyse(item)?, *span)));
    let analyses: Vec<(Analysis, Span)> =
        analyses.collect::<Result<_, Diagnostic>>().map_err(|error| piece.report([error]))?;
    match &analyses[..] {
        [] => Err(Report::plain("there is no item to analyse").into()),
        _ if arguments.learn.is_some() => learn(&piece, &analyses),
        [(analysis, _)] => verdict(&piece, analysis),
        _ => Err(Report::plain("an item is one line; --learn takes a file of them").into()),
    }
}

fn templates(piece: &Piece, cancel: &Cancel) -> Outcome {
    let found = piece.engine.templates(cancel).map_err(|error| piece.report([error]))?;
    if !found.is_from_all_items {
        tell("The items are too many to produce. These are all the structures, each filled in a few ways.");
    }
    let mut lines = found
        .list
        .iter()
        .zip(1..)
        .map(|(template, number)| format!("[{number}] {}", spell_template(template, piece.grammar())));
    Ok(lines.try_for_each(|line| writeln!(io::stdout(), "{}", printable(&line)))?)
}

fn verdict(piece: &Piece, analysis: &Analysis) -> Outcome {
    let grammar = piece.grammar();
    let mut out = io::stdout().lock();
    let template = analysis.template.map_or(String::new(), |index| format!(", in template {}", index + 1));
    if !analysis.is_accepted {
        writeln!(
            out,
            "refused{template}: no rule takes this further back towards S\n{}",
            spell(&analysis.remains, grammar)
        )?;
        return Err(Failure::Told);
    }
    writeln!(out, "accepted{template}, by these rules:")?;
    let mut rules = analysis.steps.iter().rev().map(|step| &grammar.rules[step.rule]);
    Ok(rules.try_for_each(|rule| {
        writeln!(out, "{}: {}", printable(&piece.sources.locate(rule.span)), printable(&rule.text))
    })?)
}

/// Prints the piece with each rule that works both ways weighted by its uses in the examples that are accepted.
fn learn(piece: &Piece, analyses: &[(Analysis, Span)]) -> Outcome {
    let grammar = piece.grammar();
    let (accepted, refused): (Vec<_>, Vec<_>) = analyses.iter().partition(|(analysis, _)| analysis.is_accepted);
    let refusal = |(analysis, span): &&(Analysis, Span)| {
        Diagnostic::warning(*span, "this example is refused, and not counted")
            .hint(format!("its analysis sticks at `{}`", excerpt(&spell(&analysis.remains, grammar))))
    };
    show(&piece.report(refused.iter().map(refusal)));
    if accepted.is_empty() {
        return Err(Report::plain("no example is accepted, so there is nothing to learn from").into());
    }
    let mut uses = vec![0; grammar.rules.len()];
    for step in accepted.iter().flat_map(|(analysis, _)| &analysis.steps) {
        uses[step.rule] += 1;
    }
    let file = piece.sources.file(piece.start_span().file);
    let mut text = String::new();
    let mut copied = 0;
    let learnt = grammar.rules.iter().zip(uses).filter(|(rule, _)| {
        rule.arrow == Arrow::Both && rule.reduction.as_ref().is_some_and(|rewrite| !rewrite.changes_nothing)
    });
    for (rule, uses) in learnt {
        let WeightSite { span, before, after } = rule.weight_site;
        if span.file == file.id && span.start as usize >= copied {
            text.extend([&file.text[copied..span.start as usize], before, &uses.to_string(), after]);
            copied = span.end as usize;
        }
    }
    tell(format_args!("learnt from {} of {} examples", accepted.len(), analyses.len()));
    text += &file.text[copied..];
    // In a file, the grammar stays as it was written.
    Ok(write!(io::stdout(), "{}", if io::stdout().is_terminal() { printable_lines(&text) } else { text })?)
}
