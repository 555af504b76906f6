//! Where the scheduler's cues go: to the card, to Web MIDI, and back to the conductor when they are heard.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::rc::Rc;

use crossbeam_channel::{Receiver, Sender};

use crate::host::{self, Channel};
use crate::parcel::{Packer, Readings};
use bpd_core::chance::Key;
use bpd_core::config::Target;
use bpd_core::midi::{Bytes, Encoder};
use bpd_core::perform::{Action, Cue};
use bpd_core::synth::Timed;
use bpd_core::units::Seconds;
use bpd_live::output::{Devices, Output, OutputState};

/// The time that a knob takes to reach the card, with room for the blocks that a browser renders in one go.
const KNOB_LEAD: Seconds = Seconds::from_millis(40.0);
/// A browser cannot take back a MIDI message, so it gets each only this long before its time.
const MIDI_LEAD: Seconds = Seconds::from_millis(60.0);

#[derive(Default)]
pub struct Sound(Packer);

impl Output for Sound {
    fn send(&mut self, cue: &Cue) -> bool {
        if let Some(timed) = Timed::of(cue) {
            self.0.send(timed);
        }
        true
    }

    fn flush(&mut self) {}

    fn knob_lead(&self) -> Seconds {
        KNOB_LEAD
    }
}

/// The scheduler's end of a [`Queue`].
pub struct Relay(Sender<Cue>);

impl Output for Relay {
    fn send(&mut self, cue: &Cue) -> bool {
        self.0.send(cue.clone()).is_ok()
    }

    fn flush(&mut self) {}
}

/// Holds cues until their time.
pub struct Queue {
    sent: Receiver<Cue>,
    waiting: VecDeque<Cue>,
}

impl Queue {
    pub fn new() -> (Self, Relay) {
        let (sender, sent) = crossbeam_channel::unbounded();
        (Self { sent, waiting: VecDeque::new() }, Relay(sender))
    }

    pub fn next_before(&mut self, time: Seconds) -> Option<Cue> {
        for cue in self.sent.try_iter() {
            if let Action::Silence = cue.action {
                self.waiting.retain(Cue::is_at_once);
            }
            self.waiting.push_back(cue);
        }
        self.waiting.pop_front_if(|cue| cue.at <= time)
    }
}

pub struct Midi {
    queue: Queue,
    encoder: Encoder,
    /// The time of the last message. A note's end must not overtake its start.
    latest: Seconds,
}

impl Midi {
    pub fn new(queue: Queue) -> Self {
        Self { queue, encoder: Encoder::default(), latest: Seconds(0.0) }
    }

    /// `extra` is for when the player may be busy for a while.
    pub fn send_due(&mut self, now: Seconds, extra: Seconds, meters: &Meters) {
        while let Some(cue) = self.queue.next_before(now + MIDI_LEAD + extra) {
            if let Action::Attack(attack) = &cue.action {
                meters.reach(attack.note.velocity / 127.0);
            }
            self.latest = self.latest.max(cue.at).max(now);
            self.encoder.encode(&cue, &mut |bytes| send_midi(self.latest, bytes.as_slice()));
        }
    }

    /// Releases what sounds.
    pub fn finish(&mut self) {
        let sink = &mut |bytes: Bytes| send_midi(self.latest, bytes.as_slice());
        self.encoder.encode(&Cue::at_once(Action::Silence), sink);
        self.encoder.finish(sink);
    }
}

pub fn send_midi(time: Seconds, bytes: &[u8]) {
    host::send_json(Channel::Page, &("/bpd/midi", time, bytes));
}

/// The readings of the one output. Its clones share them.
#[derive(Clone)]
pub struct Meters {
    target: Target,
    readings: Rc<RefCell<Readings>>,
}

impl Meters {
    pub fn new(target: Target) -> Self {
        Self { target, readings: Rc::default() }
    }

    fn reach(&self, level: f32) {
        self.add(Readings { peak: level, ..Readings::default() });
    }

    pub fn add(&self, new: Readings) {
        let mut all = self.readings.borrow_mut();
        all.peak = all.peak.max(new.peak);
        all.tracks.extend(new.tracks);
        all.dropped += new.dropped;
    }
}

impl Devices for Meters {
    fn states(&self) -> Vec<OutputState> {
        vec![OutputState { name: self.target.to_string(), is_up: true, xruns: 0 }]
    }

    fn dropped(&self) -> u64 {
        self.readings.borrow().dropped
    }

    fn take_meters(&self) -> Vec<(f32, Seconds)> {
        vec![(std::mem::take(&mut self.readings.borrow_mut().peak), Seconds(0.0))]
    }

    fn take_track_levels(&self) -> Vec<(Key, f32)> {
        self.readings.borrow_mut().tracks.drain(..).map(|level| (level.track, level.peak)).collect()
    }
}
