//! Keeps what is heard: items as a file of their own, a keyboard's phrase as rules, or the sound as a recording.

use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crossbeam_channel::Sender;

use super::capture;
use crate::audience::Audience;
use crate::client::{Answer, Client};
use crate::composer::{Job, Work};
use crate::notice::Notice;
use crate::output::Recorder;
use crate::storage::Storage;
use crate::take::Take;
use bpd_core::derive::ImposedValue;
use bpd_core::load;
use bpd_core::phrase::Phrase;
use bpd_core::piece::Piece;
use bpd_core::units::Bpm;

pub struct Keeper {
    file_worker: Sender<Job>,
    storage: Arc<dyn Storage>,
    recorder: Option<Box<dyn Recorder>>,
    audience: Audience,
}

impl Keeper {
    pub fn new(
        file_worker: Sender<Job>,
        storage: Arc<dyn Storage>,
        recorder: Option<Box<dyn Recorder>>,
        audience: Audience,
    ) -> Self {
        Self { file_worker, storage, recorder, audience }
    }

    /// Starts a recording in place of any other. With no file, it only ends that.
    pub fn record(&self, file: Option<PathBuf>, client: Arc<dyn Client>) {
        let answer =
            move |result: Result<(), String>| client.answer(result.map_or_else(Answer::Refused, |()| Answer::Done));
        match &self.recorder {
            Some(recorder) => recorder.record(file, Box::new(answer)),
            None => answer(Err("this performance has no recorder".to_owned())),
        }
    }

    /// The scene takes the rules up as it does any save of its files.
    pub fn capture(&self, scene: &Path, name: Arc<str>, phrase: Phrase, vary: bool, client: Arc<dyn Client>) {
        let path = load::captured::path(scene);
        let storage = self.storage.clone();
        let write = move || {
            client.answer(match capture::write(&*storage, &path, &name, phrase, vary) {
                Ok(false) if vary => Answer::Adjusted(format!(
                    "`{name}` is kept as it was played, because no part of it can stand in for another"
                )),
                Ok(_) => Answer::Done,
                Err(error) => Answer::Refused(format!("cannot write {}: {error}", path.display())),
            });
        };
        self.file_worker.send(Job::new(Work::Run(Box::new(write)))).ok();
    }

    /// The client is answered when the file has been written.
    pub fn keep(
        &self,
        takes: Vec<Arc<Take>>,
        knobs: Vec<ImposedValue>,
        tempo: Bpm,
        name: Option<Arc<str>>,
        client: Arc<dyn Client>,
    ) {
        let Some(piece) = takes.first().map(|take| take.piece.clone()) else {
            return client.answer(Answer::Refused("that voice has not been heard yet".to_owned()));
        };
        let audience = self.audience.clone();
        let storage = self.storage.clone();
        let write = move || {
            let mut recipes: Vec<_> = takes.iter().map(|take| take.recipe()).collect();
            for recipe in &mut recipes {
                recipe.outside.values.extend_from_slice(&knobs);
            }
            match write_beside(&*storage, &piece, name.as_deref(), &piece.keep(tempo, &recipes)) {
                (file, Ok(())) => {
                    audience.tell(Notice::Kept(&file));
                    client.answer(Answer::Kept(file));
                }
                (file, Err(error)) => client.answer(Answer::Refused(format!("cannot write {file}: {error}"))),
            }
        };
        self.file_worker.send(Job::new(Work::Run(Box::new(write)))).ok();
    }
}

/// Gives the name of the file, and whether it was written. Without a `name`, it takes the first free number.
fn write_beside(storage: &dyn Storage, piece: &Piece, name: Option<&str>, text: &str) -> (String, io::Result<()>) {
    let suffix = format!(".{}", load::suffix(&piece.path, &piece.sources.main().text));
    let mut number = 1;
    loop {
        let file = match name {
            Some(name) => format!("{}{suffix}", name.strip_suffix(&suffix).unwrap_or(name)),
            None => format!("kept-{number}{suffix}"),
        };
        match storage.write_new(&piece.path.with_file_name(&file), text) {
            Err(error) if name.is_none() && error.kind() == ErrorKind::AlreadyExists => number += 1,
            written => return (file, written),
        }
    }
}
