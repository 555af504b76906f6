//! The evaluators of backticks: JavaScript inside bpd, and other programs beside it.

mod interpreter;
mod javascript;
mod quickjs;

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use bpd_core::chance::Key;
use bpd_core::config::Config;
use bpd_core::control::Code;
use bpd_core::evaluator::{CodeError, Evaluator, Javascript};
use bpd_core::grammar::Grammar;
use bpd_core::param::Value;
use interpreter::Interpreter;

/// The evaluator of a render, which starts no program.
#[derive(Debug)]
pub struct JavascriptOnly;

impl Evaluator for JavascriptOnly {
    fn prepare(&self, _: &Grammar) {}

    fn start_javascript(&self, key: Key) -> Result<Box<dyn Javascript>, String> {
        Ok(Box::new(javascript::Engine::start(key)))
    }

    fn ask_program(&self, _: &Code) -> Result<Value, CodeError> {
        Err(CodeError::Failed("only `js:` runs in a render".to_owned()))
    }
}

/// The evaluator of live play: JavaScript, and the other programs of one performance. Each starts when it is first
/// needed.
#[derive(Debug)]
pub struct Interpreters {
    commands: BTreeMap<String, Vec<String>>,
    started: Mutex<BTreeMap<Arc<str>, Arc<Interpreter>>>,
}

impl Interpreters {
    /// There are no other programs unless the settings allow code.
    pub fn new(config: &Config) -> Arc<Self> {
        let commands = if config.allow_code { config.evaluators.clone() } else { BTreeMap::new() };
        Arc::new(Self { commands, started: Mutex::default() })
    }

    fn interpreter(&self, tag: &Arc<str>) -> Option<Arc<Interpreter>> {
        let command = self.commands.get(&**tag)?;
        let mut started = self.started.lock().ok()?;
        Some(started.entry(tag.clone()).or_insert_with(|| Interpreter::start(tag, command).into()).clone())
    }

    /// Hands code to its program, and does not wait.
    pub fn run(&self, code: &Code) {
        if let Some(interpreter) = self.interpreter(&code.tag) {
            interpreter.run(&code.text);
        }
    }

    /// Ends the programs, also those that hang.
    pub fn close(&self) {
        let Ok(started) = self.started.lock() else { return };
        for interpreter in started.values() {
            interpreter.close();
        }
    }
}

impl Evaluator for Interpreters {
    /// Each program starts ahead of need, and runs those of the piece's definitions that are new to it.
    fn prepare(&self, grammar: &Grammar) {
        for tag in &grammar.evaluators {
            let Some(interpreter) = self.interpreter(tag) else { continue };
            let own = grammar.definitions.iter().filter(|(code, _)| code.tag == *tag);
            interpreter.define(own.map(|(code, _)| code.text.clone()).collect());
        }
    }

    fn start_javascript(&self, key: Key) -> Result<Box<dyn Javascript>, String> {
        JavascriptOnly.start_javascript(key)
    }

    fn ask_program(&self, code: &Code) -> Result<Value, CodeError> {
        match self.interpreter(&code.tag) {
            Some(interpreter) => interpreter.value(&code.text),
            None => Err(CodeError::Failed("it is held back".to_owned())),
        }
    }
}
