//! The declarations of CV objects.

use std::sync::Arc;

use super::Lowering;
use super::setting::Setting;
use crate::spelling::bpscript::{Keyword, keyword};
use crate::syntax::bpscript::ast::CvInstance;
use bpd_model::config::{OutputKind, Target};
use bpd_model::control::Code;
use bpd_model::control::cv::{Curve, Cv, cutoff};
use bpd_model::grammar::{Role, Route};
use bpd_model::param::{Motion, Param, Value};
use bpd_model::source::Diagnostic;
use bpd_model::timbre::Wave;
use bpd_model::units::{Hertz, Seconds};

/// The CV objects, each with its arguments in the order in which positional ones fill them.
const OBJECTS: [(&str, &[&str]); 3] = [
    ("adsr", &["attack", "decay", "sustain", "release", "stretch"]),
    ("lfo", &["rate", "amplitude", "shape", "depth"]),
    ("ramp", &["from", "to"]),
];

impl Lowering<'_> {
    pub fn cv(&mut self, written: &CvInstance) {
        let settings = self.cv_arguments(written);
        let mut curve = self.curve(written, &settings);
        let target = self.cv_target(written, matches!(curve, Curve::Lfo { .. }));
        if let (Curve::Ramp { from, to }, Param::Cutoff) = (&mut curve, &target) {
            // An end up to 1 is a share of the usual span, and a higher one is in hertz.
            for end in [from, to].into_iter().filter(|end| **end <= 1.0) {
                *end = cutoff(*end);
            }
        }
        let arguments =
            settings.iter().map(|setting| (Param::named(&setting.key), Value::read(setting.text()))).collect();
        let (actors, output) = self.moved_actors(written);
        let cv = Cv { curve, target, actors, output, arguments };
        self.declare_role(&written.name, Role::Cv(Arc::new(cv)));
    }

    fn cv_arguments(&mut self, written: &CvInstance) -> Vec<Setting> {
        let Some(library) = &written.lib else { return Vec::new() };
        if library.text != "filter" {
            self.unknown("library of CV objects", library, ["filter"].into_iter());
        }
        let Some((object, names)) = OBJECTS.iter().find(|(name, _)| *name == written.object_type.text) else {
            self.unknown("CV object", &written.object_type, OBJECTS.iter().map(|(name, _)| *name));
            return Vec::new();
        };
        let hint = format!("`{object}` takes {}", names.join(", "));
        if let Some(extra) = written.args.get(names.len()) {
            self.builder.error(extra.span, "this is one argument too many", &hint);
        }
        for pair in written.named_args.iter().filter(|pair| !names.contains(&pair.key.text.as_str())) {
            self.builder.warn(pair.span(), format!("`{}` has no effect here", pair.key.text), &hint);
        }
        let positional = names.iter().zip(&written.args);
        let positional = positional.map(|(name, value)| Setting::new(name, &value.text, value.span));
        positional.chain(written.named_args.iter().map(|pair| self.setting(pair))).collect()
    }

    fn curve(&mut self, written: &CvInstance, settings: &[Setting]) -> Curve {
        if let Some(code) = &written.code {
            let code = Code::read(code, "js");
            if !code.is_embedded() {
                self.builder.error(
                    written.span,
                    format!("a curve cannot be in `{}:`", code.tag),
                    "write a JavaScript function of `(t, dur)`",
                );
            }
            return Curve::Code(code.into());
        }
        let find = |name: &str| settings.iter().rfind(|setting| setting.key == name);
        let shape = find("shape").and_then(|shape| {
            Wave::named(shape.text()).or_else(|| self.refuse(shape, "sine, triangle, square or saw"))
        });
        let stretches = find("stretch")
            .and_then(|stretch| stretch.text().parse().ok().or_else(|| self.refuse(stretch, "true or false")));
        let mut number = |name: &str, usual: f64, least: f64| {
            let read = |setting: &Setting| {
                Value::read(setting.text()).number().filter(|number| (least..=1e6).contains(number))
            };
            find(name)
                .and_then(|setting| read(setting).or_else(|| self.refuse(setting, &format!("a number from {least}"))))
                .unwrap_or(usual)
        };
        match written.object_type.text.as_str() {
            "adsr" => Curve::Adsr {
                attack: Seconds::from_millis(number("attack", 10.0, 0.0)),
                decay: Seconds::from_millis(number("decay", 100.0, 0.0)),
                sustain: number("sustain", 0.7, 0.0),
                release: Seconds::from_millis(number("release", 200.0, 0.0)),
                stretches: stretches.unwrap_or(false),
            },
            "lfo" => {
                let amplitude = number("depth", 50.0, -1e6) / 100.0;
                Curve::Lfo {
                    rate: Hertz(number("rate", 4.0, 0.0)),
                    amplitude: number("amplitude", amplitude, -1e6),
                    shape: shape.unwrap_or(Wave::Sine),
                }
            }
            _ => Curve::Ramp { from: number("from", 0.0, -1e6), to: number("to", 1.0, -1e6) },
        }
    }

    /// A target that names no parameter is only a word for the reader, and the object then moves what it usually does.
    fn cv_target(&mut self, written: &CvInstance, is_lfo: bool) -> Param {
        let name = written.target.text.as_str();
        let param = self.param(name);
        let is_number = matches!(keyword(name), Some(Keyword::Param(_))) && param.range().is_some();
        if !(is_number || param == Param::Gain || self.builder.grammar.controllers.contains_key(name)) {
            return if is_lfo { Param::Pan } else { Param::Cutoff };
        }
        if param.row().motion == Motion::Fixed {
            self.builder.error(
                written.target.span,
                format!("a CV object cannot move `{name}`"),
                "it moves a level, such as `filter`, `pan` or `pitchbend`",
            );
        }
        param
    }

    /// One actor, or all that play through a kind of transport.
    fn moved_actors(&mut self, written: &CvInstance) -> (Vec<usize>, Option<Target>) {
        if let Some(player) = self.cast.actor(&written.transport.text) {
            return (vec![player.actor], None);
        }
        if OutputKind::named_in_scene(&written.transport.text).is_none() {
            let name = &written.transport;
            let actors = self.scene.actors.iter().map(|actor| actor.name.text.as_str());
            let message = format!("`{}` is no actor or transport, so `{}` has no effect", name.text, written.name.text);
            let known = actors.chain(OutputKind::all_names_in_scenes().map(|name| -> &str { name }));
            let warning = Diagnostic::warning(name.span, message).suggest(&name.text, known, "name one of this scene");
            self.builder.diagnostics.push(warning);
            return (Vec::new(), None);
        }
        let Route::To(output) = self.transport(&written.transport, &[]).route else { return (Vec::new(), None) };
        let actors = &self.builder.grammar.actors;
        let moved: Vec<usize> = (0..actors.len()).filter(|actor| actors[*actor].route.may_reach(&output)).collect();
        // The first actor is in every scene, and plays only what has no pitch.
        if moved == [0] && self.scene.scenes.is_empty() {
            let message =
                format!("no notes go to `{}`, so `{}` has no effect", written.transport.text, written.name.text);
            self.builder.warn(
                written.transport.span,
                message,
                "name the transport or the actor of the notes that it is to move",
            );
        }
        (moved, Some(output))
    }
}
