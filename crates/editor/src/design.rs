//! What patches, effects and the keys of a sound mean, in a line each.

use super::document::Document;
use bpd_core::effect::{Argument, EffectKind};
use bpd_core::load::Parsed;

/// A word with what it means.
pub type Entry = (String, String);

const KEYS: [(&str, &str); 24] = [
    ("decay", "after this time the level has fallen to `sustain`"),
    ("sustain", "the level that is left after `decay`"),
    ("hpf", "a high-pass filter"),
    ("filterEnv", "the cutoff starts so far above `filter`, and falls back"),
    ("filterDecay", "the time in which the cutoff falls back"),
    ("drive", "saturation"),
    ("crush", "fewer bits"),
    ("unison", "detuned copies, from left to right"),
    ("spread", "how far the outermost copies of a `unison` are out of tune"),
    ("sub", "a sine an octave below"),
    ("noise", "white noise"),
    ("fm", "the index of phase modulation"),
    ("fmRatio", "the frequency of the modulator, as a multiple of the note's"),
    ("vibrato", "how far the pitch wavers to each side"),
    ("vibratoRate", "how quickly the pitch wavers"),
    ("glide", "a note that touches the last slides from it, and is not struck again"),
    ("cut", "a note ends the sounding ones of this group"),
    ("tune", "higher or lower, also for drums and samples"),
    ("begin", "where in its file a sample starts"),
    ("end", "where in its file a sample ends"),
    ("speed", "in round brackets, that of a sample, which below 0 plays backwards"),
    ("fit", "with 1, a sample lasts exactly as long as its note"),
    ("slices", "into how many equal parts a sample is cut"),
    ("slice", "which of the `slices` plays, from 0"),
];

pub fn of_key(name: &str) -> Option<&'static str> {
    KEYS.iter().find(|(known, _)| *known == name).map(|(_, about)| *about)
}

fn of_argument(argument: &Argument) -> String {
    let default = if argument.is_required { String::new() } else { format!(", and {} unless given", argument.default) };
    format!("{}{default}", argument.range)
}

pub fn arguments(kind: EffectKind) -> Vec<Entry> {
    let by = (kind == EffectKind::Duck).then(|| ("by".to_owned(), "a lane, an actor or a terminal".to_owned()));
    by.into_iter().chain(kind.arguments().iter().map(|own| (own.name.to_owned(), of_argument(own)))).collect()
}

pub fn effects() -> Vec<Entry> {
    let entry = |kind: EffectKind| {
        let names: Vec<String> = arguments(kind).into_iter().map(|(name, _)| name).collect();
        (kind.name().to_owned(), format!("({}): {}", names.join(", "), kind.about()))
    };
    let out = ("out".to_owned(), "(channel): ends the track on this channel of the card, and the next".to_owned());
    EffectKind::all().map(entry).chain([out]).collect()
}

/// What can be written after the start of a line of `@fx`: an effect, or within its brackets an argument.
pub fn in_chain(line: &str) -> Option<Vec<Entry>> {
    let (_, chain) = line.trim_start().strip_prefix("@fx")?.split_once('=')?;
    let mut depth = 0;
    let mut effect = "";
    for (at, mark) in chain.match_indices(['(', ')']) {
        if mark == "(" && depth == 0 {
            effect = chain[..at].split_whitespace().next_back().unwrap_or_default();
        }
        depth += if mark == "(" { 1 } else { -1 };
    }
    Some(if depth > 0 { EffectKind::named(effect).map(arguments).unwrap_or_default() } else { effects() })
}

/// Those of the scene, of the files that it uses, and of the library.
pub fn patches(document: &Document) -> Vec<Entry> {
    let Some(Parsed::Scene(piece)) = &document.parsed else { return Vec::new() };
    let written = [&piece.ast].into_iter().chain(&piece.used).flat_map(|scene| &scene.patches);
    let own = written.map(|patch| (patch.name.text.clone(), format!("a patch of `{}`", patch.base.text)));
    own.chain(piece.library.patch_names().map(|(name, about)| (name.to_owned(), format!("a patch: {about}")))).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn each_key_of_a_sound_is_described() {
        assert!(bpd_core::spelling::bpscript::sound_keys().all(|key| super::of_key(key).is_some()));
    }
}
