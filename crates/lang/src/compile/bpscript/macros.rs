//! Macros, which are replaced as their calls are lowered.

use super::Lowering;
use crate::syntax::bpscript::ast::{Macro, Voice, Word};
use bpd_model::grammar::Terms;
use bpd_model::source::Span;

pub struct Frame<'a> {
    definition: &'a Macro,
    arguments: Vec<Argument<'a>>,
    /// The frame that the arguments themselves can see.
    caller: Option<usize>,
}

#[derive(Clone)]
enum Argument<'a> {
    /// Lowered where it is used, because it may as well be a value, such as `sine`.
    Written(&'a Voice),
    /// The `X` of `X@m`.
    Lowered(Terms),
}

impl<'a> Lowering<'a> {
    pub fn define_macros(&mut self) {
        for definition in &self.scene.macros {
            if self.macros.insert(&definition.name.text, definition).is_some() {
                let message = format!("the macro `{}` is defined twice", definition.name.text);
                self.builder.error(definition.name.span, message, "rename or remove one of them");
            }
        }
    }

    pub fn call(&mut self, name: &Word, arguments: &'a [Voice], terms: &mut Terms) {
        let is_empty = matches!(arguments, [only] if only.elements.is_empty() && only.qualifiers.is_empty());
        let arguments = if is_empty { Vec::new() } else { arguments.iter().map(Argument::Written).collect() };
        self.expand(&name.text, name.span, arguments, terms);
    }

    /// Whether `name` is a parameter or a macro, in which case it has been replaced.
    pub fn replace(&mut self, name: &str, span: Span, terms: &mut Terms) -> bool {
        match self.argument(name, self.scope).map(|(argument, caller)| (argument.clone(), caller)) {
            Some((Argument::Lowered(lowered), _)) => {
                if self.may_grow(lowered.len(), span) {
                    terms.extend(lowered);
                }
            }
            Some((Argument::Written(voice), caller)) => {
                let scope = std::mem::replace(&mut self.scope, caller);
                terms.append(&mut self.voice(voice));
                self.scope = scope;
            }
            None if self.macros.contains_key(name) => self.expand(name, span, Vec::new(), terms),
            None => return false,
        }
        true
    }

    /// `X@name`: a macro, a preset of qualifiers, or else a label.
    pub fn apply_label(&mut self, terms: &mut Terms, name: &Word, is_group: bool) {
        let Some(&definition) = self.macros.get(name.text.as_str()) else { return self.label(terms, name) };
        if definition.params.is_empty() && definition.body.elements.is_empty() {
            return self.qualify_all(terms, &definition.body.qualifiers, is_group);
        }
        let argument = Argument::Lowered(std::mem::take(terms));
        self.expand(&name.text, name.span, vec![argument], terms);
    }

    fn expand(&mut self, name: &str, span: Span, arguments: Vec<Argument<'a>>, terms: &mut Terms) {
        let Some(&definition) = self.macros.get(name) else { return };
        if arguments.len() != definition.params.len() {
            let message =
                format!("the macro `{name}` takes {} argument(s), not {}", definition.params.len(), arguments.len());
            return self.builder.error(
                span,
                message,
                format!("it is defined as `{}`", self.builder.quote(definition.span)),
            );
        }
        let mut callers = std::iter::successors(self.scope, |frame| self.frames[*frame].caller);
        if callers.any(|frame| std::ptr::eq(self.frames[frame].definition, definition)) {
            return self.builder.error(
                span,
                format!("the macro `{name}` uses itself"),
                "a rule can be recursive; a macro cannot",
            );
        }
        let caller = self.scope.replace(self.frames.len());
        self.frames.push(Frame { definition, arguments, caller });
        terms.append(&mut self.voice(&definition.body));
        self.frames.pop();
        self.scope = caller;
    }

    fn argument(&self, name: &str, scope: Option<usize>) -> Option<(&Argument<'a>, Option<usize>)> {
        let frame = &self.frames[scope?];
        let index = frame.definition.params.iter().position(|parameter| parameter.text == name)?;
        Some((&frame.arguments[index], frame.caller))
    }

    /// A value with arguments in the place of parameters.
    pub fn substituted(&self, text: &str) -> String {
        /// A value that doubles at each call would otherwise fill the memory.
        const LONGEST_VALUE: usize = 4096;
        let mut text = text.to_owned();
        let mut scope = self.scope;
        while let Some(frame) = scope
            && text.len() < LONGEST_VALUE
            && !text.starts_with('`')
        {
            let mut is_changed = false;
            let words = text.split_inclusive(|c: char| !c.is_alphanumeric() && c != '_').flat_map(|piece| {
                let word = piece.trim_end_matches(|c: char| !c.is_alphanumeric() && c != '_');
                let Some((Argument::Written(voice), _)) = self.argument(word, scope) else { return [piece, ""] };
                is_changed = true;
                [self.builder.sources.text(voice.span).trim(), &piece[word.len()..]]
            });
            text = words.collect();
            scope = if is_changed { self.frames[frame].caller } else { None };
        }
        text
    }
}
