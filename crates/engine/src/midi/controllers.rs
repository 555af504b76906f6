//! The controllers to which MIDI gives a meaning that bpd must respect.

/// The high and the low half of a bank's number. An instrument takes it up at the next program.
pub const BANK: [u8; 2] = [0, 32];
/// Added to a controller's number for its low seven bits.
pub const FINE: u8 = 32;
pub const DATA_ENTRY: u8 = 6;
/// MPE's third dimension, beside bend and pressure.
pub const BRIGHTNESS: u8 = 74;
/// The high and the low half of a registered parameter's number.
pub const REGISTERED_PARAMETER: [u8; 2] = [101, 100];
pub const ALL_SOUND_OFF: u8 = 120;
pub const ALL_NOTES_OFF: u8 = 123;

/// Whether its last value is a state that can be sent again at any time. The others mean something only in their
/// place: they choose a parameter, give it data, or are orders such as "all notes off".
pub fn is_setting(number: u8) -> bool {
    !matches!(number, 6 | 38 | 96..=101 | 120..)
}
