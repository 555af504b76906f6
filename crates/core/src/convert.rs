//! A piece in the other language. It is written from the lowered rules, so macros are replaced and values are checked.

mod comments;
mod constructs;
mod controls;
mod grammar;
mod scene;

use bpd_lang::syntax::bp3::notes;
use bpd_model::config::Convention;
use bpd_model::control::Control;
use bpd_model::grammar::{Comparison, FlagTest, Grammar, Operand, Operation, Place, Rule, Sound};
use bpd_model::source::{Diagnostic, Diagnostics, SourceFile, Sources, Span};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Language {
    Bp3,
    Bpscript,
}

pub struct Converted {
    pub text: String,
    /// The alphabet file that a grammar names, if it needs one.
    pub alphabet: Option<String>,
    pub warnings: Vec<Diagnostic>,
}

/// The first line of an alphabet that `convert` has written, and so may replace.
pub const ALPHABET_HEADING: &str = "// The terminals of a converted scene.";

struct Writer<'a> {
    grammar: &'a Grammar,
    sources: &'a Sources,
    to: Language,
    text: String,
    /// With their offsets; the next is last.
    comments: Vec<(usize, String)>,
    file: &'a SourceFile,
    choices: constructs::Choices,
    warnings: Diagnostics,
}

/// `stem` names the alphabet file.
pub fn convert(grammar: &Grammar, sources: &Sources, file: &SourceFile, to: Language, stem: &str) -> Converted {
    let mut comments = comments::find(&file.text, to == Language::Bpscript);
    comments.reverse();
    let mut writer = Writer {
        grammar,
        sources,
        to,
        text: String::new(),
        comments,
        file,
        choices: <_>::default(),
        warnings: Diagnostics::default(),
    };
    let opening = file.lines().take_while(|(_, line)| line.trim().starts_with("//")).last();
    if let Some((start, _)) = opening {
        writer.comments_up_to(start);
    }
    let start = file.span(0..0);
    let whole = [
        (!grammar.maps.is_empty() || !grammar.exposed.is_empty(), "`@map` and `@expose`"),
        (!grammar.definitions.is_empty(), "code in backticks"),
        (grammar.duration.is_some(), "`@duration`"),
        (grammar.meter.is_some(), "`@meter`"),
        (!grammar.voices.is_empty() && grammar.lanes.is_empty(), "`@voices`"),
        (grammar.voices.len() > 1 && !grammar.lanes.is_empty(), "lanes, each of which repeats at its own length"),
        (!grammar.swings.is_empty(), "`@swing`"),
        (grammar.actors.iter().any(|actor| !actor.values.is_empty()), "an actor's instrument and its place in the mix"),
        (grammar.patches.iter().any(|patch| !patch.is_shipped), "patches"),
        (!grammar.chains.0.is_empty(), "`@fx`"),
        (grammar.glossary.is_some(), "a glossary"),
        (!grammar.templates.is_empty(), "a list of templates"),
        (grammar.settings.plays_each_pass, "the setting `UseEachSub`"),
        (
            !(grammar.settings.resets_flags && grammar.settings.resets_weights),
            "flags and weights that last from item to item",
        ),
    ];
    for (_, what) in whole.iter().filter(|(is_used, _)| *is_used) {
        writer.lose(start, what);
    }
    let alphabet = match to {
        Language::Bp3 => writer.write_grammar(stem),
        Language::Bpscript => {
            writer.write_scene();
            None
        }
    };
    writer.comments_up_to(file.text.len());
    Converted { text: writer.text, alphabet, warnings: writer.warnings.into_sorted() }
}

impl Writer<'_> {
    fn line(&mut self, words: impl IntoIterator<Item = String>) {
        self.text += &words.into_iter().filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ");
        self.text.push('\n');
    }

    /// Writes the comments up to the end of the line that holds `offset`.
    fn comments_up_to(&mut self, offset: usize) {
        let end = self.file.line_range(self.file.line_index(offset)).end;
        while let Some((_, comment)) = self.comments.pop_if(|(at, _)| *at <= end) {
            self.line(["//".to_owned(), comment]);
        }
    }

    fn lose(&mut self, span: Span, what: &str) {
        let language = if self.to == Language::Bp3 { "a grammar" } else { "a scene" };
        let warning = Diagnostic::warning(span, format!("{language} cannot say {what}"));
        self.warnings.push_once(warning.hint("it is left out, or replaced by the nearest thing"));
    }

    fn lose_written(&mut self, span: Span) {
        self.lose(span, &format!("`{}`", bpd_model::source::excerpt(self.sources.text(span))));
    }

    /// In English, which both languages read.
    fn note_name(&mut self, sound: &Sound, span: Span) -> Option<String> {
        let key = sound.pitch.as_ref()?.unmoved(self.grammar.settings.concert_a).key;
        let nearest = key.round().clamp(12.0, 127.0);
        if (key - nearest).abs() > 0.005 {
            self.lose(span, "a pitch that lies off the keys from C0 to G9");
        }
        Some(notes::name(nearest as i32, Convention::English, &[false; 12]))
    }

    /// Between bars if it could be read as anything else.
    fn variable(&self, name: &str) -> String {
        let after_note =
            name.strip_prefix(|c| ('A'..='G').contains(&c)).map(|rest| rest.trim_start_matches(['#', 'b']));
        let is_note = after_note.is_some_and(|rest| rest.starts_with(|c: char| c.is_ascii_digit()));
        let is_plain =
            name.starts_with(|c: char| c.is_ascii_uppercase()) && name.chars().all(|c| c.is_ascii_alphanumeric());
        match self.to {
            _ if is_plain && !is_note && bpd_model::grammar::Mode::named(name).is_none() => name.to_owned(),
            Language::Bp3 => format!("|{name}|"),
            Language::Bpscript => format!("|{}|", plain_name(name)),
        }
    }

    fn operand(&self, operand: Operand) -> String {
        match operand {
            Operand::Number(number) => number.to_string(),
            Operand::Flag(flag) => plain_name(&self.grammar.flags[flag]),
        }
    }

    /// Its tests and its changes, each with nothing around it.
    fn flags(&self, rule: &Rule, changes_on_left: bool) -> (Vec<String>, Vec<String>) {
        let name = |flag: usize| plain_name(&self.grammar.flags[flag]);
        let test = |test: &FlagTest| {
            let operator = match (test.comparison, self.to) {
                (Comparison::Equal, Language::Bp3) => "=",
                (Comparison::Equal, Language::Bpscript) => "==",
                (Comparison::Unequal, Language::Bp3) => "≠",
                (Comparison::Unequal, Language::Bpscript) => "!=",
                (Comparison::AtMost, Language::Bp3) => "≤",
                (Comparison::AtMost, Language::Bpscript) => "<=",
                (Comparison::AtLeast, Language::Bp3) => "≥",
                (Comparison::AtLeast, Language::Bpscript) => ">=",
                (Comparison::Less, _) => "<",
                (Comparison::Greater, _) => ">",
            };
            format!("{}{operator}{}", name(test.flag), self.operand(test.operand))
        };
        let changes = rule.changes.iter().map(|change| {
            let operator = match change.operation {
                Operation::Assign => '=',
                Operation::Add => '+',
                Operation::Subtract => '-',
            };
            format!("{}{operator}{}", name(change.flag), self.operand(change.operand))
        });
        let tests = rule.tests.iter().map(test);
        if changes_on_left {
            (tests.chain(changes).collect(), Vec::new())
        } else {
            (tests.collect(), changes.collect())
        }
    }
}

fn wildcard(number: u8) -> String {
    if number == 0 { "?".to_owned() } else { format!("?{number}") }
}

/// Writes a rule's left side, with its contexts.
fn left_side(rule: &Rule, mut write: impl FnMut(&[(Place, Span)]) -> String) -> impl Iterator<Item = String> {
    let [before, after] = rule.sides.contexts().map(|context| {
        context.map(|context| format!("{}({})", if context.is_negative { "#" } else { "" }, write(&context.terms)))
    });
    before.into_iter().chain([write(&rule.sides.left)]).chain(after)
}

/// The jumps of a rule, each as its name and its arguments.
fn jumps(rule: &Rule) -> impl Iterator<Item = (&str, String)> {
    let jumps = [("goto", rule.procedures.goto), ("failed", rule.procedures.failed)];
    jumps.into_iter().filter_map(|(name, jump)| jump.map(|jump| (name, format!("{},{}", jump.subgrammar, jump.rule))))
}

/// The name and any argument of a control that holds for a whole item.
fn whole_item(control: &Control) -> Option<(&'static str, Option<f64>)> {
    match control {
        Control::Metronome(tempo) => Some(("mm", Some(tempo.get()))),
        Control::Smooth(is_smooth) => Some((if *is_smooth { "smooth" } else { "striated" }, None)),
        _ => None,
    }
}

/// `None` for the usual one.
fn weight(rule: &Rule) -> Option<String> {
    match (rule.weight.initial, rule.weight.change) {
        _ if rule.weight.is_infinite => Some("inf".to_owned()),
        (127, 0) => None,
        (initial, 0) => Some(initial.to_string()),
        (initial, change) => Some(format!("{initial}{change:+}")),
    }
}

/// A name that both languages read. Other characters are spelt by their numbers, so that two names stay two.
fn plain_name(name: &str) -> String {
    let spelt: String = name
        .chars()
        .map(|c| if c.is_ascii_alphanumeric() { c.to_string() } else { format!("x{:x}", u32::from(c)) })
        .collect();
    if spelt.starts_with(|c: char| c.is_ascii_alphabetic()) { spelt } else { format!("x{spelt}") }
}
