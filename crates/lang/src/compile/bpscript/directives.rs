//! The header of a scene. All of it holds for the whole scene, wherever it stands.

use super::Lowering;
use super::setting::Setting;
use crate::spelling::bpscript::{Keyword, is_sound_key, keyword, runtime_names};
use crate::syntax::bpscript::ast::{Directive, Word};
use bpd_model::control::Control;
use bpd_model::grammar::{Duration, Kind, Role, Sound, Sym};
use bpd_model::source::Diagnostic;
use bpd_model::units::{Bpm, Hertz, Meter, Ratio, Seconds};

pub const NAMES: [&str; 47] = [
    "core",
    "controls",
    "filter",
    "hooks",
    "sub",
    "alphabet",
    "test_alphabets",
    "sounds",
    "tuning",
    "a4",
    "baseHz",
    "octaves",
    "routing",
    "settings",
    "on_fail",
    "mm",
    "tempo",
    "qclock",
    "meter",
    "striated",
    "smooth",
    "destru",
    "duration",
    "mode",
    "timepatterns",
    "improvize",
    "allitems",
    "maxitems",
    "seed",
    "transcription",
    "actor",
    "macro",
    "cc",
    "scene",
    "expose",
    "map",
    "alias",
    "label",
    "templates",
    "voices",
    "carry",
    "swing",
    "key",
    "signal",
    "use",
    "patch",
    "fx",
];

/// `@name.argument` and `@name:argument` are the same.
fn argument(directive: &Directive) -> Option<&Word> {
    directive.subkey.as_ref().or(directive.value.as_ref())
}

pub(super) fn setting(directive: &Directive) -> Setting {
    Setting {
        key: directive.name.text.clone(),
        value: argument(directive).map(|word| word.text.clone()),
        signal: None,
        span: directive.span,
    }
}

impl<'a> Lowering<'a> {
    /// Gives whether the first subgrammar destructures.
    pub fn header(&mut self) -> bool {
        let scene = self.scene;
        self.builder.grammar.settings.volume = bpd_model::grammar::SCENE_VOLUME;
        self.warn_of_overruled();
        self.cast_players();
        for declaration in scene.declarations.iter() {
            self.declare(declaration);
        }
        for directive in self.directives(&["cc"]) {
            self.name_controllers(directive);
        }
        self.scene_key();
        // `@qclock` gives way to `@mm` wherever they stand.
        let (clocks, others): (Vec<_>, Vec<_>) =
            scene.directives.iter().partition(|directive| directive.name.text == "qclock");
        for directive in clocks.into_iter().chain(others) {
            self.directive(directive);
        }
        for (index, child) in scene.scenes.iter().enumerate() {
            self.declare_role(&child.name, Role::Child(index));
        }
        for cv in scene.cv_instances.iter() {
            self.cv(cv);
        }
        for definition in &scene.backticks {
            let code = self.code(&definition.code, definition.span);
            self.builder.grammar.definitions.push((code, definition.span));
        }
        self.directives(&["destru"]).next().is_some()
    }

    pub(super) fn directives(&self, names: &'static [&str]) -> impl Iterator<Item = &'a Directive> + use<'a> {
        self.scene.directives.iter().filter(|directive| names.contains(&directive.name.text.as_str()))
    }

    /// Of the directives that set one thing, the last holds.
    fn warn_of_overruled(&mut self) {
        let mut last: Vec<(&str, Setting)> = Vec::new();
        for directive in self.scene.directives.iter().rev() {
            let own = setting(directive);
            let subject = match directive.name.text.as_str() {
                "mm" | "tempo" => "mm",
                "a4" | "baseHz" => "a4",
                "tuning" if own.text().parse::<f64>().is_ok() => "a4",
                name @ ("tuning" | "qclock" | "meter" | "duration" | "seed" | "sounds" | "key") => name,
                _ => continue,
            };
            match last.iter().find(|(known, _)| *known == subject) {
                Some((_, later)) if later.text() != own.text() => {
                    let message =
                        format!("this `@{}` has no effect: `@{}:{}` below it holds", own.key, later.key, later.text());
                    self.builder.warn(own.span, message, "a directive holds for the whole scene, wherever it stands");
                }
                Some(_) => {}
                None => last.push((subject, own)),
            }
        }
    }

    fn required(&mut self, directive: &'a Directive, expected: &str) -> Option<&'a Word> {
        argument(directive).or_else(|| self.refuse(&setting(directive), expected))
    }

    fn cast_players(&mut self) {
        let mut tuning = None;
        for directive in self.directives(&["tuning", "a4", "baseHz"]) {
            match setting(directive).text().parse::<f64>() {
                Ok(hz) if (1.0..=20_000.0).contains(&hz) => self.reference = Some(Hertz(hz)),
                Err(_) if directive.name.text == "tuning" => {
                    tuning = self.required(directive, "the name of a tuning, or a frequency")
                }
                _ => drop(self.refuse::<()>(&setting(directive), "a frequency in hertz")),
            }
        }
        for actor in self.scene.actors.iter() {
            self.actor(actor);
        }
        let sounds = self
            .directives(&["sounds"])
            .last()
            .and_then(|directive| self.required(directive, "the name of a table of sounds"));
        let sounds = sounds.and_then(|name| Some((name.span, self.sounds(name)?)));
        let mut alphabets = Vec::new();
        for directive in self.directives(&["alphabet", "test_alphabets"]) {
            if let Some(name) = self.required(directive, "the name of an alphabet, as in `@alphabet.western`") {
                let routing = Some(directive).filter(|directive| directive.subkey.is_some());
                self.add_alphabet(name, routing, tuning, sounds.clone().map(|(_, sounds)| sounds));
                alphabets.push(name.text.as_str());
            }
        }
        let lacks_notes = self.has_lanes && self.cast.alphabets.iter().all(|player| player.alphabet.note_count() == 0);
        if lacks_notes || (alphabets.is_empty() && self.scene.actors.is_empty()) {
            self.add_alphabet(&Word { text: "western".to_owned(), span: self.scene.span }, None, tuning, None);
        }
        if let Some((span, sounds)) = sounds.filter(|(_, sounds)| !alphabets.contains(&sounds.alphabet.as_str())) {
            self.add_alphabet(&Word { text: sounds.alphabet.clone(), span }, None, None, Some(sounds));
        }
        if let Some(tuning) = tuning
            && self.cast.alphabets.iter().all(|player| player.alphabet.note_count() == 0)
        {
            self.builder.warn(
                tuning.span,
                "`@tuning` has no alphabet to tune",
                "an actor is tuned by its own `scale:`",
            );
        }
    }

    fn name_controllers(&mut self, directive: &'a Directive) {
        for pair in &directive.pairs {
            let setting = self.setting(pair);
            let number = setting.text().parse().ok().filter(|number| *number < 128);
            if let Some(number) = number.or_else(|| self.refuse(&setting, "the number of a controller, from 0 to 127"))
            {
                self.builder.grammar.controllers.insert(pair.key.text.as_str().into(), number);
            }
        }
    }

    fn directive(&mut self, directive: &'a Directive) -> Option<()> {
        let setting = setting(directive);
        let span = directive.span;
        let name = setting.key.as_str();
        let text = setting.text();
        if let Some(pair) = directive.pairs.first()
            && !["alphabet", "test_alphabets", "cc", "timepatterns", "swing"].contains(&name)
        {
            self.builder.warn(pair.span(), format!("what is in brackets after `@{name}` has no effect"), "remove it");
        }
        match name {
            "core" | "controls" | "hooks" | "sub" | "+" | "improvize" => {}
            "filter" if directive.value.is_none() => {}
            "alphabet" | "test_alphabets" | "sounds" | "tuning" | "a4" | "baseHz" | "cc" | "destru" | "swing" => {}
            "carry" if ["flags", "weights", "all"].contains(&text) => {
                let settings = &mut self.builder.grammar.settings;
                settings.resets_flags &= text == "weights";
                settings.resets_weights &= text == "flags";
            }
            "carry" => return self.refuse(&setting, "`flags`, `weights` or `all`"),
            "settings" if ["test1", "pattern_grammar"].contains(&text) => {
                self.builder.grammar.settings.plays_all_items = true
            }
            "allitems" | "all_items" => self.builder.grammar.settings.plays_all_items = true,
            "octaves" | "routing" | "settings" | "on_fail" => {
                self.builder.warn(span, format!("`@{name}` has no effect"), "it is read so that older scenes play");
            }
            "quantize" | "quantization" | "timeres" => {
                self.builder.warn(span, format!("`@{name}` has no effect"), "times are exact")
            }
            "mode" => return self.refuse(&Setting { value: None, ..setting }, "a mode, as in `@mode:ord`"),
            "mm" | "tempo" => self.builder.grammar.settings.tempo = Some(self.metronome(&setting)?),
            "qclock" => {
                let tempo = text.parse::<f64>().ok().and_then(|ticks| Bpm::new(60.0 * ticks).ok());
                self.builder.grammar.settings.tempo =
                    Some(tempo.or_else(|| self.refuse(&setting, "beats a second, above 0"))?);
            }
            "striated" | "smooth" => self.builder.open_with([Control::Smooth(name == "smooth")], span),
            "meter" => {
                self.builder.grammar.meter =
                    Some(meter(text).or_else(|| self.refuse(&setting, "a meter such as `7/8`"))?)
            }
            "duration" => {
                self.builder.grammar.duration =
                    Some(duration(text).or_else(|| self.refuse(&setting, "beats or seconds, as in `16b` or `4.5s`"))?)
            }
            "maxitems" => {
                let most: usize = text.parse().ok().or_else(|| self.refuse(&setting, "a whole number"))?;
                match most {
                    0 => {}
                    1 => self.builder.warn(span, "`@maxitems:1` has no effect", "as in BP3, it counts from 2"),
                    _ => self.builder.grammar.settings.most_items = most,
                }
            }
            "seed" => {
                let seed = text.parse().ok().or_else(|| self.refuse(&setting, "a whole number"))?;
                self.builder.grammar.settings.seed = Some(seed).filter(|seed| *seed > 0);
            }
            "key" if self.builder.grammar.has_key => {}
            "signal" if !self.is_scenes_own_key(name) => {
                return self.refuse(&setting, "a name and a signal, as in `@signal sweep = saw(0,127,16)`");
            }
            "patch" if !self.is_scenes_own_key(name) => {
                return self.refuse(&setting, "a name and a sound, as in `@patch short = pad(decay:200)`");
            }
            "fx" if !self.is_scenes_own_key(name) => {
                return self.refuse(&setting, "a track and its effects, as in `@fx master = hpf(40) compress`");
            }
            "use" if !self.is_scenes_own_key(name) => {
                return self.refuse(&setting, "a file in quotes, as in `@use \"riffs.bps\"`");
            }
            "timepatterns" => self.time_patterns(directive),
            "transcription" => {
                let name = self.required(directive, "the name of a transcription")?;
                self.transcription(name);
            }
            _ if keyword(name).is_some_and(Keyword::fits_round_brackets)
                || is_sound_key(name)
                || self.is_scenes_own_key(name) =>
            {
                let controls = self.runtime_controls(&setting);
                self.builder.open_with(controls, span);
            }
            _ => {
                let known = NAMES.into_iter().chain(runtime_names());
                let error = Diagnostic::error(directive.name.span, format!("`@{name}` is not a directive"));
                self.builder.diagnostics.push(error.suggest(name, known, "the manual's page on BPscript lists them"));
            }
        }
        Some(())
    }

    fn time_patterns(&mut self, directive: &Directive) {
        for pair in &directive.pairs {
            let setting = self.setting(pair);
            if let Some(ratio) = Ratio::parse(setting.text()).or_else(|| self.refuse(&setting, "a ratio such as `3/2`"))
            {
                let sym = self.builder.printed(&setting.key, || Kind::TimePattern(ratio));
                self.resolved.insert(setting.key, [sym].into());
            }
        }
    }

    /// A lone table is also loaded as `*`. An image belongs to the actor of what it replaces.
    fn transcription(&mut self, name: &Word) {
        let Some(tables) = self.library.transcription.get(&name.text) else {
            return self.unknown("transcription", name, self.library.transcription.keys().map(String::as_str));
        };
        for (label, table) in tables {
            let mut pairs: Vec<(Sound, Sound)> = Vec::new();
            for (from, to) in table {
                let declared = self.cast.declared.get(from).into_iter().flatten();
                pairs.extend(declared.map(|declared| {
                    (declared.sound.clone(), Sound { actor: declared.sound.actor, ..Sound::plain(to) })
                }));
                pairs.extend(self.cast.players().map(|player| (player.sound(from), player.sound(to))));
                pairs.push((Sound::plain(from), Sound::plain(to)));
            }
            let mut images = rustc_hash::FxHashMap::<Sym, Sym>::default();
            for (from, to) in pairs {
                images.insert(self.own_sound(from), self.own_sound(to));
            }
            if tables.len() == 1 {
                self.builder.homomorphism("*", images.clone());
            }
            self.builder.homomorphism(label, images);
        }
    }
}

fn meter(text: &str) -> Option<Meter> {
    let (counts, unit) = text.split_once('/').unwrap_or((text, "4"));
    let whole = |text: &str| text.trim().parse::<u16>().ok().map(i64::from).filter(|number| *number > 0);
    Meter::new(counts.split('+').map(whole).sum::<Option<i64>>()?, whole(unit)?)
}

fn duration(text: &str) -> Option<Duration> {
    let number = Ratio::parse(text.strip_suffix(['b', 's']).unwrap_or(text)).filter(|number| !number.is_zero())?;
    Some(if text.ends_with('s') { Duration::Time(Seconds(number.to_f64())) } else { Duration::Beats(number) })
}
