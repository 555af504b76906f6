//! `@map`, `@alias`, `@expose`, and the labels that maps reach.

use std::sync::Arc;

use super::Lowering;
use crate::compile::draft::term;
use crate::syntax::bpscript::ast::{Endpoint, EndpointKind, Word};
use bpd_model::chance::Key;
use bpd_model::config::Quantum;
use bpd_model::control::Control;
use bpd_model::control::map::{Map, Port, System};
use bpd_model::effect::{MASTER, Socket};
use bpd_model::grammar::Arrow;
use bpd_model::grammar::Terms;
use bpd_model::grammar::{Kind, Sym};
use bpd_model::source::{Diagnostic, Span, nearest};
use bpd_model::units::Beats;

struct End {
    port: Port,
    range: Option<(f64, f64)>,
    threshold: Option<f64>,
    at: Option<Quantum>,
    once: bool,
    over: Option<Beats>,
    text: Option<Arc<str>>,
    span: Span,
}

impl End {
    /// A controller that has no range of its own spans that of the effect's argument at the other end.
    fn span_argument(&mut self, other: &Self) {
        if let (Port::Controller(_) | Port::Note(_), None, Port::Value(_, name), None) =
            (&self.port, self.range, &other.port, other.range)
        {
            self.range = Socket::named(name).map(|socket| (socket.about().range.least, socket.about().range.most));
        }
    }
}

impl Lowering<'_> {
    /// Only a label that a map names leaves a mark in the string, so that the others change nothing.
    pub fn label(&mut self, terms: &mut Terms, name: &Word) {
        let ends = self.scene.maps.iter().flat_map(|map| [&map.source, &map.target]);
        let mut ends = ends.chain(self.scene.aliases.iter().map(|alias| &alias.endpoint));
        if ends.any(|end| matches!(&end.kind, EndpointKind::Member { owner, .. } if owner.text == name.text)) {
            let scope = || ("".into(), Kind::OpenScope(vec![Control::Label(name.text.as_str().into())]));
            let open = self.builder.intern(label_key(&name.text), scope);
            *terms = super::qualifiers::scoped(terms, term(open, name.span), term(Sym::CLOSE_SCOPE, name.span));
        } else if !self.scene.labels.iter().any(|label| label.name.text == name.text)
            && let Some(meant) = nearest(&name.text, self.macros.keys().copied())
        {
            let message = format!("`{}` is no macro, so it is only a label", name.text);
            self.builder.warn(name.span, message, format!("did you mean `{meant}`?"));
        }
    }

    /// After the rules, in which the labels stand.
    pub fn maps(&mut self) {
        let exposed = self.scene.exposes.iter().flat_map(|expose| &expose.flags);
        self.builder.grammar.exposed = exposed.map(|flag| self.flag_named(flag)).collect();
        for alias in &self.scene.aliases {
            self.end(&alias.endpoint, 0);
        }
        for map in &self.scene.maps {
            let (Some(mut left), Some(mut right)) = (self.end(&map.source, 0), self.end(&map.target, 0)) else {
                continue;
            };
            left.span_argument(&right);
            right.span_argument(&left);
            if map.arrow != Arrow::Analyses {
                self.wire(&left, &right);
            }
            if map.arrow != Arrow::Produces {
                self.wire(&right, &left);
            }
        }
    }

    fn wire(&mut self, from: &End, to: &End) {
        use System::*;
        let fault = match (&from.port, &to.port) {
            (_, Port::System(_, Beat | Bar) | Port::Note(_)) => Some((to.span, "can only be read")),
            (Port::System(_, command), _) if ![Tempo, Beat, Bar].contains(command) => {
                Some((from.span, "cannot be read"))
            }
            _ => None,
        };
        if let Some((span, fault)) = fault {
            return self.builder.error(span, format!("`{}` {fault}", self.builder.quote(span)), "turn the arrow round");
        }
        let lack = match to.port {
            Port::System(_, Define) if to.text.is_none() => Some("write `sys.define(text:\"bass: C2 G2\")`"),
            Port::System(_, Load) if to.text.is_none() => Some("write `sys.load(file:encore)`"),
            _ => None,
        };
        if let Some(hint) = lack {
            return self.builder.error(to.span, format!("`{}` does not say what", self.builder.quote(to.span)), hint);
        }
        let over = to.over.or(from.over);
        let is_fade = matches!(to.port, Port::System(_, FadeIn | FadeOut));
        if over.is_some() && !is_fade && !matches!(to.port, Port::Value(..) | Port::System(_, Tempo | Load)) {
            let hint = "it is for a value, the tempo, a fade or a load";
            self.builder.warn(to.span, format!("`over` has no effect on `{}`", self.builder.quote(to.span)), hint);
        }
        let futile = match &to.port {
            Port::System(Some(name), Tempo | Loop | Hold | Item | Keep | Seed | Seek) if self.is_child(name) => {
                Some("a child scene is derived with its parent, and fitted into the time of its symbol")
            }
            Port::System(Some(_), Tempo | Seek) => Some("all voices share one transport, which is `sys`"),
            _ => None,
        };
        if let Some(hint) = futile {
            return self.builder.warn(to.span, format!("`{}` has no effect", self.builder.quote(to.span)), hint);
        }
        // A child keeps its parent's time.
        let source =
            if let Port::System(_, command) = from.port { Port::System(None, command) } else { from.port.clone() };
        self.builder.grammar.maps.push(Map {
            from: source,
            to: to.port.clone(),
            threshold: from.threshold,
            ranges: [from.range, to.range],
            at: to.at.or(from.at),
            once: to.once,
            over: over.unwrap_or(if is_fade { self.builder.grammar.bar() } else { Beats::ZERO }),
            text: to.text.clone().unwrap_or_default(),
        });
    }

    fn end(&mut self, written: &Endpoint, depth: usize) -> Option<End> {
        let bare = |port| End {
            port,
            range: None,
            threshold: None,
            at: None,
            once: false,
            over: None,
            text: None,
            span: written.span,
        };
        let mut end = match &written.kind {
            EndpointKind::Port { protocol, address } => bare(self.port(protocol, address)?),
            EndpointKind::Flag { name } => bare(Port::Flag(self.flag_named(name))),
            EndpointKind::Trigger { name } => {
                let triggers: Vec<_> = self.builder.grammar.triggers().cloned().collect();
                bare(Port::Trigger(self.spelt_like(name, "trigger", &triggers)))
            }
            EndpointKind::Member { owner, name } => bare(self.member(owner, name)?),
            EndpointKind::Named { name } => {
                match self.scene.aliases.iter().find(|alias| alias.name.text == name.text) {
                    Some(_) if depth > self.scene.aliases.len().min(self.config.limits.nesting) => {
                        self.builder.error(
                            name.span,
                            format!("the alias `{}` leads back to itself", name.text),
                            "end it at a controller or an address",
                        );
                        return None;
                    }
                    Some(alias) => End { span: written.span, ..self.end(&alias.endpoint, depth + 1)? },
                    None if let Some(number) = self.builder.grammar.controllers.get(name.text.as_str()) => {
                        bare(Port::Controller(*number))
                    }
                    None => {
                        let known = self
                            .scene
                            .aliases
                            .iter()
                            .map(|alias| alias.name.text.as_str())
                            .chain(self.builder.grammar.controllers.keys().map(|name| &**name));
                        let error =
                            Diagnostic::error(name.span, format!("`{}` is named by no `@cc` or `@alias`", name.text));
                        self.builder.diagnostics.push(error.suggest(
                            &name.text,
                            known,
                            "a flag is written in square brackets",
                        ));
                        return None;
                    }
                }
            }
        };
        for pair in &written.params {
            let setting = self.setting(pair);
            let mut number =
                || bpd_model::param::Value::read(setting.text()).number().or_else(|| self.refuse(&setting, "a number"));
            match setting.key.as_str() {
                "min" => end.range.get_or_insert((0.0, 127.0)).0 = number()?,
                "max" => end.range.get_or_insert((0.0, 127.0)).1 = number()?,
                "threshold" => end.threshold = Some(number()?),
                "once" if matches!(end.port, Port::Flag(_)) => end.once = setting.value.is_none() || number()? > 0.0,
                "over" => {
                    end.over =
                        Some(Beats::parse(setting.text()).or_else(|| self.refuse(&setting, "a number of beats"))?)
                }
                "text" | "file" if matches!(end.port, Port::System(_, System::Define | System::Load)) => {
                    let text = setting.text();
                    end.text =
                        Some(text.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(text).into());
                }
                "at" => {
                    let quantum = setting.text().parse().ok();
                    end.at =
                        Some(quantum.or_else(|| self.refuse(&setting, "now, beat, bar, item or a number of beats"))?);
                }
                other => self.builder.warn(
                    setting.span,
                    format!("`{other}` has no effect here"),
                    "a map takes min, max, threshold, at and over, and a flag also once",
                ),
            }
        }
        if end.range.is_some_and(|(least, most)| least == most) {
            self.builder.error(
                written.span,
                "`min` and `max` are the same",
                "they stand for 0 and 127, so they must differ",
            );
        }
        Some(end)
    }

    fn flag_named(&mut self, name: &Word) -> Arc<str> {
        self.spelt_like(name, "flag", &self.builder.grammar.flags.clone())
    }

    /// A name that no rule here has may be another scene's, or a subscriber's, so only a near miss is told of.
    fn spelt_like(&mut self, name: &Word, what: &str, known: &[Arc<str>]) -> Arc<str> {
        let is_known = known.iter().any(|known| **known == name.text);
        if let Some(meant) = nearest(&name.text, known.iter().map(|known| &**known))
            && !is_known
        {
            let message = format!("no rule of this scene has the {what} `{}`", name.text);
            self.builder.warn(name.span, message, format!("did you mean `{meant}`?"));
        }
        name.text.as_str().into()
    }

    fn port(&mut self, protocol: &Word, address: &Word) -> Option<Port> {
        let port = match protocol.text.as_str() {
            "cc" => address.text.parse().ok().filter(|number| *number < 128).map(Port::Controller),
            "note" => address.text.parse().ok().filter(|number| *number < 128).map(Port::Note),
            "osc" if address.text.starts_with('/') && !address.text.starts_with("/bpd/") => {
                Some(Port::Osc(address.text.as_str().into()))
            }
            _ => None,
        };
        if port.is_none() {
            let hint = "write `cc:` or `note:` and a number from 0 to 127, or `osc:` and an address outside /bpd/";
            self.builder.error(
                protocol.span.to(address.span),
                format!("`{}:{}` cannot be mapped", protocol.text, address.text),
                hint,
            );
        }
        port
    }

    fn member(&mut self, owner: &Word, name: &Word) -> Option<Port> {
        if name.text.contains('.') {
            let socket = self.mapped_socket(owner, name)?;
            return Some(Port::Value(owner.text.as_str().into(), socket.name().into()));
        }
        let command = System::NAMES.iter().find(|(known, _)| *known == name.text).map(|(_, command)| *command);
        let command = command.filter(|command| owner.text == "sys" || !command.is_for_text());
        let grammar = &self.builder.grammar;
        let is_child = self.is_child(&owner.text);
        let is_voice = grammar.has_voice(&owner.text);
        let is_terminal =
            grammar.symbols.iter().filter_map(|symbol| symbol.kind.sound()).any(|sound| *sound.name == owner.text);
        let is_player = grammar.has_player(&owner.text) || is_terminal || owner.text == MASTER;
        let is_commanded = is_voice || (is_player && command.is_some_and(System::is_for_players));
        if is_child || owner.text == "sys" || (is_commanded && command.is_some()) {
            if command.is_none() {
                self.unknown("command", name, System::NAMES.iter().map(|(known, _)| *known));
            }
            return Some(Port::System((is_child || is_commanded).then(|| owner.text.as_str().into()), command?));
        }
        if self.builder.known(label_key(&owner.text)).is_none() && !is_player {
            let hint = format!("attach it, as in `C4@{0}` or `{0}:{{C4 D4}}`", owner.text);
            self.builder.warn(
                owner.span,
                format!("nothing has the label `{}`, so this map has no effect", owner.text),
                hint,
            );
        }
        self.warn_of_slip(&name.text, name.span);
        Some(Port::Value(owner.text.as_str().into(), name.text.as_str().into()))
    }
}

fn label_key(name: &str) -> Key {
    Key::of_text("mapped label").and(Key::of_text(name))
}
