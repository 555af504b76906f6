//! `@patch`, and the patches of the library.

use std::sync::Arc;

use super::Lowering;
use super::setting::Setting;
use crate::syntax::bpscript::ast::PatchDirective;
use bpd_model::control::Control;
use bpd_model::control::signal::Binding;
use bpd_model::grammar::Sound;
use bpd_model::param::{Param, Value, Values};
use bpd_model::patch::Patch;
use bpd_model::source::{Diagnostic, excerpt};

impl<'a> Lowering<'a> {
    /// Before the rules, in which some patches are terminals.
    pub fn patches(&mut self) {
        let written = &self.scene.patches;
        let mut seen = rustc_hash::FxHashSet::default();
        for directive in written {
            let name = &directive.name;
            if seen.insert(&name.text) {
                self.own_patch(directive, &mut Vec::new());
                if matches!(self.terminal(&name.text), Ok(Some((Sound { pitch: Some(_), .. }, _)))) {
                    let message = format!("`{}` is a note, so in a rule it does not play this patch", name.text);
                    self.builder.warn(name.span, message, "give the patch another name");
                }
            } else {
                self.builder.error(
                    name.span,
                    format!("the patch `{}` is defined twice", name.text),
                    "rename or remove one of them",
                );
            }
        }
        let of_library = self.library.patch_names().filter_map(|(name, _)| self.library.patch(name));
        let grammar = &mut self.builder.grammar;
        grammar.patches.extend(of_library.filter(|patch| !seen.contains(&patch.name.to_string())));
        grammar.has_moving_patches = grammar.patches.iter().any(|patch| !patch.signals.is_empty());
    }

    /// `waiting` holds the patches that stand on this one, and are not made yet.
    fn own_patch(&mut self, written: &'a PatchDirective, waiting: &mut Vec<&'a str>) -> Option<Patch> {
        let name = written.name.text.as_str();
        if let Some(known) = self.builder.grammar.patches.iter().find(|patch| &*patch.name == name) {
            return Some(known.clone());
        }
        if waiting.contains(&name) || waiting.len() == self.config.limits.nesting {
            let error = Diagnostic::error(written.base.span, format!("the patch `{name}` leads back to itself"));
            self.builder.diagnostics.push_once(error.hint("end it at an instrument, a drum or a folder of samples"));
            return None;
        }
        waiting.push(name);
        let base = self.base_of(written, waiting)?;
        let mut values = Values::default();
        let mut signals = Vec::new();
        for pair in &written.pairs {
            self.patch_value(&self.setting(pair), &mut values, &mut signals);
        }
        let patch = base.with(name, &values, signals);
        self.builder.grammar.patches.push(patch.clone());
        Some(patch)
    }

    /// A patch may take the name of what it stands on.
    fn base_of(&mut self, written: &'a PatchDirective, waiting: &mut Vec<&'a str>) -> Option<Patch> {
        let base = &written.base;
        let own =
            self.scene.patches.iter().find(|other| other.name.text == base.text && base.text != written.name.text);
        if let Some(own) = own {
            return self.own_patch(own, waiting);
        }
        if let Some(patch) = self.library.patch(&base.text) {
            return Some(patch);
        }
        let plain = self.library.plain_sound(&base.text);
        if plain.is_terminal() && plain.stroke.is_none() {
            self.builder.grammar.patched_folders.push((plain.base.clone(), base.span));
        }
        Some(plain)
    }

    fn patch_value(&mut self, setting: &Setting, values: &mut Values, signals: &mut Vec<Arc<Binding>>) -> Option<()> {
        let param = Param::named(&setting.key);
        if Patch::params().all(|known| known != param) {
            let error = Diagnostic::error(setting.span, format!("a patch has no `{}`", excerpt(&setting.key)));
            let hint =
                "it holds what shapes a sound, such as `decay`, `filter` and `tune`; other values go on the notes";
            self.builder.diagnostics.push(error.suggest(
                &setting.key,
                Patch::params().map(|known| known.row().name),
                hint,
            ));
            return None;
        }
        if values.has(&param) || signals.iter().any(|earlier| earlier.param == param) {
            self.builder.error(setting.span, format!("`{param}` is given twice"), "remove one of them");
        } else if let Some(signal) = &setting.signal {
            if let Control::Follow(binding) = self.binding(setting, signal)? {
                signals.push(binding);
            }
        } else {
            let parameter = self.builder.parameter(setting.text(), setting.span);
            let value =
                parameter.map_or_else(|| Value::read(setting.text()), |(_, number)| Value::Number(number as f64));
            match (param.heard_range(), value.number()) {
                (Some(range), Some(number)) if !range.contains(number) => {
                    self.builder.warn(
                        setting.span,
                        format!("`{param}:{number}` is out of range, so it is clamped"),
                        format!("it is {range}"),
                    );
                }
                (Some(range), None) => return self.refuse(setting, &format!("a number {range}")),
                (None, None) if param == Param::SampleIndex => return self.refuse(setting, "a whole number"),
                _ if param.check(&value).is_err() => {
                    return self.refuse(setting, "`sine`, `triangle`, `square` or `saw`");
                }
                _ => {}
            }
            values.set(&param, value);
        }
        Some(())
    }

    /// The patch that is a terminal of this name.
    pub fn terminal_patch(&self, name: &str) -> Option<&Patch> {
        self.builder.grammar.patches.iter().find(|patch| &*patch.name == name && patch.is_terminal())
    }
}

/// A terminal that plays a patch. MIDI gets the key of its drum.
pub fn playing(patch: &Patch, sound: Sound) -> Sound {
    Sound { is_patch: true, stroke: patch.stroke.or(sound.stroke), ..sound }
}
