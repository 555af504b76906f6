//! Ableton Link. Its library is GPL, so this file is only in builds with the feature `link`.

use std::time::{Duration, Instant};

use crossbeam_channel::{RecvTimeoutError, Sender};
use rusty_link::{AblLink, SessionState};

use super::Signal;
use crate::live::conductor::Event;
use crate::out::MasterClock;
use bpd_core::perform::TempoMap;
use bpd_core::units::{Beats, Bpm};

const POLL: Duration = Duration::from_millis(10);
/// The first note waits so long for a session to be found, whose phase it would otherwise have to catch up with.
const DISCOVERY: Duration = Duration::from_millis(1200);
/// A session's phase agrees with that for every quantum which divides this one, and so for every usual bar.
const QUANTUM: f64 = 55_440.0;

pub fn spawn(tempo: Bpm, clock: MasterClock, events: Sender<Event>) -> Sender<Bpm> {
    let (proposals, proposed) = crossbeam_channel::bounded::<Bpm>(64);
    let work = move || {
        let (link, mut state, mut peers) = (AblLink::new(tempo.get()), SessionState::new(), 0);
        link.enable(true);
        tracing::info!("sync: Link is on. The written tempo is ignored");
        let start = Instant::now();
        while link.num_peers() == 0 && start.elapsed() < DISCOVERY {
            std::thread::sleep(POLL);
        }
        loop {
            let proposal = match proposed.recv_timeout(POLL) {
                Err(RecvTimeoutError::Disconnected) => return None,
                proposal => proposal.ok(),
            };
            link.capture_app_session_state(&mut state);
            if let Some(tempo) = proposal {
                state.set_tempo(tempo.get(), link.clock_micros());
                link.commit_app_session_state(&state);
            }
            if std::mem::replace(&mut peers, link.num_peers()) != peers {
                tracing::info!("sync: Link has {peers} other {}", if peers == 1 { "peer" } else { "peers" });
            }
            let (before, micros, time) = (clock.now(), link.clock_micros(), clock.now());
            // A reading during which the thread was put aside tells nothing.
            if (time - before).0 < 50e-6 {
                let beat = Beats::from_f64(state.beat_at_time(micros, QUANTUM));
                events
                    .send(Event::Sync(Signal::Beats(TempoMap { beat, time, tempo: Bpm::clamped(state.tempo()) })))
                    .ok()?;
            }
        }
    };
    crate::threads::spawn::<Option<()>>("sync", work);
    proposals
}
