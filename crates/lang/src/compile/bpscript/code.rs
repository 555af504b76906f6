//! Code in backticks, and the other terminals that stand for something besides a sound.

use std::sync::Arc;

use super::Lowering;
use crate::syntax::bpscript::ast::{self, Word};
use bpd_model::chance::Key;
use bpd_model::control::Code;
use bpd_model::grammar::{Kind, Role, Sound, Sym};
use bpd_model::source::Span;

impl Lowering<'_> {
    /// Notes that the scene needs an evaluator, and says so if its code will not run.
    pub fn use_evaluator(&mut self, tag: &Arc<str>, span: Span) {
        if &**tag == Code::EMBEDDED || self.builder.grammar.evaluators.contains(tag) {
            return;
        }
        self.builder.grammar.evaluators.push(tag.clone());
        if !self.config.allow_code {
            self.builder.warn(
                span,
                format!("`{tag}:` code is held back, and the notes play without it"),
                "pass --allow-code if you trust this scene",
            );
        } else if !self.config.evaluators.contains_key(&**tag) {
            let hint =
                format!("add `{tag} = [\"program\", \"argument\"]` under `[evaluators]` in your own config.toml");
            self.builder.warn(span, format!("nothing runs `{tag}:` code, so it has no effect"), hint);
        }
    }

    pub fn code(&mut self, written: &ast::Code, span: Span) -> Arc<Code> {
        let code = Code { tag: written.tag.as_str().into(), text: written.code.clone() };
        self.use_evaluator(&code.tag, span);
        code.into()
    }

    /// It lasts a beat, and prints as the rest that it is to BP3.
    pub fn code_terminal(&mut self, written: &ast::Code, span: Span) -> Sym {
        let sound = Sound { role: Role::Code(self.code(written, span)), ..Sound::plain(&format!("{}:", written.tag)) };
        let key = Key::of_text("code").and(Key::of_text(&written.tag)).and(Key::of_text(&written.code));
        self.builder.intern(key, || ("-".into(), Kind::Sound(Box::new(sound))))
    }

    pub fn declare_role(&mut self, name: &Word, role: Role) {
        let sym = self.sound(Sound { role, ..Sound::plain(&name.text) }, false);
        if self.resolved.insert(name.text.clone(), [sym].into()).is_some() {
            self.builder.error(name.span, format!("`{}` is declared twice", name.text), "rename or remove one of them");
        }
    }
}
