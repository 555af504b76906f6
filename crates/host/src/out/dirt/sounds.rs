//! Which of SuperDirt's synths and samples play a note.

use std::sync::Arc;

use bpd_core::arrange::Source;
use bpd_core::instrument::Instrument;
use bpd_core::param::Param;
use bpd_core::perform::Attack;
use bpd_core::synth::VoiceSpec;
use bpd_core::timbre::{Layer, Stroke};
use bpd_library::drums;

pub enum Sound {
    /// A built-in instrument. The synth `default` stands in: it follows any tuning, and needs no plug-ins.
    Tone(&'static Instrument),
    /// A built-in drum.
    Drum(Sample),
    /// A folder or a synth that the piece names.
    Named(Arc<str>),
}

/// A file of Dirt-Samples.
#[derive(Clone, Copy)]
pub struct Sample {
    folder: &'static str,
    pub index: u8,
    /// The factor that makes it as loud as the built-in drum, as measured over their first 200 ms.
    pub level: f64,
}

const fn sample(folder: &'static str, index: u8, level: f64) -> Sample {
    Sample { folder, index, level }
}

/// The drums of the kit, by their keys in General MIDI.
const KIT: [(u8, Sample); 13] = [
    (36, sample("bd", 0, 0.8)),
    (37, sample("rm", 1, 0.26)),
    (38, sample("sn", 0, 0.5)),
    (39, sample("cp", 0, 1.15)),
    (41, sample("lt", 0, 0.56)),
    (42, sample("hh", 0, 2.2)),
    (45, sample("mt", 0, 0.65)),
    (46, sample("ho", 0, 0.48)),
    (49, sample("cc", 0, 0.58)),
    (50, sample("ht", 0, 0.68)),
    (51, sample("cr", 0, 0.25)),
    (56, sample("cb", 0, 0.45)),
    (70, sample("808", 4, 0.6)),
];

impl Sound {
    pub fn name(&self) -> &str {
        match self {
            Self::Tone(_) => "default",
            Self::Drum(sample) => sample.folder,
            Self::Named(name) => name,
        }
    }
}

pub fn of(Attack { score, note, .. }: &Attack, spec: &VoiceSpec) -> Vec<Sound> {
    let terminal = score.sound(note.sym);
    let voicing = score.voicing(note);
    let name = voicing.patch.as_ref().map(|patch| patch.base.clone()).or_else(|| score.sound_name(note));
    let has_folder_name =
        voicing.has_foreign_base() || voicing.patch.is_none() && score.style(note).values.has(&Param::Sample);
    if has_folder_name && let Some(name) = name {
        return vec![Sound::Named(name)];
    }
    // The built-in sound finds a stroke for any name, but here `bd` is a folder, and so is one that the piece has.
    let is_meant_as_stroke = name.is_some()
        || note.pitch.is_some()
        || spec.sampled.is_none() && (terminal.stroke.is_some() || drums::is_name_of_stroke(&terminal.name));
    match spec.source {
        Source::Tone(instrument) => vec![Sound::Tone(instrument)],
        Source::Stroke(stroke) if is_meant_as_stroke && let Some(samples) = samples_of(stroke) => {
            samples.into_iter().map(Sound::Drum).collect()
        }
        Source::Stroke(_) | Source::Nothing => vec![Sound::Named(terminal.name.clone())],
    }
}

/// `None` for a stroke of the user's own.
fn samples_of(stroke: Stroke) -> Option<Vec<Sample>> {
    match KIT.iter().find(|(key, _)| Some(*key) == stroke.key) {
        Some((_, sample)) => Some(vec![*sample]),
        None => drums::is_of_tabla(stroke).then(|| stroke.layers.iter().flatten().map(of_tabla).collect()),
    }
}

/// One hand's part of a stroke.
fn of_tabla(layer: &Layer) -> Sample {
    let is_bass_drum = layer.hz < 150.0;
    let is_damped = layer.decay_ms <= if is_bass_drum { 60.0 } else { 80.0 };
    match (is_bass_drum, is_damped) {
        (true, false) => sample("tabla", 0, 0.66),
        (true, true) => sample("tabla", 5, 0.47),
        (false, false) => sample("tabla", 6, 0.42),
        (false, true) => sample("tabla", 9, 0.4),
    }
}
