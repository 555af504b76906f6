//! The text of a `.lalrpop` file as tokens.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Token<'t> {
    /// One line of a `///` comment.
    Doc(&'t str),
    Word(&'t str),
    /// A word that is glued to a `<`, which is taken with it.
    Macro(&'t str),
    Quoted(&'t str),
    Mark(&'t str),
}

pub fn split(mut text: &str) -> Vec<Token<'_>> {
    let mut tokens = Vec::new();
    loop {
        text = text.trim_start();
        let Some(first) = text.chars().next() else { return tokens };
        let line = text.lines().next().unwrap_or_default();
        let word = &text[..text.find(|c: char| !c.is_alphanumeric() && !"_@".contains(c)).unwrap_or(text.len())];
        let (token, length) = match first {
            '/' if line.starts_with("//") => {
                (line.strip_prefix("///").map(|doc| Token::Doc(doc.strip_prefix(' ').unwrap_or(doc))), line.len())
            }
            '"' if let Some(end) = text[1..].find('"') => (Some(Token::Quoted(&text[1..=end])), end + 2),
            '=' if text.starts_with("=>") => (Some(Token::Mark("=>")), 2),
            _ if word.is_empty() => (Some(Token::Mark(&text[..first.len_utf8()])), first.len_utf8()),
            _ if text[word.len()..].starts_with('<') => (Some(Token::Macro(word)), word.len() + 1),
            _ => (Some(Token::Word(word)), word.len()),
        };
        tokens.extend(token);
        text = &text[length..];
    }
}
