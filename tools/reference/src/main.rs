//! An mdBook preprocessor. It replaces `{{#syntax FILE}}` by the reference for that `.lalrpop` grammar, and
//! gives each example a link to the playground.

mod grammar;
mod page;
mod playground;
mod tokens;

use std::error::Error;
use std::path::Path;

use serde_json::Value;

fn expand(text: &str, root: &Path) -> Result<String, Box<dyn Error>> {
    let Some((before, (file, after))) =
        text.split_once("{{#syntax ").and_then(|(before, rest)| Some((before, rest.split_once("}}")?)))
    else {
        return Ok(text.to_owned());
    };
    let reference =
        grammar::read(&std::fs::read_to_string(root.join(file))?).map_err(|reason| format!("{file}: {reason}"))?;
    let language = if file.contains("bpscript") { "bpscript" } else { "bp3" };
    Ok([before, &page::write(&reference, language), &expand(after, root)?].concat())
}

/// Wherever the chapters are, in any version of mdBook.
fn visit(value: &mut Value, root: &Path) -> Result<(), Box<dyn Error>> {
    match value {
        Value::String(text) => *text = playground::with_links(&expand(text, root)?, root)?,
        Value::Array(all) => all.iter_mut().try_for_each(|one| visit(one, root))?,
        Value::Object(all) => all.values_mut().try_for_each(|one| visit(one, root))?,
        _ => {}
    }
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    // mdBook first asks whether a renderer is supported.
    if std::env::args().len() > 1 {
        return Ok(());
    }
    let (context, mut book): (Value, Value) = serde_json::from_reader(std::io::stdin().lock())?;
    visit(&mut book, Path::new(context["root"].as_str().ok_or("mdBook names no root")?))?;
    Ok(serde_json::to_writer(std::io::stdout().lock(), &book)?)
}
