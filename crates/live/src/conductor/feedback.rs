//! Tells the conductor's parts what the scheduler has done.

use super::history::{Cued, History};
use super::knobs::Knobs;
use super::outlets::Outlets;
use super::playheads::Playheads;
use super::ramps::Ramps;
use super::versions::Versions;
use super::waiting::Waiting;
use crate::log::LogEntry;
use crate::notice::Notice;
use crate::scheduler::Feedback;
use crate::setting::Change;
use crate::timing::Due;
use bpd_core::perform::{Act, Knob};
use bpd_core::units::Beats;

pub struct FeedbackReader<'a> {
    pub versions: &'a mut Versions,
    pub history: &'a mut History,
    pub playheads: &'a mut Playheads,
    pub knobs: &'a mut Knobs,
    pub ramps: &'a mut Ramps,
    pub waiting: &'a mut Waiting,
    pub out: &'a mut Outlets,
}

impl FeedbackReader<'_> {
    pub fn read_all(&mut self) {
        while let Some(feedback) = self.out.scheduler.next_feedback() {
            match feedback {
                // The handle has kept it.
                Feedback::Position(_) => {}
                Feedback::Did(beat, act) => self.note_act(beat, act),
                Feedback::Swapped { first, beat, bar } => self.versions.land(&first, beat, bar, self.out),
                Feedback::Dropped(version) => self.versions.forget(version),
                Feedback::Panicked(due) => {
                    self.ramps.clear();
                    self.waiting.drop_after_panic(due, self.versions, self.out);
                }
                Feedback::Repeated => self.out.reporter.item_late(),
                Feedback::Waiting(trigger) => {
                    if let Some(name) = self.out.scheduler.trigger_name(trigger) {
                        self.out.reporter.tell(Notice::Waiting(name));
                    }
                }
            }
        }
        self.playheads.keep_those_of([Some(self.versions.playing().id), self.versions.outgoing()]);
        let position = self.out.position();
        self.out.log.note_position(&position);
        self.versions.follow_tempo(&position);
    }

    fn note_act(&mut self, beat: Beats, act: Act) {
        let mut take = None;
        if let Act::Item(part, origin) = &act {
            take = self.out.scheduler.take_of(part);
            if let Some(take) = &take {
                self.versions.forget_before(take);
                self.playheads.note_item(take.clone(), *origin);
            }
            if let Some(take) = take.as_ref().filter(|take| self.versions.outgoing() != Some(take.version)) {
                self.history.note_cued(Cued { take: take.clone(), origin: *origin });
                // That happens after a stop, and after an item that came too late.
                if take.origin.is_some_and(|own| own != *origin) {
                    self.versions.add_change(Due::Now, Change::Realign { is_rewound: beat == Beats::ZERO });
                }
            }
        } else if let Act::Mix(mix) = act {
            self.history.note_mix(mix);
        } else if let Act::Knob(moved, _) = act {
            self.knobs.note_done(moved);
            if matches!(moved.knob, Knob::Crossfade(_)) && moved.value.is_none_or(|share| share >= 1.0) {
                self.versions.end_crossfade();
            }
        } else if let Act::Leave(voice) = act {
            self.history.note_gone(voice);
        }
        self.playheads.note_wait(beat, &act);
        self.out.log.write(LogEntry::Act(beat, act, take));
    }
}
