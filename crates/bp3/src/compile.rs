//! The builder of grammars, and the lowering of BP3's AST with it.

mod backwards;
pub mod bp3;
pub mod builder;
mod clauses;
pub mod draft;
pub mod lint;
mod rewrite;
pub mod script;

use bpd_model::grammar::*;
use bpd_model::source::{Diagnostics, Sources};
