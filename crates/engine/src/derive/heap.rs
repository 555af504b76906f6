//! A binary heap from which any member can be taken out.

#[derive(Clone, Copy)]
pub struct Entry {
    /// The least is first. It stands here so that most comparisons touch no other memory.
    pub rank: f64,
    pub id: u32,
}

impl Entry {
    pub fn precedes(self, other: Self, wins_tie: impl FnOnce() -> bool) -> bool {
        if self.rank == other.rank { wins_tie() } else { self.rank < other.rank }
    }
}

/// What the heap needs to know of its members, and to tell them.
pub trait Members {
    fn precedes(&self, one: Entry, other: Entry) -> bool;

    fn has_moved(&mut self, id: u32, slot: usize);
}

/// The children of the entry in a slot are in `2 * slot + 1` and `2 * slot + 2`.
#[derive(Clone, Default)]
pub struct Heap(Vec<Entry>);

impl std::ops::Deref for Heap {
    type Target = [Entry];

    fn deref(&self) -> &[Entry] {
        &self.0
    }
}

impl Heap {
    pub fn clear(&mut self) {
        self.0.clear();
    }

    pub fn insert(&mut self, entry: Entry, members: &mut impl Members) {
        self.0.push(entry);
        self.replace(self.len() - 1, entry, members);
    }

    pub fn remove(&mut self, slot: usize, members: &mut impl Members) {
        if let Some(last) = self.0.pop()
            && slot < self.len()
        {
            self.replace(slot, last, members);
        }
    }

    /// The entry then moves to where its rank belongs.
    pub fn replace(&mut self, mut slot: usize, entry: Entry, members: &mut impl Members) {
        while slot > 0 && members.precedes(entry, self[(slot - 1) / 2]) {
            self.put(self[(slot - 1) / 2], slot, members);
            slot = (slot - 1) / 2;
        }
        while let Some(&left) = self.get(2 * slot + 1) {
            let takes_right = self.get(2 * slot + 2).is_some_and(|right| members.precedes(*right, left));
            let child = 2 * slot + 1 + usize::from(takes_right);
            if !members.precedes(self[child], entry) {
                break;
            }
            self.put(self[child], slot, members);
            slot = child;
        }
        self.put(entry, slot, members);
    }

    fn put(&mut self, entry: Entry, slot: usize, members: &mut impl Members) {
        self.0[slot] = entry;
        members.has_moved(entry.id, slot);
    }
}
