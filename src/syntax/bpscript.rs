//! BPscript scenes, at version 0.7 of the language.

pub mod ast;
mod builder;
mod directives;
mod lexer;
mod qualifiers;
mod statements;
mod token;
mod visit;

lalrpop_util::lalrpop_mod!(
    #[allow(clippy::all)]
    grammar,
    "/syntax/bpscript/grammar.rs"
);

use super::recovery::Reporter;
use crate::source::{Diagnostics, SourceFile};

/// Always gives a tree, without the statements that could not be read.
pub fn parse(file: &SourceFile, deepest: usize, diagnostics: &mut Diagnostics) -> ast::Scene {
    let mut reporter = Reporter { file, diagnostics };
    let text = statements::Text::new(&mut reporter);
    let tokens = lexer::tokens(&text, deepest, &mut reporter);
    let statements = grammar::SceneParser::new().parse(&mut reporter, tokens).unwrap_or_else(|error| {
        reporter.unexpected(error, token::Token::advice);
        Vec::new()
    });
    builder::scene(statements, &mut reporter)
}
