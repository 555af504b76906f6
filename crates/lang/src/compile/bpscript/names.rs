//! What a name in a rule stands for.

use std::sync::Arc;

use super::{Lowering, patches};
use crate::compile::draft::term;
use crate::spelling::habits;
use bpd_model::chance::Key;
use bpd_model::grammar::Terms;
use bpd_model::grammar::{Kind, Sound, Sym};
use bpd_model::source::{Diagnostic, Span, excerpt};

impl Lowering<'_> {
    pub fn bare_name(&mut self, name: &str, span: Span, terms: &mut Terms) {
        if self.replace(name, span, terms) {
            return;
        }
        let symbols = self.resolved.get(name).cloned().unwrap_or_else(|| {
            let symbols: Arc<[Sym]> = self.resolve(name, span).into();
            self.resolved.insert(name.to_owned(), symbols.clone());
            symbols
        });
        terms.extend(symbols.iter().map(|sym| term(*sym, span)));
    }

    pub fn sound(&mut self, mut sound: Sound, is_trigger: bool) -> Sym {
        // A shipped patch takes only a name that means nothing else.
        if let Some(patch) = self.terminal_patch(&sound.name).filter(|patch| !patch.is_shipped && sound.pitch.is_none())
        {
            sound = patches::playing(patch, sound);
        }
        let actor = self.builder.grammar.actors[sound.actor].name.as_deref().unwrap_or_default();
        let key = Key::of_text("sound").and(Key::of_text(actor)).and(Key::of_text(&sound.name));
        let sym = self.builder.intern(key, || (sound.name.clone(), Kind::Sound(Box::new(sound))));
        if is_trigger { self.builder.out_time(sym) } else { sym }
    }

    /// Outside any actor a name has one meaning, whichever alphabet it is reached from.
    pub fn own_sound(&mut self, sound: Sound) -> Sym {
        let is_shared = self.builder.grammar.actors[sound.actor].name.is_none();
        let meant = self.terminal(&sound.name).ok().flatten().map(|(meant, _)| meant);
        let meant = meant.filter(|meant| is_shared && self.builder.grammar.actors[meant.actor].name.is_none());
        self.sound(meant.unwrap_or(sound), false)
    }

    /// `actor.name`.
    pub fn of_actor(&mut self, actor: &str, name: &str, span: Span) -> Option<Sym> {
        let name = &self.substituted(name);
        let player = self.cast.actor(actor)?;
        let declared =
            self.cast.declared.get(name).into_iter().flatten().find(|declared| declared.sound.actor == player.actor);
        if declared.is_some() || player.alphabet.has(name) {
            let sound = player.sound(name);
            let is_trigger = declared.is_some_and(|declared| declared.is_trigger);
            return Some(self.sound(sound, is_trigger));
        }
        let error = Diagnostic::error(span, format!("the actor `{actor}` has no symbol `{name}`"));
        self.builder.diagnostics.push(error.suggest(
            name,
            player.alphabet.plain_names(),
            format!("declare it with `gate {name}:{actor}`"),
        ));
        None
    }

    /// The terminal of this name. The error lists the actors that share it.
    pub fn terminal(&self, name: &str) -> Result<Option<(Sound, bool)>, Vec<String>> {
        let declared = self.cast.declared.get(name).into_iter().flatten();
        let mut owners: Vec<(Sound, bool)> =
            declared.map(|declared| (declared.sound.clone(), declared.is_trigger)).collect();
        owners.dedup_by_key(|(sound, _)| sound.actor);
        if owners.is_empty() {
            owners.extend(
                self.cast
                    .actors
                    .iter()
                    .filter(|player| player.alphabet.has(name))
                    .map(|player| (player.sound(name), false)),
            );
        }
        if owners.len() > 1 {
            let actors = owners.iter().map(|(sound, _)| &self.builder.grammar.actors[sound.actor]);
            return Err(actors.map(|actor| actor.name.as_deref().unwrap_or("a transport").to_owned()).collect());
        }
        let in_alphabet = || {
            self.cast
                .alphabets
                .iter()
                .find(|player| player.alphabet.has(name))
                .map(|player| (player.sound(name), false))
        };
        Ok(owners.pop().or_else(in_alphabet))
    }

    fn resolve(&mut self, name: &str, span: Span) -> Vec<Sym> {
        if let Some(label) = self.builder.label(name) {
            return vec![label];
        }
        let is_rewritten = self.rewritten.contains(name);
        match self.terminal(name) {
            Ok(Some((sound, is_trigger))) if name != "S" => return vec![self.sound(sound, is_trigger)],
            _ if is_rewritten => return vec![self.builder.variable(name)],
            Err(actors) => {
                let hint = format!("write `{}.{name}`, or declare `gate {name}:{}`", actors[0], actors[0]);
                self.builder.error(span, format!("`{name}` belongs to several actors: {}", actors.join(", ")), hint);
                return Vec::new();
            }
            Ok(_) => {}
        }
        let is_lower_case = name.starts_with(|c: char| c.is_ascii_lowercase());
        let patch = self.terminal_patch(name).cloned();
        if is_lower_case
            && patch.as_ref().is_none_or(|patch| patch.is_shipped)
            && let Some(run) = self.split(name)
        {
            return run.into_iter().map(|(sound, is_trigger)| self.sound(sound, is_trigger)).collect();
        }
        if let Some(patch) = patch {
            return vec![self.sound(patches::playing(&patch, Sound::plain(name)), false)];
        }
        if self.has_lanes {
            return vec![self.sample_or_drum(name, span)];
        }
        if self.cast.actors.is_empty() || self.scene.is_incomplete {
            return vec![if is_lower_case { self.undeclared(name, span) } else { self.builder.variable(name) }];
        }
        let error = Diagnostic::error(
            span,
            format!("`{}` is neither a symbol of an actor nor rewritten by a rule", excerpt(name)),
        );
        let error = error.suggest(name, self.known_names(), "give it a rule, or declare it with `gate NAME:ACTOR`");
        self.builder.diagnostics.push(error);
        Vec::new()
    }

    /// A terminal without pitch plays the folder of samples of its name, if there is one. Only the host can tell.
    fn sample_or_drum(&mut self, name: &str, span: Span) -> Sym {
        let stroke = self.library.sounds.get("kit").and_then(|kit| kit.stroke(name));
        if stroke.is_none() {
            self.builder.grammar.sample_names.push((name.into(), span));
        }
        self.sound(Sound { stroke, ..Sound::plain(name) }, false)
    }

    fn known_names(&self) -> impl Iterator<Item = &str> {
        let terminals = self
            .cast
            .players()
            .flat_map(|player| player.alphabet.plain_names())
            .chain(self.cast.declared.keys().map(String::as_str));
        let actors = self.cast.actors.iter().filter_map(|player| player.name.as_deref());
        terminals.chain(actors).chain(self.rewritten.iter().copied()).chain(self.macros.keys().copied())
    }

    /// A terminal without pitch, for a name that nothing declares.
    pub fn undeclared(&mut self, name: &str, span: Span) -> Sym {
        let is_new = self.builder.grammar.undeclared.len() <= bpd_model::source::Diagnostics::MOST_KEPT;
        if is_new && !self.scene.is_incomplete {
            let warning =
                Diagnostic::warning(span, format!("`{}` is in no alphabet, so it has no pitch", excerpt(name)));
            let warning = if self.library.sounds.get("kit").is_some_and(|kit| kit.stroke(name).is_some()) {
                warning.hint("`@sounds:kit` brings the built-in drums, and a scene with a lane has them already")
            } else if let Some(note) = habits::of_note(name).filter(|_| name.len() > 1) {
                warning.hint(format!("the note is written `{note}`"))
            } else {
                let hint = format!(
                    "`gate {0}:audio` makes it a folder of samples, and `gate {0}:osc` sends it by name",
                    excerpt(name)
                );
                warning.suggest(name, self.known_names(), hint)
            };
            self.builder.diagnostics.push_once(warning);
        }
        self.builder.grammar.undeclared.push((name.into(), span));
        self.sound(Sound::plain(name), false)
    }

    /// A run of terminals, each the longest that leaves a rest which can be split too.
    fn split(&self, name: &str) -> Option<Vec<(Sound, bool)>> {
        const LONGEST_TERMINAL: usize = 32;
        let mut first_end: Vec<Option<usize>> = vec![None; name.len()];
        for start in (0..name.len()).rev() {
            let ends = (start + 1..=name.len().min(start + LONGEST_TERMINAL)).rev();
            let mut ends = ends.filter(|end| first_end.get(*end).is_none_or(Option::is_some));
            first_end[start] = ends.find(|end| matches!(self.terminal(&name[start..*end]), Ok(Some(_))));
        }
        let mut run = Vec::new();
        let mut start = 0;
        while let Some(end) = first_end.get(start) {
            run.push(self.terminal(&name[start..(*end)?]).ok()??);
            start = (*end)?;
        }
        Some(run)
    }
}
