//! Where the files of a performance are: on a disk, or in a browser's memory.

use std::io;
use std::path::{Path, PathBuf};

use bpd_core::config::Config;
use bpd_core::derive::Cancel;
use bpd_core::files::{FileSystem, Watched};
use bpd_core::load::Source;
use bpd_core::piece::Loaded;
use bpd_core::source::Sources;

pub trait Storage: FileSystem + Send + Sync {
    /// Reads a piece, and gives it its sounds.
    fn load(&self, source: Source, config: &Config) -> Loaded;

    /// The same, from some earlier texts.
    fn load_again(&self, sources: &Sources, config: &Config, cancel: &Cancel) -> Loaded;

    /// Writes a file whole or not at all.
    fn write(&self, path: &Path, text: &str) -> io::Result<()>;

    /// The same, but an old file is left as it is, and the error is of the kind `AlreadyExists`.
    fn write_new(&self, path: &Path, text: &str) -> io::Result<()>;
}

/// The files of a piece. It takes the place of any earlier list for that piece.
#[derive(Clone)]
pub struct WatchList {
    pub piece: PathBuf,
    pub files: Vec<Watched>,
    /// Whether another text plays in place of the first file's, so that saving that unchanged is a save too.
    pub is_overridden: bool,
}
