//! The table of parameters.

use std::sync::Arc;

use super::Motion::{AtOnset, WhileSounding};
use super::Scope::{NoteOrActor, Track};
use super::Unit::{Beats, Bits, Cents, Decibels, Hertz, Milliseconds, Octaves, PerCent, Semitones};
use super::{Level, Motion, Moving, Range, Row, Takes};
use crate::timbre::Wave;

/// Makes the enum, its list and its rows from one table, so that they cannot disagree.
macro_rules! parameters {
    ($($(#[$doc:meta])* $variant:ident = $row:expr;)*) => {
        #[derive(Clone, Debug, PartialEq, Eq, Hash)]
        pub enum Param {
            $($(#[$doc])* $variant,)*
            /// A MIDI controller, by its number.
            Controller(u8),
            /// A key of the user's own, which bpd only hands to the outputs.
            Custom(Arc<str>),
        }

        impl Param {
            /// Every parameter that has a row to itself.
            pub const ALL: &[Param] = &[$(Self::$variant),*];

            pub fn row(&self) -> &'static Row {
                match self {
                    $(Self::$variant => const { &$row },)*
                    Self::Controller(_) => const { &number("cc", 0.0, 127.0).motion(WhileSounding(Moving::Controller)) },
                    Self::Custom(_) => const { &anything("") },
                }
            }
        }
    };
}

parameters! {
    Velocity = number("vel", 0.0, 127.0).motion(AtOnset);
    /// A MIDI channel, or a slot of DMX.
    Channel = number("chan", 1.0, 512.0);
    Pan = number("pan", 0.0, 127.0).scope(NoteOrActor).motion(moves(Level::Pan));
    Volume = number("volume", 0.0, 127.0).motion(moves(Level::Volume));
    Modulation = number("mod", 0.0, 127.0).motion(moves(Level::Modulation));
    Pressure = number("press", 0.0, 127.0).motion(moves(Level::Pressure));
    Bend = number("pitchbend", -8192.0, 8191.0).motion(moves(Level::Bend));
    /// How much longer than its time a note lasts.
    Legato = number("legato", 0.0, 32767.0).unit(PerCent);
    /// How much shorter than its time a note lasts.
    Staccato = number("staccato", 0.0, 127.0).unit(PerCent);
    /// In steps of the tuning.
    Transpose = number("transpose", -1000.0, 1000.0);
    RandomVelocity = number("rndvel", 0.0, 127.0);
    RandomTime = number("rndtime", 0.0, 32767.0).unit(Milliseconds);
    OffVelocity = number("offvel", 0.0, 127.0).default(64.0).motion(AtOnset);
    /// The name of an instrument, a folder of samples or a SynthDef; or a MIDI program.
    Instrument = anything("ins").scope(NoteOrActor);
    /// What the greatest bend comes to.
    BendRange = number("pitchrange", 0.0, 9600.0).unit(Cents).default(200.0).motion(AtOnset);
    Wave = Row::new("wave", Takes::Word(&Wave::NAMES));
    Attack = number("attack", 1.0, 5000.0).unit(Milliseconds).motion(AtOnset);
    Release = number("release", 1.0, 5000.0).unit(Milliseconds).motion(AtOnset);
    Detune = number("detune", -1200.0, 1200.0).unit(Cents).default(0.0).motion(AtOnset);
    /// The cutoff of the low-pass filter. At 0 there is none.
    Cutoff = number("filter", 0.0, 20000.0).unit(Hertz).motion(WhileSounding(Moving::Cutoff));
    /// The filter's Q.
    Resonance = number("filterQ", 0.0, 30.0).motion(AtOnset);
    /// A note's is added to its actor's.
    Fader = number("level", -90.0, 24.0).unit(Decibels).default(0.0).scope(Track).motion(AtOnset);
    ReverbSend = number("reverb", 0.0, 1.0).scope(Track).motion(AtOnset);
    DelaySend = number("delay", 0.0, 1.0).default(0.0).scope(Track).motion(AtOnset);
    /// A tuning, and the note that it is anchored on.
    Scale = anything("scale");
    /// How many places a note is moved along its alphabet.
    Rotate = number("rotate", -1000.0, 1000.0);
    /// How many steps a note is moved along the scale. In a scene with no key, it is only handed to the outputs.
    Step = anything("step");
    /// A tonic and a scale. In a scene with no key of its own, it too is only handed on.
    Key = anything("key");
    /// As in SuperDirt: a folder of samples, or else an instrument.
    Sample = anything("s");
    /// Which file of its folder a sample is.
    SampleIndex = anything("n").default(0.0);
    /// A MIDI program, from 1.
    Program = anything("program");
    /// One of BP3's parts, which keep the notes of one channel apart.
    Part = anything("part");
    /// From a curve, a factor of the volume. A written one is only handed to the outputs.
    Gain = anything("gain").motion(moves(Level::Volume));
    /// Set from outside, the length of labelled braces. It moves notes, where all others only shape them.
    Length = anything("ratio").unit(Beats);
    /// Names the swing of an actor, for taking it back. A swing itself is a `control::swing::Swing`.
    Swing = anything("swing");

    /// In which the level falls to the sustain level, after the attack.
    Decay = of_sound("decay", 1.0, 60000.0).unit(Milliseconds);
    Sustain = of_sound("sustain", 0.0, 1.0).default(0.0);
    /// The cutoff of the high-pass filter. At 0 there is none.
    HighPass = of_sound("hpf", 0.0, 20000.0).unit(Hertz).default(0.0);
    /// How far above its cutoff the low-pass filter starts.
    FilterEnvelope = of_sound("filterEnv", -10.0, 10.0).unit(Octaves).default(0.0);
    FilterDecay = of_sound("filterDecay", 1.0, 60000.0).unit(Milliseconds).default(200.0);
    Drive = of_sound("drive", 0.0, 1.0).default(0.0);
    /// At 0 the sound is left alone.
    Crush = of_sound("crush", 0.0, 24.0).unit(Bits).default(0.0);
    Unison = of_sound("unison", 1.0, 7.0).default(1.0);
    /// How far the outermost copies of a unison are out of tune.
    Spread = of_sound("spread", 0.0, 1200.0).unit(Cents).default(15.0);
    Sub = of_sound("sub", 0.0, 1.0).default(0.0);
    Noise = of_sound("noise", 0.0, 1.0).default(0.0);
    /// The index of phase modulation, in radians.
    Fm = of_sound("fm", 0.0, 32.0).default(0.0);
    FmRatio = of_sound("fmRatio", 0.0, 32.0).default(1.0);
    Vibrato = of_sound("vibrato", 0.0, 1200.0).unit(Cents).default(0.0);
    VibratoRate = of_sound("vibratoRate", 0.0, 50.0).unit(Hertz).default(5.5);
    Glide = of_sound("glide", 0.0, 10000.0).unit(Milliseconds).default(0.0);
    /// The group whose sounding notes a note ends. 0 is none.
    Cut = of_sound("cut", -1e6, 1e6).default(0.0);
    /// Unlike `transpose`, it also moves what has no pitch, and only in the built-in sound.
    Tune = of_sound("tune", -48.0, 48.0).unit(Semitones).default(0.0);
    Begin = of_sound("begin", 0.0, 1.0).default(0.0);
    End = of_sound("end", 0.0, 1.0).default(1.0);
    Speed = of_sound("speed", -16.0, 16.0).default(1.0);
    Fit = of_sound("fit", 0.0, 1.0);
    Slices = of_sound("slices", 1.0, 4096.0);
    Slice = of_sound("slice", -1e6, 1e6).default(0.0);
}

const fn number(name: &'static str, least: f64, most: f64) -> Row {
    Row::new(name, Takes::Number(Range { least, most }))
}

const fn of_sound(name: &'static str, least: f64, most: f64) -> Row {
    Row::new(name, Takes::AnythingButHears(Range { least, most }))
}

const fn anything(name: &'static str) -> Row {
    Row::new(name, Takes::Anything)
}

const fn moves(level: Level) -> Motion {
    WhileSounding(Moving::Level(level))
}
