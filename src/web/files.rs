//! The files of the page, which the program holds.

/// Each has its path under `web/page`.
const FILES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/page.rs"));

pub struct File {
    pub media_type: &'static str,
    pub text: &'static str,
}

/// By the path of a request.
pub fn find(path: &str) -> Option<File> {
    let wanted = match path {
        "/" | "/stage" | "/desk" => "index.html",
        _ => path.strip_prefix('/')?,
    };
    let (name, text) = FILES.iter().find(|(name, _)| *name == wanted)?;
    let media_type = match name.rsplit_once('.')?.1 {
        "html" => "text/html; charset=utf-8",
        "css" => "text/css; charset=utf-8",
        "svg" => "image/svg+xml",
        _ => "text/javascript; charset=utf-8",
    };
    Some(File { media_type, text })
}
