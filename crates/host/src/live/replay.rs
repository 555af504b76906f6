//! Plays a logged performance on devices.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use super::log::Log;
use crate::out::{MasterClock, Transport, Workers};
use crate::platform;
use bpd_core::config::{Config, Target};
use bpd_core::perform::{Action, Cue, Routes};
use bpd_core::source::Report;
use bpd_core::units::Seconds;
use bpd_live::routing::{MONITOR, Routing};
use bpd_live::scheduler::{Order, Outputs, TransportAction};

const TICK: Duration = Duration::from_millis(5);

/// If there are any `targets`, they replace the routing of the log's pieces.
pub fn replay(
    log: &Log,
    targets: Vec<Target>,
    config: &Config,
    monitor: impl Transport + Send + 'static,
    quit: &AtomicBool,
) -> Result<(), Report> {
    let clock = MasterClock::default();
    let workers = Workers::default();
    let mut outputs = Outputs::default();
    let mut routing = Routing::new(targets, config, workers.opener(config, &clock));
    let (music, warnings) = log.music_for_devices(&mut routing, config).inspect_err(|_| workers.close())?;
    if !warnings.is_empty() {
        tracing::warn!(target: "report", "{warnings}");
    }
    for order in routing.take_orders() {
        match order {
            Order::Attach(slot, output) => outputs.attach(slot, output),
            Order::Transport(_, TransportAction::Delay(routes, delay)) => outputs.delay(routes, delay),
            _ => {}
        }
    }
    workers.wait_for_devices(quit);
    outputs.attach(MONITOR, workers.attend(monitor, &clock));
    platform::raise_priority();
    let lookahead = config.lookahead + clock.lead() + outputs.lead();
    let lag = outputs.lag();
    let zero = bpd_live::scheduler::on_a_frame(clock.now() + lookahead);
    let wait_until = |time: Seconds, outputs: &mut Outputs| {
        while clock.now() < time && !quit.load(Relaxed) {
            outputs.flush();
            std::thread::sleep(TICK.min((time - clock.now()).to_duration()));
        }
    };
    let mut last = zero;
    let played = music.try_play_live(|cue, routes| {
        last = zero + cue.at;
        if let Action::Silence = cue.action {
            wait_until(last, &mut outputs);
            outputs.send(&Cue::at_once(Action::Silence), routes);
        } else {
            wait_until(last - lookahead, &mut outputs);
            outputs.send(&Cue { at: last, ..cue.clone() }, routes);
        }
        if quit.load(Relaxed) { Err(()) } else { Ok(()) }
    });
    if played.is_ok() {
        wait_until(last + lag + lookahead, &mut outputs);
    }
    workers.let_ring(quit);
    outputs.send(&Cue::at_once(Action::Silence), Routes::ALL);
    outputs.flush();
    workers.close();
    Ok(())
}
