//! Patches: sounds that a piece or a library makes of others, by giving them values.

use std::sync::Arc;

use crate::chance::Key;
use crate::control::signal::Binding;
use crate::param::{Dial, Param, Scope, Values};
use crate::timbre::Stroke;
use crate::units::Decibels;

/// It has taken in all the patches that it stands on.
#[derive(Clone, Debug)]
pub struct Patch {
    pub name: Arc<str>,
    /// The name of an instrument, a drum or a folder of samples.
    pub base: Arc<str>,
    /// If that is a drum.
    pub stroke: Option<Stroke>,
    pub values: Values,
    pub signals: Vec<Arc<Binding>>,
    /// It evens out the loudness of a library's patches, whatever `level` a note has.
    pub trim: Decibels,
    /// A patch that bpd ships gives way to a folder or a SynthDef of its name.
    pub is_shipped: bool,
}

impl Patch {
    /// The parameters to which a patch can give a value.
    pub fn params() -> impl Iterator<Item = Param> {
        let dials = Dial::ALL.iter().filter(|dial| **dial != Dial::Volume).map(|dial| dial.param());
        [Param::Wave, Param::Attack, Param::Release, Param::SampleIndex].into_iter().chain(dials)
    }

    /// A new patch that stands on this one.
    pub fn with(&self, name: &str, values: &Values, signals: Vec<Arc<Binding>>) -> Self {
        let is_kept = |param: &Param| !values.has(param) && signals.iter().all(|own| own.param != *param);
        let inherited: Values = self.values.iter().filter(|(param, _)| is_kept(param)).cloned().collect();
        let mut all_signals: Vec<_> = self.signals.iter().filter(|old| is_kept(&old.param)).cloned().collect();
        all_signals.extend(signals);
        Self {
            name: name.into(),
            values: inherited.under(values),
            signals: all_signals,
            is_shipped: false,
            ..self.clone()
        }
    }

    /// A sound as it is, under its own name.
    pub fn plain(base: &str, stroke: Option<Stroke>) -> Self {
        let base: Arc<str> = base.into();
        let values = Values::default();
        Self { name: base.clone(), base, stroke, values, signals: Vec::new(), trim: Decibels(0.0), is_shipped: false }
    }

    /// A hash that is the same for two patches which differ only in their place in the mix.
    pub fn identity(&self) -> Key {
        let values = self.values.iter().filter(|(param, _)| param.row().scope != Scope::Track);
        let values = values.map(|(param, value)| Key::of_hash(param).and(value.key()));
        values.chain(self.signals.iter().map(|binding| binding.spelling)).fold(Key::of_text(&self.base), Key::and)
    }

    /// Whether its name is also a terminal, as that of a drum or a folder is.
    pub fn is_terminal(&self) -> bool {
        crate::instrument::Instrument::named(&self.base).is_none()
    }
}
