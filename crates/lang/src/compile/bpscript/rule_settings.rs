//! The keys that concern a whole rule or subgrammar.

use super::Lowering;
use super::setting::Setting;
use crate::compile::draft::{jump, term};
use crate::syntax::bp3::ast::Weight;
use crate::syntax::bpscript::ast::Pair;
use bpd_model::control::Control;
use bpd_model::control::bpscript::{Key, key};
use bpd_model::grammar::{Scan, WeightSite};

impl Lowering<'_> {
    pub fn rule_setting(&mut self, key: &Key, setting: &Setting) -> Option<()> {
        let (text, span) = (setting.text(), setting.span);
        match key {
            Key::Weight => {
                let weight =
                    Weight::read(text, span).or_else(|| self.refuse(setting, "`50`, `50-12`, `K1=3` or `inf`"))?;
                self.draft.weight = self.builder.weight(&weight);
                if self.scope.is_none() {
                    self.draft.weight_site = WeightSite { span, before: "weight:", after: "" };
                }
            }
            Key::Scan => {
                let scan = Scan::NAMES
                    .into_iter()
                    .find(|(name, _)| *name == text)
                    .or_else(|| self.refuse(setting, "`left`, `right` or `rnd`"))?;
                self.draft.scan = Some((scan.1, span));
            }
            Key::Meter if !text.contains('+') => {
                self.builder.warn(
                    span,
                    "a meter without `+` has no effect on a rule",
                    "write `@meter:7/8` to set the length of a bar",
                );
            }
            Key::Meter => {
                let meter =
                    self.builder.meter(text).or_else(|| self.refuse(setting, "a time signature such as `4+4/6`"))?;
                self.draft.right.push(term(meter, span));
            }
            Key::Goto | Key::Failed => {
                let target =
                    if let [subgrammar, rule] = setting.arguments()[..] { jump(subgrammar, rule, span) } else { None };
                let target = Some(target.or_else(|| self.refuse(setting, "a subgrammar and a rule, by number"))?);
                let procedures = self.draft.procedures_at(span);
                *(if matches!(key, Key::Goto) { &mut procedures.goto } else { &mut procedures.failed }) = target;
            }
            Key::Metronome => {
                let tempo = self.metronome(setting)?;
                self.draft.procedures.settings.push(Control::Metronome(tempo));
            }
            Key::Smooth(is_smooth) => self.draft.procedures.settings.push(Control::Smooth(*is_smooth)),
            Key::Repeat => self.builder.repeat(&mut self.draft, text, span),
            Key::Mode => self.set_mode(text, span),
            Key::Destructure => self.subgrammar.destructures = true,
            _ => self.builder.warn(
                span,
                format!("`{}` has no effect", setting.key),
                "it is read so that older scenes play",
            ),
        }
        Some(())
    }

    /// One of the pairs of `@mode:ord(destru, mm:60)`.
    pub fn mode_modifier(&mut self, pair: &Pair) {
        let setting = self.setting(pair);
        let control = match key(&setting.key) {
            Some(Key::Destructure) => return self.subgrammar.destructures = true,
            Some(Key::Smooth(is_smooth)) => Some(Control::Smooth(*is_smooth)),
            Some(Key::Metronome) => self.metronome(&setting).map(Control::Metronome),
            _ => {
                return self.builder.error(
                    setting.span,
                    format!("`{}` cannot follow a mode", setting.key),
                    "a mode takes destru, striated, smooth and mm:N",
                );
            }
        };
        self.builder.open_with(control, setting.span);
    }
}
