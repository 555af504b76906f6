//! Which instrument or sample plays a note, and where it stands in the mix.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use bpd_library::drums;
use bpd_model::grammar::{Role, Sym};
use bpd_model::instrument::{Drums, Ending, Instrument, Model};
use bpd_model::param::{Dials, Excerpt, Level, Param, Values};
use bpd_model::patch::Patch;
use bpd_model::timbre::{DRUM_CHANNEL, Strip, Stroke, Timbre};
use bpd_model::tuning::Pitch;
use bpd_model::units::{Cents, Decibels, Hertz, Seconds};
use rustc_hash::FxHashMap;

use super::Tracks;
use crate::bank::{Bank, Keymap, Loaded};
use crate::score::{Note, Score, midi_program};

const PRESET_REVERB: f32 = 0.15;
const SAMPLE_TAIL: Seconds = Seconds::from_millis(150.0);

/// A built-in sound.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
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
    /// Whether it is a patch's drum, which its note plays higher or lower.
    pub is_tuned_drum: bool,
    /// The patch that it plays.
    pub patch: Option<Patched>,
    pub timbre: Timbre,
    pub detune: Cents,
    /// The numbers that only the built-in sound knows.
    pub dials: Dials,
    /// Those of them that come from its patch.
    pub of_patch: Dials,
    pub ending: Ending,
    pub strip: Strip,
    pub tracks: Tracks,
}

/// What other programs need to know of a note's patch.
#[derive(Debug)]
pub struct Patched {
    /// The instrument, drum or folder that it stands on.
    pub base: Arc<str>,
    /// Its values, with the note's own on top.
    pub values: Values,
}

impl Voicing {
    /// Whether its sound is not built in. A shipped patch has a foreign name too, but stands on a built-in sound.
    pub fn has_foreign_base(&self) -> bool {
        self.foreign.as_ref().is_some_and(|name| self.patch.as_ref().is_none_or(|patch| patch.base == *name))
    }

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
    /// A patch's own pan holds only for a note that has none.
    is_panned: bool,
}

impl NoteKind {
    pub fn of(note: &Note) -> Self {
        Self {
            style: note.style,
            sym: note.sym,
            key: note.pitch.map(Pitch::nearest_key),
            program: note.program,
            is_on_drum_channel: note.channel == DRUM_CHANNEL,
            is_panned: is_panned(note),
        }
    }
}

fn is_panned(note: &Note) -> bool {
    Level::side(note.levels[Level::Pan]) != 0.0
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
        let style = self.score.style(note);
        let patch = self.patch(note);
        let lent = patch.map(|patch| patch.values.under(&style.lent));
        let patched = lent.as_ref().map(|lent| lent.under(&style.values));
        let values = patched.as_ref().unwrap_or(&style.values);
        let written_name = self.score.sound_name(note);
        let name = patch.map(|patch| &patch.base).or(written_name.as_ref());
        let drum = patch.and_then(|patch| patch.stroke);
        let built_in = name.and_then(|name| Instrument::named(name));
        let instrument = built_in
            .unwrap_or_else(|| if drum.is_some() { Instrument::known("kit") } else { self.usual_instrument(note) });
        let source = drum.map_or_else(|| self.source(note, instrument, built_in.is_some()), Source::Stroke);
        let folder = self.folder(note, name, built_in.is_some() && (patch.is_some() || !values.has(&Param::Sample)));
        let sample = folder.as_ref().and_then(|folder| self.sample(values, folder));
        let preset = if sample.is_none() && built_in.is_none() && patch.is_none() { self.preset(note) } else { None };
        let dials = Dials::of_sound(values);

        let recorded = |ending, reverb| Usual { timbre: Timbre::RECORDED, ending, reverb };
        let usual = match (&sample, &preset, source) {
            (Some(Ok(_)), ..) if note.pitch.is_none() || Excerpt::of(&dials).is_fitted => recorded(Ending::Rings, 0.0),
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
        let is_drum_key = built_in.is_none() && sample.is_none() && patch.is_none() && self.is_drum_key(note);
        let is_tuned_drum = drum.is_some() && sample.is_none() && note.pitch.is_some();
        // A SynthDef that has the name of a shipped patch is played in its place.
        let foreign = match patch {
            Some(patch) if patch.is_shipped && written_name.as_ref() == Some(&patch.name) => written_name.clone(),
            _ if built_in.is_some() || drum.is_some() => None,
            _ => name.cloned(),
        };
        let loaded = sample.or(preset);
        let flaw = loaded.as_ref().and_then(|loaded| loaded.as_ref().ok()?.flaw.clone());
        let skipped = folder.and_then(|folder| self.bank.skipped(&folder));
        Voicing {
            source,
            sampled: loaded.clone().and_then(Result::ok),
            foreign,
            fault: loaded.and_then(Result::err),
            flaws: flaw.into_iter().chain(skipped).collect(),
            is_drum_key,
            is_tuned_drum,
            timbre: values.timbre(usual.timbre),
            detune: Cents(values.number_or_default(&Param::Detune)),
            dials,
            of_patch: lent.map(|lent| dials_left_to(&lent, &style.values)).unwrap_or_default(),
            ending: if values.has(&Param::Release) { Ending::WithNote } else { usual.ending },
            strip: self.strip(note, values, patch, usual.reverb),
            tracks: Tracks::of(self.score, note),
            patch: patch.zip(patched).map(|(patch, values)| Patched { base: patch.base.clone(), values }),
        }
    }

    /// A folder that has the name of a shipped patch is played in its place.
    fn patch(&self, note: &Note) -> Option<&'a Patch> {
        let is_hidden = |patch: &Patch| patch.is_shipped && self.bank.folders().contains(&&*patch.name);
        let plays = matches!(self.score.sound(note.sym).role, Role::Plays);
        self.score.patch(note).filter(|patch| plays && !is_hidden(patch))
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
    fn folder(&self, note: &Note, name: Option<&Arc<str>>, means_instrument: bool) -> Option<Arc<str>> {
        let sound = self.score.sound(note.sym);
        match name {
            _ if !matches!(sound.role, Role::Plays) => None,
            Some(name) if !means_instrument => Some(name.clone()),
            None if note.pitch.is_none() => Some(sound.name.clone()),
            Some(_) | None => None,
        }
    }

    fn sample(&mut self, values: &Values, folder: &Arc<str>) -> Option<Loaded> {
        let index = values.number_or_default(&Param::SampleIndex) as i64;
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

    /// `values` are the note's, over those of its patch. An actor's sends come between the two.
    fn strip(&self, note: &Note, values: &Values, patch: Option<&Patch>, usual_reverb: f32) -> Strip {
        let own = &self.score.style(note).values;
        let of_actor = &self.score.actor(note).values;
        let send = |param: &Param| {
            let giver = [own, of_actor, values].into_iter().find(|values| values.has(param));
            giver.and_then(|values| values.number(param)).map(|send| send as f32)
        };
        let side = |values: &Values| values.number(&Param::Pan).map_or(0.0, |pan| Level::side(pan as f32));
        Strip {
            level: Decibels(values.number_or_default(&Param::Fader) as f32),
            trim: Decibels(of_actor.number_or_default(&Param::Fader) as f32 + patch.map_or(0.0, |patch| patch.trim.0)),
            pan: side(of_actor) + patch.filter(|_| !is_panned(note)).map_or(0.0, |patch| side(&patch.values)),
            reverb: send(&Param::ReverbSend).unwrap_or(usual_reverb),
            delay: send(&Param::DelaySend).unwrap_or(0.0),
        }
    }
}

/// The dials of a patch to which a note gives no value of its own.
fn dials_left_to(patch: &Values, own: &Values) -> Dials {
    Dials::of_sound(&patch.iter().filter(|(param, _)| !own.has(param)).cloned().collect())
}

/// An instrument's own filter rises with the notes, so that it never swallows one.
fn tracked(usual: Timbre, note: &Note) -> Timbre {
    let least = note.pitch.map_or(0.0, |pitch| 2.0 * pitch.hz.0);
    Timbre { cutoff: usual.cutoff.map(|cutoff| Hertz(cutoff.0.max(least))), ..usual }
}
