//! The alphabets, tunings, scales, sounds, patches and transcriptions that scenes name. They are data, in `standard.toml`.

mod alphabet;
mod chords;
pub mod drums;
mod patches;
mod sounds;
mod tunings;

use std::collections::BTreeMap;
use std::sync::LazyLock;

use serde::Deserialize;

pub use alphabet::Alphabet;
use bpd_model::source::{Diagnostic, Diagnostics, SourceFile};
pub use chords::Chord;
use patches::PatchEntry;
pub use sounds::Sounds;
use tunings::TuningEntry;

/// The tables of a transcription, by label.
pub type Transcription = BTreeMap<String, BTreeMap<String, String>>;

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Library {
    alphabet: BTreeMap<String, Alphabet>,
    tuning: BTreeMap<String, TuningEntry>,
    /// The notes of each scale, in semitones above its tonic.
    pub scale: BTreeMap<String, Vec<f64>>,
    pub sounds: BTreeMap<String, Sounds>,
    patch: BTreeMap<String, PatchEntry>,
    pub transcription: BTreeMap<String, Transcription>,
}

pub static STANDARD: LazyLock<Library> =
    LazyLock::new(|| toml::from_str(include_str!("standard.toml")).expect("a test reads the standard library"));

fn is_scale(semitones: &[f64]) -> bool {
    semitones.first() == Some(&0.0)
        && semitones.is_sorted_by(|one, other| one < other)
        && semitones.iter().all(|own| *own < 12.0)
}

impl Library {
    /// Adds the entries of a user's file, which replace any of the same names.
    pub fn add(&mut self, file: &SourceFile, diagnostics: &mut Diagnostics) {
        let hint = "the manual's page on BPscript describes this file";
        let own: Library = match toml::from_str(&file.text) {
            Ok(own) => own,
            Err(error) => {
                return diagnostics.push(
                    Diagnostic::error(
                        file.span(error.span().unwrap_or(0..0)),
                        bpd_model::source::in_plain_words(error.message()),
                    )
                    .hint(hint),
                );
            }
        };
        let tunings: Vec<String> = own.tuning.keys().cloned().collect();
        let mut faults: Vec<(String, String)> =
            own.sounds.iter().filter_map(|(name, sounds)| Some((format!("sounds.{name}"), sounds.fault()?))).collect();
        faults.extend(
            own.alphabet.iter().filter_map(|(name, alphabet)| Some((format!("alphabet.{name}"), alphabet.fault()?))),
        );
        for (name, _) in own.scale.iter().filter(|(_, semitones)| !is_scale(semitones)) {
            faults.push((name.clone(), "a scale rises from 0, and stays below 12 semitones".to_owned()));
        }
        let place = |entry: &str| file.span(file.text.find(entry).map_or(0..0, |start| start..start + entry.len()));
        let patches: Vec<String> = own.patch.keys().cloned().collect();
        for (name, mut entry) in own.patch {
            let heading = format!("patch.{name}");
            for doubt in entry.doubts() {
                diagnostics.push(Diagnostic::warning(place(&heading), doubt).hint(hint));
            }
            faults.extend(entry.fault().map(|fault| (heading, fault)));
            entry.is_users = true;
            self.patch.insert(name, entry);
        }
        for name in patches.iter().filter(|name| self.patch(name).is_none()) {
            faults.push((format!("patch.{name}"), "it leads back to itself".to_owned()));
        }
        self.scale.extend(own.scale.into_iter().filter(|(_, semitones)| is_scale(semitones)));
        self.alphabet.extend(own.alphabet);
        self.tuning.extend(own.tuning);
        self.sounds.extend(own.sounds);
        self.transcription.extend(own.transcription);
        faults.extend(
            tunings.iter().filter_map(|name| Some((format!("tuning.{name}"), self.tuning(name, None, None)?.err()?))),
        );
        for (entry, fault) in faults {
            diagnostics
                .push(Diagnostic::error(place(&entry), format!("`{entry}` cannot be played: {fault}")).hint(hint));
        }
    }

    pub fn alphabet(&self, name: &str) -> Option<&Alphabet> {
        self.alphabet
            .get(name)
            .or_else(|| self.alphabet.values().find(|entry| entry.also.iter().any(|also| also == name)))
    }

    pub fn alphabet_names(&self) -> impl Iterator<Item = &str> {
        self.alphabet.iter().flat_map(|(name, entry)| entry.also.iter().chain([name])).map(String::as_str)
    }
}

#[cfg(test)]
mod tests {
    use super::STANDARD;

    #[test]
    fn every_entry_of_the_standard_library_is_whole() {
        for name in STANDARD.tuning_names() {
            assert!(STANDARD.tuning(name, None, None).is_some_and(|tuning| tuning.is_ok()), "{name}");
        }
        for alphabet in STANDARD.alphabet.values() {
            let tuning = alphabet.tuning.as_ref().map(|name| STANDARD.tuning(name, None, None).unwrap().unwrap());
            assert_eq!(tuning.map_or(0, |tuning| tuning.steps.len()), alphabet.note_count());
        }
        for sounds in STANDARD.sounds.values() {
            let symbols = &STANDARD.alphabet(&sounds.alphabet).unwrap().symbols;
            assert!(symbols.split_whitespace().all(|symbol| sounds.stroke(symbol).is_some()));
        }
    }
}
