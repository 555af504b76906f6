//! Writes the log on a thread of its own, so that no disk can hold up the music.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::thread::JoinHandle;
use std::time::Duration;

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender};

use super::encoder::LogEncoder;
use bpd_core::source::Report;
use bpd_live::log::LogEntry;

const RETRY: Duration = Duration::from_secs(1);
/// While the disk is full, so much waits in memory. That is a night's playing.
const MOST_UNWRITTEN: usize = 64 << 20;

pub struct LogWriter {
    entries: Sender<LogEntry>,
    thread: JoinHandle<()>,
}

/// Takes from `lines` what it has written, so that a later try goes on from there.
fn drain(lines: &mut Vec<u8>, file: &mut impl Write) -> io::Result<()> {
    while !lines.is_empty() {
        match file.write(lines) {
            Ok(0) => return Err(io::ErrorKind::WriteZero.into()),
            Ok(length) => drop(lines.drain(..length)),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    Ok(())
}

fn write(mut file: impl Write, path: &Path, entries: &Receiver<LogEntry>) {
    let path = path.display();
    let mut encoder = LogEncoder::new();
    let mut is_failing = false;
    let mut has_ended = false;
    loop {
        match (drain(&mut encoder.lines, &mut file), is_failing) {
            (Ok(()), true) => {
                is_failing = false;
                tracing::info!("log: {path} is being written again, and nothing was lost");
            }
            (Err(error), false) => {
                is_failing = true;
                tracing::warn!("log: cannot write {path}: {error}. The music goes on, and bpd keeps trying");
            }
            _ => {}
        }
        if is_failing && (has_ended || encoder.lines.len() > MOST_UNWRITTEN) {
            return tracing::warn!("log: {path} stops short of the end; what it holds can be replayed");
        } else if has_ended {
            return;
        }
        match entries.recv_timeout(RETRY) {
            Ok(first) => {
                for entry in std::iter::once(first).chain(entries.try_iter()) {
                    encoder.add(entry);
                }
            }
            Err(reason) => has_ended = reason == RecvTimeoutError::Disconnected,
        }
    }
}

impl LogWriter {
    /// It never overwrites: the old file may be last night's set.
    pub fn create(path: &Path) -> Result<Self, Report> {
        let is_device = path.metadata().is_ok_and(|metadata| !metadata.is_file());
        let file = File::options().write(true).create_new(!is_device).open(path).map_err(|error| {
            let reason = match error.kind() {
                io::ErrorKind::AlreadyExists => "it exists already, and is left as it is".to_owned(),
                _ => error.to_string(),
            };
            Report::plain(format!("cannot write the log {}: {reason}", path.display()))
        })?;
        let (sender, entries) = crossbeam_channel::unbounded();
        let path = PathBuf::from(path);
        let thread = crate::threads::spawn("log", move || write(file, &path, &entries));
        Ok(Self { entries: sender, thread })
    }

    pub fn sender(&self) -> Sender<LogEntry> {
        self.entries.clone()
    }

    /// Waits a little for the rest to be written. Every other sender must have been dropped.
    pub fn close(self) {
        drop(self.entries);
        crate::out::wait_until(|| self.thread.is_finished());
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use bpd_core::units::Beats;

    /// Takes a few bytes, is full for a while, and then takes the rest.
    struct Disk(Vec<u8>, u32);

    impl Write for Disk {
        fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
            self.1 += 1;
            if (2..4).contains(&self.1) {
                Err(io::ErrorKind::StorageFull.into())
            } else {
                self.0.write(&bytes[..bytes.len().min(7)])
            }
        }

        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }

    #[test]
    fn a_disk_that_is_full_for_a_while_loses_nothing() {
        let (sender, entries) = crossbeam_channel::unbounded();
        let mut disk = Disk(Vec::new(), 0);
        let mut expected = LogEncoder::new();
        sender.send(LogEntry::Beat(Beats::ONE)).map(|()| drop(sender)).unwrap();
        write(&mut disk, Path::new("set.log"), &entries);
        expected.add(LogEntry::Beat(Beats::ONE));
        assert_eq!(disk.0, expected.lines);
    }
}
