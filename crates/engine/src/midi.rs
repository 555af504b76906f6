//! Cues to MIDI messages, for files and for devices alike.
//!
//! A piece writes on sixteen channels, and MIDI has sixteen, but they are not the same: a retuned note is sent on a
//! channel of its own. A `WrittenChannel` is what the piece has set, and a `Channel` what the instrument has been told.

mod bytes;
mod channel;
mod controllers;
mod key;
mod written;
mod zone;

use rustc_hash::FxHashMap;

pub use bytes::{Bytes, Owner, TrackId, read_clock};

use crate::perform::{Action, Attack, Cue, Move, NoteId};
use bpd_model::control::{Message, PEDAL_DOWN};
use bpd_model::param::{Level, Moving};
use bpd_model::units::{Beats, Cents, Seconds};
use bytes::Out;
use channel::Channel;
use controllers::BANK;
use key::{KeyAndBend, key_and_bend};
use written::WrittenChannel;
use zone::{MANAGER, Retuning, Zone};

/// A cable carries about a thousand messages a second, for all its channels.
const THINNED_INTERVAL: Seconds = Seconds::from_millis(19.5);
const CHANNELS: usize = 16;

pub type Sink<'a> = dyn FnMut(Bytes) + 'a;

#[derive(Clone, Copy)]
struct Held {
    track: TrackId,
    /// The index of the channel on which it is sent.
    channel: usize,
    /// The index of the channel on which it is written.
    written: usize,
    key: u8,
    off_velocity: u8,
    retuning: Option<Retuning>,
}

pub struct Encoder {
    channels: Vec<Channel>,
    written: Vec<WrittenChannel>,
    held: FxHashMap<NoteId, Held>,
    zone: Zone,
    /// Whether no plain note is on the zone's manager channel.
    is_manager_free: bool,
    is_chasing: bool,
    /// When each level of each channel last moved.
    moves: FxHashMap<(usize, Moving, u8), Seconds>,
}

impl Default for Encoder {
    fn default() -> Self {
        Self {
            channels: (0..CHANNELS).map(Channel::new).collect(),
            written: (0..CHANNELS).map(|_| WrittenChannel::default()).collect(),
            held: FxHashMap::default(),
            zone: Zone::default(),
            is_manager_free: true,
            is_chasing: false,
            moves: FxHashMap::default(),
        }
    }
}

fn index_of(channel: u16) -> usize {
    usize::from(channel).clamp(1, CHANNELS) - 1
}

fn out<'a>(sink: &'a mut Sink) -> Out<'a> {
    Out { owner: Owner::Track(TrackId::default()), sink }
}

impl Encoder {
    pub fn encode(&mut self, cue: &Cue, sink: &mut Sink) {
        let out = &mut out(sink);
        match &cue.action {
            Action::Attack(attack) if attack.unfaded_velocity < 1.0 => self.signal(attack, out),
            Action::Attack(attack) => self.attack(attack, cue.beat, TrackId::default(), out.sink),
            Action::Release(id) => {
                if let Some(held) = self.held.remove(id) {
                    self.channels[held.channel].release(held.track, held.key, held.off_velocity, cue.beat, out);
                }
            }
            Action::Move(moved) => self.glide(moved, cue.at, out),
            Action::Message(Message::Program { channel, program }) => {
                self.program(index_of((*channel).into()), *program, out);
            }
            Action::Message(Message::Controller { channel, number, value }) => {
                self.controller(index_of((*channel).into()), *number, *value, out);
            }
            Action::Message(Message::Transport(transport)) => out.send_clock((*transport).into()),
            Action::AnnounceZone(range) => self.announce_zone(*range, out.sink),
            Action::BeginChase => self.begin_chase(),
            Action::EndChase => self.end_chase(out),
            Action::Silence => {
                self.held.clear();
                for channel in &mut self.channels {
                    channel.silence(out);
                }
                self.begin_chase();
                self.end_chase(out);
            }
            Action::Panic => {
                for channel in &mut self.channels {
                    channel.panic(out);
                    channel.unbend(out);
                }
            }
            Action::Clock(clock) => out.send_clock(*clock),
            Action::Fade(..) | Action::Choke(_) | Action::Remix(..) | Action::Pulse(_) | Action::Entry(_) => {}
            Action::Knob(_) | Action::Sweep(_) | Action::Onset(_) => {}
        }
    }

    /// BP3's pieces cue each other with notes of velocity 0.
    fn signal(&mut self, Attack { note, score, .. }: &Attack, out: &mut Out) {
        if score.grammar.default_sounds.names_are_foreign
            && let Some(KeyAndBend { key, .. }) = key_and_bend(score, note)
        {
            self.channels[index_of(note.midi_channel())].signal(key, out);
        }
    }

    /// It takes a cable 77 ms, so it is best done before the first retuned note, which would otherwise do it.
    pub fn announce_zone(&mut self, range: Cents, sink: &mut Sink) {
        self.zone.announce(range, &mut self.channels, &mut out(sink));
    }

    /// Leaves the instrument in tune and out of MPE, for whatever plays it next.
    pub fn finish(&mut self, sink: &mut Sink) {
        let out = &mut out(sink);
        for channel in &mut self.channels {
            channel.unbend(out);
        }
        self.zone.end(&mut self.channels, out);
    }

    /// For a device that has been away: it may hold old notes, and may have forgotten its settings.
    pub fn restore(&mut self, sink: &mut Sink) {
        self.held.clear();
        for channel in &mut self.channels {
            channel.restore(&mut out(sink));
        }
        if let Some(range) = std::mem::take(&mut self.zone).range() {
            self.announce_zone(range, sink);
        }
    }

    /// [`Self::encode`] calls this for an attack. A file calls it itself, to name the note's track.
    pub fn attack(&mut self, attack: &Attack, beat: Beats, track: TrackId, sink: &mut Sink) {
        let Attack { id, note, score, .. } = attack;
        let Some(KeyAndBend { key, mut bend, retuning }) = key_and_bend(score, note) else { return };
        if note.velocity < 1.0 {
            return;
        }
        let out = &mut Out { owner: Owner::Track(track), sink };
        let style = score.style(note);
        let written = index_of(note.midi_channel());
        let mut held = Held { track, channel: written, written, key, off_velocity: style.off_velocity, retuning };
        if let Some(retuning) = retuning {
            self.zone.announce(score.channels.zone_range, &mut self.channels, out);
            bend = self.zone.bend(retuning, bend);
            held.channel = self.member_for(&held, score.channels.plain, bend, out);
        }

        // A bank, a program and a pedal hold for the notes that follow, wherever those are sent.
        self.written[written].program = style.program.or(self.written[written].program);
        for (number, value) in &style.controllers {
            if BANK.contains(number) {
                self.written[written].set_controller(*number, *value);
            } else if Message::PEDALS.contains(number) {
                self.controller(written, *number, *value, out);
            }
        }
        let channel = &mut self.channels[held.channel];
        channel.take_up(track, written, &self.written[written], out);
        for (number, value) in &style.controllers {
            if !BANK.contains(number) && !Message::PEDALS.contains(number) {
                channel.repeat_controller(*number, *value, out);
            }
        }

        let mut levels = note.levels;
        let mut sets_level = attack.sets_level();
        sets_level[Level::Bend] |= retuning.is_some() || bend != levels[Level::Bend];
        levels[Level::Bend] = bend;
        if sets_level[Level::Bend] {
            channel.bend_range(retuning.and(self.zone.range()).unwrap_or(style.bend_range), out);
        }
        for level in Level::ALL {
            let is_taken_by_a_glide = retuning.is_none() && channel.is_gliding(level, beat);
            if (sets_level[level] || channel.has_sent(level)) && !is_taken_by_a_glide {
                channel.level(level, style.level_controllers[level], levels[level], out);
            }
        }
        channel.strike(key, note.velocity.min(127.0) as u8, beat, note.strikes_again, out);
        self.held.insert(*id, held);
    }

    /// Finds a retuned note its channel.
    fn member_for(&mut self, note: &Held, plain_channels: u16, bend: f32, out: &mut Out) -> usize {
        self.is_manager_free = plain_channels >> MANAGER & 1 == 0;
        if !self.written[note.written].has_retuned_notes {
            self.written[note.written].has_retuned_notes = true;
            for pedal in self.written[note.written].pedals_down() {
                self.pedal_the_zone(pedal, out);
            }
        }
        // One pitch on one written channel is one key, whichever channel it has been given.
        let identity = |held: &Held| (held.key, held.written, held.retuning);
        if let Some(same) = self.held.values().find(|other| identity(other) == identity(note)) {
            return same.channel;
        }
        let member = zone::member_for(&self.channels, plain_channels, note.written, bend);
        if !self.channels[member].has_keys_down() {
            self.channels[member].forget_expression();
        }
        member
    }

    fn program(&mut self, written: usize, program: u8, out: &mut Out) {
        self.written[written].program = Some(program);
        self.channels[written].program(program, &mut out.on_behalf_of(Owner::Channel(written as u8)));
    }

    /// Sends a controller on its own channel, and on the members that sound that channel's notes. The other members
    /// get it with their next note.
    fn controller(&mut self, written: usize, number: u8, value: u8, out: &mut Out) {
        let out = &mut out.on_behalf_of(Owner::Channel(written as u8));
        self.written[written].set_controller(number, value);
        let is_pedal = Message::PEDALS.contains(&number);
        let concerns_zone = is_pedal && self.is_manager_free && self.written[written].has_retuned_notes;
        for (index, channel) in self.channels.iter_mut().enumerate() {
            let is_concerned = if channel.serves == written {
                index == written || channel.is_sounding() || is_pedal && channel.is_down(number)
            } else {
                // A pedal would hold the notes of the channel to which this one is lent.
                index == written && !is_pedal
            };
            if !is_concerned || index == MANAGER && concerns_zone {
                continue;
            }
            if self.is_chasing || index != written && controllers::is_setting(number) {
                channel.controller(number, value, out);
            } else {
                channel.repeat_controller(number, value, out);
            }
        }
        if concerns_zone {
            self.pedal_the_zone(number, out);
        }
    }

    /// An MPE instrument heeds pedals only on the manager channel, so there each is as far down as on any channel
    /// that has notes in the zone.
    fn pedal_the_zone(&mut self, pedal: u8, out: &mut Out) {
        let in_zone = self.written.iter().filter(|written| written.has_retuned_notes);
        if let Some(deepest) = in_zone.filter_map(|written| written.controller(pedal)).max()
            && self.is_manager_free
        {
            self.channels[MANAGER].controller(pedal, deepest, out);
        }
    }

    fn begin_chase(&mut self) {
        self.is_chasing = true;
        for written in &mut self.written {
            written.unclaimed_pedals = written.pedals_down();
        }
    }

    fn end_chase(&mut self, out: &mut Out) {
        for written in 0..CHANNELS {
            for pedal in std::mem::take(&mut self.written[written].unclaimed_pedals) {
                self.controller(written, pedal, 0, out);
            }
        }
        // A CV object may have pressed a pedal too, and so may a channel whose notes have left the zone.
        let is_written_down = |pedal| self.written.iter().any(|own| own.controller(pedal) >= Some(PEDAL_DOWN));
        for pedal in Message::PEDALS.filter(|pedal| !is_written_down(*pedal)) {
            for channel in self.channels.iter_mut().filter(|channel| channel.is_down(pedal)) {
                channel.controller(pedal, 0, &mut out.on_behalf_of(Owner::Channel(channel.serves as u8)));
            }
        }
        self.is_chasing = false;
    }

    fn glide(&mut self, moved: &Move, at: Seconds, out: &mut Out) {
        let held = moved.note.and_then(|id| self.held.get(&id));
        let value = match held.and_then(|held| held.retuning) {
            Some(retuning) if moved.moving == Moving::Level(Level::Bend) => self.zone.bend(retuning, moved.value),
            _ => moved.value,
        };
        let (index, owner) = match held {
            Some(held) => (held.channel, Owner::Track(held.track)),
            None => (index_of(moved.channel), Owner::Channel(index_of(moved.channel) as u8)),
        };
        let last = self.moves.entry((index, moved.moving, moved.controller)).or_insert(Seconds(f64::MIN));
        if moved.may_be_thinned && at >= *last && at - *last < THINNED_INTERVAL {
            return;
        }
        *last = at;
        let out = &mut out.on_behalf_of(owner);
        let channel = &mut self.channels[index];
        let as_byte = |value: f32| value.round().clamp(0.0, 127.0) as u8;
        match moved.moving {
            // From 200 Hz to 4 kHz, which is what a CV object spans.
            Moving::Cutoff => channel.controller(moved.controller, as_byte((value - 200.0) / 3800.0 * 127.0), out),
            Moving::Controller => channel.controller(moved.controller, as_byte(value), out),
            Moving::Dial(_) => {}
            Moving::Level(level) => {
                channel.glide_until(level, moved.until);
                channel.level(level, moved.controller, value, out);
            }
        }
    }
}
