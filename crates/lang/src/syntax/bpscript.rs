//! BPscript scenes, at version 0.7 of the language.

pub mod ast;
mod atoms;
mod builder;
mod declared;
mod directives;
mod flags;
mod lexemes;
mod lexer;
mod qualifiers;
mod signals;
mod statements;
mod token;
mod visit;

#[allow(clippy::all)]
mod grammar {
    include!("../../generated/grammar.rs.in");
}

pub use builder::actor_properties;
pub use lexemes::lexemes;
pub use statements::continues_name;

use super::recovery::{Reporter, Spanned};
use bpd_model::grammar::Arrow;
use bpd_model::source::{Diagnostics, SourceFile};

/// Always gives a tree, without the statements that could not be read.
pub fn parse(file: &SourceFile, deepest: usize, diagnostics: &mut Diagnostics) -> ast::Scene {
    let mut reporter = Reporter { file, diagnostics };
    let text = statements::Text::new(&mut reporter);
    let tokens = lexer::tokens(&text, deepest, &mut reporter);
    let statements = parse_tokens(tokens, &mut reporter).statements;
    builder::scene(statements, &mut reporter)
}

/// One right side to a line, with the names that `scene` declares.
pub fn parse_items(
    file: &SourceFile,
    scene: &SourceFile,
    deepest: usize,
    diagnostics: &mut Diagnostics,
) -> Vec<ast::Voice> {
    let scene = statements::Text::new(&mut Reporter { file: scene, diagnostics: &mut Diagnostics::default() });
    let mut reporter = Reporter { file, diagnostics };
    let text = statements::Text::new(&mut reporter).with_copies_respelt();
    let tokens = lexer::item_tokens(&text, &scene, deepest, &mut reporter);
    parse_tokens(tokens, &mut reporter).items
}

fn parse_tokens(tokens: Vec<Spanned<token::Token>>, reporter: &mut Reporter) -> builder::Parsed {
    grammar::TextParser::new().parse(reporter, tokens).unwrap_or_else(|error| {
        reporter.unexpected(error, token::Token::advice);
        builder::Parsed::default()
    })
}

pub fn spell_arrow(arrow: Arrow) -> &'static str {
    match arrow {
        Arrow::Produces => "->",
        Arrow::Analyses => "<-",
        Arrow::Both => "<>",
    }
}
