//! Keeps what is heard: an item as a file of its own, or the sound as a recording.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::Conductor;
use crate::disk;
use crate::live::command::{Answer, Reply};
use crate::live::composer::{Job, Work};
use bpd_core::derive::Cancel;
use bpd_core::grammar::Voice;
use bpd_core::{files, load};

/// A plain name cannot lead out of the piece's folder.
pub fn check_name(name: &str) -> Result<(), String> {
    let is_plain = name.chars().all(|c| c.is_alphanumeric() || "-_ .".contains(c)) && name.len() <= 100;
    match is_plain && name.starts_with(char::is_alphanumeric) {
        true => Ok(()),
        false => Err("a name starts with a letter or a digit, and has only those, blanks, `-`, `_` and `.`".to_owned()),
    }
}

impl Conductor {
    pub(super) fn recording_path(&self, name: &Path) -> Result<PathBuf, String> {
        let path = self.in_home(name);
        let is_wav = files::has_suffix(&path, "wav");
        match name.file_name().is_some() && disk::is_within(files::folder_of(&path), &self.home) {
            true => Ok(if is_wav { path } else { path.with_added_extension("wav") }),
            false => Err("a recording goes in the piece's folder, or in one that exists inside it".to_owned()),
        }
    }

    pub(super) fn record(&self, name: Option<&Path>, reply: Reply) {
        let answer = move |result: Result<(), String>| reply(result.map_or_else(Answer::Refused, |()| Answer::Done));
        match (name.map(|name| self.recording_path(name)).transpose(), &self.staff.recorder) {
            (Ok(path), Some(recorder)) => recorder.record(path, answer),
            (Ok(_), None) => answer(Err("this performance has no recorder".to_owned())),
            (Err(reason), _) => answer(Err(reason)),
        }
    }

    pub(super) fn keep(&mut self, name: Option<Arc<str>>, voice: &Voice, reply: Reply) {
        let is_running = self.baton.position.is_running;
        let tracks = self.hearing.tracks.iter().filter(|(own, _)| voice.is_none() || *own == voice);
        let takes: Vec<_> = tracks.map(|(_, track)| if is_running { &track.heard } else { &track.cued.0 }).collect();
        let Some(piece) = takes.first().map(|take| &take.piece) else {
            return reply(Answer::Refused("that voice has not been heard yet".to_owned()));
        };
        let text = piece.keep(self.status().tempo, &takes.iter().map(|take| take.recipe()).collect::<Vec<_>>());
        let (beside, suffix) = (piece.path.clone(), load::suffix(&piece.path, &piece.sources.main().text));
        let write = move || {
            let attempt = |stem: &str| {
                let file = format!("{}.{suffix}", stem.strip_suffix(&format!(".{suffix}")).unwrap_or(stem));
                (disk::write_new(&beside.with_file_name(&file), &text), file)
            };
            let is_taken = |(written, _): &(std::io::Result<()>, String)| {
                written.as_ref().is_err_and(|error| error.kind() == ErrorKind::AlreadyExists)
            };
            let mut numbered = (1..).map(|number| attempt(&format!("kept-{number}")));
            reply(match name.map(|name| attempt(&name)).or_else(|| numbered.find(|attempt| !is_taken(attempt))) {
                Some((Ok(()), file)) => {
                    tracing::info!("kept the item as {file}");
                    Answer::Kept(file)
                }
                Some((Err(error), file)) => Answer::Refused(format!("cannot write {file}: {error}")),
                None => Answer::Refused("every name is taken".to_owned()),
            });
        };
        self.staff.clerk.send(Job { id: 0, work: Work::Chore(Box::new(write)), cancel: Cancel::default() }).ok();
    }
}
