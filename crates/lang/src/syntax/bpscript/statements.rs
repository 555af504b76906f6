//! Cuts a scene into statements.

use std::cell::OnceCell;
use std::ops::Range;

use crate::syntax::cursor::Cursor;
use crate::syntax::recovery::Reporter;
use bpd_model::grammar::Arrow;

pub fn continues_name(c: char) -> bool {
    c.is_ascii_alphanumeric() || "_#'\"".contains(c)
}

/// A letter and what may follow it, less any final `_`, which are prolongations.
pub fn take_name<'a>(text: &mut Cursor<'a>) -> Option<&'a str> {
    let name = { *text }.take_while(continues_name).trim_end_matches('_');
    name.starts_with(|c: char| c.is_ascii_alphabetic()).then(|| text.take(name.len()))
}

/// Two copies of a scene's text, with its offsets.
pub struct Text {
    /// Without comments.
    pub plain: String,
    /// The same text with the insides of code and strings hidden, so that punctuation can be searched for.
    pub skeleton: String,
    statements: OnceCell<Vec<Range<usize>>>,
}

impl Text {
    pub fn new(reporter: &mut Reporter) -> Self {
        let source = &reporter.file.text;
        let mut text = Self {
            plain: String::with_capacity(source.len()),
            skeleton: String::with_capacity(source.len()),
            statements: OnceCell::new(),
        };
        let mut cursor = Cursor::new(source, 0);
        while !cursor.is_empty() {
            text.keep(cursor.take_while(|c| !"/`\"".contains(c)));
            let line_length = || cursor.rest.find('\n').unwrap_or(cursor.rest.len());
            let closed_by = |mark, within: usize| cursor.rest[..within].get(1..)?.find(mark).map(|at| at + 2);
            match cursor.peek() {
                Some('/') if cursor.rest.starts_with("//") => text.blank(cursor.take(line_length())),
                Some('`') => match closed_by('`', cursor.rest.len()) {
                    Some(length) => text.hide(cursor.take(length)),
                    None => {
                        reporter.error(
                            cursor.at,
                            cursor.at + 1,
                            "this backtick is never closed",
                            "code stands between two",
                        );
                        text.blank(cursor.take(line_length()));
                    }
                },
                Some('"')
                    if !text.plain.ends_with(continues_name)
                        && let Some(length) = closed_by('"', line_length()) =>
                {
                    text.hide(cursor.take(length));
                }
                _ => text.keep(cursor.take_char()),
            }
        }
        text
    }

    /// An item prints its copies as BP3 does, `(= a) (: a)`. This makes them `${ a} &{ a}`, and its ties `~`.
    pub fn with_copies_respelt(mut self) -> Self {
        let mut open = Vec::new();
        let bytes = self.skeleton.clone().into_bytes();
        let is_printed = !self.skeleton.contains('$');
        if !is_printed {
            return self;
        }
        for at in 0..bytes.len() {
            let respelt = match bytes[at..] {
                [b'(', b'=', ..] => Some("${"),
                [b'(', b':', ..] => Some("&{"),
                [b')', ..] => open.pop().filter(|is_copy| *is_copy).map(|_| "}"),
                [b'&', ..] => Some("~"),
                _ => None,
            };
            if bytes[at] == b'(' {
                open.push(respelt.is_some());
            }
            if let Some(respelt) = respelt {
                for text in [&mut self.plain, &mut self.skeleton] {
                    text.replace_range(at..at + respelt.len(), respelt);
                }
            }
        }
        self
    }

    fn keep(&mut self, text: &str) {
        self.plain.push_str(text);
        self.skeleton.push_str(text);
    }

    fn blank(&mut self, text: &str) {
        self.keep(&" ".repeat(text.len()));
    }

    fn hide(&mut self, quoted: &str) {
        self.plain.push_str(quoted);
        self.skeleton.extend([&quoted[..1], &"0".repeat(quoted.len() - 2), &quoted[..1]]);
    }

    pub fn cursor(&self, range: Range<usize>) -> Cursor<'_> {
        Cursor::new(&self.plain[range.clone()], range.start)
    }

    /// Trimmed, and never empty.
    pub fn statements(&self) -> impl Iterator<Item = Range<usize>> + Clone {
        self.statements.get_or_init(|| self.find_statements()).iter().cloned()
    }

    fn find_statements(&self) -> Vec<Range<usize>> {
        let mut cursor = Cursor::new(&self.skeleton, 0);
        let mut lines = Vec::new();
        while !cursor.is_empty() {
            let line = cursor.split(cursor.rest.find('\n').map_or(cursor.rest.len(), |at| at + 1)).trimmed();
            lines.extend(Some(line).filter(|line| !line.is_empty()));
        }
        let mut statements = Vec::new();
        let mut rest = &lines[..];
        while !rest.is_empty() {
            let (statement, after) = rest.split_at(lines_joined(rest));
            statements.push(statement[0].at..statement[statement.len() - 1].end());
            rest = after;
        }
        statements
    }
}

pub fn is_separator(line: &str) -> bool {
    line.len() >= 5 && line.bytes().all(|byte| byte == b'-')
}

/// Where the head of a lane lies in a statement.
pub struct LaneHead {
    /// The length of the guards before it.
    pub guards: usize,
    pub is_muted: bool,
    pub name_length: usize,
}

/// `NAME:` or `_NAME:`, with any guards before it, and then a blank or the end.
pub fn find_lane(skeleton: &str) -> Option<LaneHead> {
    let mut text = Cursor::new(skeleton, 0);
    while text.take_bracketed('[', ']').is_some() {
        text.skip_blanks();
    }
    let guards = text.at;
    let is_muted = text.eat("_");
    let name_length = take_name(&mut text)?.len();
    (text.eat(":") && text.peek().is_none_or(char::is_whitespace)).then_some(LaneHead { guards, is_muted, name_length })
}

/// The first arrow outside square brackets, with its length. In `<- a ->` there is none: those are two rests.
pub fn find_arrow(skeleton: &str) -> Option<(usize, usize, Arrow)> {
    let mut is_bracketed = false;
    let mut alternation_end = 0;
    let mut is_any_left_open = false;
    (0..skeleton.len()).find_map(|at| {
        if skeleton.as_bytes()[at] == b'<' && !is_bracketed && at >= alternation_end && !is_any_left_open {
            match alternation_length(&skeleton[at..]) {
                Some(length) => alternation_end = at + length,
                None => is_any_left_open = true,
            }
        }
        match skeleton.as_bytes()[at..] {
            _ if at < alternation_end => {}
            [b'[', ..] => {
                is_bracketed =
                    skeleton[at + 1..].find(['[', ']']).is_some_and(|next| skeleton[at + 1 + next..].starts_with(']'))
            }
            [b']', ..] => is_bracketed = false,
            _ if is_bracketed => {}
            [b'<', b'-', b'>', ..] => return Some((at, 3, Arrow::Both)),
            [b'<', b'>', ..] => return Some((at, 2, Arrow::Both)),
            [b'<', b'-', ..] => return Some((at, 2, Arrow::Analyses)),
            [b'-', b'>', ..] => return Some((at, 2, Arrow::Produces)),
            _ => {}
        }
        None
    })
}

/// The length of the alternation with which a text starts: 0 if it has no such start, and `None` if it never ends.
fn alternation_length(skeleton: &str) -> Option<usize> {
    if ["<!", "<>", "<->"].iter().any(|other| skeleton.starts_with(other)) {
        return Some(0);
    }
    let bytes = skeleton.as_bytes();
    let mut depth = 0;
    let last = (0..bytes.len()).find(|at| {
        match bytes[*at..] {
            [b'<', b'!', ..] => {}
            [b'<', ..] => depth += 1,
            [b'>', ..] => depth -= 1,
            _ => {}
        }
        depth == 0
    });
    last.map(|last| last + 1)
}

/// How many lines the first statement takes: it runs on while a brace is open that is closed in time.
fn lines_joined(lines: &[Cursor]) -> usize {
    let starts_statement = |line: &str| line.starts_with('@') || is_separator(line) || find_arrow(line).is_some();
    if !starts_statement(lines[0].rest) && find_lane(lines[0].rest).is_none() && !lines[0].rest.contains('=') {
        return 1;
    }
    let mut last = 0;
    let mut open = Vec::new();
    let mut open_brackets = 0_usize;
    for (index, line) in lines.iter().enumerate() {
        // Within brackets that run on, `vel: 80` is a pair.
        let starts_lane = || open_brackets == 0 && find_lane(line.rest).is_some();
        if index > 0 && (open.first().is_none_or(|first| *first > last) || starts_statement(line.rest) || starts_lane())
        {
            break;
        }
        for byte in line.rest.bytes() {
            match byte {
                b'(' | b'[' => open_brackets += 1,
                b')' | b']' => open_brackets = open_brackets.saturating_sub(1),
                b'{' => open.push(index),
                b'}' if open.pop().is_some_and(|opened| opened <= last) => last = index,
                _ => {}
            }
        }
    }
    last + 1
}
