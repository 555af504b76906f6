//! The code that runs while an item is scored. What fails costs a warning, and its value is left unset.

use std::collections::VecDeque;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::chance::Key;
use crate::code::{Javascript, NO_ANSWER, Runs};
use crate::control::{Code, Value};
use crate::derive::Answered;
use crate::grammar::Grammar;
use crate::source::{Diagnostic, Span, excerpt};
use crate::units::{Beats, Bpm, Seconds};

pub struct Evaluation<'a> {
    runs: &'a Runs,
    grammar: &'a Grammar,
    key: Key,
    /// Each item has its own, started when it is first needed.
    javascript: Option<Javascript>,
    /// An interpreter that has been too slow once is not waited for again in this item.
    failed: Vec<Arc<str>>,
    /// For each text of code, the values that it gave when the item was first made.
    known: FxHashMap<Arc<str>, VecDeque<Option<Value>>>,
    pub results: Vec<Answered>,
    pub warnings: Vec<Diagnostic>,
}

impl<'a> Evaluation<'a> {
    pub fn new(runs: &'a Runs, grammar: &'a Grammar, key: Key, earlier: &[Answered]) -> Self {
        let mut known = FxHashMap::<_, VecDeque<_>>::default();
        earlier.iter().for_each(|(code, value)| known.entry(code.clone()).or_default().push_back(value.clone()));
        Self {
            runs,
            grammar,
            key,
            javascript: None,
            failed: Vec::new(),
            known,
            results: Vec::new(),
            warnings: Vec::new(),
        }
    }

    pub fn keep<T>(&mut self, code: &Code, span: Span, result: Result<T, String>) -> Option<T> {
        let warn = |fault| {
            if !self.warnings.iter().any(|earlier| earlier.span == Some(span)) {
                let warning = Diagnostic::warning(span, format!("`{}` failed: {fault}", excerpt(&code.text)));
                self.warnings.push(warning.hint("the notes play without it"));
            }
        };
        result.map_err(warn).ok()
    }

    fn embedded<T>(
        &mut self,
        code: &Code,
        span: Span,
        work: impl FnOnce(&mut Javascript) -> Result<T, String>,
    ) -> Option<T> {
        if matches!(self.runs, Runs::Nothing) {
            return None;
        }
        if self.javascript.is_none() {
            let mut javascript = self.keep(code, span, Javascript::new(self.key))?;
            for (definition, span) in self.grammar.definitions.iter().filter(|(definition, _)| definition.is_embedded())
            {
                self.keep(definition, *span, javascript.run(&definition.text));
            }
            self.javascript = Some(javascript);
        }
        let result = work(self.javascript.as_mut()?);
        self.keep(code, span, result)
    }

    /// Runs an embedded terminal, for what it sets.
    pub fn run(&mut self, code: &Code, span: Span, at: (Beats, Beats), tempo: Bpm) {
        if code.is_embedded() {
            self.embedded(code, span, |javascript| placed(javascript, code, at, tempo));
        }
    }

    /// For the note between two dates.
    pub fn value(&mut self, code: &Code, span: Span, at: (Beats, Beats), tempo: Bpm) -> Option<Value> {
        let name: Arc<str> = format!("{}: {}", code.tag, code.text).into();
        let known = self.known.get_mut(&name).and_then(VecDeque::pop_front);
        // JavaScript runs all the same, for what it sets.
        let computed = if known.is_none() || code.is_embedded() { self.compute(code, span, at, tempo) } else { None };
        let value = known.unwrap_or(computed);
        self.results.push((name, value.clone()));
        value
    }

    fn compute(&mut self, code: &Code, span: Span, at: (Beats, Beats), tempo: Bpm) -> Option<Value> {
        let result = match self.runs {
            Runs::Nothing => return None,
            _ if code.is_embedded() => {
                let nothing = || "it gives neither a number nor a text".to_owned();
                return self
                    .embedded(code, span, |javascript| placed(javascript, code, at, tempo)?.ok_or_else(nothing));
            }
            _ if self.failed.contains(&code.tag) => return None,
            Runs::Embedded => Err("only `js:` runs in a render".to_owned()),
            Runs::All(interpreters) => interpreters.value(code),
        };
        self.failed.extend(result.as_ref().is_err_and(|fault| fault == NO_ANSWER).then(|| code.tag.clone()));
        self.keep(code, span, result)
    }

    pub fn curve(&mut self, code: &Code, span: Span, times: &[Seconds], duration: Seconds) -> Option<Vec<f64>> {
        self.embedded(code, span, |javascript| javascript.sample(&code.text, times, duration))
    }
}

fn placed(
    javascript: &mut Javascript,
    code: &Code,
    (start, end): (Beats, Beats),
    tempo: Bpm,
) -> Result<Option<Value>, String> {
    javascript.place(tempo.time_of(start), start.to_f64(), tempo.time_of(end - start))?;
    javascript.run(&code.text)
}
