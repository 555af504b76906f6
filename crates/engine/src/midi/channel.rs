//! What one MIDI channel has been sent, and which of its keys are down.

use super::bytes::{Out, Owner, TrackId};
use super::controllers::{
    self, ALL_NOTES_OFF, ALL_SOUND_OFF, BANK, BRIGHTNESS, DATA_ENTRY, FINE, REGISTERED_PARAMETER,
};
use super::written::WrittenChannel;
use bpd_model::control::Message;
use bpd_model::control::{PEDAL_DOWN, SUSTAIN_PEDAL};
use bpd_model::param::{Level, Levels};
use bpd_model::units::{Beats, Cents};

const NOTE_OFF: u8 = 0x80;
const NOTE_ON: u8 = 0x90;
const CONTROLLER: u8 = 0xb0;
const PROGRAM: u8 = 0xc0;
const PRESSURE: u8 = 0xd0;
const BEND: u8 = 0xe0;
const BEND_RANGE_PARAMETER: u8 = 0;
const USUAL_OFF_VELOCITY: u8 = 64;
const LONG_AGO: Beats = Beats::whole(i32::MIN as i64);

struct KeyDown {
    /// The one that struck it last.
    track: TrackId,
    key: u8,
    /// How many notes hold it.
    notes: u32,
    struck_at: Beats,
}

impl KeyDown {
    fn is(&self, key: u8, track: TrackId) -> bool {
        self.key == key && self.track.keyboard == track.keyboard
    }
}

pub struct Channel {
    number: u8,
    keys: Vec<KeyDown>,
    /// Whether a note whose key is up rings on under the pedal.
    is_ringing: bool,
    controllers: [Option<u8>; 128],
    program: Option<u8>,
    /// Whether the next program must be sent even if it is the same.
    needs_program: bool,
    /// The last value of each level, and the controller that carried it.
    levels: Levels<Option<(u8, u16)>>,
    /// The levels that must be sent even if they are the same.
    needs_level: Levels<bool>,
    bend_range: Cents,
    glides_until: Levels<Beats>,
    /// The track of its latest note.
    track: TrackId,
    /// The written channel whose notes it plays, from 0.
    pub serves: usize,
    /// The revision of that channel's controllers that it has.
    revision: u64,
    is_used: bool,
    pub last_change: Beats,
}

impl Channel {
    pub fn new(index: usize) -> Self {
        Self {
            number: index as u8,
            keys: Vec::new(),
            is_ringing: false,
            controllers: [None; 128],
            program: None,
            needs_program: false,
            levels: Levels::all(None),
            needs_level: Levels::all(false),
            bend_range: Cents::USUAL_BEND_RANGE,
            glides_until: Levels::all(Beats::ZERO),
            track: TrackId::default(),
            serves: index,
            revision: 0,
            is_used: false,
            last_change: LONG_AGO,
        }
    }

    fn send(&mut self, kind: u8, first: u8, second: u8, out: &mut Out) {
        self.is_used = true;
        out.send([kind | self.number, first, second]);
    }

    pub fn has_keys_down(&self) -> bool {
        !self.keys.is_empty()
    }

    /// A note-on of velocity 0, unless that would end a note.
    pub fn signal(&mut self, key: u8, out: &mut Out) {
        if self.keys.iter().all(|down| down.key != key) {
            self.send(NOTE_ON, key, 0, out);
        }
    }

    pub fn is_sounding(&self) -> bool {
        self.has_keys_down() || self.is_ringing
    }

    pub fn is_down(&self, pedal: u8) -> bool {
        self.controllers[usize::from(pedal)].is_some_and(|value| value >= PEDAL_DOWN)
    }

    /// Notes that start together on a key are one note. A later one strikes it again, and the last to end lifts it.
    /// Each actor and voice of a file has keys of its own, because a DAW gives each to another instrument.
    pub fn strike(&mut self, key: u8, velocity: u8, beat: Beats, strikes_again: bool, out: &mut Out) {
        self.last_change = beat;
        let track = self.track;
        if let Some(down) = self.keys.iter_mut().find(|down| down.is(key, track)) {
            down.notes += 1;
            if std::mem::replace(&mut down.struck_at, beat) == beat || !strikes_again {
                return;
            }
            let earlier = std::mem::replace(&mut down.track, track);
            self.send(NOTE_OFF, key, USUAL_OFF_VELOCITY, &mut out.on_behalf_of(Owner::Track(earlier)));
        } else {
            self.keys.push(KeyDown { track, key, notes: 1, struck_at: beat });
        }
        self.send(NOTE_ON, key, velocity, out);
    }

    pub fn release(&mut self, track: TrackId, key: u8, velocity: u8, beat: Beats, out: &mut Out) {
        let Some(index) = self.keys.iter().position(|down| down.is(key, track)) else { return };
        self.last_change = beat;
        self.keys[index].notes -= 1;
        if self.keys[index].notes == 0 {
            let down = self.keys.remove(index);
            self.is_ringing |= self.is_down(SUSTAIN_PEDAL);
            self.send(NOTE_OFF, key, velocity, &mut out.on_behalf_of(Owner::Track(down.track)));
        }
    }

    /// Gets ready for a note of a track, on the written channel with the index `serves`.
    pub fn take_up(&mut self, track: TrackId, serves: usize, written: &WrittenChannel, out: &mut Out) {
        if self.track != track {
            // What another track has sent does not reach this one's instrument.
            self.track = track;
            self.needs_program = true;
            self.needs_level = Levels::all(true);
        }
        if self.serves != serves || self.revision != written.revision() {
            self.serves = serves;
            self.revision = written.revision();
            for pedal in Message::PEDALS {
                if self.is_down(pedal) && written.controller(pedal).is_none() {
                    self.controller(pedal, 0, out);
                }
            }
            let is_new_bank = BANK.iter().any(|half| written.controller(*half) != self.controllers[usize::from(*half)]);
            for half in BANK {
                if is_new_bank && let Some(value) = written.controller(half) {
                    self.repeat_controller(half, value, out);
                }
            }
            for (number, value) in written.controllers() {
                self.controller(*number, *value, out);
            }
        }
        if let Some(program) = written.program {
            self.program(program, out);
        }
    }

    /// An MPE instrument may reset these when a channel's last note ends, so they are sent again with the next.
    pub fn forget_expression(&mut self) {
        self.needs_level[Level::Bend] = true;
        self.needs_level[Level::Pressure] = true;
        if self.controllers[usize::from(BRIGHTNESS)].take().is_some() {
            self.revision = u64::MAX;
        }
    }

    pub fn program(&mut self, program: u8, out: &mut Out) {
        if self.program != Some(program) || self.needs_program {
            self.program = Some(program);
            self.needs_program = false;
            self.send(PROGRAM, program, 0, out);
        }
    }

    /// Sent only if it differs.
    pub fn controller(&mut self, number: u8, value: u8, out: &mut Out) {
        if self.controllers[usize::from(number)] != Some(value) {
            self.repeat_controller(number, value, out);
        }
    }

    /// Sent even if it is the same, since it may be an order, data for another parameter, or half of a pair.
    pub fn repeat_controller(&mut self, number: u8, value: u8, out: &mut Out) {
        self.controllers[usize::from(number)] = Some(value);
        self.needs_program |= BANK.contains(&number);
        self.is_ringing &= self.is_down(SUSTAIN_PEDAL);
        self.send(CONTROLLER, number, value, out);
    }

    /// Sets a registered parameter, and then selects none, so that stray data cannot change it.
    pub fn registered_parameter(&mut self, parameter: u8, coarse: u8, fine: Option<u8>, out: &mut Out) {
        const NONE: u8 = 127;
        let [high, low] = REGISTERED_PARAMETER;
        self.send(CONTROLLER, high, 0, out);
        self.send(CONTROLLER, low, parameter, out);
        self.send(CONTROLLER, DATA_ENTRY, coarse, out);
        if let Some(fine) = fine {
            self.send(CONTROLLER, DATA_ENTRY + FINE, fine, out);
        }
        self.send(CONTROLLER, high, NONE, out);
        self.send(CONTROLLER, low, NONE, out);
    }

    /// Sent only if it differs.
    pub fn bend_range(&mut self, range: Cents, out: &mut Out) {
        if self.bend_range != range {
            self.repeat_bend_range(range, out);
        }
    }

    pub fn repeat_bend_range(&mut self, range: Cents, out: &mut Out) {
        self.bend_range = range;
        let cents = range.0.round().clamp(0.0, 12_799.0) as u16;
        let fine = (cents % 100) as u8;
        self.registered_parameter(BEND_RANGE_PARAMETER, (cents / 100) as u8, (fine > 0).then_some(fine), out);
    }

    pub fn has_sent(&self, level: Level) -> bool {
        self.levels[level].is_some()
    }

    pub fn bend(&self) -> Option<u16> {
        self.levels[Level::Bend].map(|(_, value)| value)
    }

    pub fn level(&mut self, level: Level, controller: u8, value: f32, out: &mut Out) {
        let value = value.clamp(0.0, level.highest() as f32) as u16;
        if self.levels[level] == Some((controller, value)) && !self.needs_level[level] {
            return;
        }
        self.levels[level] = Some((controller, value));
        self.needs_level[level] = false;
        let high = (value >> 7) as u8;
        let low = (value & 127) as u8;
        match level {
            Level::Volume | Level::Pan => self.repeat_controller(controller, low, out),
            Level::Pressure => self.send(PRESSURE, low, 0, out),
            Level::Bend => self.send(BEND, low, high, out),
            Level::Modulation => {
                self.send(CONTROLLER, controller, high, out);
                self.send(CONTROLLER, controller + FINE, low, out);
            }
        }
    }

    pub fn glide_until(&mut self, level: Level, beat: Beats) {
        self.glides_until[level] = beat;
    }

    pub fn is_gliding(&self, level: Level, beat: Beats) -> bool {
        beat < self.glides_until[level]
    }

    /// With real note-offs, because "all notes off" leaves pedalled notes sounding.
    pub fn silence(&mut self, out: &mut Out) {
        for down in std::mem::take(&mut self.keys) {
            self.send(NOTE_OFF, down.key, USUAL_OFF_VELOCITY, &mut out.on_behalf_of(Owner::Track(down.track)));
        }
        self.last_change = LONG_AGO;
        self.glides_until = Levels::all(Beats::ZERO);
    }

    /// For what still sounds after a silence: tails, and notes whose note-off the instrument missed.
    pub fn panic(&mut self, out: &mut Out) {
        if self.is_used {
            for number in [ALL_NOTES_OFF, ALL_SOUND_OFF] {
                self.send(CONTROLLER, number, 0, out);
            }
        }
    }

    /// Leaves it in tune for whatever plays on it next.
    pub fn unbend(&mut self, out: &mut Out) {
        let out = &mut out.on_behalf_of(Owner::Channel(self.serves as u8));
        if self.bend().is_some_and(|bend| f64::from(bend) != Level::BEND_CENTRE) {
            self.level(Level::Bend, 0, Level::BEND_CENTRE as f32, out);
        }
        self.bend_range(Cents::USUAL_BEND_RANGE, out);
    }

    /// For a device that has been away: it may hold old notes, and may have forgotten its settings.
    pub fn restore(&mut self, out: &mut Out) {
        if !self.is_used {
            return;
        }
        self.silence(out);
        let old = std::mem::replace(self, Self::new(self.number.into()));
        self.serves = old.serves;
        self.controller(SUSTAIN_PEDAL, 0, out);
        self.send(CONTROLLER, ALL_NOTES_OFF, 0, out);
        for (number, value) in (0..128).zip(old.controllers) {
            if let Some(value) = value
                && controllers::is_setting(number)
                && !Message::PEDALS.contains(&number)
            {
                self.controller(number, value, out);
            }
        }
        if let Some(program) = old.program {
            self.program(program, out);
        }
    }
}
