//! Cues to MIDI messages, for files and for devices alike.

mod channel;
mod zone;

use rustc_hash::FxHashMap;

use crate::perform::{Action, Attack, Clock, Cue, Move, NoteId};
use crate::score::fold;
use bpd_model::control::Message;
use bpd_model::param::{Level, Moving};
use bpd_model::timbre::DRUM_CHANNEL;
use bpd_model::tuning::Pitch;
use bpd_model::units::{Beats, Cents, Hertz, Seconds};
use channel::Channel;
use zone::Zone;

/// A message of up to three bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bytes([u8; 3]);

const SONG_POSITION: u8 = 0xf2;
const REAL_TIME: [(u8, Clock); 4] =
    [(0xf8, Clock::Tick), (0xfa, Clock::Start), (0xfb, Clock::Continue), (0xfc, Clock::Stop)];

pub fn read_clock(bytes: &[u8]) -> Option<Clock> {
    match *bytes {
        [SONG_POSITION, low, high] => Some(Clock::Position(u16::from(high & 127) << 7 | u16::from(low & 127))),
        [status] => REAL_TIME.iter().find(|(known, _)| *known == status).map(|(_, clock)| *clock),
        _ => None,
    }
}

impl Bytes {
    fn of_clock(clock: Clock) -> Self {
        let sixteenths = if let Clock::Position(sixteenths) = clock { sixteenths } else { 0 };
        let status = REAL_TIME.iter().find(|(_, known)| *known == clock).map_or(SONG_POSITION, |(status, _)| *status);
        Self([status, (sixteenths & 127) as u8, (sixteenths >> 7 & 127) as u8])
    }

    pub fn as_slice(&self) -> &[u8] {
        &self.0[..match self.0[0] {
            0xc0..0xe0 => 2,
            0xf8.. => 1,
            _ => 3,
        }]
    }

    pub fn is_note_on(self) -> bool {
        self.0[0] >> 4 == 9
    }

    /// From 0.
    pub fn channel(self) -> usize {
        usize::from(self.0[0] & 0xf)
    }
}

/// A cable carries about a thousand messages a second, for all its channels.
const THINNED_INTERVAL: Seconds = Seconds::from_millis(19.5);

pub type Out<'a> = dyn FnMut(Bytes) + 'a;

#[derive(Clone, Copy)]
struct Held {
    channel: usize,
    key: u8,
    off_velocity: u8,
    /// For a note on a channel of its own: how far it lies from its key, and its written range of bend.
    retuning: Option<(Cents, Cents)>,
    written_channel: usize,
}

pub struct Encoder {
    /// Sixteen, which are too large for the stack.
    channels: Vec<Channel>,
    held: FxHashMap<NoteId, Held>,
    zone: Zone,
    /// When each level of each channel last moved.
    moves: FxHashMap<(usize, Moving, u8), Seconds>,
}

impl Default for Encoder {
    fn default() -> Self {
        Self {
            channels: (0..16).map(Channel::new).collect(),
            held: FxHashMap::default(),
            zone: Zone::default(),
            moves: FxHashMap::default(),
        }
    }
}

fn written_channel(channel: u16) -> usize {
    usize::from(channel.clamp(1, 16)) - 1
}

fn nearest_key(key: f64) -> u8 {
    // Most are whole, and rounding is slow.
    fold(if key == f64::from(key as i32) { key as i32 } else { key.round() as i32 }) as u8
}

impl Encoder {
    pub fn encode(&mut self, cue: &Cue, out: &mut Out) {
        match &cue.action {
            Action::Attack(attack) => self.attack(attack, cue.beat, out),
            Action::Release(id) => {
                if let Some(held) = self.held.remove(id) {
                    self.channels[held.channel].release(held.key, held.off_velocity, cue.beat, out);
                }
            }
            Action::Move(moved) => self.glide(moved, cue.at, out),
            Action::Message(Message::Program { channel, program }) => {
                self.channels[written_channel((*channel).into())].program(*program, out)
            }
            Action::Message(Message::Controller { channel, number, value }) => {
                self.channels[written_channel((*channel).into())].written_controller(*number, *value, out);
            }
            Action::BeginChase => self.channels.iter_mut().for_each(Channel::begin_chase),
            Action::EndChase => {
                for channel in self.channels.iter_mut() {
                    channel.end_chase(out);
                }
            }
            Action::Silence => {
                self.held.clear();
                for channel in self.channels.iter_mut() {
                    channel.silence(out);
                }
            }
            Action::Panic => {
                for channel in self.channels.iter_mut() {
                    channel.panic(out);
                }
            }
            Action::Clock(clock) => out(Bytes::of_clock(*clock)),
            Action::Fade(..) | Action::Choke(_) | Action::Remix(..) | Action::Pulse(_) | Action::Entry(_) => {}
        }
    }

    /// For a device that has been away: it may hold old notes, and may have forgotten its settings.
    pub fn restore(&mut self, out: &mut Out) {
        self.held.clear();
        self.zone = Zone::default();
        for channel in self.channels.iter_mut() {
            channel.restore(out);
        }
    }

    fn attack(&mut self, Attack { id, note, score, .. }: &Attack, beat: Beats, out: &mut Out) {
        let drum = || Some(Pitch::of_key(score.sound(note.sym).stroke?.key?.into(), Hertz::CONCERT_A));
        let Some(pitch) = note.pitch.or_else(drum) else { return };
        if note.velocity < 1.0 {
            return;
        }
        let channel = if note.pitch.is_none() && note.channel == 1 { DRUM_CHANNEL } else { note.channel };
        let patch = score.patch(note);
        let written = written_channel(channel);
        let mut levels = note.levels;
        let (channel, key, retuning) = if pitch.is_retuned || patch.detune.0 != 0.0 {
            let exact = pitch.key + patch.detune.0 / 100.0;
            let nearest = (exact + Cents::of_bend(note.levels[Level::Bend], patch.bend_range).0 / 100.0).round();
            let retuning = (Cents(100.0 * (exact - nearest)), patch.bend_range);
            levels[Level::Bend] = zone::bend(retuning, note.levels[Level::Bend]);
            let key = fold(nearest as i32) as u8;
            // One pitch on one written channel is one key, whichever channel it has been given.
            let is_same =
                |other: &&Held| (other.key, other.written_channel, other.retuning) == (key, written, Some(retuning));
            let channel = self.held.values().find(is_same).map(|same| same.channel).unwrap_or_else(|| {
                self.zone.channel_for(&mut self.channels, score.plain_channels, levels[Level::Bend], out)
            });
            (channel, key, Some(retuning))
        } else {
            (written, nearest_key(pitch.key), None)
        };
        let held = Held { channel, key, off_velocity: patch.off_velocity, retuning, written_channel: written };
        let mut program = patch.program;
        if program.is_none() && held.retuning.is_some() {
            program = self.channels[written].last_program();
        }
        let channel = &mut self.channels[held.channel];
        if let Some(program) = program.filter(|program| channel.last_program() != Some(*program)) {
            channel.program(program, out);
        }
        for (number, value) in patch.controllers.iter() {
            channel.controller(*number, *value, out);
        }
        for level in Level::ALL {
            let is_wanted = score.sets_level[level] || (level == Level::Bend && held.retuning.is_some());
            if (is_wanted || channel.has_sent(level)) && (held.retuning.is_some() || !channel.is_gliding(level, beat)) {
                channel.level(level, patch.level_controllers[level], levels[level], out);
            }
        }
        channel.strike(held.key, note.velocity.min(127.0) as u8, beat, note.strikes_again, out);
        self.held.insert(*id, held);
    }

    fn glide(&mut self, moved: &Move, at: Seconds, out: &mut Out) {
        let held = moved.note.and_then(|id| self.held.get(&id));
        let value = match held.and_then(|held| held.retuning) {
            Some(retuning) if moved.moving == Moving::Level(Level::Bend) => zone::bend(retuning, moved.value),
            _ => moved.value,
        };
        let index = held.map_or(written_channel(moved.channel), |held| held.channel);
        let last = self.moves.entry((index, moved.moving, moved.controller)).or_insert(Seconds(f64::MIN));
        if moved.may_be_thinned && at >= *last && at - *last < THINNED_INTERVAL {
            return;
        }
        *last = at;
        let channel = &mut self.channels[index];
        let as_byte = |value: f32| value.round().clamp(0.0, 127.0) as u8;
        match moved.moving {
            // From 200 Hz to 4 kHz, which is what a CV object spans.
            Moving::Cutoff => channel.controller(moved.controller, as_byte((value - 200.0) / 3800.0 * 127.0), out),
            Moving::Controller => channel.controller(moved.controller, as_byte(value), out),
            Moving::Level(level) => {
                channel.glide_until(level, moved.until);
                channel.level(level, moved.controller, value, out);
            }
        }
    }
}
