//! Every built-in instrument. The synthesiser, SuperCollider's definitions and the editor all read this table.

use super::{Analogue, Drums, Ending, Instrument, Model, Pair, bodies};
use crate::timbre::{Timbre, Wave};
use crate::units::{Cents, Hertz, Seconds};

const fn timbre(wave: Wave, attack_ms: f64, cutoff: f64, resonance: f64) -> Timbre {
    let cutoff = if cutoff > 0.0 { Some(Hertz(cutoff)) } else { None };
    Timbre { wave, attack: Seconds::from_millis(attack_ms), cutoff, resonance, ..Timbre::USUAL }
}

const fn pair(carrier: f64, modulator: f64, (index, dulling): (f64, f64), (level, decay): (f64, f64)) -> Pair {
    Pair { carrier, modulator, index, dulling: Seconds(dulling), level, decay: Seconds(decay) }
}

const STRUCK: Instrument = Instrument {
    name: "",
    about: "",
    model: Model::Kit,
    timbre: timbre(Wave::Sine, 1.0, 0.0, 1.0),
    gain: 1.0,
    ending: Ending::Rings,
    reverb: 0.2,
    drums: None,
    programs: &[],
};

pub static INSTRUMENTS: &[Instrument] = &[
    Instrument {
        name: "synth",
        about: "one oscillator and a resonant low-pass filter",
        model: Model::Subtractive(Analogue { spread: Cents(0.0), opening: 0.0 }),
        timbre: Timbre::USUAL,
        ending: Ending::WithNote,
        reverb: 0.0,
        programs: &[17..=24, 57..=88, 110..=112],
        ..STRUCK
    },
    Instrument {
        name: "bass",
        about: "a saw whose filter snaps shut",
        model: Model::Subtractive(Analogue { spread: Cents(0.0), opening: 6.0 }),
        timbre: timbre(Wave::Sawtooth, 3.0, 320.0, 1.6),
        gain: 1.0,
        ending: Ending::WithNote,
        reverb: 0.0,
        programs: &[33..=40],
        ..STRUCK
    },
    Instrument {
        name: "pad",
        about: "three dark saws that swell and linger",
        model: Model::Subtractive(Analogue { spread: Cents(11.0), opening: 0.0 }),
        timbre: timbre(Wave::Sawtooth, 350.0, 1100.0, 0.8),
        gain: 0.75,
        ending: Ending::After(Seconds(1.2)),
        reverb: 0.45,
        programs: &[53..=55, 89..=96],
        ..STRUCK
    },
    Instrument {
        name: "strings",
        about: "three bright saws, bowed",
        model: Model::Subtractive(Analogue { spread: Cents(8.0), opening: 0.0 }),
        timbre: timbre(Wave::Sawtooth, 70.0, 2800.0, 0.6),
        gain: 0.75,
        ending: Ending::After(Seconds(0.25)),
        reverb: 0.35,
        programs: &[41..=45, 49..=52, 56..=56],
        ..STRUCK
    },
    Instrument {
        name: "keys",
        about: "an FM electric piano",
        model: Model::Fm([pair(1.0, 1.0, (1.7, 5.0), (0.85, 7.0)), pair(1.0, 14.0, (0.9, 0.35), (0.25, 1.6))]),
        timbre: timbre(Wave::Sine, 2.0, 0.0, 1.0),
        gain: 1.0,
        ending: Ending::After(Seconds(0.12)),
        programs: &[1..=6],
        ..STRUCK
    },
    Instrument {
        name: "bell",
        about: "an FM bell",
        model: Model::Fm([pair(1.0, 3.5, (1.7, 4.0), (0.75, 5.0)), pair(2.0, 5.19, (1.2, 1.2), (0.3, 2.6))]),
        gain: 0.85,
        reverb: 0.35,
        programs: &[9..=11, 15..=15, 97..=104, 113..=113],
        ..STRUCK
    },
    Instrument {
        name: "pluck",
        about: "a plucked string",
        model: Model::Modal(bodies::pluck),
        ending: Ending::After(Seconds(0.5)),
        programs: &[7..=8, 16..=16, 25..=32, 46..=47, 106..=108],
        ..STRUCK
    },
    Instrument {
        name: "sitar",
        about: "a plucked string on a buzzing bridge",
        model: Model::Modal(bodies::sitar),
        gain: 1.15,
        ending: Ending::After(Seconds(0.7)),
        reverb: 0.3,
        programs: &[105..=105],
        ..STRUCK
    },
    Instrument {
        name: "tanpura",
        about: "a long string whose buzz blooms slowly",
        model: Model::Modal(bodies::tanpura),
        timbre: timbre(Wave::Sine, 12.0, 0.0, 1.0),
        reverb: 0.35,
        ..STRUCK
    },
    Instrument {
        name: "marimba",
        about: "wooden bars",
        model: Model::Modal(bodies::marimba),
        programs: &[13..=14, 109..=109, 116..=116],
        ..STRUCK
    },
    Instrument {
        name: "bars",
        about: "bronze bars that shimmer, as in a gamelan",
        model: Model::Modal(bodies::bars),
        ending: Ending::After(Seconds(0.9)),
        reverb: 0.3,
        programs: &[12..=12, 115..=115],
        ..STRUCK
    },
    Instrument {
        name: "gong",
        about: "a tuned gong",
        model: Model::Modal(bodies::gong),
        timbre: timbre(Wave::Sine, 6.0, 0.0, 1.0),
        reverb: 0.35,
        programs: &[48..=48, 114..=114],
        ..STRUCK
    },
    Instrument {
        name: "tabla",
        about: "the strokes of the tabla for bols, and a tuned drum for notes",
        model: Model::Modal(bodies::drumhead),
        gain: 1.3,
        reverb: 0.1,
        drums: Some(Drums::Tabla),
        programs: &[117..=128],
        ..STRUCK
    },
    Instrument {
        name: "kit",
        about: "a drum kit, by the names of its drums or by General MIDI's keys",
        reverb: 0.06,
        drums: Some(Drums::Kit),
        ..STRUCK
    },
];
