//! Which clauses of constructs hold each term of a right side, so that each copy is tied to the right master.

use bpd_model::grammar::{Grammar, Kind, Place, Terms};

/// One clause of one construct.
#[derive(Clone, Copy)]
struct Enclosure {
    /// An index into the enclosures.
    outer: Option<usize>,
    /// Whether another clause may be written in its place.
    is_optional: bool,
}

pub struct Clauses {
    enclosures: Vec<Enclosure>,
    /// For each term, the innermost enclosure. It is empty if the side has no construct.
    of_term: Vec<Option<usize>>,
}

impl Clauses {
    pub fn of(terms: &Terms, grammar: &Grammar) -> Self {
        let mut clauses = Self { enclosures: Vec::new(), of_term: Vec::new() };
        let mut open: Vec<Enclosure> = Vec::new();
        let mut present = None;
        for (at, (place, _)) in terms.iter().enumerate() {
            let Place::Is(sym) = place else { continue };
            let before = present;
            match grammar.kind(*sym) {
                Kind::OpenConstruct(construct) => {
                    open.push(Enclosure { outer: present, is_optional: construct.picks_one() })
                }
                Kind::Clause(_) => {
                    present = Some(clauses.enclosures.len());
                    clauses.enclosures.extend(open.last());
                }
                Kind::CloseConstruct => present = open.pop().and_then(|closed| closed.outer),
                _ => continue,
            }
            clauses.of_term.resize(at + 1, before);
        }
        clauses
    }

    pub fn is_empty(&self) -> bool {
        self.enclosures.is_empty()
    }

    /// The enclosures of a term, from the inside out.
    fn around(&self, term: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(self.of_term.get(term).copied().flatten(), |inner| self.enclosures[*inner].outer)
    }

    /// How many clauses hold both terms. `None` if the slave can be written without the master.
    pub fn closeness(&self, master: usize, slave: usize) -> Option<usize> {
        let mut shared = 0;
        for enclosure in self.around(master) {
            if shared > 0 || self.around(slave).any(|other| other == enclosure) {
                shared += 1;
            } else if self.enclosures[enclosure].is_optional {
                return None;
            }
        }
        Some(shared)
    }
}
