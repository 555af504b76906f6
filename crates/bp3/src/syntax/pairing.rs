//! Tells the braces that pair up within one side of a rule from those that are plain symbols.
//!
//! A rule may write `{` and leave `}` to another rule, so no context-free grammar can decide this.

/// What a token does to the nesting.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bracket {
    OpenBrace,
    CloseBrace,
    OpenParen,
    CloseParen,
    Comma,
}

/// For each token, whether it is a bracket with a partner or a comma directly within paired braces.
/// The error is the index of the first bracket that lies deeper than `deepest`.
pub fn pair(brackets: &[Option<Bracket>], deepest: usize) -> Result<Vec<bool>, usize> {
    let mut is_paired = vec![false; brackets.len()];
    let mut open: Vec<usize> = Vec::new();
    let is_paren = |at: &usize| brackets[*at] == Some(Bracket::OpenParen);
    for (at, bracket) in brackets.iter().enumerate() {
        let partner = match bracket {
            Some(Bracket::OpenBrace | Bracket::OpenParen) if open.len() == deepest => return Err(at),
            Some(Bracket::OpenBrace | Bracket::OpenParen) => {
                open.push(at);
                None
            }
            Some(Bracket::CloseBrace) => open.pop_if(|last| !is_paren(last)),
            Some(Bracket::CloseParen) => open.iter().rposition(is_paren).and_then(|depth| open.drain(depth..).next()),
            Some(Bracket::Comma) | None => None,
        };
        if let Some(partner) = partner {
            is_paired[partner] = true;
            is_paired[at] = true;
        }
    }
    open.clear();
    for (at, bracket) in brackets.iter().enumerate() {
        match bracket {
            Some(Bracket::OpenBrace | Bracket::OpenParen) if is_paired[at] => open.push(at),
            Some(Bracket::CloseBrace | Bracket::CloseParen) if is_paired[at] => drop(open.pop()),
            Some(Bracket::Comma) => is_paired[at] = open.last().is_some_and(|last| !is_paren(last)),
            _ => {}
        }
    }
    Ok(is_paired)
}
