//! Warns of what an output can make nothing of.

use bpd_model::config::Target;
use bpd_model::grammar::{ForeignKey, Role, Route};
use bpd_model::instrument::INSTRUMENTS;
use bpd_model::param::{Dial, Param};
use bpd_model::source::{Diagnostic, Span, excerpt};
use bpd_model::tuning::Pitch;

use super::{Playable, Source, unheard};
use crate::score::{Event, Note, fold};

/// Of the warnings about one subject, only the first is given.
struct Warning {
    subject: String,
    diagnostic: Diagnostic,
}

impl Warning {
    /// One whose message is its subject.
    fn new(diagnostic: Diagnostic) -> Self {
        Self { subject: diagnostic.message.clone(), diagnostic }
    }
}

/// Notes that the piece does not route go to `defaults`. If `everywhere` is given, all notes go there instead.
pub fn find<'s>(
    score: &'s Playable,
    notes: impl Iterator<Item = (&'s Event, &'s Note)>,
    everywhere: Option<&[Target]>,
    defaults: &[Target],
) -> Vec<Diagnostic> {
    let mut found: Vec<Warning> = Vec::new();
    for (event, note) in notes.filter(|(_, note)| matches!(score.sound(note.sym).role, Role::Plays)) {
        let routed = match &score.actor(note).route {
            Route::To(target) if !target.kind().sounds => continue,
            Route::To(target) => std::slice::from_ref(target),
            Route::Default => defaults,
            Route::Nowhere => &[],
        };
        let span = score.grammar.origin(event.origin).span;
        let targets = everywhere.unwrap_or(routed);
        for warning in untaken_keys(score, note, span, targets) {
            if found.iter().all(|known| known.subject != warning.subject) {
                found.push(warning);
            }
        }
        for target in targets {
            let flaws = if matches!(target, Target::Audio(_)) { &score.voicing(note).flaws[..] } else { &[] };
            let flaws = flaws.iter().map(|flaw| Warning::new(Diagnostic::warning(span, flaw)));
            let of_sound = [
                of_orchestra(score, note, span, target).or_else(|| on_output(score, note, span, target)),
                of_dials(score, note, span, target),
            ];
            for warning in of_sound.into_iter().flatten().chain(flaws) {
                if found.iter().all(|known| known.subject != warning.subject) {
                    found.push(warning);
                }
            }
        }
    }
    found.into_iter().map(|warning| warning.diagnostic).collect()
}

/// The keys of a note that none of its outputs takes.
fn untaken_keys(score: &Playable, note: &Note, span: Span, targets: &[Target]) -> Vec<Warning> {
    if targets.is_empty() || targets.iter().any(Target::takes_any_key) {
        return Vec::new();
    }
    let values = &score.style(note).values;
    let of_foreign = |key: &ForeignKey| {
        let warning =
            Diagnostic::warning(key.span, format!("no output of this note takes `{}`", excerpt(&key.param.name())));
        Warning::new(warning.hint(key.advice.unwrap_or("keys of your own reach `osc`, `dirt` and `sc`")))
    };
    let mut found: Vec<_> =
        score.grammar.foreign_keys.iter().filter(|key| values.has(&key.param)).map(of_foreign).collect();
    if targets.iter().all(|target| matches!(target, Target::Midi(_)))
        && let Some((param, _)) = values.iter().find(|(param, _)| unheard::is_only_of_sound(param))
    {
        let hint = "MIDI gets none of the keys that shape the built-in sound; `cc74:90` sends a controller";
        let diagnostic = Diagnostic::warning(span, format!("no output of this note takes `{param}`")).hint(hint);
        found.push(Warning { subject: hint.to_owned(), diagnostic });
    }
    found
}

fn on_output(score: &Playable, note: &Note, span: Span, target: &Target) -> Option<Warning> {
    let sound = score.sound(note.sym);
    match target {
        Target::Midi(_) | Target::Audio(_) | Target::Scsynth(_)
            if sound.csound.is_some() && sound.prototype.is_none() =>
        {
            let hint = "only a `.sco` file has its score; `bpd render -o NAME.sco` writes one";
            let message = format!("`{}` is a Csound sound-object, which {target} cannot play", sound.name);
            Some(Warning { subject: hint.to_owned(), diagnostic: Diagnostic::warning(span, message).hint(hint) })
        }
        Target::Midi(_) => on_midi(score, note, span),
        Target::Audio(_) => on_audio(score, note, span),
        Target::Scsynth(_) => on_scsynth(score, note, span),
        // These send any terminal by its name.
        Target::Osc(_) | Target::OscNow(_) | Target::Dirt(_) | Target::Artnet(_) | Target::None => None,
    }
}

fn of_orchestra(score: &Playable, note: &Note, span: Span, target: &Target) -> Option<Warning> {
    let name = score.style(note).values.get(&Param::Instrument)?;
    score.grammar.orchestra.as_ref()?.named(name)?;
    let message = format!("`{name}` is an instrument of Csound, so {target} plays its usual sound");
    let warning = Diagnostic::warning(span, message).hint("`bpd render -o NAME.sco` writes a score for its orchestra");
    matches!(target, Target::Midi(_) | Target::Audio(_)).then(|| Warning::new(warning))
}

fn of_dials(score: &Playable, note: &Note, span: Span, target: &Target) -> Option<Warning> {
    let voicing = score.voicing(note);
    let is_translated: fn(Dial) -> bool = match target {
        Target::Audio(_) if voicing.timbre.cutoff.is_none() && score.style(note).values.has(&Param::Resonance) => {
            let warning = Diagnostic::warning(span, "`filterQ` has no effect on this note");
            return Some(Warning::new(warning.hint("it is the resonance of a `filter`")));
        }
        Target::Audio(_) => {
            let (dial, hint) = unheard::on_audio(voicing).filter(|_| voicing.fault.is_none())?;
            let message = format!("`{}` has no effect on this note", dial.param());
            return Some(Warning::new(Diagnostic::warning(span, message).hint(hint)));
        }
        Target::Dirt(_) => unheard::reaches_dirt,
        Target::Scsynth(_) if voicing.has_foreign_base() => unheard::reaches_any_synthdef,
        Target::Scsynth(_) => unheard::reaches_own_synthdefs,
        Target::Midi(_) if score.style(note).values.has(&Param::Speed) => {
            return Some(Warning::new(
                Diagnostic::warning(span, "`speed` has no effect on MIDI").hint(unheard::NO_TEMPO),
            ));
        }
        _ => return None,
    };
    let lost = voicing.of_patch.iter().filter(|(dial, _)| !is_translated(*dial));
    let lost: Vec<String> = lost.map(|(dial, _)| format!("`{}`", dial.param())).collect();
    let message = format!("on {target}, this note's patch is played without {}", lost.join(", "));
    (!lost.is_empty())
        .then(|| Warning::new(Diagnostic::warning(span, message).hint("`--out audio` has all of a patch")))
}

fn on_midi(score: &Playable, note: &Note, span: Span) -> Option<Warning> {
    if let Some(key) = note.pitch.map(Pitch::nearest_key).filter(|key| fold(*key) != *key) {
        let message = format!("`{}` would be key {key} here, and MIDI has only 0 to 127", score.sound(note.sym).name);
        let hint = "it is brought within them by whole octaves";
        return Some(Warning { subject: hint.to_owned(), diagnostic: Diagnostic::warning(span, message).hint(hint) });
    }
    let has_drum_key = score.sound(note.sym).stroke.is_some_and(|stroke| stroke.key.is_some());
    if note.pitch.is_some() || has_drum_key {
        return None;
    }
    Some(silent(score, note, span, "MIDI", "such terminals reach `--out osc:HOST:PORT` and `.jsonl` files by name"))
}

fn on_audio(score: &Playable, note: &Note, span: Span) -> Option<Warning> {
    let voicing = score.voicing(note);
    if let Some(fault) = &voicing.fault {
        let warning = Diagnostic::warning(span, fault).hint("a built-in sound stands in for it, where one fits");
        return Some(Warning::new(warning));
    }
    if voicing.sampled.is_some() {
        return None;
    }
    match &voicing.foreign {
        Some(name) if voicing.has_foreign_base() => Some(unknown_instrument(score, name, span)),
        _ => without_source(score, note, span),
    }
}

fn on_scsynth(score: &Playable, note: &Note, span: Span) -> Option<Warning> {
    // The server may have a definition of that name, which takes any value.
    if score.voicing(note).has_foreign_base() {
        return None;
    }
    let [reverb, delay] = [Param::ReverbSend, Param::DelaySend];
    if score.value(note, &reverb).or(score.value(note, &delay)).is_some() {
        let message = format!("`{reverb}` and `{delay}` have no effect on bpd's own SynthDefs");
        return Some(Warning::new(Diagnostic::warning(span, message).hint("they are sends of `--out audio`")));
    }
    without_source(score, note, span)
}

fn without_source(score: &Playable, note: &Note, span: Span) -> Option<Warning> {
    let hint = "give it a drum with `(ins:kit)`, or a folder of its name in `samples`";
    matches!(score.voicing(note).source, Source::Nothing)
        .then(|| silent(score, note, span, "the built-in instruments", hint))
}

fn unknown_instrument(score: &Playable, name: &str, span: Span) -> Warning {
    let message = format!("there is no instrument or folder of samples `{}`, so the usual sound plays", excerpt(name));
    let built_in: Vec<&str> = INSTRUMENTS.iter().map(|instrument| instrument.name).collect();
    let hint = format!("there are {}, and the patches and folders of samples", built_in.join(", "));
    let known = built_in
        .iter()
        .copied()
        .chain(score.grammar.patches.iter().map(|patch| &*patch.name))
        .chain(score.sample_folders.iter().map(String::as_str));
    Warning::new(Diagnostic::warning(span, message).suggest(name, known, hint))
}

/// Warns of a note that has no pitch. `hint` is given if it was written without one.
fn silent(score: &Playable, note: &Note, span: Span, output: &str, hint: &str) -> Warning {
    let sound = score.sound(note.sym);
    if sound.pitch.is_some() {
        let hint = "it is moved beyond all hearing, or its scale leaves its key out";
        let diagnostic = Diagnostic::warning(span, format!("`{}` is silent here", sound.name)).hint(hint);
        return Warning { subject: hint.to_owned(), diagnostic };
    }
    let message = format!("`{}` has no pitch, so it is silent on {output}", sound.name);
    Warning { subject: output.to_owned(), diagnostic: Diagnostic::warning(span, message).hint(hint) }
}
