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
mod subjects;
mod token;
mod visit;

#[allow(clippy::all)]
mod grammar {
    include!("../../generated/grammar.rs.in");
}

pub use builder::actor_properties;
pub use lexemes::lexemes;
pub use statements::continues_name;
pub use subjects::statements;

use super::recovery::{Reporter, Spanned};
use bpd_model::grammar::Arrow;
use bpd_model::source::{Diagnostics, SourceFile};
use declared::Declared;
use statements::Text;

/// The trees of a scene and of the files that it uses, each without the statements that could not be read. The names
/// that one file declares hold in all.
pub fn parse(files: &[&SourceFile], deepest: usize, diagnostics: &mut Diagnostics) -> Vec<ast::Scene> {
    let texts: Vec<Text> = files.iter().map(|file| Text::new(&mut Reporter { file, diagnostics })).collect();
    let declared = Declared::of(&texts);
    let tree = |(file, text)| {
        let mut reporter = Reporter { file, diagnostics };
        let tokens = lexer::tokens(text, &declared, deepest, &mut reporter);
        let statements = parse_tokens(tokens, &mut reporter).statements;
        builder::scene(statements, &mut reporter)
    };
    files.iter().copied().zip(&texts).map(tree).collect()
}

/// The `@use` lines of a file. They must be known before it can be parsed, so its faults are left for later.
pub fn uses(file: &SourceFile, deepest: usize, mut unshown: Diagnostics) -> Vec<ast::UseDirective> {
    if !file.text.contains("@use") {
        return Vec::new();
    }
    parse(&[file], deepest, &mut unshown).remove(0).uses
}

/// One right side to a line, with the names that the files of a scene declare.
pub fn parse_items(
    file: &SourceFile,
    scene: &[&SourceFile],
    deepest: usize,
    diagnostics: &mut Diagnostics,
) -> Vec<ast::Voice> {
    let unreported = |file: &&SourceFile| Text::new(&mut Reporter { file, diagnostics: &mut Diagnostics::default() });
    let scene: Vec<Text> = scene.iter().map(unreported).collect();
    let mut reporter = Reporter { file, diagnostics };
    let text = Text::new(&mut reporter).with_copies_respelt();
    let tokens = lexer::item_tokens(&text, &Declared::of(&scene), deepest, &mut reporter);
    parse_tokens(tokens, &mut reporter).items
}

fn parse_tokens(tokens: Vec<Spanned<token::Token>>, reporter: &mut Reporter) -> builder::Parsed {
    let tokens = reporter.while_wanted(tokens);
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
