//! Follows MIDI clock, start, stop and song position.

use std::time::{Duration, Instant};

use crossbeam_channel::Sender;
use midir::{Ignore, MidiInput, MidiInputConnection};

use super::Signal;
use super::estimate::{Estimate, Line};
use crate::live::conductor::Event;
use crate::midi::read_clock;
use crate::out::MasterClock;
use crate::perform::{Clock, TempoMap};
use crate::platform;
use crate::units::{Beats, Bpm, Seconds};

/// A clock that has been silent for so long is lost. It is a tick at 5 beats a minute.
const SILENCE: Seconds = Seconds(0.5);
/// Fewer ticks than this say little about the tempo, so the last one that was known is kept.
const LEAST_TICKS: usize = 6;
const RESCAN: Duration = Duration::from_millis(500);
const CLIENT: &str = "bpd-clock";

pub struct Follower {
    estimate: Estimate,
    /// As of the last tick.
    map: TempoMap,
    /// Of the next tick, if the sender plays.
    position: i64,
    is_playing: bool,
    /// Whether the next tick is the first since it was told to play.
    is_starting: bool,
    /// Counts on while the sender is stopped, so that bpd can still be started on its beat.
    idle_ticks: i64,
    last_tick: Option<Seconds>,
}

fn beats(ticks: i64) -> Beats {
    let a_beat = i64::from(Clock::TICKS_A_BEAT);
    Beats::whole(ticks / a_beat) + Beats::ONE.scaled((ticks % a_beat) as u32, Clock::TICKS_A_BEAT)
}

impl Follower {
    pub fn new(tempo: Bpm) -> Self {
        let (estimate, map) = (Estimate::default(), TempoMap::from_zero(tempo));
        Self { estimate, map, position: 0, is_playing: false, is_starting: false, idle_ticks: 0, last_tick: None }
    }

    pub fn hear(&mut self, message: Clock, time: Seconds) -> Vec<Signal> {
        let was_playing = self.is_playing;
        let position = match message {
            Clock::Tick => return vec![self.tick(time)],
            Clock::Stop => {
                (self.is_playing, self.is_starting) = (false, false);
                return vec![Signal::Halt];
            }
            Clock::Continue => {
                (self.is_playing, self.is_starting) = (true, self.is_starting || !was_playing);
                return Vec::new();
            }
            Clock::Start => 0,
            Clock::Position(sixteenths) => i64::from(sixteenths) * i64::from(Clock::TICKS_A_SIXTEENTH),
        };
        self.is_playing |= message == Clock::Start;
        (self.position, self.is_starting) = (position, self.is_playing);
        was_playing.then_some(Signal::Halt).into_iter().chain([Signal::Locate(beats(position))]).collect()
    }

    fn tick(&mut self, time: Seconds) -> Signal {
        let is_starting = std::mem::take(&mut self.is_starting);
        let gap = self.last_tick.replace(time).map_or(SILENCE, |last| time - last);
        // A sender starts its ticks afresh when it starts to play.
        if is_starting || gap >= SILENCE {
            self.estimate.restart();
        }
        // The music has gone on without the clock, and takes it up where it stands.
        if !is_starting && gap >= SILENCE && self.is_playing {
            self.position = self.map.beat_at(time).round_to(beats(1)).count(beats(1));
        }
        self.estimate.add(time);
        let ticks = self.position + if self.is_playing { 0 } else { self.idle_ticks };
        (self.position, self.idle_ticks) =
            if self.is_playing { (ticks + 1, 0) } else { (self.position, self.idle_ticks + 1) };
        self.map = match self.estimate.line().filter(|_| self.estimate.len() >= LEAST_TICKS) {
            Some(Line { latest, period }) => {
                let tempo = Bpm::clamped(60.0 / (period.0 * f64::from(Clock::TICKS_A_BEAT)));
                TempoMap { beat: beats(ticks), time: latest, tempo }
            }
            None => TempoMap { beat: beats(ticks), time, ..self.map },
        };
        if is_starting { Signal::Run(self.map) } else { Signal::Beats(self.map) }
    }

    pub fn is_lost(&self, now: Seconds) -> bool {
        self.is_playing && self.last_tick.is_some_and(|last| now - last >= SILENCE)
    }
}

type Heard = Sender<(Clock, Seconds)>;

/// A port by part of its name, or else a virtual one.
fn connect(
    wanted: Option<&str>,
    clock: &MasterClock,
    heard: &Heard,
) -> Result<(MidiInputConnection<()>, String), String> {
    let mut client = MidiInput::new(CLIENT).map_err(|_| "this machine has no MIDI system running")?;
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
    let named = client.ports().into_iter().filter_map(|port| Some((client.port_name(&port).ok()?, port)));
    let found = named
        .filter(|(name, _)| name.to_lowercase().contains(&wanted.to_lowercase()))
        .min_by_key(|(name, _)| name.len());
    let (name, port) = found.ok_or_else(|| format!("no port has `{wanted}` in its name"))?;
    Ok((client.connect(&port, "in", receiver, ()).map_err(|error| error.to_string())?, name))
}

fn is_present(lookout: &mut Option<MidiInput>, name: &str) -> bool {
    *lookout = lookout.take().or_else(|| MidiInput::new("bpd-lookout").ok());
    lookout
        .as_ref()
        .is_some_and(|lookout| lookout.ports().iter().any(|port| lookout.port_name(port).is_ok_and(|own| own == name)))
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
    std::thread::Builder::new()
        .name("bpd-sync".into())
        .spawn::<_, Option<()>>(work)
        .expect("the system can start a thread");
}
