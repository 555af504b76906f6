//! Ableton Link. Its library is GPL, so this file is only in builds with the feature `link`.

use std::time::{Duration, Instant};

use crossbeam_channel::{RecvTimeoutError, Sender};
use rusty_link::{AblLink, SessionState};

use crate::live::inbox::EventSender;
use crate::out::MasterClock;
use bpd_core::perform::TempoMap;
use bpd_core::units::{Beats, Bpm};
use bpd_live::event::{Event, Signal};

const POLL: Duration = Duration::from_millis(10);
/// The first note waits so long for a session to be found, whose phase it would otherwise have to catch up with.
const DISCOVERY: Duration = Duration::from_millis(1200);
/// A session's phase agrees with that for every quantum which divides this one, and so for every usual bar.
const QUANTUM: f64 = 55_440.0;

pub fn spawn(tempo: Bpm, clock: MasterClock, events: EventSender) -> Sender<Bpm> {
    let (proposals, proposed) = crossbeam_channel::bounded::<Bpm>(64);
    let work = move || {
        let link = AblLink::new(tempo.get());
        let mut state = SessionState::new();
        let mut peers = 0;
        link.enable(true);
        tracing::info!("sync: Link is on. The written tempo is ignored");
        let start = Instant::now();
        while link.num_peers() == 0 && start.elapsed() < DISCOVERY {
            std::thread::sleep(POLL);
        }
        loop {
            let proposal = match proposed.recv_timeout(POLL) {
                Err(RecvTimeoutError::Disconnected) => return,
                proposal => proposal.ok(),
            };
            link.capture_app_session_state(&mut state);
            if let Some(tempo) = proposal {
                state.set_tempo(tempo.get(), link.clock_micros());
                link.commit_app_session_state(&state);
            }
            if link.num_peers() != peers {
                peers = link.num_peers();
                tracing::info!("sync: Link has {peers} other {}", if peers == 1 { "peer" } else { "peers" });
            }
            let before = clock.now();
            let micros = link.clock_micros();
            let time = clock.now();
            // A reading during which the thread was put aside tells nothing.
            if (time - before).0 < 50e-6 {
                let beat = Beats::from_f64(state.beat_at_time(micros, QUANTUM));
                let estimate = TempoMap { beat, time, tempo: Bpm::clamped(state.tempo()) };
                events.send(Event::Sync(Signal::Beats(estimate))).ok();
            }
        }
    };
    crate::threads::spawn("sync", work);
    proposals
}
