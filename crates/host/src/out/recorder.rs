//! Records a set. It has a synthesiser of its own, so it needs no sound card, and a slow disk disturbs nothing.

mod reel;

use std::collections::VecDeque;
use std::path::PathBuf;
use std::thread::Thread;

use crossbeam_channel::{Receiver, Sender};
use rustc_hash::FxHashMap;

pub use reel::Reel;

use super::{MasterClock, Output, Transport};
use super::{Trouble, Workers};
use bpd_core::perform::{Action, Cue, NoteId};
use bpd_core::synth::{Instruction, Standing, Tape, Timed, VoiceSpec};
use bpd_core::units::{SampleRate, Seconds};

/// The tape stays so far behind the clock, in case a cue is a little late.
const MARGIN: Seconds = Seconds::from_millis(100.0);

struct FileChange {
    /// `None` ends the recording.
    file: Option<PathBuf>,
    at: Seconds,
    answer: Box<dyn FnOnce(Result<(), String>) + Send>,
}

/// The conductor's end.
pub struct Recorder {
    changes: Sender<FileChange>,
    thread: Thread,
    clock: MasterClock,
}

impl Recorder {
    /// A `first` reel starts with the music.
    pub fn open(
        first: Option<Reel>,
        rate: SampleRate,
        clock: &MasterClock,
        workers: &Workers,
    ) -> (Self, Box<dyn Output>) {
        let (sender, changes) = crossbeam_channel::unbounded();
        let own_clock = clock.clone();
        let make = move || {
            let running = first.map(|reel| Running { reel, tape: Tape::new(rate), zero: None });
            Deck {
                changes,
                asked: VecDeque::new(),
                rate,
                clock: own_clock,
                running,
                held: FxHashMap::default(),
                standing: Standing::default(),
            }
        };
        let (output, worker) = super::relay(None, clock, make);
        (Self { changes: sender, thread: worker.thread(), clock: clock.clone() }, workers.adopt((output, worker)))
    }
}

impl bpd_live::output::Recorder for Recorder {
    fn record(&self, file: Option<PathBuf>, answer: Box<dyn FnOnce(Result<(), String>) + Send>) {
        self.changes.send(FileChange { file, at: self.clock.now(), answer }).ok();
        self.thread.unpark();
    }
}

struct Running {
    reel: Reel,
    tape: Tape,
    /// The time of its first frame, once that is known.
    zero: Option<Seconds>,
}

struct Deck {
    changes: Receiver<FileChange>,
    /// The changes of file that wait for the cues before them.
    asked: VecDeque<FileChange>,
    rate: SampleRate,
    clock: MasterClock,
    running: Option<Running>,
    /// The notes that go on. A recording that begins among them starts them anew.
    held: FxHashMap<NoteId, VoiceSpec>,
    standing: Standing,
}

impl Deck {
    fn run_to(&mut self, time: Seconds) {
        let Some(Running { reel, tape, zero: Some(zero) }) = &mut self.running else { return };
        let written = tape.run_to(self.rate.frames(time - *zero), &mut |frames| reel.write(frames));
        self.check(written);
    }

    fn check(&mut self, result: Result<(), String>) {
        if let Err(reason) = result {
            tracing::error!(
                "the recording has ended early: {reason}. What was written is kept, and the music goes on."
            );
            self.running = None;
        }
    }

    fn stop(&mut self, at: Seconds) -> Result<(), String> {
        self.run_to(at);
        let Some(Running { mut reel, mut tape, zero }) = self.running.take() else { return Ok(()) };
        tape.apply(&Instruction::Hush);
        tape.finish(self.rate.frames(at - zero.unwrap_or(at)), &mut |frames| reel.write(frames))?;
        reel.close()
    }

    fn grant(&mut self, file: Option<PathBuf>, at: Seconds) -> Result<(), String> {
        let Some(file) = file else {
            return if self.running.is_some() { self.stop(at) } else { Err("nothing is being recorded".to_owned()) };
        };
        let reel = Reel::create(&file, self.rate)?;
        let mut tape = Tape::new(self.rate);
        let stopped = self.stop(at);
        self.check(stopped);
        for instruction in self.standing.instructions() {
            tape.apply(&instruction);
        }
        for (id, spec) in self.held.iter() {
            tape.apply(&Instruction::Start(*id, spec.clone()));
        }
        self.running = Some(Running { reel, tape, zero: Some(at) });
        Ok(())
    }

    fn grant_until(&mut self, time: Seconds) {
        self.asked.extend(self.changes.try_iter());
        while let Some(FileChange { file, at, answer }) = self.asked.pop_front_if(|change| change.at <= time) {
            answer(self.grant(file, at));
        }
    }

    fn remember(&mut self, instruction: &Instruction) {
        match instruction {
            Instruction::Start(id, spec) => drop(self.held.insert(*id, spec.clone())),
            Instruction::Fade(id, _) | Instruction::Choke(id) => drop(self.held.remove(id)),
            Instruction::Move(id, level, value) => {
                if let Some(spec) = self.held.get_mut(id) {
                    spec.set(*level, *value);
                }
            }
            Instruction::Remix(id, strip) => {
                if let Some(spec) = self.held.get_mut(id) {
                    spec.strip = *strip;
                }
            }
            Instruction::Silence | Instruction::Hush => self.held.clear(),
            Instruction::Chains(_) | Instruction::Knob(_) | Instruction::Sweep(_) => {
                self.standing.heed(instruction);
            }
            Instruction::Onset(_) => {}
        }
    }
}

impl Transport for Deck {
    const IS_PATIENT: bool = true;

    fn wants(action: &Action) -> bool {
        !matches!(action, Action::Release(_) | Action::Message(_))
    }

    fn takes_real_time_priority(&self) -> bool {
        false
    }

    fn is_ringing(&self) -> bool {
        self.running.as_ref().is_some_and(|running| !running.tape.is_silent())
    }

    fn deliver(&mut self, cue: &Cue, clock: &MasterClock) {
        self.grant_until(cue.at);
        if let Some(running) = &mut self.running
            && matches!(cue.action, Action::Pulse(_) | Action::Attack(_) | Action::Onset(_))
        {
            running.zero.get_or_insert(cue.at);
        }
        let Some(Timed { at, instruction }) = Timed::of(cue) else { return };
        self.run_to(if cue.is_at_once() { clock.now() } else { at });
        for running in self.running.iter_mut() {
            running.tape.apply(&instruction);
        }
        self.remember(&instruction);
    }

    fn flush(&mut self) {
        self.grant_until(Seconds(f64::MAX));
    }

    fn tend(&mut self) -> Option<Result<String, Trouble>> {
        self.run_to(self.clock.now() - MARGIN);
        let saved = self.running.as_mut().map_or(Ok(()), |running| running.reel.save());
        self.check(saved);
        Some(Ok(String::new()))
    }

    fn close(&mut self) {
        let stopped = self.stop(self.clock.now());
        self.check(stopped);
    }
}
