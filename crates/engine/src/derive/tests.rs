//! The indexed engine against a plain one, which rescans the whole string at every step, on random grammars.
//!
//! The plain engine knows nothing of keys. It follows every way that a derivation can go, so it gives the set of all
//! results with the exact odds of each.

mod plain;

use std::collections::BTreeSet;

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::{Cancel, Engine, Purpose, Request, spell};
use crate::testing;
use plain::{Odds, Rule, Subgrammar};

const MODES: [&str; 6] = ["RND", "ORD", "LIN", "SUB", "SUB1", "POSLONG"];
const SYMBOLS: [&str; 5] = ["X", "Y", "C4", "D4", "E4"];

fn symbols(random: &mut Pcg64Mcg, lengths: std::ops::RangeInclusive<usize>) -> Vec<&'static str> {
    (0..random.random_range(lengths)).map(|_| *SYMBOLS.choose(random).unwrap()).collect()
}

fn rule(random: &mut Pcg64Mcg, mode: &str) -> Rule {
    let mut rule = Rule { left: symbols(random, 1..=2), right: symbols(random, 0..=3), ..Rule::default() };
    for _ in 0..random.random_range(0..3) {
        let extra = *["?", "?1", "?1", "#X", "#C4", "#?", "Y", "D4"].choose(random).unwrap();
        let is_kept = random.random_bool(0.7);
        let sides = if is_kept { vec![&mut rule.left, &mut rule.right] } else { vec![&mut rule.left] };
        for side in sides {
            side.insert(if extra.len() == 2 && extra != "?1" || side.len() % 2 == 0 { 0 } else { side.len() }, extra);
        }
    }
    if random.random_bool(0.25) {
        let context = if random.random_bool(0.3) { vec!["?1"] } else { symbols(random, 1..=2) };
        rule.contexts[random.random_range(0..2)] = Some((context, random.random()));
    }
    rule.weight = *[(4, 2), (1, 1), (3, 1), (6, 6), (2, 0), (5, 0), (0, 0)].choose(random).unwrap();
    rule.is_infinite = random.random_bool(0.05);
    rule.counts_down = rule.is_infinite || random.random_bool(0.3);
    rule.scan = matches!(mode, "RND" | "ORD").then(|| *["LEFT", "RIGHT", "RND"].choose(random).unwrap());
    rule
}

/// Its text, and the odds of each result, unless those are too many or have no end.
fn grammar(seed: u64) -> Option<(Engine, String, Odds)> {
    let random = &mut Pcg64Mcg::seed_from_u64(seed);
    let start = symbols(random, 3..=7);
    let subgrammars = [MODES[seed as usize % 6], MODES.choose(random).unwrap()]
        .map(|mode| Subgrammar { mode, rules: (0..random.random_range(2..=6)).map(|_| rule(random, mode)).collect() });
    let text = format!("S --> {} /n = {}/\n{}{}", start.join(" "), plain::COUNT, subgrammars[0], subgrammars[1]);
    let odds = plain::odds(&start, &subgrammars)?;
    Some((testing::engine("random.bpgr", &text).0, text, odds))
}

#[test]
fn each_seed_gives_a_possible_result_with_its_exact_odds() {
    const RUNS: u32 = 200;
    let mut random_ones = [0; 6];
    for (seed, (engine, text, odds)) in (0..1800).filter_map(|seed| Some((seed, grammar(seed)?))) {
        let mut counts = Odds::new();
        let runs = if odds.len() > 1 { RUNS } else { 1 };
        for run in 0..runs {
            let (item, _) =
                engine.derive(&Request::first(run.into(), None), Purpose::Print, &Cancel::default(), None).unwrap();
            *counts.entry(spell(&item.tokens, &engine.grammar)).or_default() += 1.0;
        }
        assert!(counts.keys().all(|item| odds.contains_key(item)), "{text}\n{counts:?}\n{odds:?}");
        for (item, share) in &odds {
            let count = counts.get(item).unwrap_or(&0.0);
            let expected = share * f64::from(runs);
            assert!(
                (count - expected).abs() < 2.0 + 5.0 * (expected * (1.0 - share)).abs().sqrt(),
                "{text}\n{counts:?}\n{odds:?}"
            );
        }
        random_ones[seed as usize % 6] += usize::from(odds.len() > 1);
    }
    assert!(random_ones.iter().all(|count| *count > 10), "{random_ones:?}");
}

#[test]
fn all_items_are_the_possible_results_once_each() {
    let mut listed = 0;
    for (engine, text, odds) in (2000..4000).filter_map(grammar) {
        let is_rewritten = |name: &str| {
            engine
                .grammar
                .symbols
                .iter()
                .zip(engine.grammar.rewritable())
                .any(|(symbol, is)| is && *symbol.text == *name)
        };
        let is_item =
            |item: &&String| !item.is_empty() && !item.split(' ').any(|name| name.len() == 1 && is_rewritten(name));
        let mut all: Vec<String> = engine
            .all(Purpose::Print, &Cancel::default())
            .map(|item| spell(&item.unwrap().tokens, &engine.grammar))
            .collect();
        all.sort();
        assert!(all.iter().eq(odds.keys().filter(is_item).collect::<BTreeSet<_>>()), "{text}\n{all:?}\n{odds:?}");
        listed += all.len();
    }
    assert!(listed > 200, "{listed}");
}

/// Each of these forces the cells to be renumbered many times.
#[test]
fn order_holds_in_a_string_that_grows_in_one_place() {
    for rule in ["X --> Y X Y", "X --> X Y", "X --> Y X"] {
        let text = format!("ORD\nS --> X /n = 5000/\n/n - 1/ {rule}\nX --> lambda\n<5000-2> LEFT Y --> C4\nY --> D4");
        let (engine, _) = testing::engine("deep.bpgr", &text);
        let (item, _) = engine.derive(&Request::first(1, None), Purpose::Print, &Cancel::default(), None).unwrap();
        let item = spell(&item.tokens, &engine.grammar);
        assert!(item.starts_with(&"C4 ".repeat(2500)), "{rule}");
        assert!(!item[7500..].contains("C4"), "{rule}");
    }
}
