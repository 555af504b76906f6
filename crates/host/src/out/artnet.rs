//! DMX over Art-Net. A note holds the slot of its channel at its velocity; of several, the highest wins.

use std::time::{Duration, Instant};

use rustc_hash::FxHashMap;

use super::udp::Peer;
use super::worker::Trouble;
use super::{MasterClock, Transport};
use bpd_core::config::Endpoint;
use bpd_core::grammar::{Role, SCENE_VOLUME};
use bpd_core::param::{Level, Moving};
use bpd_core::perform::{Action, Attack, Cue, NoteId};

const SLOTS: usize = 512;
/// A node takes a longer silence for a lost source.
const REPEAT: Duration = Duration::from_millis(700);
/// A DMX line carries some 44 frames a second, so a fade sends no more.
const FADE_INTERVAL: Duration = Duration::from_millis(23);

struct Light {
    slot: usize,
    velocity: f32,
    volume: f32,
}

pub struct Artnet {
    peer: Peer,
    lit: FxHashMap<NoteId, Light>,
    /// Whether a note has begun or ended since the last frame.
    has_switched: bool,
    sent: Option<(Instant, [u8; SLOTS])>,
    sequence: u8,
    fault: Option<String>,
}

impl Artnet {
    pub fn new(node: Endpoint) -> Self {
        Self {
            peer: Peer::new(node),
            lit: FxHashMap::default(),
            has_switched: false,
            sent: None,
            sequence: 0,
            fault: None,
        }
    }

    fn frame(&self) -> [u8; SLOTS] {
        let mut frame = [0; SLOTS];
        for light in self.lit.values() {
            let level = light.velocity * 255.0 / 127.0 * light.volume / SCENE_VOLUME as f32;
            frame[light.slot] = frame[light.slot].max(level.round() as u8);
        }
        frame
    }
}

impl Transport for Artnet {
    fn deliver(&mut self, cue: &Cue, _: &MasterClock) {
        match &cue.action {
            Action::Attack(attack @ Attack { id, note, score, .. })
                if matches!(score.sound(note.sym).role, Role::Plays) =>
            {
                let volume =
                    if attack.sets_level()[Level::Volume] { note.levels[Level::Volume] } else { SCENE_VOLUME as f32 };
                self.lit.insert(
                    *id,
                    Light { slot: usize::from(note.channel).clamp(1, SLOTS) - 1, velocity: note.velocity, volume },
                );
            }
            Action::Release(id) => drop(self.lit.remove(id)),
            Action::Silence => self.lit.clear(),
            Action::Move(moved) if moved.moving == Moving::Level(Level::Volume) => {
                if let Some(light) = moved.note.and_then(|id| self.lit.get_mut(&id)) {
                    light.volume = moved.value;
                }
                return;
            }
            _ => return,
        }
        self.has_switched = true;
    }

    /// One frame for all that changed at one time, so that a light does not flicker between two notes.
    fn flush(&mut self) {
        const ART_DMX: &[u8] = b"Art-Net\0\x00\x50\x00\x0e";
        let frame = self.frame();
        let has_switched = std::mem::take(&mut self.has_switched);
        let is_due = |(time, sent): &(Instant, [u8; SLOTS])| {
            time.elapsed() > REPEAT || (*sent != frame && (has_switched || time.elapsed() > FADE_INTERVAL))
        };
        if self.sent.as_ref().is_none_or(is_due) {
            // Sequence 0 would turn the node's reordering off.
            self.sequence = self.sequence % u8::MAX + 1;
            let packet = [ART_DMX, &[self.sequence, 0, 0, 0], &(SLOTS as u16).to_be_bytes(), &frame].concat();
            self.fault =
                self.peer.connect().and_then(|()| self.peer.send_bytes(&packet)).err().map(|error| error.to_string());
            self.sent = Some((Instant::now(), frame));
        }
    }

    fn tend(&mut self) -> Option<Result<String, Trouble>> {
        self.flush();
        Some(match self.fault.clone() {
            Some(reason) => Err(Trouble { reason, advice: "Check that an Art-Net node listens there." }),
            None => Ok("universe 0".to_owned()),
        })
    }

    fn close(&mut self) {
        self.flush();
    }
}
