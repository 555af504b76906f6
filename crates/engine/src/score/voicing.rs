//! Which instrument or sample plays each note, and where it stands in the mix.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::patch::midi_program;
use super::{Note, Score};
use crate::bank::{Keymap, Loaded};
use bpd_model::grammar::{Actor, Role, Sym};
use bpd_model::instrument::{Drums, Ending, Instrument, Model};
use bpd_model::param::{Level, Param, Value};
use bpd_model::timbre::{DRUM_CHANNEL, Strip, Stroke, Timbre};

const SAMPLED_PROGRAM_REVERB: f32 = 0.15;

#[derive(Clone, Copy, Debug)]
pub enum Source {
    Nothing,
    Tone(&'static Instrument),
    Stroke(Stroke),
}

#[derive(Debug)]
pub struct Voicing {
    pub source: Source,
    /// It takes the source's place, on the outputs that play samples.
    pub sampled: Option<Arc<Keymap>>,
    /// A name that is not built in, which SuperCollider may have a definition for.
    pub foreign: Option<Arc<str>>,
    /// Why a sample cannot be played.
    pub fault: Option<String>,
    pub timbre: Timbre,
    pub ending: Ending,
    pub strip: Strip,
}

/// All that a voicing depends on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Choice {
    patch: u32,
    sym: Sym,
    key: Option<u8>,
    program: Option<u8>,
    is_on_drum_channel: bool,
}

pub type Voicings = FxHashMap<Choice, Voicing>;

impl Choice {
    fn of(note: &Note) -> Self {
        let key = note.pitch.map(|pitch| pitch.hz.to_key().round() as u8);
        Self {
            patch: note.patch,
            sym: note.sym,
            key,
            program: note.program,
            is_on_drum_channel: note.channel == DRUM_CHANNEL,
        }
    }
}

impl Score {
    /// The first call reads the samples that the score needs.
    pub(super) fn voicings(&self) -> &Voicings {
        self.voicings.get_or_init(|| {
            let (mut all, mut samples) = (Voicings::default(), Samples::default());
            for (_, note) in self.events.iter().filter_map(super::Event::note) {
                all.entry(Choice::of(note)).or_insert_with(|| Chooser::new(self, note).choose(&mut samples));
            }
            all
        })
    }

    pub fn voicing(&self, note: &Note) -> &Voicing {
        &self.voicings()[&Choice::of(note)]
    }
}

/// By folder and index, so that a folder is listed once.
type Samples = FxHashMap<(Arc<str>, i64), Option<Loaded>>;

struct Chooser<'s> {
    score: &'s Score,
    note: &'s Note,
    actor: &'s Actor,
    choice: Choice,
}

impl<'s> Chooser<'s> {
    fn new(score: &'s Score, note: &'s Note) -> Self {
        Self { score, note, actor: &score.grammar.actors[score.sound(note.sym).actor], choice: Choice::of(note) }
    }

    fn own(&self, param: &Param) -> Option<&'s Value> {
        self.score.patch(self.note).values.get(param)
    }

    fn value(&self, param: &Param) -> Option<&'s Value> {
        self.score.value(self.note, param)
    }

    /// From 0. In BP3 a number in `_ins` is that of a Csound instrument, and no program.
    fn program(&self) -> Option<u8> {
        let of_actor = self.actor.values.get(&Param::Instrument).and_then(midi_program);
        self.score.patch(self.note).program.or(self.note.program).or(of_actor)
    }

    fn is_drum_key(&self) -> bool {
        self.choice.is_on_drum_channel && (self.score.grammar.is_bp3 || self.program().is_some())
    }

    /// For a note that names none.
    fn usual_instrument(&self) -> &'static Instrument {
        match self.program() {
            _ if self.choice.key.is_none() && self.score.grammar.is_bp3 => Instrument::known("tabla"),
            _ if self.is_drum_key() => Instrument::known("kit"),
            _ if self.value(&Param::Wave).is_some() => Instrument::known("synth"),
            Some(program) => Instrument::nearest_to(program),
            None => Instrument::known(if self.score.grammar.is_bp3 { "keys" } else { "synth" }),
        }
    }

    fn source(&self, instrument: &'static Instrument, is_named: bool) -> Source {
        let sound = self.score.sound(self.note.sym);
        let stroke = match (self.choice.key, instrument.model) {
            _ if !matches!(sound.role, Role::Plays) => None,
            (Some(_), _) if sound.stroke.is_some() && !is_named => sound.stroke,
            (Some(key), Model::Kit) => Drums::of_key(key),
            (Some(_), _) => return Source::Tone(instrument),
            (None, _) if instrument.drums == Some(Drums::Kit) => Drums::Kit.stroke_for(&sound.name),
            (None, _) => sound.stroke.or_else(|| instrument.drums?.stroke_for(&sound.name)),
        };
        stroke.map_or(Source::Nothing, Source::Stroke)
    }

    /// As in SuperDirt, `s` names a folder before an instrument, and `n` one of its files.
    fn sample(&self, name: Option<&Arc<str>>, is_built_in: bool, samples: &mut Samples) -> Option<Loaded> {
        let sound = self.score.sound(self.note.sym);
        let folder = match name {
            Some(name) => (!is_built_in || self.own(&Param::Sample).is_some()).then_some(name),
            None => self.choice.key.is_none().then_some(&sound.name),
        };
        let index = self.value(&Param::SampleIndex).and_then(Value::number).unwrap_or(0.0) as i64;
        let folder = folder.filter(|_| matches!(sound.role, Role::Plays))?;
        samples.entry((folder.clone(), index)).or_insert_with(|| self.score.bank.sample(folder, index)).clone()
    }

    fn strip(&self, usual_reverb: f32) -> Strip {
        let (own, of_actor) = (&self.score.patch(self.note).values, &self.actor.values);
        let send = |param: &Param| if own.has(param) { own.number(param) } else { of_actor.number(param) };
        let decibels = own.number_or_default(&Param::Fader) as f32 + of_actor.number_or_default(&Param::Fader) as f32;
        Strip {
            gain: 10_f32.powf(decibels / 20.0),
            pan: of_actor.number(&Param::Pan).map_or(0.0, |pan| Level::side(pan as f32)),
            reverb: send(&Param::ReverbSend).map_or(usual_reverb, |send| send as f32),
            delay: send(&Param::DelaySend).unwrap_or(0.0) as f32,
        }
    }

    fn choose(&self, samples: &mut Samples) -> Voicing {
        let name = match self.own(&Param::Sample).or(self.value(&Param::Instrument)) {
            Some(Value::Text(name)) => Some(name),
            _ => None,
        };
        let built_in = name.and_then(|name| Instrument::named(name));
        let instrument = built_in.unwrap_or_else(|| self.usual_instrument());
        let source = self.source(instrument, built_in.is_some());
        let sample = self.sample(name, built_in.is_some(), samples);
        let wants_font =
            sample.is_none() && built_in.is_none() && self.choice.key.is_some() && self.value(&Param::Wave).is_none();
        let program = self.program().or(self.score.grammar.is_bp3.then_some(0)).filter(|_| wants_font);
        let preset = program.and_then(|program| self.score.bank.preset(program, self.is_drum_key()));
        let (usual, ending, reverb) = match (&sample, &preset, source) {
            (Some(Ok(_)), ..) if self.choice.key.is_none() => (Timbre::RECORDED, Ending::Rings, 0.0),
            (Some(Ok(_)), ..) => (Timbre::RECORDED, Ending::After(Timbre::USUAL.release), 0.0),
            (_, Some(Ok(_)), _) => (Timbre::RECORDED, Ending::After(Timbre::USUAL.release), SAMPLED_PROGRAM_REVERB),
            (.., Source::Tone(_)) => (self.tracked(instrument.timbre), instrument.ending, instrument.reverb),
            _ => (Timbre::STRUCK, Ending::Rings, instrument.drums.map_or(0.0, |_| instrument.reverb)),
        };
        let is_released = self.own(&Param::Release).is_some() && !matches!(source, Source::Stroke(_));
        let loaded = sample.or(preset);
        Voicing {
            source,
            sampled: loaded.clone().and_then(Result::ok),
            foreign: name.filter(|_| built_in.is_none()).cloned(),
            fault: loaded.and_then(Result::err),
            timbre: match source {
                Source::Stroke(_) => {
                    Timbre { attack: usual.attack, ..self.score.patch(self.note).values.timbre(usual) }
                }
                _ => self.score.patch(self.note).values.timbre(usual),
            },
            ending: if is_released { Ending::WithNote } else { ending },
            strip: self.strip(reverb),
        }
    }

    /// An instrument's own filter rises with the notes, so that it never swallows one.
    fn tracked(&self, usual: Timbre) -> Timbre {
        let least = self.note.pitch.map_or(0.0, |pitch| 2.0 * pitch.hz.0);
        Timbre { cutoff: usual.cutoff.map(|cutoff| bpd_model::units::Hertz(cutoff.0.max(least))), ..usual }
    }
}
