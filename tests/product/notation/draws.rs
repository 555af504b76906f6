//! Each kind of draw: what a seed gives, its odds, and that an edit leaves the others alone.

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::{items, key, numbers, played};

/// Within four standard deviations.
#[track_caller]
fn assert_share(outcomes: impl IntoIterator<Item = bool>, expected: f64) {
    let outcomes: Vec<bool> = outcomes.into_iter().collect();
    let count = outcomes.len() as f64;
    let share = outcomes.iter().filter(|outcome| **outcome).count() as f64 / count;
    assert!(count >= 900.0);
    assert!((share - expected).abs() < 4.0 * (expected * (1.0 - expected) / count).sqrt(), "{share} for {expected}");
}

fn words(item: &str) -> Vec<String> {
    item.split([' ', '{', '}']).filter(|word| !word.is_empty()).map(str::to_owned).collect()
}

/// What a seed means must never change.
#[test]
fn seed_1_gives_what_it_always_has() {
    let spelt = |text: &str| items(text, 6).iter().map(|item| words(item).concat()).collect::<Vec<_>>().join(" ");
    let values = |text: &str| format!("{:?}", numbers(text, 6, "vel"));
    let all = [
        spelt("a: C4 | D4 | E4[odds:2]"),
        spelt("a: C4\na: D4"),
        spelt("a: C4[chance:50]"),
        spelt("a: C4!3[thin:50]"),
        spelt("a: {C4 D4 E4}[order:shuffle]"),
        spelt("a: {C4 | D4 | E4}!2[hold:2]"),
        spelt("a: {C4 | D4 | E4}!2[mutate:40]"),
        format!("{:?}", played("a: C4'maj[arp:random]", 2).iter().flatten().map(key).collect::<Vec<_>>()),
        values("a: C4 (vel~rand(1,127))"),
        values("a: C4 (vel~noise(1,127,2))"),
        values("a: C4 (vel~{1 | 2 | 3})"),
        values("@signal x = rand(1,127)\na: C4 (vel~x)"),
    ];
    assert_eq!(
        all,
        [
            "E4 E4 C4 E4 D4 E4",
            "D4 D4 D4 D4 D4 C4",
            "- C4 C4 C4 C4 -",
            "--C4 -C4C4 C4-C4 -C4C4 -C4C4 -C4-",
            "D4C4E4 C4D4E4 C4D4E4 D4E4C4 D4C4E4 E4C4D4",
            "C4D4 C4D4 E4C4 E4C4 E4D4 E4D4",
            "C4D4 C4C4 E4C4 C4C4 C4D4 C4D4",
            "[67.0, 60.0, 64.0, 67.0, 60.0, 64.0]",
            "[9.0, 102.0, 95.0, 38.0, 101.0, 33.0]",
            "[109.0, 73.0, 37.0, 47.0, 57.0, 46.0]",
            "[2.0, 1.0, 3.0, 3.0, 2.0, 2.0]",
            "[34.0, 69.0, 6.0, 110.0, 124.0, 80.0]"
        ]
    );
}

#[test]
fn choices_chances_and_thinning_have_their_odds() {
    assert_share(items("a: C4 | D4 | E4[odds:2]", 2000).iter().map(|item| item == "E4"), 0.5);
    assert_share(items("a: C4 [weight:3]\na: D4 [weight:1]", 2000).iter().map(|item| item == "C4"), 0.75);
    assert_share(items("a: C4[chance:70]", 2000).iter().map(|item| item == "C4"), 0.7);
    assert_share(items("a: C4[chance:50]!2", 2000).iter().map(|item| item == "C4 C4"), 0.25);
    assert_share(items("a: C4!20[thin:30]", 100).iter().flat_map(|item| words(item)).map(|word| word == "-"), 0.3);
    assert_share(
        items("a: C4!20[thin:50][thin:50]", 100).iter().flat_map(|item| words(item)).map(|word| word == "-"),
        0.75,
    );
}

#[test]
fn every_order_of_a_shuffle_or_an_arpeggio_is_as_likely() {
    assert_share(
        items("a: {C4 D4 E4}[order:shuffle]", 2000).iter().map(|item| words(item) == ["E4", "C4", "D4"]),
        1.0 / 6.0,
    );
    let is_upward = |notes: &Vec<bpd::Note>| notes.is_sorted_by_key(key);
    assert_share(played("a: C4'maj[arp:random]", 1000).iter().map(is_upward), 1.0 / 6.0);
}

#[test]
fn random_signals_are_even_and_noise_is_smooth() {
    let drawn = |signal: &str| numbers(&format!("a: C4!50 (filter~{signal})"), 40, "filter");
    assert_share(drawn("rand(100,200)").iter().map(|value| *value < 125.0), 0.25);
    assert_share(drawn("noise(100,200,1)").iter().map(|value| *value < 125.0), 0.25);
    assert_share(drawn("{100 [odds:3] | 200}").iter().map(|value| *value == 100.0), 0.75);
    assert!(drawn("noise(100,200,16)").windows(2).all(|pair| (pair[0] - pair[1]).abs() < 10.0));
}

#[test]
fn a_higher_figure_only_takes_more_notes_away() {
    for shaper in ["C4!32[thin:N]", "C4[chance:N, (vel:1)][chance:N]!32"] {
        let at = |figure: &str| words(&items(&format!("a: {}", shaper.replace('N', figure)), 1)[0]);
        let (sparse, dense) = if shaper.contains("thin") { (at("60"), at("30")) } else { (at("30"), at("60")) };
        assert_ne!(sparse, dense);
        assert!(sparse.iter().zip(&dense).all(|(sparse, dense)| sparse == "-" || dense != "-"), "{shaper}");
    }
}

#[test]
fn a_held_passage_has_all_the_draws_of_the_first_item_of_its_block() {
    let rules = "\nX -> A B A B [n=2]\n[n-1] A -> C4 | D4\n[n-1] B -> E4!4[thin:50]\n[n==0] A -> G4\n[n==0] B -> A4";
    let all = items(&format!("a: X[hold:4] {{C2 | D2 | E2}}!8{rules}"), 64);
    let (held, free): (Vec<&str>, Vec<&str>) = all.iter().map(|item| item.split_once('{').unwrap()).unzip();
    assert!(held.chunks(4).all(|block| block.iter().all(|item| *item == block[0])), "{held:?}");
    assert!(held.chunks(4).any(|block| block[0] != held[0]));
    assert!(free.chunks(4).all(|block| block.iter().any(|item| *item != block[0])));
}

#[test]
fn mutation_makes_each_draw_anew_on_its_own() {
    let all: Vec<Vec<String>> =
        items("a: X!20[mutate:20]\nX -> C4\nX -> D4\nX -> E4\nX -> F4", 200).iter().map(|item| words(item)).collect();
    let changes = || all.windows(2).map(|pair| pair[0].iter().zip(&pair[1]).map(|(before, after)| before != after));
    // A quarter of the new draws give the same note again.
    assert_share(changes().flatten(), 0.15);
    assert!(changes().all(|item| item.filter(|has_changed| *has_changed).count() < 12));
    let frozen = items("a: {C4 | D4}!20[mutate:0]", 5);
    assert!(frozen.iter().all(|item| *item == frozen[0]));
}

/// A passage of four notes or rests that has some draw in it. Each `octave` has its own names.
fn passage(random: &mut Pcg64Mcg, octave: usize) -> String {
    let forms = [
        "{C@ | D@ | E@}!4",
        "C@!4[thin:50]",
        "X@!4",
        "X@!4[hold:2]",
        "{C@ | G@}!4[mutate:30]",
        "{X@ D@ X@ E@}[chance:50, retro]",
        "<X@ {A@ | B@}>!4",
        "X@[chance:60]!4",
    ];
    forms.choose(random).unwrap().replace('@', &octave.to_string())
}

#[test]
fn an_edit_draws_anew_only_what_it_touches() {
    let rules: String =
        (1..=7).map(|octave| format!("\nX{octave} -> C{octave} | E{octave}\nX{octave} -> G{octave}")).collect();
    for seed in 0..60 {
        let mut random = Pcg64Mcg::seed_from_u64(seed);
        let mut passages: Vec<String> = (1..=6).map(|octave| passage(&mut random, octave)).collect();
        // The notes of each octave, in each item.
        let notes = |passages: &[String], more: &str| {
            let all = items(&format!("a: {}{more}{rules}", passages.join(" ")), 12);
            let of = |octave: char| {
                all.iter().map(|item| words(item).into_iter().filter(|word| word.ends_with(octave)).collect()).collect()
            };
            ['1', '2', '3', '4', '5', '6'].map(of) as [Vec<Vec<String>>; 6]
        };
        let before = notes(&passages, "");
        let touched = random.random_range(0..6);
        let mut more = "";
        match seed % 4 {
            0 => passages[touched] = passage(&mut random, touched + 1),
            1 => passages[touched] = format!("{} {}", passage(&mut random, 7), passages[touched]),
            2 => drop(passages.remove(touched)),
            _ => more = " (vel~rand(1,99), pan:3)",
        }
        let after = notes(&passages, more);
        for octave in (0..6).filter(|octave| *octave != touched || seed % 2 == 1) {
            assert_eq!(before[octave], after[octave], "seed {seed}: {passages:?}");
        }
    }
}
