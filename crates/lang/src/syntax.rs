//! Text to trees: the lexer, grammar and AST of each language, and the readers of companion files.

pub mod bpscript;

pub use bpd_bp3::syntax::{bp3, lexeme, scala, statement};
use bpd_bp3::syntax::{cursor, pairing, recovery};

use serde::Serialize;
use serde_json::Value;

use bpd_model::source::SourceFile;

/// A tree as JSON, with a line and a column added to every span.
pub fn to_json(tree: &impl Serialize, file: &SourceFile) -> Value {
    let mut json = serde_json::to_value(tree).expect("an AST has only string keys");
    let mut pending = vec![&mut json];
    let locate = file.locator();
    while let Some(value) = pending.pop() {
        match value {
            Value::Array(elements) => pending.extend(elements),
            Value::Object(node) => {
                if let Some(start) = node.get("span").and_then(|span| span["start"].as_u64()) {
                    let position = locate(start as usize);
                    node["span"]["line"] = position.line.into();
                    node["span"]["column"] = position.column.into();
                    node.insert("line".into(), position.line.into());
                }
                pending.extend(node.values_mut());
            }
            _ => {}
        }
    }
    json
}
