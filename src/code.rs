//! The evaluators of backticks. It knows no grammar.

mod interpreter;
mod javascript;

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

pub use interpreter::NO_ANSWER;
pub use javascript::Javascript;

use crate::config::Config;
use crate::control::{Code, Value};
use interpreter::Interpreter;

/// Which code runs.
#[derive(Clone, Debug, Default)]
pub enum Runs {
    Nothing,
    #[default]
    Embedded,
    All(Arc<Interpreters>),
}

/// The other programs of one performance. Each starts when it is first needed.
#[derive(Debug)]
pub struct Interpreters {
    commands: BTreeMap<String, Vec<String>>,
    started: Mutex<BTreeMap<Arc<str>, Arc<Interpreter>>>,
}

impl Interpreters {
    /// There are none unless the settings allow code.
    pub fn new(config: &Config) -> Arc<Self> {
        let commands = if config.allow_code { config.evaluators.clone() } else { BTreeMap::new() };
        Arc::new(Self { commands, started: Mutex::default() })
    }

    fn interpreter(&self, tag: &Arc<str>) -> Option<Arc<Interpreter>> {
        let (command, mut started) = (self.commands.get(&**tag)?, self.started.lock().ok()?);
        Some(started.entry(tag.clone()).or_insert_with(|| Interpreter::start(tag, command).into()).clone())
    }

    /// Runs those of a scene's definitions that are new. `uses` are all its tags, whose programs start ahead of need.
    pub fn prepare<'c>(&self, definitions: &[Arc<Code>], uses: impl Iterator<Item = &'c Arc<str>>) {
        for (tag, interpreter) in uses.filter_map(|tag| Some((tag, self.interpreter(tag)?))) {
            let own = definitions.iter().filter(|code| code.tag == *tag);
            interpreter.define(own.map(|code| code.text.clone()).collect());
        }
    }

    /// Never waits.
    pub fn run(&self, code: &Code) {
        self.interpreter(&code.tag).into_iter().for_each(|interpreter| interpreter.run(&code.text));
    }

    pub fn value(&self, code: &Code) -> Result<Value, String> {
        self.interpreter(&code.tag).ok_or("it is held back")?.value(&code.text)
    }

    /// Ends the programs, also those that hang.
    pub fn close(&self) {
        self.started
            .lock()
            .into_iter()
            .for_each(|started| started.values().for_each(|interpreter| interpreter.close()));
    }
}
