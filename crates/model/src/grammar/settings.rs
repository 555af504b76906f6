//! What holds for a whole piece, whether a settings file or a directive has said it.

use crate::config::Convention;
use crate::units::{Bpm, Hertz};

#[derive(Clone, Debug, PartialEq)]
pub struct Settings {
    pub convention: Option<Convention>,
    /// For each degree of the octave, whether it prints by its other name, as `Db` for `C#`.
    pub respelt: [bool; 12],
    /// Whether each item starts from the written weights, and not from those that the item before left.
    pub resets_weights: bool,
    pub resets_flags: bool,
    /// Whether the items of the language are played in turn, in place of drawn ones.
    pub plays_all_items: bool,
    pub plays_each_pass: bool,
    /// Whether a variable that is left in an item is a silent beat. Otherwise it takes no time.
    pub has_silent_variables: bool,
    pub most_items: usize,
    pub seed: Option<u64>,
    pub tempo: Option<Bpm>,
    pub is_smooth: bool,
    pub ignores_constraints: bool,
    pub middle_c: i32,
    pub concert_a: Hertz,
    /// Whether a note strikes a key that is still down.
    pub strikes_again: bool,
    pub velocity: f64,
    pub volume: f64,
    pub volume_controller: u8,
    pub pan: f64,
    pub pan_controller: u8,
    /// Messages a second for a control that moves.
    pub sampling_rate: f64,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            convention: None,
            respelt: [false; 12],
            resets_weights: true,
            resets_flags: true,
            plays_all_items: false,
            plays_each_pass: false,
            has_silent_variables: false,
            most_items: 20,
            seed: None,
            tempo: None,
            is_smooth: false,
            ignores_constraints: false,
            middle_c: 60,
            concert_a: Hertz::CONCERT_A,
            strikes_again: true,
            velocity: 64.0,
            volume: 90.0,
            volume_controller: 7,
            pan: 64.0,
            pan_controller: 10,
            sampling_rate: 50.0,
        }
    }
}
/// What the notes of a piece sound like if they name no instrument. Each front end says what its users expect.
#[derive(Clone, Copy, Debug)]
pub struct DefaultSounds {
    /// The name of a built-in instrument.
    pub instrument: &'static str,
    /// The built-in instrument for terminals that have no pitch. Without one, they need a stroke or a sample.
    pub unpitched: Option<&'static str>,
    /// The MIDI program, from 0, of a note that has none. With one, a SoundFont plays such notes, and channel 10 has
    /// drums, as in General MIDI.
    pub program: Option<u8>,
    /// Whether the instruments that notes name are mostly those of another program, so that an unknown name is no slip.
    pub names_are_foreign: bool,
}

impl Default for DefaultSounds {
    fn default() -> Self {
        Self { instrument: "synth", unpitched: None, program: None, names_are_foreign: false }
    }
}
