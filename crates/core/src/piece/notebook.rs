//! A data file is a notebook: each item stands or falls alone, and one can be picked.

use std::collections::BTreeMap;

use super::Piece;
use bpd_engine::derive::{Cancel, Engine, Purpose, Request};
use bpd_model::grammar::{DataItem, Grammar};
use bpd_model::source::{Diagnostic, Diagnostics, Report, Severity, excerpt};
use bpd_model::units::{Beats, Seconds};

/// The errors of each item that has any, by its number.
pub type Faults = BTreeMap<usize, Vec<Diagnostic>>;

/// Takes the errors that lie within items out of those of the load.
pub(super) fn take_faults(grammar: &Grammar, diagnostics: &mut Diagnostics) -> Faults {
    let each = grammar.items.iter().map(|item| (item.number, diagnostics.take_errors_within(item.span)));
    each.filter(|(_, errors)| !errors.is_empty()).collect()
}

/// A title is found by any part of it, if only one has that part. A number is an item's own before it is a title's.
fn find<'i>(items: &'i [DataItem], wanted: &str) -> Result<&'i DataItem, Diagnostic> {
    let refusal = |message: String| Diagnostic::error(None, message).hint("`bpd items FILE` lists them");
    if items.is_empty() {
        let error = Diagnostic::error(None, "--item picks an item of a data file, and this is no such file");
        return Err(error.hint("the items of a grammar or a scene come from `--seed`"));
    }
    let number = wanted.parse::<usize>().ok();
    if let Some(item) = items.iter().find(|item| Some(item.number) == number) {
        return Ok(item);
    }
    let lower = wanted.to_lowercase();
    let titled = |fits: &dyn Fn(&str) -> bool| -> Vec<_> {
        items.iter().filter(|item| item.title.as_ref().is_some_and(|title| fits(&title.to_lowercase()))).collect()
    };
    let exact = titled(&|title| title == lower);
    // A 5 that is past the last item must not pick `Study 15`.
    let has_part = |title: &str| match number {
        Some(_) => title.split(|c: char| !c.is_ascii_digit()).any(|digits| digits == lower),
        None => title.contains(&lower),
    };
    match &(if exact.is_empty() { titled(&has_part) } else { exact })[..] {
        [only] => Ok(only),
        [] if number.is_some() => {
            Err(refusal(format!("there is no item {}: they count from 1 to {}", excerpt(wanted), items.len())))
        }
        [] => Err(refusal(format!("no item has the title `{}`", excerpt(wanted)))),
        [one, other, ..] => {
            Err(refusal(format!("`{}` fits item {} and item {}", excerpt(wanted), one.number, other.number)))
        }
    }
}

impl Piece {
    /// Keeps the item that is `wanted`, or else all that have no fault. It is an error if that leaves none.
    pub(super) fn with_items_chosen(mut self, wanted: Option<&str>, cancel: &Cancel) -> Result<Self, Report> {
        let grammar = self.engine.grammar.clone();
        let candidates = match wanted {
            Some(wanted) => std::slice::from_ref(find(&grammar.items, wanted).map_err(|error| self.report([error]))?),
            None if grammar.items.is_empty() => return Ok(self),
            None => &grammar.items,
        };
        self.faults.retain(|number, _| candidates.iter().any(|item| item.number == *number));
        // Some faults show only in scoring. An item that is alone is spared that, since it is about to be played.
        if candidates.len() > 1 && grammar.rules.is_empty() && grammar.examples.is_empty() {
            for item in candidates.iter().take_while(|_| !cancel.is_cancelled()) {
                if !self.faults.contains_key(&item.number)
                    && let Some(Err(report)) = item.start.map(|start| self.length_of(start, cancel))
                {
                    self.faults.insert(item.number, report.diagnostics().to_vec());
                }
            }
        }
        let sound = candidates.iter().filter(|item| !self.faults.contains_key(&item.number));
        let kept: Vec<usize> = sound.filter_map(|item| item.start).collect();
        if kept.is_empty() {
            return Err(self.report(self.warnings.diagnostics().iter().chain(self.faults.values().flatten()).cloned()));
        }
        if kept.len() < grammar.items.len() {
            self.engine = Engine::new(with_only(&grammar, &kept).into(), self.engine.limits);
        }
        Ok(self)
    }

    /// How long the item lasts that has this index among the starts.
    pub fn length_of(&self, start: usize, cancel: &Cancel) -> Result<(Beats, Seconds), Report> {
        let request = Request { number: start as u64, ..Request::first(self.seed().unwrap_or(1), None) };
        let (item, _) =
            self.engine.derive(&request, Purpose::Play, cancel, None).map_err(|error| self.report([error]))?;
        let score = self.unpinned_score(&item, &request, cancel).map_err(|error| self.report([error]))?;
        Ok((score.length, score.tempo.time_of(score.length)))
    }

    /// The item of a data file that a request plays. Requests count from 0, and only the items that are kept.
    pub(super) fn data_item(&self, request: &Request) -> Option<&DataItem> {
        let grammar = self.grammar();
        if grammar.settings.plays_all_items {
            return None;
        }
        let start = self.pinned(request).number.checked_rem(grammar.starts.len() as u64)?;
        grammar.items.iter().find(|item| item.start.is_some_and(|own| own as u64 == start))
    }

    /// A warning if the only item that is kept cannot be played. Loading leaves that for playing to find, so a
    /// command that only prints the item has to ask.
    pub fn unplayable(&self, cancel: &Cancel) -> Report {
        let grammar = self.grammar();
        let is_alone = grammar.rules.is_empty() && grammar.starts.len() == 1;
        if is_alone
            && let Some(item) = grammar.items.iter().find(|item| item.start.is_some())
            && let Err(report) = self.length_of(0, cancel)
            && let Some(first) = report.diagnostics().first()
        {
            let message = format!("item {} cannot be played: {}", item.number, first.message);
            return self.report([Diagnostic { severity: Severity::Warning, message, ..first.clone() }]);
        }
        self.report([])
    }

    /// The errors of the items that are left out.
    pub fn faults(&self) -> &Faults {
        &self.faults
    }

    /// A warning for each item that is left out, at its first error.
    pub fn left_out(&self) -> Report {
        let warning = |(number, errors): (&usize, &Vec<Diagnostic>)| {
            let first = errors.first()?;
            let message = format!("item {number} is left out: {}", first.message);
            Some(Diagnostic { severity: Severity::Warning, message, ..first.clone() })
        };
        self.report(self.faults.iter().filter_map(warning))
    }
}

/// `kept` are indices among its starts, or among its examples, in order.
fn with_only(grammar: &Grammar, kept: &[usize]) -> Grammar {
    let mut grammar = grammar.clone();
    if grammar.examples.is_empty() {
        grammar.starts = kept.iter().map(|index| grammar.starts[*index].clone()).collect();
    } else {
        grammar.examples = kept.iter().map(|index| grammar.examples[*index].clone()).collect();
    }
    for item in &mut grammar.items {
        item.start = item.start.and_then(|start| kept.binary_search(&start).ok());
    }
    grammar
}
