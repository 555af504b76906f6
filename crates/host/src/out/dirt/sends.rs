//! The reverb and the echo on SuperDirt, where they belong to an orbit and not to a note.

use bpd_core::param::Param;
use bpd_core::perform::Attack;
use bpd_core::synth::VoiceSpec;
use bpd_core::units::{Beats, Bpm};

use super::Numbers;

/// SuperDirt starts with twelve. The first is left to notes that have no sends.
const ORBITS_WITH_SENDS: usize = 11;
/// With these, its reverb is about as loud and as long as the built-in hall.
const ROOM_FOR_FULL_SEND: f64 = 0.4;
const SIZE: f64 = 0.87;
/// The level of the first built-in echo, against its note.
const ECHO_FOR_FULL_SEND: f64 = 0.7;
const FEEDBACK: f64 = 0.5;

/// Each is from 0 to 1.
#[derive(Clone, Copy, PartialEq)]
pub struct Sends {
    reverb: f32,
    delay: f32,
}

impl Sends {
    pub fn of(attack: &Attack, spec: &VoiceSpec) -> Self {
        let Attack { score, note, .. } = attack;
        // A sound of SuperDirt's own does not take the usual send of the instrument that would stand in for it.
        let is_foreign = score.voicing(note).has_foreign_base() || note.pitch.is_none();
        let has_reverb = !is_foreign
            || score.value(note, &Param::ReverbSend).is_some()
            || attack.all_values().has(&Param::ReverbSend);
        Self { reverb: if has_reverb { spec.strip.reverb } else { 0.0 }, delay: spec.strip.delay }
    }

    pub fn is_dry(self) -> bool {
        self.reverb == 0.0 && self.delay == 0.0
    }

    /// With sc3-plugins, the echo also lets the note itself through, which makes it louder by this factor.
    pub fn gain_of_echo_on_note(self) -> f64 {
        // Any more would drown the note where the plug-ins are missing.
        const GREATEST: f64 = 2.0;
        (1.0 - ECHO_FOR_FULL_SEND * f64::from(self.delay)).recip().min(GREATEST)
    }

    /// An orbit keeps what it was last told, so both sends are given.
    pub fn numbers(self, tempo: Bpm) -> Numbers {
        if self.is_dry() {
            return Numbers::new();
        }
        vec![
            ("room", ROOM_FOR_FULL_SEND * f64::from(self.reverb) * self.gain_of_echo_on_note()),
            ("size", SIZE),
            ("delay", self.gain_of_echo_on_note() - 1.0),
            ("delaytime", tempo.time_of(Beats::ONE.scaled(3, 4)).0),
            ("delayfeedback", FEEDBACK),
        ]
    }
}

/// The orbits that are in use, with the one that has been idle longest first.
#[derive(Default)]
pub struct Orbits(Vec<(i32, Sends)>);

impl Orbits {
    pub fn orbit_for(&mut self, sends: Sends) -> i32 {
        let orbit = match self.0.iter().position(|(_, own)| *own == sends) {
            Some(index) => self.0.remove(index).0,
            None if self.0.len() == ORBITS_WITH_SENDS => self.0.remove(0).0,
            None => self.0.len() as i32 + 1,
        };
        self.0.push((orbit, sends));
        orbit
    }
}
