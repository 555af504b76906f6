//! The statements of a text in either language, as far as is needed to replace some of them.

use std::ops::Range;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Subject {
    /// A rule, by its left side.
    Rule(String),
    /// A lane, a directive or a declaration, by what it defines.
    Named(String),
    /// The mode of the rules below it.
    Mode,
    /// The start of another subgrammar.
    Separator,
    /// The start of the part in which no rule can stand.
    End,
}

#[derive(Clone, Debug)]
pub struct Statement {
    pub subject: Subject,
    pub range: Range<usize>,
}

/// The symbols of a left side, without all that stands between any of these pairs of marks.
pub fn bare_symbols(mut left: &str, brackets: &[(char, char)]) -> String {
    let mut bare = String::new();
    while let Some(start) = left.find(|c| brackets.iter().any(|(open, _)| *open == c)) {
        let close = brackets.iter().find(|(open, _)| left[start..].starts_with(*open)).map(|(_, close)| *close);
        let Some((_, after)) = close.and_then(|close| left[start + 1..].split_once(close)) else { break };
        bare.extend([&left[..start], " "]);
        left = after;
    }
    bare.push_str(left);
    bare.split_whitespace().collect::<Vec<_>>().join(" ")
}
