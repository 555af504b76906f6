//! Tells the news, and owns the one error that stands.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use crate::audience::Audience;
use crate::notice::Notice;
use crate::take::Take;
use bpd_core::derive::Request;
use bpd_core::source::{Diagnostic, Report, Span};

enum Fault {
    /// A text or one of its items has failed. This stands until another text passes.
    Text(Report),
    /// A change has been dropped. This stands only until another change lands.
    Change(Report),
}

pub struct Reporter {
    audience: Audience,
    fault: Option<Fault>,
    /// The places in the text whose code has been warned of since the last save.
    warned_places: FxHashSet<Option<Span>>,
    /// The warnings about outputs that have been shown. Each is shown once in a performance.
    output_warnings: FxHashSet<String>,
    has_told_of_late_item: bool,
    /// The owners and the keys whose values have been warned of.
    doubted: FxHashSet<(Arc<str>, Arc<str>)>,
}

impl Reporter {
    pub fn new(audience: Audience) -> Self {
        Self {
            audience,
            fault: None,
            warned_places: FxHashSet::default(),
            output_warnings: FxHashSet::default(),
            has_told_of_late_item: false,
            doubted: FxHashSet::default(),
        }
    }

    pub fn audience(&self) -> &Audience {
        &self.audience
    }

    pub fn tell(&self, notice: Notice) {
        self.audience.tell(notice);
    }

    pub fn error(&self) -> Option<&Report> {
        self.fault.as_ref().map(|(Fault::Text(report) | Fault::Change(report))| report)
    }

    /// A new text has been read, so what was said of the old one is forgotten.
    pub fn text_read(&mut self) {
        self.fault = None;
        self.warned_places.clear();
    }

    pub fn text_admitted(&mut self) {
        self.fault = None;
    }

    pub fn text_refused(&mut self, report: Report, is_save: bool) {
        self.tell(Notice::Diagnostics(&report));
        self.tell(Notice::TextRefused { is_save });
        self.fault = Some(Fault::Text(report));
    }

    pub fn text_held_back(&mut self, report: Report) {
        self.tell(Notice::HeldBack(&report));
        self.fault = Some(Fault::Text(report));
    }

    pub fn change_dropped(&mut self, report: Report, is_text: bool) {
        self.tell(Notice::Diagnostics(&report));
        self.tell(Notice::ChangeDropped);
        self.fault = Some(if is_text { Fault::Text(report) } else { Fault::Change(report) });
    }

    pub fn change_landed(&mut self) {
        self.fault.take_if(|fault| matches!(fault, Fault::Change(_)));
        self.has_told_of_late_item = false;
    }

    /// Item after item may fail in one way, which is shown only the first time.
    pub fn item_replaced(&mut self, item: &Request, report: Report) {
        if self.error().is_none_or(|old| old.summary() != report.summary()) {
            self.tell(Notice::Diagnostics(&report));
        }
        self.tell(Notice::ItemReplaced(item));
        self.fault = Some(Fault::Text(report));
    }

    /// A stream of doubtful values is warned of once.
    pub fn doubt(&mut self, subject: (Arc<str>, Arc<str>), warning: &str) {
        const MOST_REMEMBERED: usize = 1024;
        if self.doubted.len() == MOST_REMEMBERED {
            self.doubted.clear();
        }
        if self.doubted.insert(subject) {
            self.tell(Notice::Warning(warning));
        }
    }

    pub fn item_late(&mut self) {
        if !self.has_told_of_late_item {
            self.has_told_of_late_item = true;
            self.tell(Notice::ItemLate);
        }
    }

    /// Shows those of a take's own warnings, and of those about its outputs, that have not been shown yet.
    pub fn warn_of(&mut self, take: &Take, about_outputs: Vec<Diagnostic>) {
        let own = take.part.score.warnings.iter();
        let mut new: Vec<Diagnostic> =
            own.filter(|warning| !self.warned_places.contains(&warning.span)).cloned().collect();
        self.warned_places.extend(new.iter().map(|warning| warning.span));
        for warning in about_outputs {
            if self.output_warnings.insert(warning.message.clone()) {
                new.push(warning);
            }
        }
        self.tell(Notice::Diagnostics(&take.piece.report(new)));
    }
}
