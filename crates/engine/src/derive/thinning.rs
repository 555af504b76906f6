//! Leaves notes out: each becomes a rest, so that the others keep their times.

use super::Token;
use bpd_model::chance::Key;
use bpd_model::control::{Control, Rearrangement};
use bpd_model::grammar::{Grammar, Kind, Role, Sym};
use bpd_model::units::Percent;

/// Thinning is done before and after the slaves are written out. So a copy lacks the notes that its master lacks, and
/// can be thinned further.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Pass {
    Masters,
    Copies,
}

/// A scope that is open.
struct Scope<'g> {
    rearrangement: Option<&'g Rearrangement>,
    /// How many slaves were open at its start.
    slaves: usize,
}

/// Whether the note of this key is left out. `depth` counts the thinnings around this one.
pub fn is_left_out(note: Key, chance: Percent, depth: usize) -> bool {
    chance.happens(note.and(Key::of_text("thin")).with(depth as u64))
}

/// With `is_listing`, only what is certain to be left out is, since a list of all items has no chance in it.
pub fn apply(tokens: &mut Vec<Token>, pass: Pass, is_listing: bool, grammar: &Grammar) {
    let mut scopes: Vec<Scope> = Vec::new();
    // For each parenthesis that is open, whether it is a slave.
    let mut parentheses = Vec::new();
    let mut slaves = 0;
    tokens.retain_mut(|token| {
        let kind = grammar.kind(token.sym);
        match (kind, token.sym) {
            (Kind::OpenScope(controls), _) => {
                let rearrangement = if let [Control::Rearrange(own)] = &controls[..] { Some(own) } else { None };
                scopes.push(Scope { rearrangement, slaves });
            }
            (Kind::CloseScope, _) => drop(scopes.pop()),
            (_, Sym::MASTER | Sym::SLAVE) => {
                parentheses.push(token.sym == Sym::SLAVE);
                slaves += usize::from(token.sym == Sym::SLAVE);
            }
            (_, Sym::CLOSE_PAREN) => slaves -= usize::from(parentheses.pop() == Some(true)),
            (Kind::Sound(sound) | Kind::OutTime(sound), _) => {
                let is_note = matches!(sound.role, Role::Plays | Role::Child(_));
                let mut thinnings = Vec::new();
                for scope in &scopes {
                    match scope.rearrangement {
                        Some(Rearrangement::Thin(chance)) => thinnings.push((*chance, scope.slaves)),
                        // Scoring thins the steps of an arpeggio, which would else close up.
                        Some(Rearrangement::Arpeggio(_)) => thinnings.retain(|(chance, _)| *chance == Percent::ALWAYS),
                        _ => {}
                    }
                }
                let leaves_out = |(depth, &(chance, slaves_at_start)): (usize, &(Percent, usize))| {
                    let is_due = pass == Pass::Masters || slaves > slaves_at_start;
                    let may_draw = is_note && !is_listing;
                    is_due && (chance == Percent::ALWAYS || (may_draw && is_left_out(token.key, chance, depth)))
                };
                if thinnings.iter().enumerate().any(leaves_out) {
                    token.sym = Sym::REST;
                    return matches!(kind, Kind::Sound(_));
                }
            }
            _ => {}
        }
        true
    });
}
