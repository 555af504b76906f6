//! Listens for MIDI clock on a port, which may come and go.

use std::time::{Duration, Instant};

use crossbeam_channel::Sender;
use midir::{Ignore, MidiInput, MidiInputConnection};

use super::follower::Follower;
use crate::live::conductor::Event;
use crate::out::{MasterClock, ports};
use crate::platform;
use bpd_core::midi::read_clock;
use bpd_core::perform::Clock;
use bpd_core::units::{Bpm, Seconds};

const RESCAN: Duration = Duration::from_millis(500);
const CLIENT: &str = "bpd-clock";

type Heard = Sender<(Clock, Seconds)>;

/// A port by part of its name, or else a virtual one.
fn connect(
    wanted: Option<&str>,
    clock: &MasterClock,
    heard: &Heard,
) -> Result<(MidiInputConnection<()>, String), String> {
    let mut client = MidiInput::new(CLIENT).map_err(|_| ports::NO_SYSTEM)?;
    client.ignore(Ignore::SysexAndActiveSense);
    let (clock, heard) = (clock.clone(), heard.clone());
    // This may be the MIDI system's own real-time thread, which must not wait.
    let receiver =
        move |_, bytes: &[u8], (): &mut ()| _ = read_clock(bytes).map(|message| heard.try_send((message, clock.now())));
    let Some(wanted) = wanted else {
        let own =
            platform::virtual_input(client, "in", receiver).ok_or("this system has no virtual ports, so name one")?;
        return Ok((own, format!("the virtual port `{CLIENT}`")));
    };
    let (name, port) = ports::find(ports::all(&client), wanted)?;
    Ok((client.connect(&port, "in", receiver, ()).map_err(|error| error.to_string())?, name))
}

fn is_present(lookout: &mut Option<MidiInput>, name: &str) -> bool {
    *lookout = lookout.take().or_else(|| MidiInput::new(ports::LOOKOUT).ok());
    lookout.as_ref().is_some_and(|lookout| ports::has(lookout, name))
}

pub fn spawn(wanted: Option<String>, tempo: Bpm, clock: MasterClock, events: Sender<Event>) {
    let work = move || {
        platform::silence_sound_libraries();
        platform::raise_priority();
        let ((heard, messages), mut follower) = (crossbeam_channel::bounded(1024), Follower::new(tempo));
        let (mut port, mut lookout, mut is_lost, mut scan_at) = (Err(String::new()), None, false, Instant::now());
        loop {
            if let Ok((message, time)) = messages.recv_deadline(scan_at) {
                follower
                    .hear(message, time)
                    .into_iter()
                    .try_for_each(|signal| events.send(Event::Sync(signal)).ok())?;
                // While messages come, the port is there.
                scan_at = Instant::now() + RESCAN;
            } else {
                scan_at = Instant::now() + RESCAN;
                if !port
                    .as_ref()
                    .is_ok_and(|(_, name): &(_, String)| wanted.is_none() || is_present(&mut lookout, name))
                {
                    let was_told =
                        std::mem::replace(&mut port, Err(String::new())).is_err_and(|reason| !reason.is_empty());
                    port = connect(wanted.as_deref(), &clock, &heard);
                    match &port {
                        Ok((_, name)) => tracing::info!("sync: listening for MIDI clock on {name}"),
                        Err(reason) if !was_told => tracing::warn!("sync: {reason}, and bpd keeps trying"),
                        Err(_) => {}
                    }
                }
            }
            match (std::mem::replace(&mut is_lost, follower.is_lost(clock.now())), is_lost) {
                (false, true) => tracing::warn!("sync: the MIDI clock has gone. The music goes on at its last tempo"),
                (true, false) => tracing::info!("sync: the MIDI clock is back"),
                _ => {}
            }
        }
    };
    crate::threads::spawn::<Option<()>>("sync", work);
}
