//! `bpd new`.

use super::{Outcome, tell};
use bpd_core::source::Report;
use bpd_host::disk;
use std::path::Path;

const STARTER: &str = include_str!("../../scenes/starter.bps");

pub fn new(name: &Path) -> Outcome {
    let path = if name.extension().is_some_and(|suffix| suffix == "bps") {
        name.to_owned()
    } else {
        name.with_added_extension("bps")
    };
    disk::write_new(&path, STARTER)
        .map_err(|error| Report::plain(format!("cannot write {}: {error}", path.display())))?;
    tell(format_args!("wrote {0}; play it with `bpd run {0}`, and edit it while it plays", path.display()));
    Ok(())
}
