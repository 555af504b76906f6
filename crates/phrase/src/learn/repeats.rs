//! Names every run of bars that comes more than once. The method is Re-Pair (Larsson and Moffat, 1999), in rounds.

use rustc_hash::FxHashMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Symbol {
    Bar(usize),
    Rule(usize),
}

type Pair = [Symbol; 2];

/// The whole, and the right side of each rule. Each rule is used at least twice.
pub fn find(bars: Vec<usize>) -> (Vec<Symbol>, Vec<Vec<Symbol>>) {
    let mut whole: Vec<Symbol> = bars.into_iter().map(Symbol::Bar).collect();
    let mut pairs = Vec::new();
    while let Some(shorter) = with_pairs_named(&whole, &mut pairs) {
        whole = shorter;
    }
    let mut uses = vec![0; pairs.len()];
    for symbol in whole.iter().chain(pairs.iter().flatten()) {
        if let Symbol::Rule(index) = symbol {
            uses[*index] += 1;
        }
    }
    // The pairs that stay, in the order in which they are first met.
    let mut kept = Vec::new();
    let mut numbers = FxHashMap::default();
    let mut written_out = |symbols: &[Symbol], kept: &mut Vec<usize>| {
        let mut result = Vec::new();
        let mut open: Vec<Symbol> = symbols.iter().rev().copied().collect();
        while let Some(symbol) = open.pop() {
            match symbol {
                Symbol::Rule(index) if uses[index] < 2 => open.extend(pairs[index].iter().rev()),
                Symbol::Rule(index) => result.push(Symbol::Rule(*numbers.entry(index).or_insert_with(|| {
                    kept.push(index);
                    kept.len() - 1
                }))),
                Symbol::Bar(_) => result.push(symbol),
            }
        }
        result
    };
    let whole = written_out(&whole, &mut kept);
    let mut rules = Vec::new();
    while let Some(&index) = kept.get(rules.len()) {
        rules.push(written_out(&pairs[index], &mut kept));
    }
    (whole, rules)
}

/// One round, which names the commonest pairs. `None` if no pair comes twice.
fn with_pairs_named(symbols: &[Symbol], pairs: &mut Vec<Pair>) -> Option<Vec<Symbol>> {
    // The places of each pair, without those that overlap, as in `A A A`.
    let mut places = FxHashMap::<Pair, Vec<usize>>::default();
    for (at, pair) in symbols.windows(2).enumerate() {
        let own = places.entry([pair[0], pair[1]]).or_default();
        if own.last().is_none_or(|last| last + 1 < at) {
            own.push(at);
        }
    }
    let most = places.values().map(Vec::len).max().filter(|most| *most > 1)?;
    let mut common: Vec<_> = places.into_iter().filter(|(_, own)| own.len() > 1 && 2 * own.len() > most).collect();
    common.sort_by_key(|(_, own)| (std::cmp::Reverse(own.len()), own[0]));
    let mut result: Vec<Option<Symbol>> = symbols.iter().copied().map(Some).collect();
    for (pair, mut own) in common {
        own.retain(|at| result[*at..*at + 2] == pair.map(Some));
        if own.len() > 1 {
            for at in own {
                result[at] = Some(Symbol::Rule(pairs.len()));
                result[at + 1] = None;
            }
            pairs.push(pair);
        }
    }
    Some(result.into_iter().flatten().collect())
}
