//! The outputs, each with its latency offset.

use crate::output::Output;
use bpd_core::perform::{Action, Cue, Routes};
use bpd_core::units::Seconds;

pub const MOST_OUTPUTS: usize = u32::BITS as usize;

#[derive(Default)]
struct Slot {
    output: Option<Box<dyn Output>>,
    delay: Seconds,
    /// The time of its last cue. A shorter delay must not put a note's end before its start.
    latest: Seconds,
}

#[derive(Default)]
pub struct Outputs {
    slots: [Slot; MOST_OUTPUTS],
    /// Attacks for which an output had no room.
    pub refused: u64,
}

impl Outputs {
    pub fn attach(&mut self, slot: usize, output: Box<dyn Output>) {
        self.slots[slot].output = Some(output);
    }

    fn routed(&mut self, routes: Routes) -> impl Iterator<Item = &mut Slot> {
        self.slots.iter_mut().enumerate().filter(move |(index, _)| routes.0 >> index & 1 == 1).map(|(_, slot)| slot)
    }

    pub fn delay(&mut self, routes: Routes, delay: Seconds) {
        for slot in self.routed(routes) {
            slot.delay = delay;
        }
    }

    /// How much sooner than the music the earliest output is.
    pub fn lead(&self) -> Seconds {
        self.slots.iter().map(|slot| Seconds(-slot.delay.0)).fold(Seconds(0.0), Seconds::max)
    }

    /// How much later than the music the latest output is.
    pub fn lag(&self) -> Seconds {
        self.slots.iter().map(|slot| slot.delay).fold(Seconds(0.0), Seconds::max)
    }

    /// How long before it is heard the slowest synthesiser needs a knob.
    pub fn knob_lead(&self) -> Seconds {
        self.slots.iter().filter_map(|slot| Some(slot.output.as_ref()?.knob_lead())).fold(Seconds(0.0), Seconds::max)
    }

    pub fn send(&mut self, cue: &Cue, routes: Routes) {
        let mut is_refused = false;
        for Slot { output, delay, latest } in self.routed(routes) {
            let Some(output) = output else { continue };
            if let Action::Knob(_) = cue.action {
                output.send(&Cue { at: cue.at + *delay, ..cue.clone() });
                continue;
            }
            let at = if cue.is_at_once() { cue.at } else { (cue.at + *delay).max(*latest) };
            *latest = if matches!(cue.action, Action::Silence) { at } else { at.max(*latest) };
            is_refused |= !output.send(&Cue { at, ..cue.clone() });
        }
        self.refused += u64::from(is_refused);
    }

    pub fn flush(&mut self) {
        for output in self.slots.iter_mut().filter_map(|slot| slot.output.as_mut()) {
            output.flush();
        }
    }
}
