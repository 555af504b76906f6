//! Bytes as editors of the last forty years saved them, to one kind of text.

use std::borrow::Cow;

use encoding_rs::{Encoding, MACINTOSH, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// The text of a file with LF line ends, or `None` if it is not text.
pub fn decode(bytes: &[u8]) -> Option<String> {
    decode_in_place(bytes).map(Cow::into_owned)
}

/// As [`decode`] does, but with no copy of a text that needs no change, since a score has megabytes.
pub fn decode_in_place(bytes: &[u8]) -> Option<Cow<'_, str>> {
    // The last byte of each character that `clean` replaces or trims. Unlike `any`, a fold is vectorised.
    let is_suspect = |byte: u8| matches!(byte, 0 | b'\r' | 0x10 | 0x1a | 0xa0);
    let has_suspects = bytes.iter().fold(false, |found, byte| found | is_suspect(*byte));
    match str::from_utf8(bytes) {
        Ok(text) if !has_suspects && !text.starts_with('\u{feff}') && !is_html(text) => Some(Cow::Borrowed(text)),
        _ => clean(&characters(bytes)).map(Cow::Owned),
    }
}

fn is_html(text: &str) -> bool {
    text.get(..6).is_some_and(|start| start.eq_ignore_ascii_case("<html>"))
}

fn clean(text: &str) -> Option<String> {
    // BP2 ends some of its files with a NUL, and DOS editors with Ctrl-Z.
    let text = text.trim_end_matches(['\0', '\u{1a}']);
    // It also leaves some within them.
    if text.contains('\0') && !text.starts_with("// Bol Processor") && !text.starts_with("V.2.") {
        return None;
    }
    let mut text = if is_html(text) { unwrap_html(text) } else { text.to_owned() };
    for (old, new) in [("\r\n", "\n"), ("\r", "\n"), ("\u{a0}", " "), ("\u{10}", " "), ("\0", " ")] {
        if text.contains(old) {
            text = text.replace(old, new);
        }
    }
    Some(text)
}

fn characters(bytes: &[u8]) -> Cow<'_, str> {
    if let Some((encoding, mark)) = Encoding::for_bom(bytes) {
        return encoding.decode_without_bom_handling(&bytes[mark..]).0;
    }
    // Without a mark, UTF-16 shows in the zero halves of its Latin letters, which most of any piece is.
    let zeros = |side: usize| bytes.iter().skip(side).step_by(2).filter(|&&byte| byte == 0).count();
    let has_zero = bytes.len() >= 4 && bytes.contains(&0);
    if let Some((encoding, _)) =
        [(UTF_16LE, 1), (UTF_16BE, 0)].iter().find(|(_, high)| has_zero && zeros(*high) * 4 > bytes.len())
    {
        return encoding.decode_without_bom_handling(bytes).0;
    }
    if let Ok(text) = str::from_utf8(bytes) {
        return Cow::Borrowed(text);
    }
    let mac = MACINTOSH.decode_without_bom_handling(bytes).0;
    let latin = WINDOWS_1252.decode_without_bom_handling(bytes).0;
    if likely_characters(&latin) > likely_characters(&mac) { latin } else { mac }
}

/// Both old encodings decode any bytes, so the one that yields more of what people write is taken.
fn likely_characters(text: &str) -> usize {
    text.chars().filter(|&c| "•…¬∞≠≤≥\u{a0}àâäçéèêëíîïñóôöúùûü".contains(c)).count()
}

/// BP2 could save any file as a web page, in which only `<br>` ends a line.
fn unwrap_html(page: &str) -> String {
    let page = page.replace(['\r', '\n'], "");
    let body_start = page.to_ascii_lowercase().find("</head>").unwrap_or(0);
    let mut rest = &page[body_start..];
    let mut text = String::new();
    while let Some((before, tagged)) = rest.split_once('<') {
        let Some((tag, after)) = tagged.split_once('>') else { break };
        text.push_str(before);
        if tag.trim_end_matches(['/', ' ']).eq_ignore_ascii_case("br") {
            text.push('\n');
        }
        rest = after;
    }
    text.push_str(rest);
    let text = text.replace("&#131;", "∞").replace("&#132;", "≥");
    html_escape::decode_html_entities(&text).into_owned()
}

#[cfg(test)]
mod tests {
    use std::borrow::Cow;

    use super::{decode, decode_in_place};

    #[test]
    fn every_line_end_becomes_lf() {
        assert!(matches!(decode_in_place("<é>\n".as_bytes()), Some(Cow::Borrowed("<é>\n"))));
        assert_eq!(decode("\u{feff}a".as_bytes()).unwrap(), "a");
        assert_eq!(decode("a\u{a0}b".as_bytes()).unwrap(), "a b");
        assert_eq!(decode(b"a\r\nb\rc\nd").unwrap(), "a\nb\nc\nd");
    }

    #[test]
    fn old_encodings_are_told_apart() {
        assert_eq!(decode(b"a \xa5 b \xc9 <\xb0>").unwrap(), "a • b … <∞>");
        assert_eq!(decode(b"'\xe9t\xe9'\xa0b").unwrap(), "'été' b");
    }

    #[test]
    fn utf16_is_read_with_or_without_its_mark() {
        assert_eq!(decode(b"\xff\xfeS\0 \0").unwrap(), "S ");
        assert_eq!(decode(b"\0S\0 ").unwrap(), "S ");
    }

    #[test]
    fn a_web_page_is_unwrapped() {
        let page = b"<HTML><HEAD><TITLE>x</TITLE></HEAD>&lt;&#131;&gt; S --&g\rt; a<BR>\rb</HTML>";
        assert_eq!(decode(page).unwrap(), "<∞> S --> a\nb");
    }

    #[test]
    fn binary_data_is_not_text() {
        assert_eq!(decode(b"MThd\0\0\0\x06\0\x01"), None);
    }
}
