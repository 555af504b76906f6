//! Gives each note of a score its instrument or sample, and its place in the mix.

mod slurs;
mod tracks;
mod unheard;
mod voicing;
mod warnings;

use std::ops::Deref;

use bpd_model::config::Target;
use bpd_model::param::{Dial, Moving, Param};
use bpd_model::source::Diagnostic;
use rustc_hash::FxHashMap;

use crate::bank::Bank;
use crate::score::{Event, Note, Score};
pub use tracks::{Tracks, stem_name};
use voicing::{Chooser, NoteKind};
pub use voicing::{Patched, Source, Voicing};

/// A score with all its sounds loaded. It is the only thing that can be played, so a player never has to wait for one.
///
/// It dereferences to its [`Score`].
#[derive(Debug)]
pub struct Playable {
    score: Score,
    voicings: Vec<Voicing>,
    /// For each voicing, the index of the first event that has it.
    first_events: Vec<usize>,
    /// For each note, by its serial, the index of its voicing.
    voicing_of_note: Vec<u32>,
    /// The serials of the notes from which the next may slide, in order.
    slurred: Vec<u32>,
    /// The bank's folders, for suggestions. It is filled only if some name is unknown.
    sample_folders: Vec<String>,
}

/// This is where samples are read and decoded, so it may take a while.
pub fn arrange(score: Score, bank: &dyn Bank) -> Playable {
    let mut chooser = Chooser::new(&score, bank);
    let mut voicings = Vec::new();
    let mut first_events = Vec::new();
    let mut voicing_of_note = Vec::with_capacity(score.events.len());
    let mut known = FxHashMap::default();
    for (index, event) in score.events.iter().enumerate() {
        let Some((_, note)) = event.note() else { continue };
        let voicing = *known.entry(NoteKind::of(note)).or_insert_with(|| {
            voicings.push(chooser.choose(note));
            first_events.push(index);
            voicings.len() as u32 - 1
        });
        let serial = note.serial as usize;
        if serial >= voicing_of_note.len() {
            voicing_of_note.resize(serial + 1, 0);
        }
        voicing_of_note[serial] = voicing;
    }
    let mut sample_folders = Vec::new();
    if voicings.iter().any(|voicing| voicing.foreign.is_some() && voicing.sampled.is_none()) {
        sample_folders.extend(bank.folders().into_iter().map(str::to_owned));
    }
    let mut playable = Playable { score, voicings, first_events, voicing_of_note, slurred: Vec::new(), sample_folders };
    if playable.voicings.iter().any(|voicing| voicing.dials.get(Dial::Glide).is_some()) {
        playable.slurred = slurs::find(&playable);
    }
    playable
}

impl Playable {
    pub fn voicing(&self, note: &Note) -> &Voicing {
        &self.voicings[self.voicing_of_note[note.serial as usize] as usize]
    }

    /// What a note starts with for a dial, when no knob is set.
    pub fn own_number(&self, note: &Note, dial: Dial) -> f32 {
        const OPEN_FILTER: f32 = 20_000.0;
        let Voicing { timbre, strip, dials, .. } = self.voicing(note);
        match (dial, dial.moving()) {
            (_, Moving::Level(level)) => note.levels[level],
            (Dial::Cutoff, _) => timbre.cutoff.map_or(OPEN_FILTER, |cutoff| cutoff.0 as f32),
            (Dial::Resonance, _) => timbre.resonance as f32,
            (Dial::Fader, _) => strip.level.0,
            (Dial::ReverbSend, _) => strip.reverb,
            (Dial::DelaySend, _) => strip.delay,
            _ => dials.number(dial),
        }
    }

    /// Whether a note is held to its very end, because the next may slide from it.
    pub fn is_slurred(&self, note: &Note) -> bool {
        self.slurred.binary_search(&note.serial).is_ok()
    }

    /// What its outputs can make nothing of: one warning of each kind, and for each name or file.
    ///
    /// Notes that the piece does not route go to `defaults`. If `everywhere` is given, all notes go there instead.
    pub fn output_warnings(&self, everywhere: Option<&[Target]>, defaults: &[Target]) -> Vec<Diagnostic> {
        warnings::find(self, self.first_notes(), everywhere, defaults)
    }

    /// Only those of its warnings that are about samples, patches, the names of instruments and unknown keys.
    pub fn missing_sounds(&self, defaults: &[Target]) -> Vec<Diagnostic> {
        if self.grammar.default_sounds.names_are_foreign {
            return Vec::new();
        }
        let names_a_sound = |note| {
            let voicing = self.voicing(note);
            let values = &self.style(note).values;
            voicing.fault.is_some()
                || voicing.foreign.is_some()
                || !voicing.flaws.is_empty()
                || !voicing.dials.is_empty()
                || values.has(&Param::Resonance)
                || self.grammar.foreign_keys.iter().any(|key| values.has(&key.param))
        };
        warnings::find(self, self.first_notes().filter(|(_, note)| names_a_sound(note)), None, defaults)
    }

    /// What a recording with the built-in sound would lack. The keys that other outputs take are not missed there.
    pub fn missing_on_audio(&self) -> Vec<Diagnostic> {
        let mut warnings = self.output_warnings(Some(&[Target::Audio(None)]), &[]);
        warnings.retain(|warning| self.grammar.foreign_keys.iter().all(|key| warning.span != Some(key.span)));
        warnings
    }

    /// The first note that has each voicing, which stands for all the others.
    pub fn first_notes(&self) -> impl Iterator<Item = (&Event, &Note)> {
        self.first_events.iter().filter_map(|index| self.events[*index].note())
    }
}

impl Deref for Playable {
    type Target = Score;

    fn deref(&self) -> &Score {
        &self.score
    }
}
