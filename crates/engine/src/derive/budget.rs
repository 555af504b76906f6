//! What stops a derivation that would not stop.

use std::cell::Cell;

pub use bpd_model::cancel::Cancel;
use bpd_model::config::Limits;
use bpd_model::source::{Diagnostic, Span};

const WAY_OUT: &str =
    "a recursive rule needs a way out: another rule for the same symbol, a falling weight, or a flag that counts";

#[derive(Clone, Copy, Debug)]
pub enum Excess {
    Rewrites,
    /// Few rewrites, but each too costly.
    Effort,
    Symbols,
    /// At a slave.
    Copies(Span),
    Nesting(Span),
    /// A rule of this index has been shown to lead back to itself for ever. With it goes the limit that it would pass.
    Endless(usize, &'static str),
    /// A rule of this index has a way out, but has multiplied beyond any hope of ending.
    Explosive(usize),
    Cancelled,
}

impl Excess {
    pub fn explain(self, limits: &Limits, culprit: Option<(Span, String)>) -> Diagnostic {
        let (span, culprit) = culprit.unzip();
        let culprit = culprit.unwrap_or_default();
        let (span, message, limit) = match self {
            Self::Rewrites => {
                (span, format!("{culprit} was still rewriting after {} rewrites", limits.rewrites), "rewrites")
            }
            Self::Effort => {
                (span, format!("{culprit} costs more work than {} rewrites should", limits.rewrites), "rewrites")
            }
            Self::Symbols => {
                (span, format!("{culprit} makes the item longer than {} symbols", limits.symbols), "symbols")
            }
            Self::Endless(_, limit) => {
                let error =
                    Diagnostic::error(span, format!("{culprit} can never end, and would pass the limit `{limit}`"));
                return error.hint(WAY_OUT);
            }
            Self::Explosive(_) => {
                let message = format!("{culprit} multiplies faster than it ends, and would pass the limit `symbols`");
                return Diagnostic::error(span, message)
                    .hint("give the way out higher odds, or bound the recursion with a falling weight or a flag");
            }
            Self::Copies(span) => {
                (Some(span), format!("with this slave, over {} symbols are copied", limits.copies), "copies")
            }
            Self::Nesting(span) => {
                (Some(span), format!("this lies over {} levels deep in the item", limits.nesting), "nesting")
            }
            Self::Cancelled => return Diagnostic::error(None, "the derivation was cancelled"),
        };
        let error = Diagnostic::error(span, format!("{message}, which is the limit `{limit}`"));
        match self {
            Self::Copies(_) | Self::Nesting(_) => error,
            _ => error.hint(WAY_OUT),
        }
        .hint(Limits::how_to_raise(limit))
    }
}

pub struct Budget<'a> {
    pub limits: &'a Limits,
    cancel: &'a Cancel,
    rewrites: u64,
    /// In symbols looked at. Matching counts it behind a shared reference.
    effort: Cell<u64>,
}

impl<'a> Budget<'a> {
    /// An ordinary rewrite takes a few; contexts and wide wildcards take more.
    const EFFORT_A_REWRITE: u64 = 40;

    pub fn new(limits: &'a Limits, cancel: &'a Cancel) -> Self {
        Self { limits, cancel, rewrites: 0, effort: Cell::new(0) }
    }

    pub fn spend(&self, effort: usize) {
        self.effort.set(self.effort.get() + effort as u64);
    }

    pub fn is_spent(&self) -> bool {
        self.effort.get() > self.limits.rewrites.saturating_mul(Self::EFFORT_A_REWRITE)
    }

    pub fn check(&self) -> Result<(), Excess> {
        if self.cancel.is_cancelled() {
            Err(Excess::Cancelled)
        } else if self.is_spent() {
            Err(Excess::Effort)
        } else {
            Ok(())
        }
    }

    pub fn rewrites(&self) -> u64 {
        self.rewrites
    }

    /// The limit that would be passed first, if a string of this length went on growing as it has.
    pub fn nearest_limit(&self, length: usize) -> &'static str {
        let share_of_rewrites = self.rewrites as f64 / self.limits.rewrites as f64;
        if length as f64 / self.limits.symbols as f64 > 1.5 * share_of_rewrites { "symbols" } else { "rewrites" }
    }

    /// Counts one rewrite, after which the string will be `length` long.
    pub fn rewrite(&mut self, length: usize) -> Result<(), Excess> {
        self.rewrites += 1;
        if self.rewrites > self.limits.rewrites {
            Err(Excess::Rewrites)
        } else if length > self.limits.symbols {
            Err(Excess::Symbols)
        } else {
            self.check()
        }
    }
}
