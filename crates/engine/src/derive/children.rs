//! Each occurrence of a child scene is derived afresh, from a copy of the flags that its parent ended with.

use super::{Cancel, Carried, Engine, Flags, Item, Occasion, Outside, Purpose, Request, set_flag};
use bpd_model::chance::Key;
use bpd_model::config::Limits;
use bpd_model::grammar::{Kind, Role};
use bpd_model::source::Diagnostic;

impl Engine {
    /// Gives the flags that the children expose. `spent` counts the work of the whole family.
    pub(super) fn derive_children(
        &self,
        item: &mut Item,
        request: &Request,
        cancel: &Cancel,
        spent: &mut u64,
    ) -> Result<Flags, Diagnostic> {
        let mut exposed = Flags::new();
        if self.children.is_empty() {
            return Ok(exposed);
        }
        for (at, token) in item.tokens.iter().enumerate() {
            let Kind::Sound(sound) = self.grammar.kind(token.sym) else { continue };
            let Role::Child(index) = sound.role else { continue };
            let engine = &self.children[index];
            let name = &self.grammar.children[index].name;
            let outside = &request.outside;
            // Setting up a derivation costs about as much as its grammar is large.
            *spent += (engine.grammar.rules.len() + engine.grammar.symbols.len()) as u64;
            if *spent > self.limits.rewrites {
                let message = format!("with `{name}`, the child scenes of one item pass the limit `rewrites`");
                return Err(Diagnostic::error(self.grammar.origin(token.origin).span, message)
                    .hint(Limits::how_to_raise("rewrites")));
            }
            let flags =
                request.imposed(&self.grammar).filter(|flag| item.flags.contains(&(flag.name.clone(), flag.value)));
            let flags = flags.cloned().collect();
            let key = if item.remembered.contains(&token.key) { token.key } else { item.key.and(token.key) };
            let series = item.occasion.series.and(Key::of_text(name)).with(item.children.len() as u64);
            let occasion = Occasion { series, ..item.occasion };
            let request = Request {
                seed: outside.thrown(key, Some(name)).and(Key::of_text(name)).below(u64::MAX),
                carried: Carried { flags: item.flags.clone().into(), ..Carried::default() },
                outside: Outside {
                    flags,
                    throws: outside.throws.iter().filter(|(of, _)| of.is_some()).cloned().collect(),
                    ..Outside::default()
                },
                ..Request::default()
            };
            let (mut child, _) = engine.derive_alone(&request, occasion, Purpose::Play, cancel, None, spent)?;
            let from_below = engine.derive_children(&mut child, &request, cancel, spent)?;
            for (flag, value) in
                child.flags.iter().chain(&from_below).filter(|(flag, _)| engine.grammar.exposed.contains(flag))
            {
                set_flag(&mut exposed, flag, *value);
            }
            item.children.push((at, index, child));
        }
        Ok(exposed)
    }
}
