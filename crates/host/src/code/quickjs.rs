//! QuickJS with none of its system modules, so that code reaches no file and no network.

use std::cell::Cell;
use std::rc::Rc;
use std::time::{Duration, Instant};

use rquickjs::context::EvalOptions;
use rquickjs::{CatchResultExt, Context, Ctx, Function, Runtime};

use bpd_core::chance::Key;
use bpd_core::evaluator::Javascript;
use bpd_core::param::Value;
use bpd_core::units::Seconds;

/// For all the code of one item.
pub const TIME_LIMIT: Duration = Duration::from_secs(1);
const MEMORY_LIMIT: usize = 64 << 20;
const STACK_LIMIT: usize = 256 << 10;
const PRELUDE: &str = "var rrand = (low, high) => low + (high - low) * Math.random(), t = 0, beat = 0, dur = 0;";

pub struct QuickJs {
    context: Context,
    /// While code runs, when it must stop.
    deadline: Rc<Cell<Instant>>,
    time_left: Duration,
}

fn evaluate<'js>(context: &Ctx<'js>, text: &str) -> rquickjs::Result<rquickjs::Value<'js>> {
    let mut options = EvalOptions::default();
    options.strict = false;
    context.eval_with_options(text, options)
}

pub fn too_long() -> String {
    format!("the JavaScript of one item may run for {} s", TIME_LIMIT.as_secs())
}

impl QuickJs {
    pub fn time_left(&self) -> Duration {
        self.time_left
    }

    /// `Math.random` follows from `key`, so that a seed always gives the same music.
    pub fn new(key: Key) -> Result<Self, String> {
        let runtime = Runtime::new().map_err(|error| error.to_string())?;
        let context = Context::full(&runtime).map_err(|error| error.to_string())?;
        let deadline = Rc::new(Cell::new(Instant::now()));
        let watched = deadline.clone();
        runtime.set_interrupt_handler(Some(Box::new(move || Instant::now() > watched.get())));
        runtime.set_memory_limit(MEMORY_LIMIT);
        runtime.set_max_stack_size(STACK_LIMIT);
        let mut engine = Self { context, deadline, time_left: TIME_LIMIT };
        engine.within_limit(|context| {
            let key = Cell::new(key);
            let random = Function::new(context.clone(), move || key.replace(key.get().with(1)).fraction())?;
            context.globals().get::<_, rquickjs::Object>("Math")?.set("random", random)?;
            evaluate(context, PRELUDE).map(drop)
        })?;
        Ok(engine)
    }

    fn within_limit<T>(&mut self, work: impl FnOnce(&Ctx) -> rquickjs::Result<T>) -> Result<T, String> {
        if self.time_left.is_zero() {
            return Err(too_long());
        }
        self.deadline.set(Instant::now() + self.time_left);
        let result = self.context.with(|context| work(&context).catch(&context).map_err(|error| error.to_string()));
        self.time_left = self.deadline.get().saturating_duration_since(Instant::now());
        result.map_err(|error| {
            if self.time_left.is_zero() { too_long() } else { error.lines().next().unwrap_or_default().to_owned() }
        })
    }
}

impl Javascript for QuickJs {
    fn place(&mut self, time: Seconds, beat: f64, duration: Seconds) -> Result<(), String> {
        let values = [("t", time.0), ("beat", beat), ("dur", duration.0)];
        self.within_limit(|context| values.into_iter().try_for_each(|(name, value)| context.globals().set(name, value)))
    }

    fn run(&mut self, text: &str) -> Result<Option<Value>, String> {
        self.within_limit(|context| {
            let result = evaluate(context, text)?;
            let number = result.as_number().filter(|number| number.is_finite()).map(Value::Number);
            Ok(number
                .or(result.as_string().and_then(|text| text.to_string().ok()).map(|text| Value::Text(text.into()))))
        })
    }

    fn sample(&mut self, text: &str, times: &[Seconds], duration: Seconds) -> Result<Vec<f64>, String> {
        let values: Vec<f64> = self.within_limit(|context| {
            let function: Function = evaluate(context, text)?.get()?;
            times.iter().map(|time| function.call((time.0, duration.0))).collect()
        })?;
        if values.iter().all(|value| value.is_finite()) { Ok(values) } else { Err("it gives no number".to_owned()) }
    }
}
