//! Finds a grammar for some phrases: one that plays them, or one that varies them.

mod repeats;
mod variations;

use std::fmt::Write;

use rustc_hash::FxHashMap;

use crate::print::{self, Dialect, Stretch};
use crate::{Note, Part, Phrase};
use repeats::Symbol;
use variations::Slot;

/// What is said of a grammar besides its text.
pub struct Learnt {
    pub text: String,
    /// In how many places an item can differ from the examples.
    pub choices: usize,
}

/// A whole scene or grammar. Without `vary` it plays the phrases in turn, and with it a variation of one of them.
pub fn piece(phrases: &[Phrase], vary: bool, dialect: Dialect) -> Learnt {
    let tempo = print::base_tempo(&phrases[0]);
    let mut writer = Writer::new(phrases, dialect, "", tempo);
    let rights = if vary { writer.variations(phrases) } else { vec![writer.same_notes(phrases)] };
    // A line of BP3 that is no rule can hold only the tempo.
    let header = dialect.header(&phrases[0], tempo);
    let (header, opening) =
        if dialect == Dialect::Bp3 { ("", header.replace('\n', " ")) } else { (&*header, String::new()) };
    let starts: String = rights.iter().map(|right| dialect.start(&(opening.clone() + right)) + "\n").collect();
    // Several examples may each have another part on a channel.
    let names = if let [only] = phrases { print::channel_names(only) } else { String::new() };
    Learnt {
        text: [&print::heading(&phrases[0]), &*names, header, "\n", &starts, &writer.rules()].concat(),
        choices: writer.choices,
    }
}

/// Rules of a scene for one name, at whatever tempo that scene has. The names of all the others start with it.
pub fn rules(phrase: Phrase, name: &str, vary: bool) -> Learnt {
    let phrases = [phrase];
    let mut writer = Writer::new(&phrases, Dialect::Scene, name, print::base_tempo(&phrases[0]));
    writer.leaves_channels_open = true;
    let right = if vary { writer.variations(&phrases).concat() } else { writer.same_notes(&phrases) };
    let rules = writer.rules().replace("\n\n", "\n");
    Learnt { text: Dialect::Scene.rule(name, &right, None) + "\n" + rules.trim_start(), choices: writer.choices }
}

/// The rules of one kind, each with its name and its right side.
#[derive(Default)]
struct Shelf {
    rules: Vec<(String, String)>,
    by_right: FxHashMap<String, usize>,
}

impl Shelf {
    /// The index of the rule that has this right side. A new one is numbered after its kind.
    fn index(&mut self, kind: &str, right: String) -> usize {
        *self.by_right.entry(right).or_insert_with_key(|right| {
            self.rules.push((format!("{kind}{}", self.rules.len() + 1), right.clone()));
            self.rules.len() - 1
        })
    }
}

struct Writer {
    dialect: Dialect,
    prefix: String,
    tempo: f64,
    /// Whether the channels and instruments are left to the scene that uses the rules.
    leaves_channels_open: bool,
    part_names: Vec<String>,
    /// Phrases and sections, as finished lines.
    upper: Vec<String>,
    bars: Shelf,
    /// What each part plays in a bar.
    parts: Vec<Shelf>,
    choices: usize,
}

impl Writer {
    fn new(phrases: &[Phrase], dialect: Dialect, prefix: &str, tempo: f64) -> Self {
        let widest = phrases.iter().rev().max_by_key(|phrase| phrase.parts.len());
        let part_names = print::part_names(widest.iter().flat_map(|phrase| &phrase.parts));
        Self {
            dialect,
            prefix: prefix.to_owned(),
            tempo,
            leaves_channels_open: false,
            parts: part_names.iter().map(|_| Shelf::default()).collect(),
            part_names,
            upper: Vec::new(),
            bars: Shelf::default(),
            choices: 0,
        }
    }

    /// A paragraph for each kind of rule.
    fn rules(&self) -> String {
        let mut text = if self.upper.is_empty() { String::new() } else { format!("\n{}\n", self.upper.join("\n")) };
        for shelf in [&self.bars].into_iter().chain(&self.parts).filter(|shelf| !shelf.rules.is_empty()) {
            text.push('\n');
            for (name, right) in &shelf.rules {
                writeln!(text, "{}", self.dialect.rule(name, right, None)).ok();
            }
        }
        text
    }

    /// For each stretch, the index of its rule. `notes` has those of each part.
    fn bars(&mut self, parts: &[Part], notes: &[&[Note]], stretches: &[Stretch]) -> Vec<usize> {
        let mut members = vec![Vec::new(); stretches.len()];
        for (index, (part, notes)) in parts.iter().zip(notes).enumerate() {
            for ((stretch, pieces), members) in stretches.iter().zip(print::pieces(notes, stretches)).zip(&mut members)
            {
                let fields = print::fields(self.dialect, part, pieces, &stretch.time);
                if fields.is_empty() {
                    continue;
                }
                let mut right = print::together(stretch.time.end - stretch.time.start, &fields);
                if self.dialect == Dialect::Scene && (!self.leaves_channels_open || part.is_drums()) {
                    right = format!("{right} {}", self.dialect.of_part(part));
                }
                if parts.len() == 1 {
                    members.push(right);
                    continue;
                }
                let rule = self.parts[index].index(&format!("{}{}_", self.prefix, self.part_names[index]), right);
                members.push(self.parts[index].rules[rule].0.clone());
            }
        }
        let kind = format!("{}Bar", self.prefix);
        let bar = |(stretch, members): (&Stretch, Vec<String>)| {
            let all = match &members[..] {
                [] => (stretch.time.end - stretch.time.start).to_string(),
                [only] => only.clone(),
                _ => format!("{{{}}}", members.join(", ")),
            };
            let as_one = if members.len() < 2 && stretch.speed.is_some() { format!("{{{all}}}") } else { all };
            self.bars.index(&kind, self.dialect.at_speed(as_one, stretch.speed.as_deref()))
        };
        stretches.iter().zip(members).map(bar).collect()
    }

    /// Gives the right side of the start.
    fn same_notes(&mut self, phrases: &[Phrase]) -> String {
        let mut bars = Vec::new();
        for phrase in phrases {
            let notes: Vec<&[Note]> = phrase.parts.iter().map(|part| &part.notes[..]).collect();
            bars.extend(self.bars(&phrase.parts, &notes, &print::stretches(phrase, self.tempo)));
        }
        let (start, rules) = repeats::find(bars);
        let mut counts = [0, 0];
        let name = |rule: &Vec<Symbol>| {
            let is_section = rule.iter().any(|symbol| matches!(symbol, Symbol::Rule(_)));
            counts[usize::from(is_section)] += 1;
            format!(
                "{}{}{}",
                self.prefix,
                if is_section { "Section" } else { "Phrase" },
                counts[usize::from(is_section)]
            )
        };
        let names: Vec<String> = rules.iter().map(name).collect();
        let right = |symbols: &[Symbol]| {
            let word = |symbol: &Symbol| match *symbol {
                Symbol::Bar(index) => &*self.bars.rules[index].0,
                Symbol::Rule(index) => &*names[index],
            };
            symbols.iter().map(word).collect::<Vec<_>>().join(" ")
        };
        let upper = names.iter().zip(&rules).map(|(name, rule)| self.dialect.rule(name, &right(rule), None)).collect();
        let start = right(&start);
        self.upper = upper;
        start
    }

    /// Gives a right side of the start for each phrase. What an example repeats, its variations repeat too.
    fn variations(&mut self, phrases: &[Phrase]) -> Vec<String> {
        let mut rights = Vec::new();
        let mut count = 0;
        for (phrase, form) in phrases.iter().zip(variations::find(phrases)) {
            let stretches = print::stretches(phrase, self.tempo);
            let mut names = Vec::new();
            for Slot { time, alternatives } in &form.slots {
                count += 1;
                let name = format!("{}Phrase{count}", self.prefix);
                let [first, after] =
                    [time.start, time.end].map(|date| stretches.partition_point(|own| own.time.start < date));
                for alternative in alternatives {
                    let notes: Vec<&[Note]> = alternative.notes.iter().map(Vec::as_slice).collect();
                    let bars = self.bars(&phrase.parts, &notes, &stretches[first..after]);
                    let right = bars.iter().map(|bar| &*self.bars.rules[*bar].0).collect::<Vec<_>>().join(" ");
                    self.upper.push(self.dialect.rule(
                        &name,
                        &right,
                        (alternatives.len() > 1).then_some(alternative.weight),
                    ));
                }
                self.choices += usize::from(alternatives.len() > 1);
                names.push(name);
            }
            let mut uses = vec![0; names.len()];
            for slot in &form.order {
                uses[*slot] += 1;
            }
            let mut has_been = vec![false; names.len()];
            let word = |&slot: &usize| {
                if uses[slot] == 1 || form.slots[slot].alternatives.len() == 1 {
                    names[slot].clone()
                } else if std::mem::replace(&mut has_been[slot], true) {
                    self.dialect.copy(&names[slot])
                } else {
                    self.dialect.master(&names[slot])
                }
            };
            rights.push(form.order.iter().map(word).collect::<Vec<_>>().join(" "));
        }
        rights
    }
}
