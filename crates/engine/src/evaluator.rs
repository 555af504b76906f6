//! The traits through which a host runs the code that stands in backticks.

use std::fmt::{self, Debug};
use std::panic::RefUnwindSafe;

use bpd_model::chance::Key;
use bpd_model::control::Code;
use bpd_model::grammar::Grammar;
use bpd_model::param::Value;
use bpd_model::units::Seconds;

pub trait Evaluator: Debug + Send + Sync + RefUnwindSafe {
    /// Told of each piece before its items are scored, so that other programs can start and get its definitions.
    fn prepare(&self, grammar: &Grammar);

    /// A fresh engine for the code of one item. Its `Math.random` follows from `key`, so that a seed always gives the
    /// same music.
    fn start_javascript(&self, key: Key) -> Result<Box<dyn Javascript>, String>;

    /// Asks the program that the code's tag names for a value.
    fn ask_program(&self, code: &Code) -> Result<Value, CodeError>;
}

/// An engine that keeps its variables from one call to the next.
pub trait Javascript {
    /// Tells the code that follows where in the item it stands.
    fn place(&mut self, time: Seconds, beat: f64, duration: Seconds) -> Result<(), String>;

    /// `None` if the code gives neither a number nor a text.
    fn run(&mut self, text: &str) -> Result<Option<Value>, String>;

    /// The values of a function of `(t, dur)` at some times.
    fn sample(&mut self, text: &str, times: &[Seconds], duration: Seconds) -> Result<Vec<f64>, String>;
}

/// Why another program gave no value.
#[derive(Debug, PartialEq, Eq)]
pub enum CodeError {
    TimedOut,
    Failed(String),
}

impl fmt::Display for CodeError {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::TimedOut => f.write_str("no answer came in time"),
            Self::Failed(reason) => f.write_str(reason),
        }
    }
}
