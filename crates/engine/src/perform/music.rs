//! Music that is known from start to end: a render, or a log.
//!
//! It is a list of acts, which an [`Ensemble`] plays whenever cues are wanted. No cue is kept, so a million notes take
//! no more room than their scores.

mod builder;
mod events;

use std::convert::Infallible;

pub use builder::MusicBuilder;
pub use events::Placed;

use super::{Act, Action, Cue, Ensemble, KnobMove, Part, Routes, Sink, TempoMap};
use bpd_model::units::{Beats, Seconds};

/// A listener can stop the playing after about so many beats.
const STRIDE: Beats = Beats::whole(4);

pub struct Music {
    steps: Vec<Step>,
    sections: Vec<Section>,
    /// When synthesisers heard each knob move, in the order of time.
    knobs: Vec<(Seconds, KnobMove)>,
}

/// A stretch with one tempo and one length of bar.
#[derive(Clone, Copy, Debug)]
pub struct Section {
    /// Its beat and time are those of the section's start.
    pub map: TempoMap,
    pub bar: Beats,
    pub end: Beats,
}

struct Step {
    kind: StepKind,
    /// A file has one line of beats, where the transport may have jumped. Adding this leads from the transport's beats
    /// to the file's.
    shift: Beats,
    /// The time of the next cut. What was cued for later than that was never heard.
    heard_until: Seconds,
}

enum StepKind {
    Advance(Beats),
    Act(Act),
    /// The music is silenced at a time, which is on this beat of the file.
    Cut(Seconds, Beats),
    /// Notes that have begun are played to their ends.
    RingOut,
}

impl Music {
    /// There is at least one.
    pub fn sections(&self) -> &[Section] {
        &self.sections
    }

    /// Where it ends, with any rests after the last note.
    pub fn end(&self) -> (Beats, Seconds) {
        self.sections.last().map(|last| (last.end, last.map.time_of(last.end))).unwrap_or_default()
    }

    /// Its notes, glides and messages, in the order of time.
    pub fn events(&self) -> Vec<Placed<'_>> {
        events::collect(self)
    }

    /// Each item, with the beat of the file at which its top lies.
    pub fn parts(&self) -> impl Iterator<Item = (Beats, &Part)> {
        self.steps.iter().filter_map(|step| match &step.kind {
            StepKind::Act(Act::Item(part, top)) => Some((*top + step.shift, &**part)),
            _ => None,
        })
    }

    pub fn has_notes(&self) -> bool {
        let stop_at_a_note = |cue: &Cue| match &cue.action {
            Action::Attack(attack) if !attack.score.is_code(&attack.note) => Err(()),
            _ => Ok(()),
        };
        self.try_play(stop_at_a_note).is_err()
    }

    /// Gives every cue, on one line of beats. Times count from the first beat.
    pub fn play(&self, mut hear: impl FnMut(&Cue)) {
        let Ok(()) = self.try_play(|cue| {
            hear(cue);
            Ok::<(), Infallible>(())
        });
    }

    /// As [`Self::play`], but it stops at the first error.
    pub fn try_play<E>(&self, mut hear: impl FnMut(&Cue) -> Result<(), E>) -> Result<(), E> {
        self.run(
            Ensemble::new(None, false),
            |cue, _, shift| {
                if shift == Beats::ZERO { hear(cue) } else { hear(&shifted(cue, shift)) }
            },
        )
    }

    /// Gives the cues as live play would: with their routes, with a pulse, and on the transport's own beats.
    pub fn try_play_live<E>(&self, mut hear: impl FnMut(&Cue, Routes) -> Result<(), E>) -> Result<(), E> {
        self.run(Ensemble::new(None, true), |cue, routes, _| hear(cue, routes))
    }

    fn run<E>(
        &self,
        mut ensemble: Ensemble,
        mut hear: impl FnMut(&Cue, Routes, Beats) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut knobs = self.knobs.iter().peekable();
        // In live play they overtook the cues that were on their way.
        let mut hear_in_turn = |cue: &Cue, routes, shift| {
            while let Some(&(at, moved)) = knobs.next_if(|(at, _)| KnobMove::comes_first(*at, cue.at)) {
                hear(&Cue { at: at.min(cue.at), beat: cue.beat, action: Action::Knob(moved) }, Routes::ALL, shift)?;
            }
            hear(cue, routes, shift)
        };
        for step in &self.steps {
            let mut is_done = false;
            while !is_done {
                let mut outcome = Ok(());
                is_done = step.kind.take(&mut ensemble, &mut |cue, routes| {
                    if outcome.is_ok() && cue.at <= step.heard_until {
                        outcome = hear_in_turn(cue, routes, step.shift);
                    }
                });
                outcome?;
            }
        }
        // These move only what still rings.
        let beat = self.end().0;
        knobs
            .try_for_each(|&(at, moved)| hear(&Cue { at, beat, action: Action::Knob(moved) }, Routes::ALL, Beats::ZERO))
    }
}

impl StepKind {
    /// A long advance is taken in strides. Gives whether the step is done.
    fn take(&self, ensemble: &mut Ensemble, sink: &mut Sink) -> bool {
        match *self {
            Self::Advance(until) => {
                let from = ensemble.next_start().map_or(until, |start| start.max(ensemble.horizon));
                ensemble.advance(until.min(from + STRIDE), sink);
                return !ensemble.is_running || ensemble.horizon >= until;
            }
            Self::Act(ref act) => ensemble.act(act, sink),
            Self::Cut(at, beat) => {
                ensemble.act(&Act::Cut(at), &mut |_, _| {});
                sink(&Cue { at, beat, action: Action::Silence }, Routes::ALL);
            }
            Self::RingOut => ensemble.sequencer.settle(Beats::NEVER, sink),
        }
        true
    }
}

fn shifted(cue: &Cue, shift: Beats) -> Cue {
    let mut cue = Cue { beat: cue.beat + shift, ..cue.clone() };
    if let Action::Move(moved) = &mut cue.action {
        moved.until = moved.until + shift;
    }
    cue
}
