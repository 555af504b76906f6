//! What one MIDI channel has been sent, and which of its keys are down.

use super::{Bytes, Out};
use bpd_model::control::Message;
use bpd_model::param::{Level, Levels};
use bpd_model::units::Beats;

const NOTE_OFF: u8 = 0x80;
const NOTE_ON: u8 = 0x90;
const CONTROLLER: u8 = 0xb0;
const PROGRAM: u8 = 0xc0;
const PRESSURE: u8 = 0xd0;
const BEND: u8 = 0xe0;
/// Added to a controller's number for its low seven bits.
const FINE: u8 = 32;
const SUSTAIN_PEDAL: u8 = 64;
const ALL_SOUND_OFF: u8 = 120;
const ALL_NOTES_OFF: u8 = 123;
const USUAL_OFF_VELOCITY: u8 = 64;
const LONG_AGO: Beats = Beats::whole(i32::MIN as i64);

pub struct Channel {
    number: u8,
    /// How many notes hold each key down.
    holding: [u32; 128],
    struck_at: [Beats; 128],
    controllers: [Option<u8>; 128],
    program: Option<u8>,
    /// The last value of each level, and the controller that carried it.
    levels: Levels<Option<(u8, u16)>>,
    glides_until: Levels<Beats>,
    /// During a chase, the switches that are down and that it has not yet asked for, one bit each.
    unclaimed: Option<u128>,
    is_used: bool,
    pub notes: u32,
    pub last_change: Beats,
}

impl Channel {
    pub fn new(index: usize) -> Self {
        Self {
            number: index as u8,
            holding: [0; 128],
            struck_at: [Beats::ZERO; 128],
            controllers: [None; 128],
            program: None,
            levels: Levels::all(None),
            glides_until: Levels::all(Beats::ZERO),
            unclaimed: None,
            is_used: false,
            notes: 0,
            last_change: LONG_AGO,
        }
    }

    fn send(&mut self, kind: u8, first: u8, second: u8, out: &mut Out) {
        self.is_used = true;
        out(Bytes([kind | self.number, first, second]));
    }

    /// Notes that start together on a key are one note. A later one strikes it again, and the last to end lifts it.
    pub fn strike(&mut self, key: u8, velocity: u8, beat: Beats, strikes_again: bool, out: &mut Out) {
        let notes = self.holding[usize::from(key)];
        let struck_at = std::mem::replace(&mut self.struck_at[usize::from(key)], beat);
        self.holding[usize::from(key)] += 1;
        self.notes += 1;
        self.last_change = beat;
        if notes > 0 {
            if struck_at == beat || !strikes_again {
                return;
            }
            self.send(NOTE_OFF, key, USUAL_OFF_VELOCITY, out);
        }
        self.send(NOTE_ON, key, velocity, out);
    }

    pub fn release(&mut self, key: u8, velocity: u8, beat: Beats, out: &mut Out) {
        self.holding[usize::from(key)] -= 1;
        self.notes -= 1;
        self.last_change = beat;
        if self.holding[usize::from(key)] == 0 {
            self.send(NOTE_OFF, key, velocity, out);
        }
    }

    pub fn last_program(&self) -> Option<u8> {
        self.program
    }

    pub fn program(&mut self, program: u8, out: &mut Out) {
        if self.program.replace(program) != Some(program) {
            self.send(PROGRAM, program, 0, out);
        }
    }

    /// Sent only if it differs.
    pub fn controller(&mut self, number: u8, value: u8, out: &mut Out) {
        if self.controllers[usize::from(number)].replace(value) != Some(value) {
            self.send(CONTROLLER, number, value, out);
        }
    }

    /// One that the piece sends itself may be a command, so outside a chase it is sent even if it repeats.
    pub fn written_controller(&mut self, number: u8, value: u8, out: &mut Out) {
        match &mut self.unclaimed {
            Some(unclaimed) => *unclaimed &= !(1 << number),
            None => self.controllers[usize::from(number)] = None,
        }
        self.controller(number, value, out);
    }

    /// Sets a registered parameter, and then selects none, so that stray data cannot change it.
    pub fn registered_parameter(&mut self, parameter: u8, value: u8, out: &mut Out) {
        for (number, value) in [(101, 0), (100, parameter), (6, value), (101, 127), (100, 127)] {
            self.send(CONTROLLER, number, value, out);
        }
    }

    pub fn has_sent(&self, level: Level) -> bool {
        self.levels[level].is_some()
    }

    pub fn bend(&self) -> Option<u16> {
        self.levels[Level::Bend].map(|(_, value)| value)
    }

    pub fn level(&mut self, level: Level, controller: u8, value: f32, out: &mut Out) {
        let value = value.clamp(0.0, level.highest() as f32) as u16;
        if self.levels[level].replace((controller, value)) == Some((controller, value)) {
            return;
        }
        let high = (value >> 7) as u8;
        let low = (value & 127) as u8;
        match level {
            Level::Volume | Level::Pan => self.controller(controller, low, out),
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

    pub fn begin_chase(&mut self) {
        let is_down = |number: &u8| self.controllers[usize::from(*number)].is_some_and(|value| value >= 64);
        self.unclaimed = Some(Message::PEDALS.filter(is_down).fold(0, |bits, number| bits | 1 << number));
    }

    pub fn end_chase(&mut self, out: &mut Out) {
        let unclaimed = self.unclaimed.take().unwrap_or(0);
        for number in Message::SWITCHES.filter(|number| unclaimed >> number & 1 == 1) {
            self.controller(number, 0, out);
        }
    }

    /// With real note-offs, because "all notes off" leaves pedalled notes sounding.
    pub fn silence(&mut self, out: &mut Out) {
        for key in 0..if self.notes > 0 { 128 } else { 0 } {
            if std::mem::take(&mut self.holding[usize::from(key)]) > 0 {
                self.send(NOTE_OFF, key, USUAL_OFF_VELOCITY, out);
            }
        }
        self.notes = 0;
        self.last_change = LONG_AGO;
        self.glides_until = Levels::all(Beats::ZERO);
        self.begin_chase();
        self.end_chase(out);
    }

    /// For what still sounds after a silence: tails, and notes whose note-off the instrument missed.
    pub fn panic(&mut self, out: &mut Out) {
        if self.is_used {
            for number in [ALL_NOTES_OFF, ALL_SOUND_OFF] {
                self.send(CONTROLLER, number, 0, out);
            }
        }
    }

    pub fn restore(&mut self, out: &mut Out) {
        if !self.is_used {
            return;
        }
        self.silence(out);
        let old = std::mem::replace(self, Self::new(self.number.into()));
        self.controller(SUSTAIN_PEDAL, 0, out);
        self.send(CONTROLLER, ALL_NOTES_OFF, 0, out);
        if let Some(program) = old.program {
            self.program(program, out);
        }
        for (number, value) in (0..120).zip(old.controllers).filter_map(|(number, value)| Some((number, value?))) {
            self.controller(number, value, out);
        }
    }
}
