//! `hold` and `mutate`: which item's draws a symbol gets.
//!
//! A token's usual key descends from that of its item. Within a memory it is made from the token's path, which is the
//! same in every item, and from the number of the item in which its draw was last made. So nothing is stored from one
//! item to the next, and any item can be derived on its own.

use super::Occasion;
use super::budget::Budget;
use bpd_model::chance::Key;
use bpd_model::grammar::Memory;

/// A memory, with all those that lie around it.
#[derive(Clone, Copy)]
pub struct MemoryId(usize);

#[derive(Default)]
pub struct Memories(Vec<(Option<MemoryId>, Memory)>);

impl Memories {
    pub fn within(&mut self, outer: Option<MemoryId>, memory: Memory) -> MemoryId {
        self.0.push((outer, memory));
        MemoryId(self.0.len() - 1)
    }

    /// The key of the token with this path. Every formula here is part of what a seed means.
    pub fn key(&self, id: MemoryId, path: Key, occasion: &Occasion, budget: &Budget) -> Key {
        let outward = std::iter::successors(Some(id), |id| self.0[id.0].0);
        let memories: Vec<Memory> = outward.map(|id| self.0[id.0].1).collect();
        let place = occasion.series.and(path);
        let mut number = occasion.number;
        for (depth, memory) in (0..).zip(memories.iter().rev()) {
            let before = number;
            match *memory {
                Memory::Hold(items) => number -= number % u64::from(items.get()),
                Memory::Mutate(chance) if chance.0 <= 0.0 => number = 0,
                Memory::Mutate(chance) => {
                    let renewals = place.and(Key::of_text("mutate")).with(depth);
                    while number > 0 && !chance.happens(renewals.with(number)) {
                        number -= 1;
                    }
                    budget.spend((before - number) as usize / 4);
                }
            }
        }
        budget.spend(memories.len());
        place.with(number)
    }
}
