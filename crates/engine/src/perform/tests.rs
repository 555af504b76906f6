//! Laws of time, on random items.

use std::collections::HashMap;
use std::sync::Arc;

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::*;
use crate::arrange::arrange;
use crate::bank::NoSamples;
use crate::midi::Encoder;
use crate::testing;

const NOTES: [&str; 3] = ["C4", "D4", "E4"];
const OTHERS: [&str; 22] = [
    "-",
    "_",
    "_",
    "2",
    "3/7",
    ".",
    "_tempo(3/2)",
    "_tempo(1/3)",
    "_legato(80)",
    "_staccato(99)",
    "_chan(2)",
    "_vel(0)",
    "C4&",
    "&C4",
    "&C4&",
    "<<D4>>",
    "_rest",
    "_retro",
    "_transpose(2)",
    "_volumecont _volume(20)",
    "_volume(100)",
    "_switchon(64,1)",
];

fn field(random: &mut Pcg64Mcg, depth: usize, others: &[&str]) -> String {
    let word = |random: &mut Pcg64Mcg| match random.random_range(0..10) {
        0..2 if depth > 0 => format!(
            "{{{}}}",
            (0..random.random_range(1..4)).map(|_| field(random, depth - 1, others)).collect::<Vec<_>>().join(", ")
        ),
        0..6 => (*NOTES.choose(random).unwrap()).to_owned(),
        _ => (*others.choose(random).unwrap()).to_owned(),
    };
    (0..random.random_range(1..6)).map(|_| word(random)).collect::<Vec<_>>().join(" ")
}

fn score(text: &str) -> Arc<Playable> {
    arrange(testing::score("item.bpda", text), &NoSamples).into()
}

fn in_turn(score: &Arc<Playable>, times: usize) -> Music {
    let mut music = MusicBuilder::default();
    music.act(Act::Play(Seconds(0.0)));
    for _ in 0..times {
        let origin = music.transport().horizon;
        music.act(Act::Item(Part::new(0, 0, score.clone(), None), origin));
        music.advance(origin + score.length);
    }
    music.act(Act::End);
    music.finish()
}

fn items() -> impl Iterator<Item = (String, Pcg64Mcg)> {
    (0..400).map(Pcg64Mcg::seed_from_u64).map(|mut random| (field(&mut random, 3, &OTHERS), random))
}

#[test]
fn all_fields_of_an_expression_last_alike() {
    for mut random in (0..400).map(Pcg64Mcg::seed_from_u64) {
        let fields: Vec<String> =
            (1..=4).map(|channel| format!("_chan({channel}) G5 {} G5", field(&mut random, 3, &OTHERS[..8]))).collect();
        let score = score(&format!("{{{}}}", fields.join(", ")));
        for channel in 1..=4 {
            let spans =
                score.notes().filter(|(_, note)| note.channel == channel).map(|(event, _)| (event.start, event.end));
            assert_eq!(
                spans.reduce(|all, one| (all.0.min(one.0), all.1.max(one.1))),
                Some((Beats::ZERO, score.length)),
                "{fields:?}"
            );
        }
    }
}

#[test]
fn adjacent_windows_give_their_union() {
    let describe = |cue: &Cue| match &cue.action {
        Action::Attack(attack) => format!("{:?} {:?}", cue.beat, attack.id),
        Action::Entry(_) => String::new(),
        other => format!("{:?} {other:?}", cue.beat),
    };
    for (text, mut random) in items() {
        let score = score(&text);
        let mut whole = Vec::new();
        let mut windowed = Vec::new();
        in_turn(&score, 1).play(|cue| whole.push(describe(cue)));
        let (mut ensemble, sink) = (Ensemble::new(Some(4096), false), &mut |cue: &Cue, _| windowed.push(describe(cue)));
        for act in [Act::Item(Part::new(0, 0, score.clone(), None), Beats::ZERO), Act::Play(Seconds(0.0))] {
            ensemble.act(&act, sink);
        }
        while ensemble.horizon < score.length {
            ensemble
                .advance((ensemble.horizon + Beats::ONE.scaled(random.random_range(0..8), 6)).min(score.length), sink);
        }
        ensemble.act(&Act::End, sink);
        ensemble.sequencer.settle(Beats::NEVER, sink);
        assert_eq!(windowed, whole, "{text}");
    }
}

#[test]
fn every_note_on_has_its_off_and_time_never_goes_back() {
    let mut attacks = 0;
    for (text, _) in items() {
        let score = score(&text);
        let mut encoder = Encoder::default();
        let mut is_down = HashMap::new();
        let mut last = Beats::ZERO;
        in_turn(&score, 2).play(|cue| {
            assert!(std::mem::replace(&mut last, cue.beat) <= cue.beat, "{text}");
            encoder.encode(cue, &mut |bytes| match *bytes.as_slice() {
                // A silent note is a signal, and holds no key.
                [status @ 0x90..0xa0, key, 0] => assert_ne!(is_down.get(&(status % 16, key)), Some(&true), "{text}"),
                [status @ 0x80..0xa0, key, _] => {
                    attacks += usize::from(status >= 0x90);
                    assert_ne!(
                        is_down.insert((status % 16, key), status >= 0x90).unwrap_or(false),
                        status >= 0x90,
                        "{text}"
                    );
                }
                [status @ 0xb0..0xc0, 64, value] => drop(is_down.insert((status, 64), value > 0)),
                _ => {}
            });
        });
        assert!(!is_down.values().any(|is_down| *is_down), "{text}");
    }
    assert!(attacks > 2000);
}
