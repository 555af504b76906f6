//! A kept item: the text of its piece, under a comment that says which draws to make again.
//!
//! Writing the notes out would lose what is drawn in scoring, and the rules with it. This way the file plays exactly
//! the same, and can still be edited.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use bpd_engine::derive::Request;
use bpd_model::grammar::Grammar;
use bpd_model::source::{Diagnostic, Diagnostics, SourceFile, Span};
use bpd_model::units::{Beats, Bpm};

const MARK: &str = "// bpd-kept ";
const ADVICE: &str = "// This file repeats one item. Delete the next line to let it draw others again.";
const VERSION: u32 = 1;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Kept {
    version: u32,
    pub tempo: Bpm,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub parameters: BTreeMap<i64, i64>,
    /// The number or the title of the item of a data file that was picked.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub item: Option<String>,
    /// One for each voice that plays.
    pub items: Vec<Request>,
    #[serde(skip)]
    span: Span,
}

impl Kept {
    pub fn new(tempo: Bpm, parameters: BTreeMap<i64, i64>, item: Option<String>, items: Vec<Request>) -> Self {
        Self { version: VERSION, tempo, parameters, item, items, span: Span::default() }
    }

    pub(super) fn read(file: &SourceFile, diagnostics: &mut Diagnostics) -> Option<Self> {
        let mut opening = file.lines().take_while(|(_, line)| line.trim().is_empty() || line.starts_with("//"));
        let (start, line) = opening.find(|(_, line)| line.starts_with(MARK))?;
        let span = file.span(start..start + line.len());
        let checked = |kept: Self| match kept.version {
            VERSION => kept.items.iter().try_for_each(|item| item.outside.check()).map(|()| Self { span, ..kept }),
            other => Err(format!("it has version {other}, and this bpd reads version {VERSION}")),
        };
        let kept = serde_json::from_str(&line[MARK.len()..]).map_err(|error| error.to_string()).and_then(checked);
        diagnostics.keep(kept.map_err(|reason| {
            Diagnostic::error(span, format!("the kept item cannot be read: {reason}"))
                .hint("without this line, the rest plays")
        }))
    }

    /// Leaves out the voices that an edit has removed.
    pub(super) fn fitted(mut self, grammar: &Grammar, diagnostics: &mut Diagnostics) -> Self {
        let voices = if grammar.voices.is_empty() { vec![None] } else { grammar.voices.clone() };
        let item_of = |voice| self.items.iter().find(|item| item.voice == voice).cloned();
        let items: Vec<Request> = voices.into_iter().filter_map(item_of).collect();
        if items.is_empty() && diagnostics.error_count() == 0 {
            let error = Diagnostic::error(self.span, "none of the voices that were kept is in the piece");
            diagnostics.push(error.hint("without this line, the rest plays"));
        }
        self.items = items;
        self
    }

    pub(super) fn pin(&self, request: &Request) -> Option<Request> {
        let item = self.items.iter().find(|item| item.voice == request.voice)?;
        let results = if request.results.is_empty() { &item.results } else { &request.results };
        // Signals take up where they stood when the items were heard, and go on from there in all voices alike.
        let heard_from = self.items.iter().map(|item| item.beat).min().unwrap_or_default();
        let beat = (heard_from + request.beat).clamp(Beats::ZERO, Beats::LONGEST);
        Some(Request { beat, outside: item.outside.under(&request.outside), results: results.clone(), ..item.clone() })
    }

    /// In place of any that `text` has.
    pub fn above(&self, text: &str) -> String {
        let rest = text.split_inclusive('\n').filter(|line| !line.starts_with(MARK) && line.trim_end() != ADVICE);
        let own = serde_json::to_string(self).expect("a request has only numbers and texts");
        format!("{ADVICE}\n{MARK}{own}\n{}", String::from_iter(rest))
    }
}
