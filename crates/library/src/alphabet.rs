//! The symbols of an alphabet, and how a pitched one is spelt.

use std::collections::BTreeMap;

use serde::Deserialize;

use bpd_model::tuning::Degree;

const HOME_REGISTER: i32 = 4;

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Alphabet {
    /// Other names of this alphabet.
    pub also: Vec<String>,
    notes: String,
    /// The symbols that have no pitch.
    pub symbols: String,
    may_be_capitalised: bool,
    needs_register: bool,
    alterations: BTreeMap<String, i32>,
    registers: BTreeMap<String, i32>,
    pub tuning: Option<String>,
}

impl Alphabet {
    pub(super) fn fault(&self) -> Option<String> {
        let is_wild = self.alterations.values().chain(self.registers.values()).any(|steps| steps.unsigned_abs() > 1000);
        is_wild.then(|| "an alteration or a register is over 1000 steps".to_owned())
    }

    pub fn note_count(&self) -> usize {
        self.notes.split_whitespace().count()
    }

    /// Whether it had a note of that name.
    pub fn rename(&mut self, note: &str, name: &str) -> bool {
        let is_known = self.notes.split_whitespace().any(|known| known == note);
        let renamed: Vec<_> =
            self.notes.split_whitespace().map(|known| if known == note { name } else { known }).collect();
        self.notes = renamed.join(" ");
        is_known
    }

    pub fn has(&self, name: &str) -> bool {
        self.symbols.split_whitespace().any(|symbol| symbol == name) || self.degree(name).is_some()
    }

    pub fn plain_names(&self) -> impl Iterator<Item = &str> {
        let notes = if self.needs_register { "" } else { &self.notes };
        self.symbols.split_whitespace().chain(notes.split_whitespace())
    }

    /// Its names. A note that needs a register is listed in each of the middle ones.
    pub fn usual_names(&self) -> impl Iterator<Item = String> {
        let notes = if self.needs_register { &*self.notes } else { "" };
        let placed = notes.split_whitespace().flat_map(|note| (2..=6).map(move |register| format!("{note}{register}")));
        self.plain_names().map(str::to_owned).chain(placed)
    }

    /// Reads note, alteration and register: `C#4`, `ga_komal`, `taar_sa`.
    pub fn degree(&self, name: &str) -> Option<Degree> {
        let prefixed = self
            .registers
            .iter()
            .find_map(|(prefix, register)| Some((name.strip_prefix(prefix.as_str())?.strip_prefix('_')?, *register)));
        let numbered = name
            .strip_suffix(|c: char| c.is_ascii_digit())
            .map(|stem| (stem, i32::from(name.as_bytes()[stem.len()] - b'0') - HOME_REGISTER));
        let bare = (!self.needs_register).then_some((name, 0));
        [bare, prefixed, numbered].into_iter().flatten().find_map(|(stem, register)| {
            let mut notes = self.notes.split_whitespace().zip(0..);
            notes.find_map(|(note, index)| {
                let alteration = self.alteration(self.after_note(stem, note)?)?;
                Some(Degree { note: index, alteration, register })
            })
        })
    }

    /// The name that [`Self::degree`] reads as this note, if it has one.
    pub fn spell(&self, degree: Degree) -> Option<String> {
        let note = self.notes.split_whitespace().nth(degree.note as usize)?;
        let alteration = match self.alterations.iter().find(|(_, steps)| **steps == degree.alteration) {
            _ if degree.alteration == 0 => String::new(),
            Some((name, _)) if name.len() >= 3 => format!("_{name}"),
            other => other?.0.clone(),
        };
        let is_bare = degree.register == 0 && !self.needs_register;
        let register = if is_bare { String::new() } else { (degree.register + HOME_REGISTER).to_string() };
        Some(format!("{note}{alteration}{register}")).filter(|name| self.degree(name) == Some(degree))
    }

    fn after_note<'a>(&self, stem: &'a str, note: &str) -> Option<&'a str> {
        let (start, rest) = stem.split_at_checked(note.len())?;
        let is_capitalised = start.eq_ignore_ascii_case(note) && start.get(1..) == note.get(1..);
        (start == note || (self.may_be_capitalised && is_capitalised)).then_some(rest)
    }

    fn alteration(&self, text: &str) -> Option<i32> {
        let text = text.strip_prefix('_').filter(|word| word.len() >= 3).unwrap_or(text);
        if text.is_empty() { Some(0) } else { self.alterations.get(text).copied() }
    }
}
