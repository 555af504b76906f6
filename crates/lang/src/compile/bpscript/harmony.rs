//! Keys, degrees and chords.

use std::sync::Arc;

use super::Lowering;
use super::cast::Player;
use super::directives::setting;
use super::setting::Setting;
use crate::compile::draft::term;
use crate::syntax::bpscript::ast::{Element, Kind as Node, Word};
use bpd_library::Chord;
use bpd_model::chance::Key;
use bpd_model::control::Control;
use bpd_model::grammar::{Kind, Place, Sound, Sym, Terms};
use bpd_model::param::{Param, Value};
use bpd_model::source::{Span, excerpt};
use bpd_model::tuning::{Degree, Interval, KeySignature, ScaleNote, Tuning, WrittenPitch};

const KEY_FORM: &str = "a tonic and a scale, as in `A3 minor`";

#[derive(Default)]
pub struct Harmony {
    /// That of `@key`, or else C major once a degree has needed it.
    key: Option<SceneKey>,
    /// Western notes, for a key in a scene whose own alphabets have none.
    spare: Option<Player>,
}

#[derive(Clone)]
struct SceneKey {
    signature: Arc<KeySignature>,
    tonic: Tonic,
}

#[derive(Clone)]
struct Tonic {
    degree: Degree,
    tuning: Arc<Tuning>,
    /// The actor that plays the degrees which name no other.
    actor: usize,
    is_western: bool,
}

impl Tonic {
    /// Without a register, it is in the middle one.
    fn of(player: &Player, name: &str) -> Option<Self> {
        let pitch = player.sound(name).pitch.or_else(|| player.sound(&format!("{name}4")).pitch)?;
        let WrittenPitch::Degree(degree, tuning) = pitch else { return None };
        Some(Self { degree, tuning, actor: player.actor, is_western: player.is_western })
    }
}

impl<'a> Lowering<'a> {
    /// Reads `@key`, unless `@cc` has given that name to a controller.
    pub fn scene_key(&mut self) {
        let Some(directive) = self.directives(&["key"]).last() else { return };
        if self.param("key") != Param::Key {
            return;
        }
        self.builder.grammar.has_key = true;
        self.harmony.key = self.read_key(&setting(directive));
        let signature = self.harmony.key.as_ref().map(|key| key.signature.clone());
        self.builder.open_with(signature.map(Control::Key), directive.span);
    }

    /// The controls of a `key` or a `step`. `None` for any other pair, and in a scene with no `@key`.
    pub fn harmony_controls(&mut self, setting: &Setting) -> Option<Vec<Control>> {
        let param = self.param(&setting.key);
        if !matches!(param, Param::Key | Param::Step) {
            return None;
        }
        if !self.builder.grammar.has_key {
            self.warn_of_missing_key(&param, setting.span);
            return None;
        }
        let control = if param == Param::Key {
            self.read_key(setting).map(|key| Control::Key(key.signature))
        } else {
            let parameter = self.builder.parameter(setting.text(), setting.span).map(|(_, value)| value as f64);
            let steps = parameter.or(Value::read(setting.text()).number());
            let steps = steps.filter(|steps| steps.fract() == 0.0 && steps.abs() <= Control::MOST_STEPS.into());
            let expected = format!("a whole number from -{0} to {0}", Control::MOST_STEPS);
            steps.map(|steps| Control::Step(steps as i32)).or_else(|| self.refuse(setting, &expected))
        };
        Some(Vec::from_iter(control))
    }

    /// Older scenes may use these two words for values of their own, but one with lanes most likely lacks a line.
    pub fn warn_of_missing_key(&mut self, param: &Param, span: Span) {
        if self.has_lanes && !self.builder.grammar.has_key && matches!(param, Param::Key | Param::Step) {
            let message = format!("without `@key`, `{param}` is only handed to the transport");
            self.builder.warn(span, message, "add a line such as `@key:C4 major`");
        }
    }

    /// A scale alone keeps the scene's tonic.
    fn read_key(&mut self, setting: &Setting) -> Option<SceneKey> {
        let (tonic, scale) = match setting.arguments()[..] {
            [scale] if self.library.scale.contains_key(scale) => {
                (self.harmony.key.as_ref().map(|key| key.tonic.clone()).or_else(|| self.tonic("C")), Some(scale))
            }
            [tonic] => (self.tonic(tonic), None),
            [tonic, scale] => (self.tonic(tonic), Some(scale)),
            _ => (None, None),
        };
        let tonic = tonic.or_else(|| self.refuse(setting, KEY_FORM))?;
        let signature = match scale.or(tonic.is_western.then_some("major")) {
            None => KeySignature::of_alphabet(tonic.degree, tonic.tuning.clone()),
            Some(name) if let Some(scale) = self.library.scale.get(name) => {
                KeySignature::of_scale(tonic.degree, scale, tonic.tuning.clone())
            }
            Some(name) => {
                let name = Word { text: name.to_owned(), span: setting.span };
                self.unknown("scale", &name, self.library.scale.keys().map(String::as_str));
                return None;
            }
        };
        Some(SceneKey { signature: signature.into(), tonic })
    }

    fn tonic(&mut self, name: &str) -> Option<Tonic> {
        let own = self.cast.alphabets.iter().chain(&self.cast.actors).find_map(|player| Tonic::of(player, name));
        if own.is_none() && self.harmony.spare.is_none() {
            let count = self.cast.alphabets.len();
            self.add_alphabet(&Word { text: "western".to_owned(), span: self.scene.span }, None, None, None);
            self.harmony.spare = self.cast.alphabets.drain(count..).next();
        }
        own.or_else(|| Tonic::of(self.harmony.spare.as_ref()?, name))
    }

    fn key_of_degrees(&mut self, span: Span) -> Option<SceneKey> {
        if self.harmony.key.is_none() {
            self.harmony.key = self.read_key(&Setting::new("key", "C4 major", span));
        }
        self.harmony.key.clone()
    }

    /// `^3` or `^7b`.
    pub fn degree(&mut self, name: &str, actor: Option<&str>, span: Span) -> Option<Sym> {
        let number = name[1..].trim_end_matches(['#', 'b']);
        let accidentals = name.matches('#').count() as i32 - name.matches('b').count() as i32;
        let number = number.parse::<i32>().ok().filter(|number| number.abs_diff(0) <= Control::MOST_STEPS as u32);
        let Some(number) = number.filter(|_| accidentals.abs() <= 2) else {
            let hint = format!("a degree is from -{0} to {0}, with at most two sharps or flats", Control::MOST_STEPS);
            self.builder.error(span, format!("`{}` is out of range", excerpt(name)), hint);
            return None;
        };
        let key = self.key_of_degrees(span)?;
        let actor = actor.and_then(|actor| self.cast.actor(actor)).map_or(key.tonic.actor, |player| player.actor);
        let note = ScaleNote { index: number - 1, accidentals, above: Interval::default() };
        Some(self.scale_note(note, key.signature, actor))
    }

    /// A note of a chord that is no degree itself is named by its semitones above the root, as in `^5+4`.
    fn scale_note(&mut self, note: ScaleNote, key: Arc<KeySignature>, actor: usize) -> Sym {
        let accidental = if note.accidentals > 0 { "#" } else { "b" };
        let mut name = format!("^{}{}", note.index + 1, accidental.repeat(note.accidentals.unsigned_abs() as usize));
        if note.above != Interval::default() {
            name += &format!("+{}", note.above.semitones);
        }
        self.sound(Sound { actor, pitch: Some(WrittenPitch::InKey(note, key)), ..Sound::plain(&name) }, false)
    }

    /// It is written as `C4!E4!G4` is, so that a `_` prolongs all its notes.
    pub fn chord(&mut self, root: &'a Element, quality: &Word, span: Span) -> Option<Terms> {
        let mut terms = Terms::new();
        if let Node::Symbol { name, actor: None } = &root.kind
            && let whole = format!("{name}'{}", quality.text)
            && self.is_one_name(&whole)
        {
            self.bare_name(&whole, span, &mut terms);
            return Some(terms);
        }
        let Some(chord) = Chord::named(&quality.text) else {
            self.unknown("chord", quality, Chord::names());
            return None;
        };
        let lowered = self.sequence(std::slice::from_ref(root));
        let sound = if let [(Place::Is(sym), _)] = lowered[..] { self.builder.grammar.kind(sym).sound() } else { None };
        let Some(sound) = sound.filter(|sound| sound.pitch.is_some()).cloned() else {
            let message =
                format!("`{}` has no pitch, so it cannot be the root of a chord", self.builder.quote(root.span));
            self.builder.error(root.span, message, "a chord stands on a note or a degree, as in `D3'm7` or `^2'm7`");
            return None;
        };
        let members: Vec<Vec<Sym>> = match chord {
            Chord::Fixed(semitones) => semitones.iter().map(|above| vec![self.above(&sound, *above)]).collect(),
            Chord::InKey(count) => (0..count).map(|thirds| self.along_scale(&sound, 2 * thirds, span)).collect(),
        };
        let notes = members.join(&Sym::COMMA).into_iter();
        Some([Sym::OPEN_CHORD].into_iter().chain(notes).chain([Sym::CLOSE]).map(|sym| term(sym, span)).collect())
    }

    /// Whether a name that looks like a chord is something else in this scene.
    fn is_one_name(&self, name: &str) -> bool {
        !(self.has_lanes || self.builder.grammar.has_key) || !matches!(self.terminal(name), Ok(None))
    }

    /// The note of a chord that lies so many semitones above its root.
    fn above(&mut self, root: &Sound, semitones: u8) -> Sym {
        let above = Chord::interval(semitones);
        match root.pitch.clone() {
            Some(WrittenPitch::InKey(note, key)) => self.scale_note(ScaleNote { above, ..note }, key, root.actor),
            Some(WrittenPitch::Degree(degree, tuning)) if semitones > 0 => {
                let degree = tuning.above(degree, above);
                let player = self.cast.players().find(|player| player.actor == root.actor);
                let spelt = player.and_then(|player| player.alphabet.spell(degree));
                let name = spelt.unwrap_or_else(|| format!("{}+{semitones}", root.name));
                let pitch = Some(WrittenPitch::Degree(degree, tuning));
                self.sound(Sound { name: name.into(), pitch, ..root.clone() }, false)
            }
            _ => self.sound(root.clone(), false),
        }
    }

    /// The note so many steps of the scale above a root. Above a written note, that depends on the key in force.
    fn along_scale(&mut self, root: &Sound, steps: i32, span: Span) -> Vec<Sym> {
        if let Some(WrittenPitch::InKey(note, key)) = root.pitch.clone() {
            return vec![self.scale_note(ScaleNote { index: note.index + steps, ..note }, key, root.actor)];
        }
        let root = self.sound(root.clone(), false);
        let mut controls = vec![Control::Step(steps)];
        if !self.builder.grammar.has_key {
            controls.extend(self.key_of_degrees(span).map(|key| Control::Key(key.signature)));
        }
        let key = Key::of_text("third").with(steps as u64);
        vec![self.builder.intern(key, || ("".into(), Kind::OpenScope(controls))), root, Sym::CLOSE_SCOPE]
    }
}
