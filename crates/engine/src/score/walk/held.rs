//! Which notes a `_` would prolong.

use bpd_model::units::Beats;
use smallvec::SmallVec;

/// The indices of some events.
type Events = SmallVec<[u32; 4]>;

/// A pair of braces, or the whole item.
struct Group {
    start: Beats,
    is_chord: bool,
    /// What was held before the braces. It stays held until one of their fields takes time.
    before: Events,
    /// What is held after them: the end of the first field that takes time, or in a chord, of them all.
    after: Option<Events>,
}

pub struct Held {
    events: Events,
    /// The whole item, and then each pair of braces that is open.
    groups: Vec<Group>,
}

impl Held {
    pub fn new() -> Self {
        let mut held = Self { events: Events::new(), groups: Vec::new() };
        held.open_group(Beats::ZERO, false);
        held
    }

    pub fn events(&self) -> impl ExactSizeIterator<Item = usize> {
        self.events.iter().map(|index| *index as usize)
    }

    pub fn hold(&mut self, event: usize) {
        self.events.clear();
        self.events.push(event as u32);
    }

    pub fn clear(&mut self) {
        self.events.clear();
    }

    pub fn open_group(&mut self, start: Beats, is_chord: bool) {
        self.groups.push(Group { start, is_chord, before: Events::from_slice(&self.events), after: None });
    }

    /// At a comma, whose date is the end of the field before it.
    pub fn end_field(&mut self, date: Beats) {
        let group = self.groups.last_mut().expect("the item is a group");
        group.take_field(date, std::mem::take(&mut self.events));
        if group.after.is_none() {
            self.events = Events::from_slice(&group.before);
        }
    }

    pub fn close_group(&mut self, date: Beats) {
        let mut group = self.groups.pop().expect("braces were paired in dating");
        group.take_field(date, std::mem::take(&mut self.events));
        self.events = group.after.unwrap_or(group.before);
    }
}

impl Group {
    /// `held` is what a field holds at its end.
    fn take_field(&mut self, end: Beats, held: Events) {
        if end <= self.start {
            return;
        }
        match &mut self.after {
            None => self.after = Some(held),
            Some(after) if self.is_chord => after.extend(held),
            Some(_) => {}
        }
    }
}
