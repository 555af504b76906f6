//! Gives each JavaScript engine a thread that can be left behind.
//!
//! QuickJS looks at the clock only between instructions, and one call of a built-in such as `sort` may take minutes.
//! Nothing can end such a thread, so it goes on at the lowest priority, and its code is not started again meanwhile.

use std::collections::BTreeSet;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;
use std::time::Duration;

use crossbeam_channel::Sender;

use super::quickjs::{QuickJs, TIME_LIMIT, too_long};
use crate::{platform, threads};
use bpd_core::chance::Key;
use bpd_core::evaluator::Javascript;
use bpd_core::param::Value;
use bpd_core::units::Seconds;

/// Code that is only slow is stopped by its engine, which is given this much longer to say so.
const GRACE: Duration = Duration::from_millis(200);
/// Each may hold all the memory that an engine is allowed.
const MOST_LEFT_BEHIND: usize = 16;

/// The threads that have been left behind, each with the hash of the code that it had been given.
static LEFT_BEHIND: Mutex<Vec<(Key, JoinHandle<()>)>> = Mutex::new(Vec::new());

fn left_behind() -> MutexGuard<'static, Vec<(Key, JoinHandle<()>)>> {
    let mut all = LEFT_BEHIND.lock().unwrap_or_else(PoisonError::into_inner);
    all.retain(|(_, thread)| !thread.is_finished());
    all
}

type Task = Box<dyn FnOnce(&mut Result<QuickJs, String>) + Send>;

pub struct Engine {
    tasks: Sender<Task>,
    /// It is absent once it has been left behind.
    thread: Option<JoinHandle<()>>,
    time_left: Duration,
    /// The hashes of the texts that it has been given. A mended definition makes this differ, as a mended call does.
    texts: BTreeSet<Key>,
    /// Where the next code stands. It travels with that code, which saves a trip.
    place: Option<(Seconds, f64, Seconds)>,
}

impl Engine {
    pub fn start(key: Key) -> Self {
        let (tasks, received) = crossbeam_channel::unbounded::<Task>();
        let work = move || {
            let mut engine = QuickJs::new(key);
            for task in received {
                task(&mut engine);
            }
        };
        let thread = Some(threads::spawn("javascript", work));
        Self { tasks, thread, time_left: TIME_LIMIT, texts: BTreeSet::new(), place: None }
    }

    fn ask<T: Send + 'static>(
        &mut self,
        text: &str,
        work: impl FnOnce(&mut QuickJs, &str) -> Result<T, String> + Send + 'static,
    ) -> Result<T, String> {
        let is_new = self.texts.insert(Key::of_text(text));
        let code = || self.texts.iter().copied().fold(Key::default(), Key::and);
        if is_new && left_behind().iter().any(|(stuck, _)| *stuck == code()) {
            self.thread = None;
        } else if is_new && left_behind().len() >= MOST_LEFT_BEHIND {
            return Err(format!("{MOST_LEFT_BEHIND} earlier pieces of JavaScript have not ended yet"));
        }
        if self.thread.is_none() {
            return Err(too_long());
        }
        let (sender, answer) = crossbeam_channel::bounded(1);
        let (text, place) = (text.to_owned(), self.place.take());
        let task = move |engine: &mut Result<QuickJs, String>| {
            let result = engine.as_mut().map_err(|reason| reason.clone()).and_then(|engine| {
                place.map_or(Ok(()), |(time, beat, duration)| engine.place(time, beat, duration))?;
                work(engine, &text)
            });
            sender.send((result, engine.as_ref().map_or(TIME_LIMIT, QuickJs::time_left))).ok();
        };
        self.tasks.send(Box::new(task)).ok();
        if let Ok((result, time_left)) = answer.recv_timeout(self.time_left + GRACE) {
            self.time_left = time_left;
            return result;
        }
        if let Some(thread) = self.thread.take() {
            platform::lower_priority_of(&thread);
            left_behind().push((code(), thread));
        }
        Err(too_long())
    }
}

impl Javascript for Engine {
    fn place(&mut self, time: Seconds, beat: f64, duration: Seconds) -> Result<(), String> {
        self.place = Some((time, beat, duration));
        Ok(())
    }

    fn run(&mut self, text: &str) -> Result<Option<Value>, String> {
        self.ask(text, QuickJs::run)
    }

    fn sample(&mut self, text: &str, times: &[Seconds], duration: Seconds) -> Result<Vec<f64>, String> {
        let times = times.to_vec();
        self.ask(text, move |engine, text| engine.sample(text, &times, duration))
    }
}
