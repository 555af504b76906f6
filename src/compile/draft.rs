//! A rule as either language lowers it, before it is checked.

use super::{FlagChange, FlagTest, Jump, Place, Procedures, Scan, Sym, Weight};
use crate::source::Span;
use crate::syntax::Arrow;

/// The symbols of one side. Slaves still have their content.
pub type Terms = Vec<(Place, Span)>;

pub fn term(sym: Sym, span: Span) -> (Place, Span) {
    (Place::Is(sym), span)
}

#[derive(Clone, Debug)]
pub struct DraftContext {
    pub terms: Terms,
    pub is_negative: bool,
    pub span: Span,
}

/// A rule's symbols as they were written, from which it is converted.
#[derive(Clone, Debug)]
pub struct Sides {
    pub left: Terms,
    pub right: Terms,
    pub contexts: Vec<DraftContext>,
    pub has_scan: bool,
}

impl Sides {
    /// Before the left side's symbols, and after them.
    pub fn contexts(&self) -> [Option<&DraftContext>; 2] {
        let is_after =
            |context: &DraftContext| self.left.first().is_some_and(|(_, first)| first.start < context.span.start);
        [false, true].map(|after| self.contexts.iter().find(|context| is_after(context) == after))
    }
}

#[derive(Clone, Debug)]
pub struct Draft {
    pub span: Span,
    pub arrow: Arrow,
    pub scan: Option<(Scan, Span)>,
    pub weight: Weight,
    pub weight_site: (Span, [&'static str; 2]),
    pub tests: Vec<FlagTest>,
    pub changes: Vec<FlagChange>,
    pub procedures: Procedures,
    pub contexts: Vec<DraftContext>,
    pub left: Terms,
    pub right: Terms,
    /// The first flag or procedure on the right, which substitution modes refuse.
    pub right_effect: Option<Span>,
}

impl Draft {
    pub fn new(span: Span, arrow: Arrow) -> Self {
        Self {
            span,
            arrow,
            scan: None,
            weight: Weight::default(),
            weight_site: (span, ["", ""]),
            tests: Vec::new(),
            changes: Vec::new(),
            procedures: Procedures::default(),
            contexts: Vec::new(),
            left: Terms::new(),
            right: Terms::new(),
            right_effect: None,
        }
    }

    /// The procedures, for one more that is written at `span`.
    pub fn procedures_at(&mut self, span: Span) -> &mut Procedures {
        self.right_effect.get_or_insert(span);
        &mut self.procedures
    }
}

pub fn jump(subgrammar: &str, rule: &str, span: Span) -> Option<Jump> {
    Some(Jump { subgrammar: subgrammar.parse().ok()?, rule: rule.parse().ok()?, span })
}
