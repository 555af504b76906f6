//! Carries cues from the scheduler to a thread that may build packets and wait on a device.

use std::collections::VecDeque;
use std::marker::PhantomData;
use std::sync::atomic::Ordering;
use std::thread::Thread;

use rtrb::Consumer;

use super::queue::{Need, Queue, queue};
use super::worker::{Duty, Trouble, Worker};
use super::{MasterClock, Output};
use crate::platform;
use bpd_core::perform::{Action, Clock, Cue, KnobMove};
use bpd_core::units::Seconds;

const TENDING_INTERVAL: Seconds = Seconds::from_millis(250.0);
/// A device is not tended this shortly before a cue is due, unless it has long been waiting.
const TENDING_MARGIN: Seconds = Seconds::from_millis(5.0);
/// An attack that its own thread has held up for so long is dropped.
const STALE: Seconds = Seconds::from_millis(100.0);

/// A patient transport is woken for so many cues, which its queue has room for.
const PATIENCE: usize = 256;

pub trait Transport {
    /// Whether any time after a cue is due will do. Then its thread is seldom woken, and no note is too late for it.
    const IS_PATIENT: bool = false;

    /// Each cue that it is given wakes its thread. It is always given a silence.
    fn wants(action: &Action) -> bool {
        !matches!(action, Action::Fade(..) | Action::Choke(_) | Action::Remix(..) | Action::Pulse(_) | Action::Entry(_))
            && !matches!(action, Action::Knob(_) | Action::Sweep(_) | Action::Onset(_))
    }

    /// Whether it gets cues as soon as they are known, not when they are due.
    fn takes_time_tags(&self) -> bool {
        false
    }

    fn takes_real_time_priority(&self) -> bool {
        true
    }

    /// Whether a tail has yet to end.
    fn is_ringing(&self) -> bool {
        false
    }

    fn deliver(&mut self, cue: &Cue, clock: &MasterClock);

    /// After all the cues that were due.
    fn flush(&mut self) {}

    /// Called often, to connect or to check the connection. Gives the device's name, or `None` while it is too early to tell.
    /// One that has no device is always ready.
    fn tend(&mut self) -> Option<Result<String, Trouble>> {
        Some(Ok(String::new()))
    }

    /// After the last silence.
    fn close(&mut self) {}
}

struct Relay<T> {
    queue: Queue<Cue>,
    thread: Thread,
    /// Cues since the thread was last woken.
    news: usize,
    transport: PhantomData<fn(T)>,
}

fn silence() -> Cue {
    Cue::at_once(Action::Silence)
}

impl<T: Transport> Output for Relay<T> {
    fn send(&mut self, cue: &Cue) -> bool {
        if !T::wants(&cue.action) && !matches!(cue.action, Action::Silence) {
            return true;
        }
        let need = if matches!(
            cue.action,
            Action::Attack(_) | Action::Move(_) | Action::Pulse(_) | Action::Entry(_) | Action::Clock(Clock::Tick)
        ) || matches!(cue.action, Action::Knob(_) | Action::Sweep(_) | Action::Onset(_))
        {
            Need::MayDrop
        } else {
            Need::MustArrive
        };
        self.news += if cue.is_at_once() { PATIENCE } else { 1 };
        self.queue.push(cue.clone(), need) || !matches!(cue.action, Action::Attack(_))
    }

    fn flush(&mut self) {
        self.queue.pay_debt(silence);
        if self.news >= if T::IS_PATIENT { PATIENCE } else { 1 } {
            self.news = 0;
            self.thread.unpark();
        }
    }
}

/// The transport is made on its own thread.
pub fn relay<T: Transport + 'static>(
    name: Option<String>,
    clock: &MasterClock,
    make: impl FnOnce() -> T + Send + 'static,
) -> (Box<dyn Output>, Worker) {
    let (queue, cues) = queue();
    let clock = clock.clone();
    let worker = Worker::spawn(name, move |duty| serve(make(), cues, &clock, duty));
    (Box::new(Relay::<T> { queue, thread: worker.thread(), news: 0, transport: PhantomData }), worker)
}

fn is_knob(cue: &Cue) -> bool {
    matches!(cue.action, Action::Knob(_))
}

fn serve<T: Transport>(mut transport: T, mut cues: Consumer<Cue>, clock: &MasterClock, mut duty: Duty) {
    let is_punctual = transport.takes_real_time_priority();
    if is_punctual {
        platform::raise_priority();
    }
    let mut waiting = VecDeque::<Cue>::new();
    let mut tend_at = clock.now();
    loop {
        let must_close = duty.must_close();
        while let Ok(cue) = cues.pop() {
            if matches!(cue.action, Action::Silence) {
                waiting.retain(|cue| cue.is_at_once() || is_knob(cue) || T::IS_PATIENT && cue.at <= clock.now());
            }
            let is_overtaken =
                |other: &&Cue| is_knob(&cue) && !is_knob(other) && KnobMove::comes_first(cue.at, other.at);
            let place = waiting.len() - waiting.iter().rev().take_while(is_overtaken).count();
            waiting.insert(place, cue);
        }
        let is_due = |cue: &mut Cue| cue.at <= clock.now();
        let takes_time_tags = transport.takes_time_tags();
        while let Some(cue) = waiting.pop_front_if(|cue| takes_time_tags || is_due(cue)) {
            if let Action::Attack(attack) = &cue.action {
                let lateness = clock.now() - cue.at;
                duty.gauges().lag(lateness);
                duty.gauges().reach(attack.note.velocity / 127.0);
                if lateness > STALE && !T::IS_PATIENT {
                    duty.gauges().dropped.fetch_add(1, Ordering::Relaxed);
                    continue;
                }
            }
            transport.deliver(&cue, clock);
        }
        transport.flush();
        duty.gauges().is_ringing.store(transport.is_ringing(), Ordering::Relaxed);
        if must_close {
            transport.deliver(&silence(), clock);
            transport.flush();
            return transport.close();
        }
        let now = clock.now();
        let next = match waiting.front() {
            Some(cue) if !T::IS_PATIENT => cue.at,
            _ => Seconds(f64::MAX),
        };
        if now >= tend_at && (next - now > TENDING_MARGIN || now - tend_at > TENDING_INTERVAL) {
            let state = transport.tend();
            tend_at = clock.now() + if state.is_some() { TENDING_INTERVAL } else { TENDING_MARGIN };
            if let Some(state) = state {
                duty.report(state);
            }
            continue;
        }
        let is_onset = is_punctual
            && waiting.iter().take_while(|cue| cue.at == next).any(|cue| matches!(cue.action, Action::Attack(_)));
        // The last stretch before a note is spent awake.
        let wake_at = if is_onset { next - platform::WAKING_DELAY } else { next };
        if is_onset && now >= wake_at {
            while clock.now() < next {
                std::hint::spin_loop();
            }
        } else {
            platform::park_precisely(
                (if tend_at > now { wake_at.min(tend_at) } else { wake_at } - clock.now()).to_duration(),
            );
        }
    }
}
