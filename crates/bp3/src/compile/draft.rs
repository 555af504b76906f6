//! A rule as either language lowers it, before it is checked.

use bpd_model::grammar::{
    Arrow, FlagChange, FlagTest, Jump, Place, Procedures, Scan, Sym, Terms, Weight, WeightSite, WrittenContext,
};
use bpd_model::source::Span;

pub fn term(sym: Sym, span: Span) -> (Place, Span) {
    (Place::Is(sym), span)
}

#[derive(Clone, Debug)]
pub struct Draft {
    pub span: Span,
    pub arrow: Arrow,
    pub scan: Option<(Scan, Span)>,
    pub weight: Weight,
    pub weight_site: WeightSite,
    pub tests: Vec<FlagTest>,
    pub changes: Vec<FlagChange>,
    pub procedures: Procedures,
    pub contexts: Vec<WrittenContext>,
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
            weight_site: WeightSite { span, before: "", after: "" },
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
