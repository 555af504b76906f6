//! Resolves names, and lowers both languages to one [`Grammar`].

mod backwards;
mod bp3;
mod bpscript;
mod builder;
mod draft;
mod grammar;
mod lint;
mod rewrite;
mod script;
mod symbol;

pub use grammar::*;
pub use symbol::*;

use crate::config::Config;
use crate::load::Parsed;
use crate::source::{Diagnostics, Sources};

/// The grammar is fit to derive only if no error is reported.
pub fn compile(
    parsed: &Parsed,
    analyses: bool,
    sources: &Sources,
    config: &Config,
    diagnostics: &mut Diagnostics,
) -> Grammar {
    let mut builder = builder::Builder::new(sources, diagnostics);
    builder.analyses = analyses;
    let (grammar, has_own_start) = match parsed {
        Parsed::Bp3(piece) => (bp3::lower(piece, builder), piece.given.is_none()),
        Parsed::Scene(scene, given) => (bpscript::lower(scene, given, builder, config), given.is_empty()),
    };
    // From another start, most rules are out of reach on purpose.
    if diagnostics.error_count() == 0 && has_own_start {
        lint::check(&grammar, diagnostics);
    }
    grammar
}
