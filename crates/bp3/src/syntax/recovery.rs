//! What the generated parsers share: spans, and the message for a line that they give up.

use lalrpop_util::ParseError;

use bpd_model::config::Limits;
use bpd_model::source::{Diagnostic, Diagnostics, SourceFile, Span};

pub type Spanned<Token> = (usize, Token, usize);

pub struct Reporter<'a> {
    pub file: &'a SourceFile,
    pub diagnostics: &'a mut Diagnostics,
}

impl Reporter<'_> {
    pub fn span(&self, start: usize, end: usize) -> Span {
        self.file.span(start..end.max(start))
    }

    pub fn error(&mut self, start: usize, end: usize, message: impl Into<String>, hint: impl Into<String>) {
        self.diagnostics.push(Diagnostic::error(self.span(start, end), message).hint(hint));
    }

    /// The tokens, up to the moment at which the load is cancelled.
    pub fn while_wanted<Token>(&self, tokens: Vec<Token>) -> impl Iterator<Item = Token> + use<Token> {
        let load = self.diagnostics.apart();
        tokens.into_iter().take_while(move |_| !load.is_cancelled())
    }

    pub fn too_deep(&mut self, start: usize, end: usize, limit: usize) {
        let message = format!("brackets are nested over {limit} deep here, which is the limit `nesting`");
        self.error(start, end, message, Limits::how_to_raise("nesting"));
    }

    /// `advice` knows the common slips of a language, by the token at which they show.
    pub fn unexpected<Token, E>(&mut self, error: ParseError<usize, Token, E>, advice: fn(&Token) -> Option<&str>) {
        /// A longer list helps nobody.
        const MOST_LISTED: usize = 5;
        let (start, end, advice, expected) = match &error {
            ParseError::UnrecognizedToken { token: (start, token, end), expected } => {
                (*start, *end, advice(token), &expected[..])
            }
            ParseError::ExtraToken { token: (start, token, end) } => (*start, *end, advice(token), &[][..]),
            ParseError::UnrecognizedEof { location, .. } | ParseError::InvalidToken { location } => {
                (*location, *location, None, &[][..])
            }
            ParseError::User { .. } => (0, 0, None, &[][..]),
        };
        let found = self.file.text.get(start..end).unwrap_or_default().trim();
        let message = match found {
            "" => "this line ends too soon".to_owned(),
            _ => format!("`{}` cannot stand here", bpd_model::source::excerpt(found)),
        };
        let names: Vec<String> = expected.iter().map(|name| describe(name)).collect();
        let hint = match (advice, names.len()) {
            (Some(advice), _) => advice.to_owned(),
            (None, 1..=MOST_LISTED) => format!("expected {}", names.join(" or ")),
            (None, _) => "expected a symbol".to_owned(),
        };
        self.error(start, end, message, hint);
    }
}

/// The grammars quote punctuation, and name other tokens in capitals.
fn describe(terminal: &str) -> String {
    match terminal.strip_prefix('"').and_then(|name| name.strip_suffix('"')) {
        Some(text) => format!("`{}`", text.trim_start_matches('·')),
        None if terminal == "END_OF_LINE" => "the end of the line".to_owned(),
        None if terminal == "LIST_COMMA" => "`,`".to_owned(),
        None => format!(
            "{} {}",
            if terminal.starts_with(['A', 'E', 'I', 'O']) { "an" } else { "a" },
            terminal.to_lowercase().replace('_', " ")
        ),
    }
}
