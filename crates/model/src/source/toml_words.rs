//! The reader of TOML names types as Rust does. This names them as the manual does.

/// A longer phrase comes before any that it holds.
const WORDS: [(&str, &str); 14] = [
    ("invalid type: ", "this is the wrong kind of value: "),
    ("invalid value: ", "this value cannot be used: "),
    ("floating point `", "the number `"),
    ("integer `", "the number `"),
    ("boolean `", "`"),
    ("string \"", "the text \""),
    ("expected a string", "expected a text in quotes"),
    ("expected path string", "expected a path in quotes"),
    ("a boolean", "`true` or `false`"),
    ("a sequence", "a list in square brackets"),
    ("sequence,", "a list,"),
    ("a map", "a table"),
    ("map,", "a table,"),
    (" field", " key"),
];

pub fn in_plain_words(message: &str) -> String {
    let mut plain = WORDS.iter().fold(message.to_owned(), |text, (rust, own)| text.replace(rust, own));
    if let Some(start) = plain.rfind("expected ").map(|start| start + "expected ".len()) {
        let own = match &plain[start..] {
            "f32" | "f64" => "a number",
            "i8" | "i16" | "i32" | "i64" => "a whole number",
            "u8" | "u16" | "u32" | "u64" | "usize" => "a whole number from 0",
            other if other.starts_with("struct ") => "a table",
            _ => return plain,
        };
        plain.replace_range(start.., own);
    }
    plain
}
