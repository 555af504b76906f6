//! `bpd analyze`.

use std::io::{self, Write};
use std::path::Path;

use super::arguments::Analyze;
use super::convert::names_data;
use super::{Failure, Outcome, configuration, open, show, tell, weights};
use bpd_core::config::Config;
use bpd_core::derive::{Analyser, Analysis, Cancel, Departure, spell, spell_template};
use bpd_core::grammar::{Arrow, Example, Grammar, Kind, Sym};
use bpd_core::load::{self, FileReader, Given, Source};
use bpd_core::piece::Piece;
use bpd_core::source::{Diagnostic, Report, Span, excerpt, printable};
use bpd_host::disk::Disk;

/// Why an item is neither accepted nor refused.
pub const GIVEN_UP: &str = "the search stopped at the limit `rewrites`";

pub fn analyze(arguments: &Analyze) -> Outcome {
    let config =
        Config { item: arguments.picking.wanted.clone(), ..configuration(&arguments.file, &arguments.reading)? };
    let piece = open(Source { given: given(arguments, &config)?, ..Source::file(&arguments.file) }, &config)?;
    let grammar = piece.grammar();
    let cancel = Cancel::default();
    if arguments.templates {
        return templates(&piece, &cancel);
    }
    if grammar.rules.is_empty() {
        let error = Diagnostic::error(None, "there are no rules to analyse with");
        return Err(piece
            .report([error.hint("name the grammar in a line `-gr.NAME`, or give it before the data")])
            .into());
    } else if grammar.rules.iter().all(|rule| rule.arrow == Arrow::Produces) {
        let error = Diagnostic::error(piece.start_span(), "no rule of this piece may analyse");
        return Err(piece.report([error.hint("write `<->` for a rule that both produces and analyses")]).into());
    }
    if arguments.learn.is_none() && arguments.weights.is_some() {
        return weights::learn(&piece, None, arguments.weights.as_deref());
    }
    show(&piece.left_out());
    let start = start(arguments.start.as_deref(), grammar)?;
    let analyser = Analyser::new(&piece.engine, &start, &cancel);
    let analyses: Vec<Analysis> = grammar.examples.iter().map(|example| analyser.analyse(&example.symbols)).collect();
    match &analyses[..] {
        [] => Err(Report::plain("there is no item to analyse").into()),
        _ if arguments.learn.is_some() => weights::learn(&piece, Some(&analyses), arguments.weights.as_deref()),
        [only] if piece.faults().is_empty() => verdict(&piece, only),
        _ => verdicts(&piece, &analyses),
    }
}

fn given<'a>(arguments: &'a Analyze, config: &Config) -> Result<Given<'a>, Failure> {
    Ok(match (&arguments.item, &arguments.learn) {
        (Some(name), _) if Path::new(name).is_file() => Given::Examples(name.as_ref()),
        (Some(name), _) if names_data(name.as_ref()) => Given::Examples(name.as_ref()),
        (Some(item), _) => Given::Item(item),
        (_, Some(examples)) => Given::Examples(examples),
        _ if arguments.templates || arguments.weights.is_some() => Given::OwnItems,
        _ => {
            let mut reader = FileReader::new(&Disk, &config.limits);
            let file = reader.read(&arguments.file, None).map(|id| reader.sources.file(id));
            if file.is_ok_and(|file| !load::is_data(&file.path, &file.text)) {
                let error = Diagnostic::error(None, "give an item or a data file after the grammar");
                return Err(Failure::Usage(error.hint("or else --templates, --learn or --weights").into()));
            }
            Given::OwnItems
        }
    })
}

fn start(text: Option<&str>, grammar: &Grammar) -> Result<Vec<Sym>, Report> {
    let symbol = |word: &str| {
        let index = grammar.symbols.iter().position(|symbol| &*symbol.text == word.trim_matches('|'));
        index.map(|index| Sym(index as u32)).ok_or_else(|| {
            let error = Diagnostic::error(None, format!("--start names `{}`, which the grammar lacks", excerpt(word)));
            Report::from(error.suggest(word, grammar.variables().map(|name| &**name), "part its symbols by blanks"))
        })
    };
    text.unwrap_or("S").split_whitespace().map(symbol).collect()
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

/// Where an example leaves the language, and how.
pub fn departure(departure: &Departure, example: &Example, grammar: &Grammar) -> (Span, String) {
    const MOST_LISTED: usize = 12;
    let name = |sym: &Sym| format!("`{}`", grammar.symbol(*sym).text);
    let mut expected: Vec<String> = departure.expected.iter().take(MOST_LISTED).map(name).collect();
    expected.sort();
    expected.extend((departure.expected.len() > MOST_LISTED).then(|| "others".to_owned()));
    expected.extend(departure.may_end.then(|| "the end".to_owned()));
    let expected = match expected.split_last() {
        None => "no rule fits, in its context,".to_owned(),
        Some((only, [])) => format!("{only} could stand"),
        Some((last, others)) => format!("{} or {last} could stand", others.join(", ")),
    };
    let counted = example.symbols.iter().take(departure.at).filter(|sym| !matches!(grammar.kind(**sym), Kind::Period));
    let number = counted.count() + 1;
    let (span, text) = match example.symbols.get(departure.at) {
        Some(found) => {
            (example.places[departure.at], format!("symbol {number} is {}, and {expected} there", name(found)))
        }
        None => {
            let end = Span { start: example.span.end, ..example.span };
            (end, format!("it ends before symbol {number}, and {expected} there"))
        }
    };
    (span, printable(&text))
}

fn acceptance(template: Option<usize>) -> String {
    template.map_or("accepted".to_owned(), |index| format!("accepted, in template {}", index + 1))
}

fn verdict(piece: &Piece, analysis: &Analysis) -> Outcome {
    let grammar = piece.grammar();
    let mut out = io::stdout().lock();
    match analysis {
        Analysis::Accepted { rules, template } => {
            writeln!(out, "{}, by these rules:", acceptance(*template))?;
            for rule in rules.iter().map(|rule| &grammar.rules[*rule]) {
                writeln!(out, "{}: {}", printable(&piece.sources.locate(rule.span)), printable(&rule.text))?;
            }
            Ok(())
        }
        Analysis::Refused { departure: own, remains } => {
            let (span, reason) = departure(own, &grammar.examples[0], grammar);
            writeln!(out, "refused at {}: {reason}", printable(&piece.sources.locate(span)))?;
            if !remains.is_empty() {
                writeln!(out, "run backwards, the rules stick at\n{}", printable(&spell(remains, grammar)))?;
            }
            Err(Failure::Told)
        }
        Analysis::Undecided => {
            writeln!(out, "undecided: {GIVEN_UP}")?;
            Err(Failure::Told)
        }
    }
}

/// A line for each item.
fn verdicts(piece: &Piece, analyses: &[Analysis]) -> Outcome {
    let grammar = piece.grammar();
    let mut out = io::stdout().lock();
    for (index, (analysis, example)) in analyses.iter().zip(&grammar.examples).enumerate() {
        let listed = grammar.items.iter().skip(index).find(|item| item.start == Some(index));
        let title = listed.and_then(|item| item.title.as_deref()).map(|title| format!(" [{}]", excerpt(title)));
        write!(
            out,
            "item {}{}: ",
            listed.map_or(index + 1, |item| item.number),
            printable(&title.unwrap_or_default())
        )?;
        match analysis {
            Analysis::Accepted { template, .. } => writeln!(out, "{}", acceptance(*template))?,
            Analysis::Undecided => writeln!(out, "undecided: {GIVEN_UP}")?,
            Analysis::Refused { departure: own, .. } => {
                let (span, reason) = departure(own, example, grammar);
                writeln!(out, "refused at {}: {reason}", printable(&piece.sources.locate(span)))?;
            }
        }
    }
    let accepted = analyses.iter().filter(|analysis| matches!(analysis, Analysis::Accepted { .. })).count();
    let all = analyses.len() + piece.faults().len();
    match analyses.iter().filter(|analysis| matches!(analysis, Analysis::Undecided)).count() {
        0 => writeln!(out, "{accepted} of {all} items are accepted")?,
        undecided => writeln!(out, "{accepted} of {all} items are accepted, and {undecided} undecided")?,
    }
    if accepted == all { Ok(()) } else { Err(Failure::Told) }
}
