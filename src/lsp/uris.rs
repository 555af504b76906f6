//! Paths as the protocol has them.

use std::path::{Path, PathBuf};

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'-').remove(b'.').remove(b'_').remove(b'~');

/// `None` for a text that has never been saved, or that is on another host.
pub fn path(uri: &str) -> Option<PathBuf> {
    let (_, rest) = uri.split_once(':').filter(|(scheme, _)| scheme.eq_ignore_ascii_case("file"))?;
    let (host, path) = match rest.strip_prefix("//") {
        Some(rest) => rest.split_at(rest.find('/')?),
        None => ("", rest),
    };
    let [host, path] = [host, path].map(|part| percent_decode_str(part).decode_utf8_lossy());
    let is_local = host.is_empty() || host.eq_ignore_ascii_case("localhost");
    bpd_host::platform::path_of_uri((!is_local).then_some(&host), &path)
}

pub fn uri(path: &Path) -> String {
    let path = std::path::absolute(path).unwrap_or_default().to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/");
    match path.strip_prefix("//") {
        Some(host_and_path) if cfg!(windows) => format!("file://{}", utf8_percent_encode(host_and_path, ESCAPED)),
        _ => format!("file:///{}", utf8_percent_encode(path.trim_start_matches('/'), ESCAPED)),
    }
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_of_a_local_file_is_its_path() {
        for uri in
            ["file:///a/b%20c.bps", "file://localhost/a/b%20c.bps", "file:/a/b%20c.bps", "FILE://LOCALHOST/a/b c.bps"]
        {
            assert_eq!(path(uri), Some("/a/b c.bps".into()), "{uri}");
        }
        assert_eq!(path("untitled:Untitled-1"), None);
        assert_eq!(path("file://elsewhere/a.bps"), None);
    }
}
