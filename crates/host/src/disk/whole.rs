//! Writing a file whole or not at all.

use std::io::{self, BufWriter, Write};
use std::path::Path;

use bpd_core::files::folder_of;

pub type File<'a> = BufWriter<&'a mut std::fs::File>;

/// Writes under another name, which takes the place of any old file only once all is written.
pub fn write_whole(path: &Path, write: impl FnOnce(&mut File) -> io::Result<()>) -> io::Result<()> {
    let path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    draft(&path, write)?.persist(&path).map(drop).map_err(|error| error.error)
}

/// Like [`write_whole`], but an old file is left as it is, and the error is of the kind `AlreadyExists`.
pub fn write_new(path: &Path, content: impl AsRef<[u8]>) -> io::Result<()> {
    let exists = || io::Error::new(io::ErrorKind::AlreadyExists, "it exists already, and is left as it is");
    let kept = draft(path, |file| file.write_all(content.as_ref()))?.persist_noclobber(path);
    kept.map(drop)
        .map_err(|error| if error.error.kind() == io::ErrorKind::AlreadyExists { exists() } else { error.error })
}

fn draft(path: &Path, write: impl FnOnce(&mut File) -> io::Result<()>) -> io::Result<tempfile::NamedTempFile> {
    // Unlike a plain temporary file, this gets the permissions that any new file would.
    let mut draft =
        tempfile::Builder::new().prefix(".bpd-").make_in(folder_of(path), |draft| std::fs::File::create_new(draft))?;
    let mut file = BufWriter::with_capacity(1 << 16, draft.as_file_mut());
    write(&mut file)?;
    file.flush()?;
    drop(file);
    Ok(draft)
}
