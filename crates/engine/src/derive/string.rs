//! The work string: a linked list in which any two cells can be put in order at once.

use super::Token;
use bpd_model::grammar::Sym;

pub type CellId = u32;

/// The cell before the first symbol, and the one after the last.
pub const HEAD: CellId = 0;
pub const TAIL: CellId = 1;

pub fn is_outside(cell: CellId) -> bool {
    cell <= TAIL
}

#[derive(Clone, Copy)]
pub struct Cell {
    pub token: Token,
    /// Rises along the string. It may change, but never the order of two cells.
    pub position: u64,
    pub previous: CellId,
    pub next: CellId,
}

pub struct WorkString {
    cells: Vec<Cell>,
    free: Vec<CellId>,
}

impl std::ops::Index<CellId> for WorkString {
    type Output = Cell;

    fn index(&self, cell: CellId) -> &Cell {
        &self.cells[cell as usize]
    }
}

impl WorkString {
    pub fn new(tokens: &[Token]) -> Self {
        let token = Token::bare(Sym::START);
        // Stepping outward from an end stays there.
        let mut cells = Vec::with_capacity(tokens.len() + 2);
        cells.extend([0, u64::MAX].map(|position| Cell { token, position, previous: HEAD, next: TAIL }));
        let mut string = Self { cells, free: Vec::new() };
        string.link(HEAD, tokens, TAIL);
        string.spread(HEAD, tokens.len() as u64, TAIL);
        string
    }

    pub fn len(&self) -> usize {
        self.cells.len() - 2 - self.free.len()
    }

    /// One more than the highest cell so far.
    pub fn capacity(&self) -> usize {
        self.cells.len()
    }

    pub fn after(&self, cell: CellId) -> impl Iterator<Item = CellId> {
        std::iter::successors(Some(self[cell].next), |cell| Some(self[*cell].next)).take_while(|cell| *cell != TAIL)
    }

    pub fn before(&self, cell: CellId) -> impl Iterator<Item = CellId> {
        std::iter::successors(Some(self[cell].previous), |cell| Some(self[*cell].previous))
            .take_while(|cell| *cell != HEAD)
    }

    pub fn tokens(&self) -> Vec<Token> {
        let mut tokens = Vec::with_capacity(self.len());
        tokens.extend(self.after(HEAD).map(|cell| self[cell].token));
        tokens
    }

    /// Replaces the cells between two others, of which there is at least one.
    pub fn replace(&mut self, before: CellId, tokens: &[Token], after: CellId, is_rewritable: &[bool]) {
        let mut cell = self[before].next;
        let mut position = self[cell].position;
        while cell != after {
            self.free.push(cell);
            cell = self[cell].next;
        }
        self.link(before, tokens, after);
        let count = tokens.len() as u64;
        let Some(spare) = (self[after].position - position).checked_sub(count) else {
            return self.make_room(before, count, after);
        };
        // Only what may grow gets room, so that `X --> a X` can run for ever in the same place.
        let may_grow = |token: &Token| is_rewritable[token.sym.0 as usize];
        let share = match tokens.iter().filter(|token| may_grow(token)).count() {
            0 | 1 => spare,
            growing => spare / growing as u64,
        };
        let mut cell = before;
        for token in tokens {
            cell = self[cell].next;
            self.cells[cell as usize].position = position;
            position += 1 + if may_grow(token) { share } else { 0 };
        }
    }

    fn link(&mut self, before: CellId, tokens: &[Token], after: CellId) {
        let mut previous = before;
        for &token in tokens {
            let new = Cell { token, position: 0, previous, next: after };
            let cell = self.free.pop().unwrap_or(self.cells.len() as CellId);
            match self.cells.get_mut(cell as usize) {
                Some(reused) => *reused = new,
                None => self.cells.push(new),
            }
            self.cells[previous as usize].next = cell;
            previous = cell;
        }
        self.cells[previous as usize].next = after;
        self.cells[after as usize].previous = previous;
    }

    /// Widens a run until its room exceeds the square of its length, which makes renumbering logarithmic on
    /// average (Dietz and Sleator, 1987).
    fn make_room(&mut self, mut before: CellId, mut count: u64, mut after: CellId) {
        while (before, after) != (HEAD, TAIL)
            && (self[after].position - self[before].position) / (count + 1) < 16 * count
        {
            for _ in 0..count.div_ceil(2) {
                count += u64::from(before != HEAD) + u64::from(after != TAIL);
                before = self[before].previous;
                after = self[after].next;
            }
        }
        self.spread(before, count, after);
    }

    fn spread(&mut self, before: CellId, count: u64, after: CellId) {
        let start = self[before].position;
        let mut cell = before;
        let gap = (self[after].position - start) / (count + 1);
        for place in 1..=count {
            cell = self[cell].next;
            self.cells[cell as usize].position = start + place * gap;
        }
    }
}
