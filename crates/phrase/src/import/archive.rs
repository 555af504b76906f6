//! The score within a compressed MusicXML file.

use std::io::{Cursor, Read};

use zip::ZipArchive;

use super::Fault;
use super::xml::Document;
use bpd_model::config::Limits;
use bpd_model::source::{decode, excerpt};

/// It names the score.
const CONTAINER: &str = "META-INF/container.xml";

type Archive<'a> = ZipArchive<Cursor<&'a [u8]>>;

fn damage(place: &str, error: impl std::fmt::Display) -> Fault {
    Fault::new(
        format!("this archive is damaged at {place}: {error}"),
        "export the score again, or unpack what is left of it",
    )
}

pub fn score(bytes: &[u8], limits: &Limits) -> Result<Vec<u8>, Fault> {
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(|error| damage("its list of files", error))?;
    let name = if archive.index_for_name(CONTAINER).is_some() {
        let text = decode(&unpack(&mut archive, CONTAINER, limits)?).unwrap_or_default();
        let container = Document::parse(&text).map_err(|fault| damage(CONTAINER, fault.message))?;
        container.nodes().find_map(|node| node.attribute("full-path")).map(str::to_owned)
    } else {
        archive.file_names().find(|name| name.ends_with("xml") && !name.starts_with("META-INF")).map(str::to_owned)
    };
    let name = name.ok_or_else(|| Fault::new("this archive names no score", "export the score again"))?;
    unpack(&mut archive, &name, limits)
}

fn unpack(archive: &mut Archive, name: &str, limits: &Limits) -> Result<Vec<u8>, Fault> {
    let place = format!("`{}`", excerpt(name));
    let too_large = || {
        let message = format!("{place} unpacks to over {} bytes, which is the limit `file_bytes`", limits.file_bytes);
        Fault::new(message, Limits::how_to_raise("file_bytes"))
    };
    let file = archive.by_name(name).map_err(|error| damage(&place, error))?;
    if file.size() > limits.file_bytes {
        return Err(too_large());
    }
    // The size that it states may be a lie.
    let mut bytes = Vec::new();
    file.take(limits.file_bytes + 1).read_to_end(&mut bytes).map_err(|error| damage(&place, error))?;
    if bytes.len() as u64 > limits.file_bytes { Err(too_large()) } else { Ok(bytes) }
}
