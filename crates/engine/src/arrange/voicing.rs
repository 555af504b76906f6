//! Which instrument or sample plays a note, and where it stands in the mix.

use std::sync::Arc;

use bpd_library::drums;
use bpd_model::grammar::{Role, Sym};
use bpd_model::instrument::{Drums, Ending, Instrument, Model};
use bpd_model::param::{Level, Param};
use bpd_model::timbre::{DRUM_CHANNEL, Strip, Stroke, Timbre};
use bpd_model::tuning::Pitch;
use bpd_model::units::{Hertz, Seconds};
use rustc_hash::FxHashMap;

use crate::bank::{Bank, Keymap, Loaded};
use crate::score::{Note, Score, midi_program};

const PRESET_REVERB: f32 = 0.15;
const SAMPLE_TAIL: Seconds = Seconds::from_millis(150.0);

/// A built-in sound.
#[derive(Clone, Copy, Debug)]
pub enum Source {
    Nothing,
    Tone(&'static Instrument),
    Stroke(Stroke),
}

/// How a note sounds.
#[derive(Debug)]
pub struct Voicing {
    pub source: Source,
    /// It takes the source's place, on the outputs that play samples.
    pub sampled: Option<Arc<Keymap>>,
    /// A name that is not built in, which SuperCollider may have a definition for.
    pub foreign: Option<Arc<str>>,
    /// Why a sample cannot be played.
    pub fault: Option<String>,
    /// What is wrong with a sample or its folder, though it plays.
    pub flaws: Vec<String>,
    /// Whether the note's key stands for one of General MIDI's drums.
    pub is_drum_key: bool,
    pub timbre: Timbre,
    pub ending: Ending,
    pub strip: Strip,
}

impl Voicing {
    /// No tuning may turn one drum into another.
    pub fn frequency(&self, pitch: Pitch) -> Hertz {
        if self.is_drum_key { Hertz::of_key(pitch.key, Hertz::CONCERT_A) } else { pitch.hz }
    }
}

/// All that the voicing of a note depends on. Notes that agree in it share one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct NoteKind {
    style: u32,
    sym: Sym,
    key: Option<i32>,
    program: Option<u8>,
    is_on_drum_channel: bool,
}

impl NoteKind {
    pub fn of(note: &Note) -> Self {
        Self {
            style: note.style,
            sym: note.sym,
            key: note.pitch.map(Pitch::nearest_key),
            program: note.program,
            is_on_drum_channel: note.channel == DRUM_CHANNEL,
        }
    }
}

fn nearest_key(note: &Note) -> Option<u8> {
    let key = |pitch: Pitch| if note.channel == DRUM_CHANNEL { pitch.key } else { pitch.hz.to_key() };
    note.pitch.map(|pitch| key(pitch).round() as u8)
}

/// What a note has where it gives no value of its own.
struct Usual {
    timbre: Timbre,
    ending: Ending,
    reverb: f32,
}

pub struct Chooser<'a> {
    score: &'a Score,
    bank: &'a dyn Bank,
    /// What the bank has answered, by folder and index.
    samples: FxHashMap<(Arc<str>, i64), Option<Loaded>>,
}

impl<'a> Chooser<'a> {
    pub fn new(score: &'a Score, bank: &'a dyn Bank) -> Self {
        Self { score, bank, samples: FxHashMap::default() }
    }

    pub fn choose(&mut self, note: &Note) -> Voicing {
        let values = &self.score.style(note).values;
        let name = self.score.sound_name(note);
        let name = name.as_ref();
        let built_in = name.and_then(|name| Instrument::named(name));
        let instrument = built_in.unwrap_or_else(|| self.usual_instrument(note));
        let source = self.source(note, instrument, built_in.is_some());
        let folder = self.folder(note, name, built_in.is_some());
        let sample = folder.as_ref().and_then(|folder| self.sample(note, folder));
        let preset = if sample.is_none() && built_in.is_none() { self.preset(note) } else { None };

        let recorded = |ending, reverb| Usual { timbre: Timbre::RECORDED, ending, reverb };
        let usual = match (&sample, &preset, source) {
            (Some(Ok(_)), ..) if note.pitch.is_none() => recorded(Ending::Rings, 0.0),
            (Some(Ok(_)), ..) => recorded(Ending::After(SAMPLE_TAIL), 0.0),
            (_, Some(Ok(_)), _) => recorded(Ending::After(Timbre::USUAL.release), PRESET_REVERB),
            (.., Source::Tone(_)) => {
                Usual { timbre: tracked(instrument.timbre, note), ending: instrument.ending, reverb: instrument.reverb }
            }
            _ => {
                let reverb = if instrument.drums.is_some() { instrument.reverb } else { 0.0 };
                Usual { timbre: Timbre::STRUCK, ending: Ending::Rings, reverb }
            }
        };
        let mut timbre = values.timbre(usual.timbre);
        let mut ending = usual.ending;
        if let Source::Stroke(_) = source {
            timbre.attack = usual.timbre.attack;
        } else if values.has(&Param::Release) {
            ending = Ending::WithNote;
        }
        let is_drum_key = built_in.is_none() && sample.is_none() && self.is_drum_key(note);
        let loaded = sample.or(preset);
        let flaw = loaded.as_ref().and_then(|loaded| loaded.as_ref().ok()?.flaw.clone());
        let skipped = folder.and_then(|folder| self.bank.skipped(&folder));
        Voicing {
            source,
            sampled: loaded.clone().and_then(Result::ok),
            foreign: if built_in.is_some() { None } else { name.cloned() },
            fault: loaded.and_then(Result::err),
            flaws: flaw.into_iter().chain(skipped).collect(),
            is_drum_key,
            timbre,
            ending,
            strip: self.strip(note, usual.reverb),
        }
    }

    /// The note's MIDI program, from 0. A number that BP3 gives to `_ins` is that of a Csound instrument, and no program.
    fn program(&self, note: &Note) -> Option<u8> {
        let of_actor = self.score.actor(note).values.get(&Param::Instrument).and_then(midi_program);
        self.score.style(note).program.or(note.program).or(of_actor)
    }

    /// Whether the note's key stands for one of General MIDI's drums. One that asks for a wave wants a tone.
    fn is_drum_key(&self, note: &Note) -> bool {
        let has_program = self.program(note).or(self.score.grammar.default_sounds.program).is_some();
        note.channel == DRUM_CHANNEL && (has_program || self.score.value(note, &Param::Wave).is_none())
    }

    /// The instrument of a note that names none.
    fn usual_instrument(&self, note: &Note) -> &'static Instrument {
        let defaults = &self.score.grammar.default_sounds;
        if let (None, Some(drums)) = (note.pitch, defaults.unpitched) {
            Instrument::known(drums)
        } else if self.is_drum_key(note) {
            Instrument::known("kit")
        } else if self.score.value(note, &Param::Wave).is_some() {
            Instrument::known("synth")
        } else {
            self.program(note).map_or_else(|| Instrument::known(defaults.instrument), Instrument::nearest_to)
        }
    }

    fn source(&self, note: &Note, instrument: &'static Instrument, is_named: bool) -> Source {
        let sound = self.score.sound(note.sym);
        let stroke = match (nearest_key(note), instrument.model) {
            _ if !matches!(sound.role, Role::Plays) => None,
            (Some(_), _) if sound.stroke.is_some() && !is_named => sound.stroke,
            (Some(key), Model::Kit) => drums::of_key(key),
            (Some(_), _) => return Source::Tone(instrument),
            (None, _) if instrument.drums == Some(Drums::Kit) => drums::stroke_for(Drums::Kit, &sound.name),
            (None, _) => sound.stroke.or_else(|| drums::stroke_for(instrument.drums?, &sound.name)),
        };
        stroke.map_or(Source::Nothing, Source::Stroke)
    }

    /// As in SuperDirt, `s` names a folder before an instrument. A terminal that has no pitch, and names nothing,
    /// plays the folder of its own name.
    fn folder(&self, note: &Note, name: Option<&Arc<str>>, is_built_in: bool) -> Option<Arc<str>> {
        let sound = self.score.sound(note.sym);
        match name {
            _ if !matches!(sound.role, Role::Plays) => None,
            Some(name) if !is_built_in || self.score.style(note).values.has(&Param::Sample) => Some(name.clone()),
            None if note.pitch.is_none() => Some(sound.name.clone()),
            Some(_) | None => None,
        }
    }

    fn sample(&mut self, note: &Note, folder: &Arc<str>) -> Option<Loaded> {
        let index = self.score.style(note).values.number_or_default(&Param::SampleIndex) as i64;
        self.samples.entry((folder.clone(), index)).or_insert_with(|| self.bank.sample(folder, index)).clone()
    }

    /// The SoundFont's preset for a note's program. A note that asks for a wave wants the synthesiser instead.
    fn preset(&self, note: &Note) -> Option<Loaded> {
        if note.pitch.is_none() || self.score.value(note, &Param::Wave).is_some() {
            return None;
        }
        let is_drums = self.is_drum_key(note);
        let program = self.program(note).or(self.score.grammar.default_sounds.program).or(is_drums.then_some(0))?;
        self.bank.preset(program, is_drums)
    }

    fn strip(&self, note: &Note, usual_reverb: f32) -> Strip {
        let own = &self.score.style(note).values;
        let of_actor = &self.score.actor(note).values;
        let send = |param: &Param| if own.has(param) { own.number(param) } else { of_actor.number(param) };
        let decibels = own.number_or_default(&Param::Fader) as f32 + of_actor.number_or_default(&Param::Fader) as f32;
        Strip {
            gain: 10_f32.powf(decibels / 20.0),
            pan: of_actor.number(&Param::Pan).map_or(0.0, |pan| Level::side(pan as f32)),
            reverb: send(&Param::ReverbSend).map_or(usual_reverb, |send| send as f32),
            delay: send(&Param::DelaySend).unwrap_or(0.0) as f32,
        }
    }
}

/// An instrument's own filter rises with the notes, so that it never swallows one.
fn tracked(usual: Timbre, note: &Note) -> Timbre {
    let least = note.pitch.map_or(0.0, |pitch| 2.0 * pitch.hz.0);
    Timbre { cutoff: usual.cutoff.map(|cutoff| Hertz(cutoff.0.max(least))), ..usual }
}
