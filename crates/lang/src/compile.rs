//! Resolves names, and lowers both languages to one [`Grammar`].

mod bpscript;

pub use bpscript::{DIRECTIVES, MODES};

use std::borrow::Cow;
use std::sync::Arc;

use crate::load::{Parsed, ScenePiece};
use crate::spelling::habits;
use crate::syntax::bpscript::ast::Scene;
use bpd_bp3::compile::{bp3, builder, draft, lint};
use bpd_model::config::Config;
use bpd_model::grammar::*;
use bpd_model::source::{Diagnostic, Diagnostics, Sources};

/// The grammar is fit to derive only if no error is reported.
pub fn compile(
    parsed: &Parsed,
    analyses: bool,
    sources: &Sources,
    config: &Config,
    diagnostics: &mut Diagnostics,
) -> Grammar {
    compile_scene(parsed, analyses, &[], sources, config, diagnostics)
}

/// `inherited` are the flags that its parents may set.
fn compile_scene(
    parsed: &Parsed,
    analyses: bool,
    inherited: &[Arc<str>],
    sources: &Sources,
    config: &Config,
    diagnostics: &mut Diagnostics,
) -> Grammar {
    let mut builder = builder::Builder::new(sources, diagnostics);
    builder.analyses = analyses;
    builder.plays_silence = config.plays_silence;
    builder.imposed = config.parameters.clone();
    let (mut grammar, has_own_start) = match parsed {
        Parsed::Bp3(piece) => (bp3::lower(piece, builder), piece.given.is_none() && piece.named_grammar.is_none()),
        Parsed::Scene(piece) => (bpscript::lower(piece, builder, config), piece.given.is_empty()),
    };
    if let Parsed::Scene(piece) = parsed
        && let Cow::Owned(library) = &piece.library
    {
        grammar.scales = library.keyboard_scales().collect();
    }
    let mut set_outside: Vec<Arc<str>> = inherited.iter().cloned().chain(grammar.mapped_flags()).collect();
    let mut children = Vec::new();
    if let Parsed::Scene(piece) = parsed {
        let exposed = piece
            .children
            .iter()
            .filter_map(|child| if let Some(Parsed::Scene(child)) = child { Some(&child.ast.exposes) } else { None });
        set_outside.extend(exposed.flatten().flat_map(|expose| &expose.flags).map(|flag| flag.text.as_str().into()));
        // A child that has no music would leave a hole that nobody has asked for.
        let config = &Config { plays_silence: false, ..config.clone() };
        let handed_down = [&set_outside[..], &grammar.flags].concat();
        for (line, child) in piece.ast.scenes.iter().zip(&piece.children) {
            if let Some(Parsed::Scene(child)) = child {
                refuse_in_child(&child.ast, diagnostics);
            }
            children.extend(child.iter().map(|child| {
                (&line.name.text, compile_scene(child, false, &handed_down, sources, config, diagnostics))
            }));
        }
    }
    // From another start, most rules are out of reach on purpose.
    if diagnostics.error_count() == 0 && has_own_start && !diagnostics.is_cancelled() {
        lint::check(&grammar, &set_outside, diagnostics);
    }
    if let Parsed::Bp3(piece) = parsed
        && piece.named_grammar.is_some()
    {
        lint::dead_ends(&grammar, diagnostics);
    }
    for (name, child) in children {
        grammar.adopt(name, child);
    }
    if let Parsed::Scene(piece) = parsed {
        name_slips(piece, &grammar, sources, diagnostics);
    }
    grammar.name_terminals();
    grammar
}

fn name_slips(piece: &ScenePiece, grammar: &Grammar, sources: &Sources, diagnostics: &mut Diagnostics) {
    if diagnostics.error_count() == 0 {
        return bpscript::Slips { sources, diagnostics }.of_bare_flags(&piece.ast, grammar);
    }
    diagnostics.improve_hints(|span| {
        let scene = piece.used.iter().chain([&piece.ast]).find(|scene| scene.span.file == span.file)?;
        let file = sources.file(scene.span.file);
        let (start, line) = file.line(file.line_index(span.start as usize))?;
        habits::of_error(line.split("//").next()?, span.start as usize - start)
    });
}

/// A child is derived afresh for each of its symbols, and fitted into the time of that.
fn refuse_in_child(child: &Scene, diagnostics: &mut Diagnostics) {
    for voices in &child.voices {
        let error = Diagnostic::error(voices.span, "a child scene cannot have `@voices`");
        diagnostics.push(error.hint("it is fitted into the time of one symbol; give the parent the voices"));
    }
    if let Some(lane) = child.lanes().next() {
        let error = Diagnostic::error(lane.span, "a child scene cannot have lanes");
        diagnostics.push(error.hint("it is fitted into the time of one symbol; give the parent the lanes"));
    }
    for fx in child.fx.iter().filter(|fx| bpd_model::effect::is_shared(&fx.name.text)) {
        let warning = Diagnostic::warning(fx.span, format!("`@fx {}` has no effect in a child", fx.name.text));
        diagnostics.push(warning.hint("in the parent, `@fx` with the child's name gives the child a chain"));
    }
    for directive in child.directives.iter().filter(|directive| ["carry", "swing"].contains(&&*directive.name.text)) {
        let warning =
            Diagnostic::warning(directive.span, format!("`@{}` has no effect in a child", directive.name.text));
        diagnostics.push(warning.hint("write it in the scene that is played"));
    }
}
