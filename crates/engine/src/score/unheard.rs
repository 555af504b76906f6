//! Warns of what an output can make nothing of.

use super::{Event, Note, Score, Source};
use bpd_model::config::Target;
use bpd_model::grammar::{Role, Route};
use bpd_model::instrument::INSTRUMENTS;
use bpd_model::param::Param;
use bpd_model::source::{Diagnostic, excerpt};

impl Score {
    /// One of each kind, and for each name or file. `everywhere` replaces the routing.
    pub fn unheard(&self, everywhere: Option<&[Target]>, defaults: &[Target]) -> Vec<Diagnostic> {
        self.lacks(everywhere, defaults, |_| true)
    }

    /// Only those about samples and the names of instruments.
    pub fn missing_sounds(&self, defaults: &[Target]) -> Vec<Diagnostic> {
        let names_a_sound = |note: &Note| self.voicing(note).fault.is_some() || self.voicing(note).foreign.is_some();
        // In BP3, `_ins` is mostly meant for Csound.
        self.lacks(None, defaults, |note| !self.grammar.is_bp3 && names_a_sound(note))
    }

    fn lacks(
        &self,
        everywhere: Option<&[Target]>,
        defaults: &[Target],
        counts: impl Fn(&Note) -> bool,
    ) -> Vec<Diagnostic> {
        let sounds = |target: &Target| matches!(target, Target::Audio(_) | Target::Scsynth(_));
        let may_lack =
            |note: &Note| note.pitch.is_none() || everywhere.is_none_or(|targets| targets.iter().any(sounds));
        let mut found: Vec<(String, Diagnostic)> = Vec::new();
        let mut seen = rustc_hash::FxHashSet::default();
        for (event, note) in self
            .notes()
            .filter(|(_, note)| may_lack(note) && seen.insert((note.sym, note.patch, note.program)) && counts(note))
        {
            let sound = self.sound(note.sym);
            let targets = match &self.grammar.actors[sound.actor].route {
                Route::To(target) if !target.kind().sounds => continue,
                Route::Default => defaults,
                Route::To(target) => std::slice::from_ref(target),
                Route::Nowhere => &[],
            };
            for target in everywhere.unwrap_or(targets).iter().filter(|_| matches!(sound.role, Role::Plays)) {
                let warning = self.lack(event, note, target);
                found.extend(warning.filter(|(kind, _)| found.iter().all(|(known, _)| known != kind)));
            }
        }
        found.into_iter().map(|(_, warning)| warning).collect()
    }

    /// With what tells it from other warnings.
    fn lack(&self, event: &Event, note: &Note, target: &Target) -> Option<(String, Diagnostic)> {
        let (span, sound) = (self.grammar.origin(event.origin).span, self.sound(note.sym));
        let once = |message: String, hint: &str| Some((message.clone(), Diagnostic::warning(span, message).hint(hint)));
        let silent = |output: &str, hint: &str| {
            if sound.pitch.is_some() {
                let message = format!("`{}` is silent here", sound.name);
                let hint = "it is moved beyond all hearing, or its scale leaves its key out";
                return Some((hint.to_owned(), Diagnostic::warning(span, message).hint(hint)));
            }
            let message = format!("`{}` has no pitch, so it is silent on {output}", sound.name);
            Some((output.to_owned(), Diagnostic::warning(span, message).hint(hint)))
        };
        let voicing = match target {
            Target::Midi(_) if note.pitch.is_none() && sound.stroke.is_none_or(|stroke| stroke.key.is_none()) => {
                return silent("MIDI", "such terminals reach `--out osc:HOST:PORT` and `.jsonl` files by name");
            }
            Target::Audio(_) | Target::Scsynth(_) => self.voicing(note),
            _ => return None,
        };
        let sends = [Param::ReverbSend, Param::DelaySend];
        let has_sends = sends.iter().any(|send| self.value(note, send).is_some());
        match (target, &voicing.fault, &voicing.foreign) {
            (Target::Scsynth(_), _, Some(_)) => None,
            (Target::Scsynth(_), ..) if has_sends => once(
                format!(
                    "`{}` have no effect on bpd's own SynthDefs",
                    sends.map(|send| send.to_string()).join("` and `")
                ),
                "they are sends of `--out audio`",
            ),
            (Target::Audio(_), Some(fault), _) => {
                once(fault.clone(), "a built-in sound stands in for it, where one fits")
            }
            (Target::Audio(_), ..) if voicing.sampled.is_some() => None,
            (.., Some(name)) => {
                let message = format!(
                    "there is no instrument or folder of samples `{}`, so the usual sound plays",
                    excerpt(name)
                );
                let built_in = INSTRUMENTS.iter().map(|instrument| instrument.name);
                let hint = format!(
                    "there are {}, and the folders in `samples`",
                    built_in.clone().collect::<Vec<_>>().join(", ")
                );
                let warning = Diagnostic::warning(span, message.clone());
                Some((
                    message,
                    warning.suggest(name, built_in.map(|name| -> &str { name }).chain(self.bank.folders()), hint),
                ))
            }
            _ if matches!(voicing.source, Source::Nothing) => silent(
                "the built-in instruments",
                "give it a drum with `(ins:kit)`, or a folder of its name in `samples`",
            ),
            _ => None,
        }
    }
}
