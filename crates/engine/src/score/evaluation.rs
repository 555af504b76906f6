//! The code that runs while an item is scored. What fails costs a warning, and its value is left unset.

use std::collections::VecDeque;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::dates::Slot;
use crate::derive::Answered;
use crate::evaluator::{CodeError, Evaluator, Javascript};
use bpd_model::chance::Key;
use bpd_model::control::Code;
use bpd_model::grammar::Grammar;
use bpd_model::param::Value;
use bpd_model::source::{Diagnostic, Span, excerpt};
use bpd_model::units::{Bpm, Seconds};

pub struct Evaluation<'a> {
    /// Without one, no code runs.
    evaluator: Option<&'a dyn Evaluator>,
    grammar: &'a Grammar,
    key: Key,
    /// The tempo at which code is told its time.
    tempo: Bpm,
    /// Each item has its own engine, started when it is first needed.
    javascript: Option<Box<dyn Javascript>>,
    /// The tags of the programs that have been too slow. They are not waited for again in this item.
    too_slow: Vec<Arc<str>>,
    /// For each text of code, the values that it gave when the item was first made.
    known: FxHashMap<Arc<str>, VecDeque<Option<Value>>>,
    pub results: Vec<Answered>,
    pub warnings: Vec<Diagnostic>,
}

impl<'a> Evaluation<'a> {
    /// `earlier` is what the code gave when the item was first made, if it has been.
    pub fn new(
        evaluator: Option<&'a dyn Evaluator>,
        grammar: &'a Grammar,
        key: Key,
        tempo: Bpm,
        earlier: &[Answered],
    ) -> Self {
        let mut known = FxHashMap::<_, VecDeque<_>>::default();
        for (code, value) in earlier {
            known.entry(code.clone()).or_default().push_back(value.clone());
        }
        Self {
            evaluator,
            grammar,
            key,
            tempo,
            javascript: None,
            too_slow: Vec::new(),
            known,
            results: Vec::new(),
            warnings: Vec::new(),
        }
    }

    /// Turns a failure into a warning, once for each place in the text.
    pub fn or_warn<T>(&mut self, code: &Code, span: Span, result: Result<T, String>) -> Option<T> {
        if let Err(fault) = &result
            && !self.warnings.iter().any(|earlier| earlier.span == Some(span))
        {
            let warning = Diagnostic::warning(span, format!("`{}` failed: {fault}", excerpt(&code.text)));
            self.warnings.push(warning.hint("the notes play without it"));
        }
        result.ok()
    }

    fn in_javascript<T>(
        &mut self,
        code: &Code,
        span: Span,
        work: impl FnOnce(&mut dyn Javascript) -> Result<T, String>,
    ) -> Option<T> {
        let evaluator = self.evaluator?;
        if self.javascript.is_none() {
            let mut javascript = self.or_warn(code, span, evaluator.start_javascript(self.key))?;
            for (definition, span) in self.grammar.definitions.iter().filter(|(code, _)| code.is_embedded()) {
                self.or_warn(definition, *span, javascript.run(&definition.text));
            }
            self.javascript = Some(javascript);
        }
        let result = work(self.javascript.as_deref_mut()?);
        self.or_warn(code, span, result)
    }

    /// Runs a terminal of JavaScript, for the variables that it sets.
    pub fn run(&mut self, code: &Code, span: Span, slot: Slot) {
        if code.is_embedded() {
            let tempo = self.tempo;
            self.in_javascript(code, span, |javascript| run_at(javascript, code, slot, tempo));
        }
    }

    /// The value that code gives for the note in a slot.
    pub fn value(&mut self, code: &Code, span: Span, slot: Slot) -> Option<Value> {
        let name: Arc<str> = format!("{}: {}", code.tag, code.text).into();
        let value = match self.known.get_mut(&name).and_then(VecDeque::pop_front) {
            Some(known) => {
                // JavaScript runs all the same, for the variables that it sets.
                if code.is_embedded() {
                    self.compute(code, span, slot);
                }
                known
            }
            None => self.compute(code, span, slot),
        };
        self.results.push((name, value.clone()));
        value
    }

    fn compute(&mut self, code: &Code, span: Span, slot: Slot) -> Option<Value> {
        if code.is_embedded() {
            let tempo = self.tempo;
            return self.in_javascript(code, span, |javascript| {
                run_at(javascript, code, slot, tempo)?.ok_or_else(|| "it gives neither a number nor a text".to_owned())
            });
        }
        if self.too_slow.contains(&code.tag) {
            return None;
        }
        let result = self.evaluator?.ask_program(code);
        if result == Err(CodeError::TimedOut) {
            self.too_slow.push(code.tag.clone());
        }
        self.or_warn(code, span, result.map_err(|error| error.to_string()))
    }

    /// The values of a CV object's curve at some times.
    pub fn curve(&mut self, code: &Code, span: Span, times: &[Seconds], duration: Seconds) -> Option<Vec<f64>> {
        self.in_javascript(code, span, |javascript| javascript.sample(&code.text, times, duration))
    }
}

fn run_at(javascript: &mut dyn Javascript, code: &Code, slot: Slot, tempo: Bpm) -> Result<Option<Value>, String> {
    javascript.place(tempo.time_of(slot.start), slot.start.to_f64(), tempo.time_of(slot.end - slot.start))?;
    javascript.run(&code.text)
}
