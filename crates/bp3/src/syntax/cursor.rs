//! A place in a text, for the lexers.

/// The text that is left, and the offset in its file at which it starts.
#[derive(Clone, Copy, Debug)]
pub struct Cursor<'a> {
    pub rest: &'a str,
    pub at: usize,
}

impl<'a> Cursor<'a> {
    pub fn new(rest: &'a str, at: usize) -> Self {
        Self { rest, at }
    }

    pub fn end(&self) -> usize {
        self.at + self.rest.len()
    }

    pub fn is_empty(&self) -> bool {
        self.rest.is_empty()
    }

    pub fn peek(&self) -> Option<char> {
        self.rest.chars().next()
    }

    pub fn sees(&self, test: impl FnOnce(char) -> bool) -> bool {
        self.peek().is_some_and(test)
    }

    pub fn sees_digit(&self) -> bool {
        self.sees(|c| c.is_ascii_digit())
    }

    pub fn take(&mut self, bytes: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(bytes);
        *self = Self { rest, at: self.at + bytes };
        taken
    }

    /// Takes the next `bytes` as a cursor of their own.
    pub fn split(&mut self, bytes: usize) -> Self {
        let at = self.at;
        Self::new(self.take(bytes), at)
    }

    pub fn take_char(&mut self) -> &'a str {
        self.take(self.peek().map_or(0, char::len_utf8))
    }

    pub fn take_while(&mut self, test: impl Fn(char) -> bool) -> &'a str {
        self.take(self.rest.find(|c| !test(c)).unwrap_or(self.rest.len()))
    }

    pub fn take_digits(&mut self) -> &'a str {
        self.take_while(|c| c.is_ascii_digit())
    }

    pub fn take_rest(&mut self) -> &'a str {
        self.take(self.rest.len())
    }

    pub fn eat(&mut self, text: &str) -> bool {
        self.rest.starts_with(text) && !self.take(text.len()).is_empty()
    }

    pub fn eat_any_case(&mut self, text: &str) -> bool {
        self.rest.get(..text.len()).is_some_and(|start| start.eq_ignore_ascii_case(text))
            && !self.take(text.len()).is_empty()
    }

    /// The first of `choices` that stands here.
    pub fn eat_one_of(&mut self, choices: &[&'static str]) -> Option<&'static str> {
        choices.iter().copied().find(|choice| self.eat(choice))
    }

    /// Whether there were any.
    pub fn skip_blanks(&mut self) -> bool {
        !self.rest.as_bytes().first().is_some_and(u8::is_ascii_graphic)
            && !self.take_while(char::is_whitespace).is_empty()
    }

    pub fn trimmed(mut self) -> Self {
        self.skip_blanks();
        Self { rest: self.rest.trim_end(), ..self }
    }

    /// Runs `read`, and goes back if it finds nothing.
    pub fn attempt<T>(&mut self, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let mut trial = *self;
        read(&mut trial).inspect(|_| *self = trial)
    }

    /// Standing on `open`, takes all up to the matching `close` and gives what is between them.
    pub fn take_bracketed(&mut self, open: char, close: char) -> Option<Self> {
        let mut depth = 0_usize;
        let (length, _) = self.rest.strip_prefix(open)?.char_indices().find(|&(_, c)| {
            let is_match = c == close && depth == 0;
            depth = (depth + usize::from(c == open)).saturating_sub(usize::from(c == close));
            is_match
        })?;
        self.take_char();
        let inside = self.split(length);
        self.take_char();
        Some(inside)
    }
}
