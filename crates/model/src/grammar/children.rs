//! A child scene keeps its own grammar to be derived by. Its symbols and actors are also copied into its parent's, so
//! that one score holds the notes of both.

use std::ops::Range;
use std::sync::Arc;

use super::symbol::FIXED_SYMBOLS;
use super::{Grammar, Kind, Origin, OriginId, Role, Rule, Sym, Symbol};
use crate::chance::Key;
use crate::control::Control;
use crate::control::map::Port;
use crate::effect::is_shared;

#[derive(Clone, Debug)]
pub struct Child {
    pub name: Arc<str>,
    pub grammar: Arc<Grammar>,
    /// The indices that its actors have among its parent's.
    pub actors: Range<usize>,
    /// Opens a scope with its header's values.
    pub opening: Sym,
    first_symbol: u32,
    first_origin: u32,
}

impl Child {
    /// One of its own, as its parent numbers it.
    pub fn symbol(&self, sym: Sym) -> Sym {
        if (sym.0 as usize) < FIXED_SYMBOLS.len() { sym } else { Sym(self.first_symbol + sym.0) }
    }

    pub fn origin(&self, origin: OriginId) -> OriginId {
        OriginId(self.first_origin + origin.0)
    }
}

impl Grammar {
    /// Takes in a child scene that has been compiled.
    pub fn adopt(&mut self, name: &str, child: Grammar) {
        let first_symbol = self.symbols.len() as u32;
        let first_origin = self.origins.len() as u32;
        let first_actor = self.actors.len();
        for symbol in &mut self.symbols {
            // An earlier child's objects have that child's first actor.
            if let Kind::Sound(sound) = &mut symbol.kind
                && let (Role::Cv(cv), 0) = (&mut sound.role, sound.actor)
                && let Some(output) = cv.output.clone()
            {
                let reached = (0..child.actors.len()).filter(|actor| child.actors[*actor].route.may_reach(&output));
                Arc::make_mut(cv).actors.extend(reached.map(|actor| first_actor + actor));
            }
        }
        for mut symbol in child.symbols.iter().cloned() {
            symbol.key = symbol.key.and(Key::of_text(name));
            if let Kind::Sound(sound) | Kind::OutTime(sound) = &mut symbol.kind {
                sound.actor += first_actor;
                if let Role::Cv(cv) = &mut sound.role {
                    for actor in Arc::make_mut(cv).actors.iter_mut() {
                        *actor += first_actor;
                    }
                }
            }
            self.symbols.push(symbol);
        }
        let header = child.opening.iter().map(|(control, _)| control.clone()).chain([Control::Inherit]).collect();
        self.symbols.push(Symbol { text: "".into(), kind: Kind::OpenScope(header), key: Key::of_text(name) });
        self.origins.extend(child.origins.iter().map(|origin| Origin { rule: None, ..*origin }));
        self.actors.extend(child.actors.iter().cloned());
        self.definitions.extend(child.definitions.iter().cloned());
        self.evaluators.extend(child.evaluators.iter().cloned());
        self.parameters.extend(&child.parameters);

        self.follows_transport |= child.follows_transport;
        self.rearranges |= child.rearranges;
        self.has_moving_patches |= child.has_moving_patches;
        self.patched_folders.extend(child.patched_folders.iter().cloned());
        self.foreign_keys.extend(child.foreign_keys.iter().cloned());
        // Tracks go by their names alone, and the parent's own chain holds.
        for chain in &child.chains.0 {
            if self.chains.of(chain.track).is_none() && !is_shared(&chain.name) {
                self.chains.0.push(chain.clone());
            }
        }
        self.has_key |= child.has_key;
        self.maps.extend(child.maps.iter().cloned());
        self.children.push(Child {
            name: name.into(),
            grammar: child.into(),
            actors: first_actor..self.actors.len(),
            opening: Sym(self.symbols.len() as u32 - 1),
            first_symbol,
            first_origin,
        });
    }

    /// The actors that go by a name, or that belong to a child scene of that name at any depth.
    pub fn actors_named(&self, name: &str) -> Vec<usize> {
        let own = (0..self.actors.len()).filter(|actor| self.actors[*actor].name.as_deref() == Some(name));
        let of_child = |child: &Child| {
            if &*child.name == name {
                child.actors.clone().collect::<Vec<_>>()
            } else {
                child.grammar.actors_named(name).iter().map(|actor| child.actors.start + actor).collect()
            }
        };
        own.chain(self.children.iter().flat_map(of_child)).collect()
    }

    /// The rule that wrote a token, which may be a child's.
    pub fn rule_at(&self, origin: OriginId) -> Option<&Rule> {
        match self.children.iter().rfind(|child| child.first_origin <= origin.0) {
            Some(child) => child.grammar.rule_at(OriginId(origin.0 - child.first_origin)),
            None => self.rules.get(self.origin(origin).rule? as usize),
        }
    }

    /// The names of its actors and child scenes, at any depth.
    pub fn cast(&self) -> Vec<Arc<str>> {
        let of_children = self.children.iter().flat_map(|child| [vec![child.name.clone()], child.grammar.cast()]);
        self.actors.iter().filter_map(|actor| actor.name.clone()).chain(of_children.flatten()).collect()
    }

    /// The controller that `@cc` gives this name, in the scene that has the actor or the label `owner`.
    pub fn controller_named(&self, owner: &str, name: &str) -> Option<u8> {
        let is_label = |port: &Port| matches!(port, Port::Value(label, _) if &**label == owner);
        let owns = |child: &&Child| {
            &*child.name == owner
                || !child.grammar.actors_named(owner).is_empty()
                || child.grammar.maps.iter().any(|map| is_label(&map.to) || is_label(&map.from))
        };
        match self.children.iter().find(owns) {
            Some(child) => child.grammar.controller_named(owner, name),
            None => self.controllers.get(name).copied(),
        }
    }

    /// Whether it or one of its children names a flag.
    pub fn has_flag(&self, name: &str) -> bool {
        self.flags.iter().any(|flag| &**flag == name) || self.children.iter().any(|child| child.grammar.has_flag(name))
    }

    /// The flags that its maps set.
    pub fn mapped_flags(&self) -> impl Iterator<Item = Arc<str>> {
        self.maps.iter().filter_map(|map| if let Port::Flag(name) = &map.to { Some(name.clone()) } else { None })
    }
}
