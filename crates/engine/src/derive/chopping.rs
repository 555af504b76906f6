//! Writes each sound of a chopped passage as its slices, so that the serial tools can reorder those.

use super::Token;
use super::budget::{Budget, Excess};
use bpd_model::control::Control;
use bpd_model::grammar::{Grammar, Kind, Role, Sym};

pub fn apply(tokens: Vec<Token>, grammar: &Grammar, budget: &Budget) -> Result<Vec<Token>, Excess> {
    let mut chopped = Vec::with_capacity(tokens.len());
    // For each scope that is open, the slices of the innermost chop that holds in it.
    let mut scopes: Vec<Option<&[Sym]>> = Vec::new();
    let mut is_absorbed = vec![false; tokens.len()];
    for (at, token) in tokens.iter().enumerate() {
        let chop = scopes.last().copied().flatten();
        match (grammar.kind(token.sym), chop) {
            _ if is_absorbed[at] => continue,
            (Kind::OpenScope(controls), _) => {
                scopes.push(if let [Control::Chop(own)] = &controls[..] { Some(&grammar.slices[own]) } else { chop })
            }
            (Kind::CloseScope, _) => drop(scopes.pop()),
            (Kind::Sound(sound), Some(chop)) if matches!(sound.role, Role::Plays) => {
                let after = (at + 1..tokens.len())
                    .take_while(|next| matches!(tokens[*next].sym, Sym::PROLONGATION | Sym::CLOSE_SCOPE));
                let mut beats = 1;
                for prolongation in after.filter(|next| tokens[*next].sym == Sym::PROLONGATION) {
                    is_absorbed[prolongation] = true;
                    beats += 1;
                }
                write_slices(*token, beats, chop, &mut chopped);
                if chopped.len() > budget.limits.symbols {
                    return Err(Excess::Symbols);
                }
                continue;
            }
            _ => {}
        }
        chopped.push(*token);
    }
    Ok(chopped)
}

/// `{- -, a b c}`, with as many rests as the sound had beats.
fn write_slices(sound: Token, beats: usize, slices: &[Sym], out: &mut Vec<Token>) {
    let mark = |sym| Token { sym, ..sound };
    out.push(mark(Sym::OPEN));
    out.extend(std::iter::repeat_n(mark(Sym::REST), beats));
    out.push(mark(Sym::COMMA));
    for (number, values) in (0..).zip(slices) {
        out.extend([mark(*values), Token { key: sound.key.with(number), ..sound }, mark(Sym::CLOSE_SCOPE)]);
    }
    out.push(mark(Sym::CLOSE));
}
