//! The patches of a library, and what any patch may stand on.

use std::collections::BTreeMap;

use serde::Deserialize;

use crate::Library;
use bpd_model::instrument::Instrument;
use bpd_model::param::{Param, Value, Values};
use bpd_model::patch::Patch;
use bpd_model::source::nearest;
use bpd_model::timbre::Stroke;
use bpd_model::units::Decibels;

#[derive(Clone, Debug, Deserialize)]
pub(super) struct PatchEntry {
    /// An instrument, a drum, a folder of samples or another patch.
    base: String,
    #[serde(default)]
    about: String,
    #[serde(default)]
    trim_db: f32,
    #[serde(flatten)]
    values: BTreeMap<String, Value>,
    #[serde(skip)]
    pub is_users: bool,
}

impl PatchEntry {
    pub fn fault(&self) -> Option<String> {
        let known: Vec<Param> = Patch::params().collect();
        self.values.iter().find_map(|(key, value)| {
            let param = Param::named(key);
            if !known.contains(&param) {
                let meant = nearest(key, known.iter().map(|param| param.row().name));
                let hint = meant.map(|meant| format!("; did you mean `{meant}`?")).unwrap_or_default();
                return Some(format!("a patch has no `{key}`{hint}"));
            }
            match (param.heard_range(), value.number()) {
                (Some(range), None) => Some(format!("`{key}` takes a number {range}")),
                _ => param.check(value).err(),
            }
        })
    }

    /// The keys whose numbers will be clamped, each with what is wrong.
    pub fn doubts(&self) -> impl Iterator<Item = String> {
        self.values.iter().filter_map(|(key, value)| {
            let (range, number) = Param::named(key).heard_range().zip(value.number())?;
            (!range.contains(number)).then(|| format!("`{key}` is {range}, so {number} is clamped"))
        })
    }
}

impl Library {
    /// The names of its patches, each with what it sounds like.
    pub fn patch_names(&self) -> impl Iterator<Item = (&str, &str)> {
        self.patch.iter().map(|(name, entry)| (name.as_str(), entry.about.as_str()))
    }

    /// `None` if there is none of that name, or if it leads back to itself.
    pub fn patch(&self, name: &str) -> Option<Patch> {
        self.patch_within(name, self.patch.len())
    }

    fn patch_within(&self, name: &str, depth: usize) -> Option<Patch> {
        let entry = self.patch.get(name)?;
        // A patch may take the name of what it stands on.
        let base = if entry.base != name && self.patch.contains_key(&entry.base) {
            self.patch_within(&entry.base, depth.checked_sub(1)?)?
        } else {
            self.plain_sound(&entry.base)
        };
        let values: Values = entry.values.iter().map(|(key, value)| (Param::named(key), value.clone())).collect();
        let trim = Decibels(base.trim.0 + entry.trim_db.clamp(-90.0, 24.0));
        Some(Patch { trim, is_shipped: !entry.is_users, ..base.with(name, &values, Vec::new()) })
    }

    /// An instrument or a drum. Any other name is taken for a folder of samples.
    pub fn plain_sound(&self, name: &str) -> Patch {
        Patch::plain(name, self.drum(name).filter(|_| Instrument::named(name).is_none()))
    }

    /// The kit's drum of that name, or else the stroke of any other table.
    fn drum(&self, name: &str) -> Option<Stroke> {
        self.sounds.get("kit").into_iter().chain(self.sounds.values()).find_map(|table| table.stroke(name))
    }
}
