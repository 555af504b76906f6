//! Checks the arguments of each `_control`, and gives it its meaning and its one printed form.

use std::ops::RangeInclusive;

use super::Lowering;
use crate::compile::draft::jump;
use crate::spelling::bp3::{self as table, Form};
use crate::syntax::bp3::ast::{Element, Kind as Node};
use bpd_model::control::{Control, Message, Order, Pivot, Ramped};
use bpd_model::grammar::{Jump, Kind, Sym};
use bpd_model::param::{Level, Param, Value};
use bpd_model::source::{Diagnostic, Span, excerpt};
use bpd_model::units::{Bpm, Ratio};

pub enum Meaning {
    Symbol(Sym),
    /// It is a symbol only in a data file.
    WholeItem(Control, Sym),
    /// It is a symbol anywhere but above a subgrammar.
    Reseed(Option<u64>, Sym),
    Goto(Jump),
    Failed(Jump),
    Repeat(String),
    Destructure,
}

/// The arguments of one control, which are read in turn and printed as they are read.
struct Arguments<'l, 'a> {
    lowering: &'l mut Lowering<'a>,
    name: &'l str,
    written: std::slice::Iter<'l, compact_str::CompactString>,
    printed: Vec<String>,
    span: Span,
}

impl Lowering<'_> {
    /// `None` if it has no effect or is wrong, either of which has then been reported.
    pub fn meaning(&mut self, element: &Element) -> Option<Meaning> {
        let span = element.span;
        match &element.kind {
            Node::GotoDirective { grammar, rule } => {
                Some(Meaning::Goto(Jump { subgrammar: *grammar, rule: *rule, span }))
            }
            Node::SpecialFn { name, args } => {
                let text = self.builder.sources.text(span);
                if let Some(sym) = self.known_controls.get(text) {
                    return Some(Meaning::Symbol(*sym));
                }
                let (_, form) = table::longest(name)?;
                let meaning =
                    Arguments { lowering: self, name, written: args.iter(), printed: Vec::new(), span }.meaning(form);
                match (form, &meaning) {
                    // The notes in arguments are read in the scale.
                    (Form::Scale, _) => self.known_controls.clear(),
                    (_, Some(Meaning::Symbol(sym))) => _ = self.known_controls.insert(text, *sym),
                    _ => {}
                }
                meaning
            }
            _ => None,
        }
    }
}

impl<'l> Arguments<'l, '_> {
    fn meaning(&mut self, form: &Form) -> Option<Meaning> {
        let span = self.span;
        Some(match form {
            Form::Tempo => {
                let text = self.text();
                let factor = Ratio::parse(text).filter(|factor| !factor.is_zero());
                let factor = factor.or_else(|| self.refuse(text, "a whole number, a ratio or a decimal, above 0"))?;
                Meaning::Symbol(self.lowering.builder.tempo(factor))
            }
            Form::Order(order) => Meaning::Symbol(self.symbol(Kind::Order(*order))),
            Form::Rotate => {
                let places = self.whole(-128..=127)? as i64;
                Meaning::Symbol(self.symbol(Kind::Order(Order::Rotate(places))))
            }
            Form::Metronome => {
                let text = self.text();
                let tempo = Value::read(text).number().and_then(|tempo| Bpm::new(tempo).ok());
                let tempo = tempo.or_else(|| self.refuse(text, Bpm::RANGE))?;
                self.whole_item(Control::Metronome(tempo))
            }
            Form::Smooth(is_smooth) => self.whole_item(Control::Smooth(*is_smooth)),
            Form::Seed | Form::Randomize => {
                let from = if form.arity() == 0 { None } else { Some(self.whole(0..=i32::MAX)? as u64) };
                Meaning::Reseed(from, self.symbol(Kind::Controls(vec![Control::Reseed(from)])))
            }
            Form::Goto | Form::Failed => {
                let subgrammar = self.text();
                let rule = self.text();
                let target = jump(subgrammar, rule, span)
                    .or_else(|| self.refuse(&format!("{subgrammar},{rule}"), "a subgrammar and a rule, by number"))?;
                if matches!(form, Form::Goto) { Meaning::Goto(target) } else { Meaning::Failed(target) }
            }
            Form::Repeat => Meaning::Repeat(self.text().to_owned()),
            Form::Destructure => Meaning::Destructure,
            Form::Tracing => {
                let message = format!("`{}` has no effect", self.lowering.builder.quote(span));
                self.lowering.builder.warn(span, message, "`bpd derive --trace` shows every rewrite");
                return None;
            }
            _ => {
                let controls = self.controls(form)?;
                Meaning::Symbol(self.symbol(Kind::Controls(controls)))
            }
        })
    }

    fn controls(&mut self, form: &Form) -> Option<Vec<Control>> {
        let control = match form {
            Form::Whole(least, most, make) => make(self.whole(*least..=*most)?),
            Form::Mode(param, interpolation) => Control::Interpolate(param.clone(), *interpolation),
            Form::MapMode(interpolation) => {
                return Some(
                    (0..4).map(|corner| Control::Interpolate(Ramped::KeyMap(corner), *interpolation)).collect(),
                );
            }
            Form::NamedMode(interpolation) => Control::Interpolate(table::named_value(self.text()), *interpolation),
            Form::Value => self.value()?,
            Form::Bend => Control::Set(Ramped::Level(Level::Bend), self.decimal(-16383.0..=16383.0, 0)?),
            Form::Transpose => {
                let semitones = self.decimal(-128.0..=127.0, 2)?;
                if semitones.fract() == 0.0 {
                    self.printed[0] = (semitones as i64).to_string();
                }
                Control::Set(Ramped::Transpose, semitones)
            }
            Form::KeyMap => {
                let keys = [self.key()?, self.key()?, self.key()?, self.key()?];
                if keys[0] > keys[2] {
                    return self.refuse(&self.printed.join(","), "`p1,q1,p2,q2`, with p1 not above p2");
                }
                return Some(
                    (0..4).zip(keys).map(|(corner, key)| Control::Set(Ramped::KeyMap(corner), key.into())).collect(),
                );
            }
            Form::KeyExpand => Control::KeyExpand(Pivot::Key(self.key()?), self.decimal(-1000.0..=1000.0, 4)?),
            Form::Scale => self.scale()?,
            Form::Instrument => Control::Carry(Param::Instrument, Value::read(self.text())),
            Form::Switch(is_on) => {
                let switches = i32::from(*Message::SWITCHES.start())..=i32::from(*Message::SWITCHES.end());
                Control::Send(Message::switch(self.whole(switches)? as u8, self.whole(1..=16)? as u8, *is_on))
            }
            Form::Script => {
                let text = self.text();
                return Some(self.lowering.script(text, self.span));
            }
            _ => {
                self.text();
                let message = format!("`_{}` has no effect", self.name);
                self.lowering.builder.warn(self.span, message, "bpd does not record what comes in");
                return Some(Vec::new());
            }
        };
        Some(vec![control])
    }

    /// `_value` takes any number, so a level is brought within its range.
    fn value(&mut self) -> Option<Control> {
        let ramped = table::named_value(self.text());
        let number = self.decimal(-1e12..=1e12, 4)?;
        let number = match ramped {
            // A bend in cents may be negative.
            Ramped::Level(Level::Bend) => number.clamp(-Level::Bend.highest(), Level::Bend.highest()),
            Ramped::Level(level) => number.clamp(0.0, level.highest()),
            _ => number,
        };
        Some(Control::Set(ramped, number))
    }

    fn scale(&mut self) -> Option<Control> {
        let name = self.text();
        let piece = self.lowering.piece;
        let scale = piece.lexicon.scale(name);
        self.lowering.scale = scale.or(self.lowering.scale);
        if scale.is_none() && name != "0" {
            let names = piece.lexicon.scales.iter().map(|scale| scale.name.as_str());
            let message = format!("`{}` is not a known scale", excerpt(name));
            self.lowering.builder.diagnostics.push(if piece.lacks_scales {
                Diagnostic::warning(self.span, message).hint("equal temperament is used in its place")
            } else {
                Diagnostic::error(self.span, message).suggest(
                    name,
                    names,
                    "scales come from the `-to.` file that the header names",
                )
            });
        }
        let Some(scale) = scale else {
            self.text();
            return Some(Control::Scale(None));
        };
        let block_key = self.key()?;
        let unmoved = scale.scale.usual_block_key();
        if block_key == 0 {
            self.printed[1] = "0".to_owned();
        }
        Some(Control::Scale(Some((scale.scale.clone(), if block_key > 0 { block_key } else { unmoved }))))
    }

    fn whole_item(&mut self, control: Control) -> Meaning {
        Meaning::WholeItem(control.clone(), self.symbol(Kind::Controls(vec![control])))
    }

    fn symbol(&mut self, kind: Kind) -> Sym {
        let text = match &self.printed[..] {
            [] => format!("_{}", self.name),
            arguments => format!("_{}({})", self.name, arguments.join(",")),
        };
        self.lowering.builder.printed(&text, || kind)
    }

    fn refuse<T>(&mut self, text: &str, expected: &str) -> Option<T> {
        let message = format!("`_{}` cannot take `{}`", self.name, excerpt(text));
        self.lowering.builder.error(self.span, message, format!("it takes {expected}"));
        None
    }

    /// The lexer has counted them.
    fn text(&mut self) -> &'l str {
        let text = self.written.next().map_or("", |text| text.as_str());
        self.printed.push(text.to_owned());
        text
    }

    fn reprint(&mut self, text: String) {
        self.printed.pop();
        self.printed.push(text);
    }

    fn whole(&mut self, range: RangeInclusive<i32>) -> Option<f64> {
        let text = self.text();
        let parameter = self.lowering.builder.parameter(text, self.span);
        let number = parameter.map(|(_, value)| value).or(text.parse().ok());
        let printed = parameter.map_or_else(
            || number.map_or(text.to_owned(), |n| n.to_string()),
            |(index, value)| format!("K{index}={value}"),
        );
        let number = number.and_then(|number| i32::try_from(number).ok()).filter(|number| range.contains(number));
        let number = number
            .or_else(|| self.refuse(&printed, &format!("a whole number from {} to {}", range.start(), range.end())))?;
        self.reprint(printed);
        Some(number.into())
    }

    /// Rounded to so many places, so that the printed item plays the same.
    fn decimal(&mut self, range: RangeInclusive<f64>, places: usize) -> Option<f64> {
        let text = self.text();
        let number = Value::read(text).number().filter(|number| range.contains(number));
        let number =
            number.or_else(|| self.refuse(text, &format!("a number from {} to {}", range.start(), range.end())))?;
        let printed = format!("{:.places$}", number + 0.0);
        let rounded = printed.parse().ok();
        self.reprint(printed);
        rounded
    }

    fn key(&mut self) -> Option<i32> {
        let text = self.text();
        let note = self.lowering.piece.lexicon.whole_note(text, self.lowering.scale);
        let key = note
            .as_ref()
            .map(|note| self.lowering.key(note))
            .or(text.parse().ok().filter(|key| (0..128).contains(key)));
        let key = key.or_else(|| self.refuse(text, "a note's name, or a key from 0 to 127"))?;
        if note.is_none_or(|note| !note.is_from_scale) {
            self.reprint(self.lowering.key_name(key));
        }
        Some(key)
    }
}
