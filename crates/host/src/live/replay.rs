//! Plays a logged performance on devices.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use super::log::Log;
use super::routing::{MONITOR, Routing};
use super::scheduler::{Gesture, Order, Outputs};
use crate::out::{MasterClock, Transport, Workers};
use crate::platform;
use bpd_core::config::{Config, Target};
use bpd_core::perform::{Action, Cue, Routes};
use bpd_core::source::Report;
use bpd_core::units::Seconds;

const TICK: Duration = Duration::from_millis(5);

/// If there are any `targets`, they replace the routing of the log's pieces.
pub fn replay(
    log: &Log,
    targets: Vec<Target>,
    config: &Config,
    monitor: impl Transport + Send + 'static,
    quit: &AtomicBool,
) -> Result<(), Report> {
    let (clock, workers, mut outputs) = (MasterClock::default(), Workers::default(), Outputs::default());
    let mut routing = Routing::new(targets, config, workers.opener(config, &clock));
    let (recording, warnings) =
        log.perform(true, &mut |grammar| Some(routing.routes(grammar))).inspect_err(|_| workers.close())?;
    if !warnings.is_empty() {
        tracing::warn!(target: "report", "{warnings}");
    }
    for order in routing.orders {
        match order {
            Order::Attach(slot, output) => outputs.attach(slot, output),
            Order::Make(_, Gesture::Delay(routes, delay)) => outputs.delay(routes, delay),
            _ => {}
        }
    }
    workers.wait_for_devices(quit);
    outputs.attach(MONITOR, workers.attend(monitor, &clock));
    platform::raise_priority();
    let (lookahead, lag) = (config.lookahead + clock.lead() + outputs.lead(), outputs.lag());
    let zero = super::scheduler::on_a_frame(clock.now() + lookahead);
    let wait_until = |time: Seconds, outputs: &mut Outputs| {
        while clock.now() < time && !quit.load(Relaxed) {
            outputs.flush();
            std::thread::sleep(TICK.min((time - clock.now()).to_duration()));
        }
    };
    for recorded in recording.cues.iter().take_while(|_| !quit.load(Relaxed)) {
        let (at, is_silence) = (zero + recorded.cue.at, matches!(recorded.cue.action, Action::Silence));
        wait_until(if is_silence { at } else { at - lookahead }, &mut outputs);
        outputs.send(&Cue { at: if is_silence { Seconds(0.0) } else { at }, ..recorded.cue.clone() }, recorded.routes);
    }
    wait_until(zero + recording.cues.last().map_or(Seconds(0.0), |last| last.cue.at) + lag + lookahead, &mut outputs);
    workers.let_ring(quit);
    outputs.send(&Cue::at_once(Action::Silence), Routes::ALL);
    outputs.flush();
    workers.close();
    Ok(())
}
