//! The comments of a piece, each line with its offset.

use bpd_lang::syntax::bpscript::continues_name;

/// BP3 also has `/* … */`, and remarks in square brackets.
pub fn find(text: &str, is_bp3: bool) -> Vec<(usize, String)> {
    let mut comments = Vec::new();
    let mut at = 0;
    while let Some(first) = text[at..].chars().next() {
        let rest = &text[at..];
        let line = if "/C[\"".contains(first) { rest.lines().next().unwrap_or_default() } else { "" };
        let (length, comment) = match first {
            '/' if let Some(comment) = line.strip_prefix("//") => (line.len(), comment),
            '/' if is_bp3
                && let Some((comment, _)) = rest.strip_prefix("/*").and_then(|inside| inside.split_once("*/")) =>
            {
                (comment.len() + 4, comment)
            }
            'C' if is_bp3 && line.trim() == "COMMENT:" => (rest.len(), &rest[line.len()..]),
            '[' if is_bp3 => {
                let remark = line[1..].split(']').next().unwrap_or_default();
                // `gram#1[2]` only numbers a rule.
                (remark.len() + 1, if remark.trim().parse::<u32>().is_ok() { "" } else { remark })
            }
            '`' if !is_bp3 => (rest[1..].find('`').map_or(1, |end| end + 2), ""),
            '"' if !is_bp3 && !text[..at].ends_with(continues_name) => {
                (line[1..].find('"').map_or(1, |end| end + 2), "")
            }
            _ => (first.len_utf8(), ""),
        };
        comments
            .extend(comment.lines().map(str::trim).filter(|line| !line.is_empty()).map(|line| (at, line.to_owned())));
        at += length;
    }
    comments
}

#[cfg(test)]
mod tests {
    #[test]
    fn slashes_in_quotes_start_no_comment() {
        assert_eq!(super::find("@scene a \"b//c\" // d", false), [(16, "d".to_owned())]);
    }
}
