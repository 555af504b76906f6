//! Records how values move while a note sounds. A Csound instrument gets the whole curve with the note.

use bpd_model::control::{Interpolation, Ramped};

use super::controls::Controls;
use super::held::Held;
use crate::score::dates::Slot;
use crate::score::timeline::Timeline;
use crate::score::{Segment, What};

pub fn write(Slot { start, end }: Slot, controls: &Controls, held: &Held, timeline: &mut Timeline) {
    let moving = controls.state().courses.iter().filter(|(_, course)| course.mode == Interpolation::Continuous);
    for (ramped, course) in moving {
        for index in held.events() {
            let What::Note(note) = timeline.events[index].what else { continue };
            let value = |date| match ramped {
                Ramped::Level(level) => Some(controls.exact_level(*level, note.channel, date)),
                Ramped::Carried(_) => course.at(date),
                Ramped::Velocity | Ramped::Articulation | Ramped::Transpose | Ramped::KeyMap(_) => None,
            };
            if let Some((from, to)) = value(start).zip(value(end)) {
                let segment = Segment { ramped: ramped.clone(), start, end, from, to };
                timeline.curves.entry(note.serial).or_default().push(segment);
            }
        }
    }
}
