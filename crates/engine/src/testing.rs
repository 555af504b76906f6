//! Grammars and scores from text, for the tests of the stages that know no language.

use std::path::Path;
use std::sync::Arc;

use crate::derive::{Cancel, Engine, Purpose, Request};
use crate::score::{self, Score, Scorer};
use bpd_lang::compile::compile;
use bpd_lang::load::{self, FileReader, Source};
use bpd_model::config::Config;
use bpd_model::source::{Diagnostics, Report, Sources};

/// The name tells the language. It panics if the text has an error.
pub fn engine(name: &str, text: &str) -> (Engine, Arc<Sources>) {
    let config = Config::default();
    let no_files = Sources::default();
    let mut reader = FileReader::new(&no_files, &config.limits);
    let mut diagnostics = Diagnostics::default();
    let source = Source { text: Some(text), ..Source::file(Path::new(name)) };
    let (_, parsed) = load::piece(source, &config, &mut reader, &mut diagnostics).unwrap();
    let grammar = compile(&parsed, false, &reader.sources, &config, &mut diagnostics);
    let sources = Arc::new(reader.sources);
    assert_eq!(diagnostics.error_count(), 0, "{}", Report::new(sources, diagnostics.into_sorted()));
    (Engine::new(grammar.into(), config.limits), sources)
}

/// The first item of the first voice, with seed 1.
pub fn score(name: &str, text: &str) -> Score {
    let (engine, sources) = engine(name, text);
    let request = Request::first(1, engine.grammar.voices.first().cloned().flatten());
    let cancel = Cancel::default();
    let (item, _) = engine.derive(&request, Purpose::Play, &cancel, None).unwrap();
    let scorer = Scorer {
        grammar: &engine.grammar,
        sources: &sources,
        limits: &engine.limits,
        evaluator: None,
        shared_flags: None,
    };
    score::score(&item, &request, scorer, &cancel).unwrap()
}
