//! Finds the dials of a note that an output can make nothing of.

use super::{Source, Voicing};
use bpd_model::instrument::Model;
use bpd_model::param::Dial::{self, *};
use bpd_model::param::{Param, Takes};

pub const NO_TEMPO: &str = "in round brackets it is the speed of a sample; that of a passage goes in square brackets";

/// The first of a note's dials that has no effect on the built-in sound, and what it lacks.
pub fn on_audio(voicing: &Voicing) -> Option<(Dial, &'static str)> {
    let has = |dial| voicing.dials.get(dial).is_some();
    let is_sample = voicing.sampled.as_ref().is_some_and(|keymap| keymap.is_one_sample());
    let model = if let (Source::Tone(own), None) = (voicing.source, &voicing.sampled) { Some(own.model) } else { None };
    let lack = |dial| match dial {
        Sustain if !has(Decay) => Some("it is the level that is left after a `decay`"),
        FilterEnvelope | FilterDecay if voicing.timbre.cutoff.is_none() => {
            Some("it moves the cutoff, so give a `filter` too")
        }
        Speed if is_sample && voicing.dials.number(Speed) == 0.0 => {
            Some("at `speed:0` a sample stands still, and is silent")
        }
        Begin | End if is_sample && voicing.dials.number(Begin) == voicing.dials.number(End) => {
            Some("`begin` and `end` are the same, so nothing of the sample is left")
        }
        Spread if !has(Unison) => Some("it detunes the copies of a `unison`"),
        FmRatio if !has(Fm) => Some("it is the ratio of an `fm`"),
        VibratoRate if !has(Vibrato) => Some("it is the rate of a `vibrato`"),
        Slice if !has(Slices) => Some("say how many `slices` there are"),
        Speed if !is_sample => Some(NO_TEMPO),
        Begin | End | Fit if !is_sample => Some("it is for samples"),
        Slices if !is_sample => Some("only samples can be sliced or chopped"),
        Fm if !matches!(model, Some(Model::Subtractive(_) | Model::Fm(_))) => {
            Some("it is for instruments that have oscillators, such as `synth`, `pad` and `keys`")
        }
        _ => None,
    };
    voicing.dials.iter().find_map(|(dial, _)| Some((dial, lack(dial)?)))
}

/// Whether a parameter shapes the built-in sound, and means nothing to MIDI. `speed` has a warning of its own.
pub fn is_only_of_sound(param: &Param) -> bool {
    let is_dial = matches!(param.row().takes, Takes::AnythingButHears(_)) && *param != Param::Speed;
    is_dial || matches!(param, Param::Wave | Param::Attack | Param::Release | Param::Resonance)
}

/// Whether SuperDirt has something that a patch's value can be turned into.
pub fn reaches_dirt(dial: Dial) -> bool {
    matches!(dial, Decay | HighPass | Drive | Crush | Cut | Tune | Begin | End | Speed | Fit | Slices | Slice)
}

/// The same for a SynthDef of the user's own.
pub fn reaches_any_synthdef(dial: Dial) -> bool {
    dial == Tune
}

/// The same for bpd's own SynthDefs.
pub fn reaches_own_synthdefs(dial: Dial) -> bool {
    matches!(dial, Decay | Sustain | Tune)
}
