//! The keys that concern a whole rule or subgrammar.

use super::Lowering;
use super::setting::Setting;
use crate::compile::draft::{jump, term};
use crate::spelling::bpscript::{Keyword, RuleKeyword, keyword};
use crate::syntax::bp3::ast::Weight;
use crate::syntax::bpscript::ast::Pair;
use bpd_model::control::Control;
use bpd_model::grammar::{Scan, WeightSite};

impl Lowering<'_> {
    pub fn rule_setting(&mut self, key: RuleKeyword, setting: &Setting) -> Option<()> {
        let text = setting.text();
        let span = setting.span;
        match key {
            RuleKeyword::Weight => {
                let weight =
                    Weight::read(text, span).or_else(|| self.refuse(setting, "`50`, `50-12`, `K1=3` or `inf`"))?;
                self.draft.weight = self.builder.weight(&weight);
                if self.scope.is_none() {
                    self.draft.weight_site = WeightSite { span, before: "weight:", after: "" };
                }
            }
            RuleKeyword::Scan => {
                let scan = Scan::NAMES
                    .into_iter()
                    .find(|(name, _)| *name == text)
                    .or_else(|| self.refuse(setting, "`left`, `right` or `rnd`"))?;
                self.draft.scan = Some((scan.1, span));
            }
            RuleKeyword::Meter if !text.contains('+') => {
                self.builder.warn(
                    span,
                    "a meter without `+` has no effect on a rule",
                    "write `@meter:7/8` to set the length of a bar",
                );
            }
            RuleKeyword::Meter => {
                let meter =
                    self.builder.meter(text).or_else(|| self.refuse(setting, "a time signature such as `4+4/6`"))?;
                self.draft.right.push(term(meter, span));
            }
            RuleKeyword::Goto | RuleKeyword::Failed => {
                let target =
                    if let [subgrammar, rule] = setting.arguments()[..] { jump(subgrammar, rule, span) } else { None };
                let target = Some(target.or_else(|| self.refuse(setting, "a subgrammar and a rule, by number"))?);
                let procedures = self.draft.procedures_at(span);
                *(if matches!(key, RuleKeyword::Goto) { &mut procedures.goto } else { &mut procedures.failed }) =
                    target;
            }
            RuleKeyword::Metronome => {
                let tempo = self.metronome(setting)?;
                self.draft.procedures.settings.push(Control::Metronome(tempo));
            }
            RuleKeyword::Smooth(is_smooth) => self.draft.procedures.settings.push(Control::Smooth(is_smooth)),
            RuleKeyword::Repeat => self.builder.repeat(&mut self.draft, text, span),
            RuleKeyword::Mode => self.set_mode(text, span),
            RuleKeyword::Destructure => self.subgrammar.destructures = true,
            RuleKeyword::Stop | RuleKeyword::OnFail => self.builder.warn(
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
        let control = match keyword(&setting.key) {
            Some(Keyword::OfRule(RuleKeyword::Destructure)) => return self.subgrammar.destructures = true,
            Some(Keyword::OfRule(RuleKeyword::Smooth(is_smooth))) => Some(Control::Smooth(*is_smooth)),
            Some(Keyword::OfRule(RuleKeyword::Metronome)) => self.metronome(&setting).map(Control::Metronome),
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
