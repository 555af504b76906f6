//! Bol Processor's grammars and data, and the files around them.

pub mod alphabet;
pub mod ast;
mod builder;
pub mod csound;
mod items;
mod lexemes;
mod lexer;
mod lexicon;
mod lines;
pub mod notes;
pub mod objects;
pub mod settings;
mod subjects;
mod symbols;
mod token;
pub mod tonality;

#[allow(clippy::all)]
mod grammar {
    include!("../../generated/grammar.rs.in");
}

pub use items::list as items;
pub use lexemes::lexemes;
pub use lexicon::Lexicon;
pub use lines::{SaveDate, has_body, has_rules, is_file_name, scan};
pub use subjects::statements;

use super::recovery::Reporter;
use bpd_model::grammar::Arrow;
use bpd_model::source::{Diagnostics, SourceFile};

/// What the lines of a file are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Content {
    Rules,
    Items,
    Glossary,
}

/// Always gives a tree, without the lines that could not be read.
pub fn parse(
    file: &SourceFile,
    content: Content,
    lexicon: &Lexicon,
    deepest: usize,
    diagnostics: &mut Diagnostics,
) -> ast::BpFile {
    let mut reporter = Reporter { file, diagnostics };
    let text = lines::without_comments(&mut reporter);
    let tokens = lexer::tokens(&text, content, lexicon, deepest, &mut reporter);
    let tokens = reporter.while_wanted(tokens);
    let lines = grammar::FileParser::new().parse(&mut reporter, tokens).unwrap_or_else(|error| {
        reporter.unexpected(error, token::Token::advice);
        Vec::new()
    });
    builder::file(lines, &mut reporter)
}

pub fn spell_arrow(arrow: Arrow) -> &'static str {
    match arrow {
        Arrow::Produces => "-->",
        Arrow::Analyses => "<--",
        Arrow::Both => "<->",
    }
}
