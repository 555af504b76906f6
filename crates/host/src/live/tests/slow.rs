//! Composers that finish late and out of order. However they do, the same commands must lead to the same music.

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::control::names;
use super::rig::Rig;
use super::stage::assert_all_released;
use bpd_live::client::Answer;
use bpd_live::composer::{Finished, Job};

/// In seconds. The longest outlasts an item.
const DELAYS: [f64; 5] = [0.0, 0.02, 0.2, 1.0, 3.0];

pub struct SlowComposers {
    random: Pcg64Mcg,
    /// The outcomes that are held back, each with the time at which it comes.
    outcomes: Vec<(f64, Finished)>,
    pub is_quick_again: bool,
    /// How many outcomes came before that of an earlier job.
    overtakings: usize,
}

impl SlowComposers {
    pub fn new(seed: u64) -> Self {
        Self { random: Pcg64Mcg::seed_from_u64(seed), outcomes: Vec::new(), is_quick_again: false, overtakings: 0 }
    }

    /// The job is run at once, so its outcome still comes if it is cancelled, as it may from a real thread.
    pub fn start(&mut self, job: Job, now: f64) {
        let delay = DELAYS.choose(&mut self.random).unwrap() * self.random.random::<f64>();
        if let Some(finished) = job.run() {
            self.outcomes.push((if self.is_quick_again { now } else { now + delay }, finished));
        }
    }

    pub fn take_finished(&mut self, now: f64) -> Option<Finished> {
        let index = self.outcomes.iter().position(|(time, _)| *time <= now)?;
        self.overtakings += usize::from(index > 0);
        Some(self.outcomes.remove(index).1)
    }
}

/// Each text has its own octave, and the flag chooses the note.
fn scene(octave: u32) -> String {
    format!(
        "@voices A B\n[n==0] A -> C{octave} C{octave}\n[n==1] A -> D{octave} D{octave}\n[n==2] A -> E{octave} E{octave}\nB -> {{3, G1 G1}}"
    )
}

#[test]
fn the_last_of_each_kind_of_change_wins_however_late_the_composers_are() {
    let mut overtakings = 0;
    for seed in 0..80 {
        let mut random = Pcg64Mcg::seed_from_u64(seed);
        let mut octave = 2;
        let mut flag = 0;
        let mut velocity = 64;
        let mut rig = Rig::scene(&scene(octave));
        rig.slow = Some(SlowComposers::new(seed));
        for _ in 0..30 {
            rig.play_for([0.0, 0.05, 0.5, 2.0].choose(&mut random).unwrap() * random.random::<f64>());
            let line = match random.random_range(0..5) {
                0 => {
                    octave = random.random_range(2..8);
                    rig.save(scene(octave));
                    continue;
                }
                1 => {
                    flag = random.random_range(0..3);
                    format!("flag n {flag}")
                }
                2 => {
                    velocity = random.random_range(1..128);
                    format!("set A vel {velocity}")
                }
                _ => {
                    let others = [
                        "restart B",
                        "at beat restart",
                        "seek 9",
                        "seed 4",
                        "at bar hold 1 B",
                        "hold 0",
                        "tempo 90",
                        "swing 60",
                    ];
                    others.choose(&mut random).unwrap().to_string()
                }
            };
            assert!(rig.bundle(None, &[&line]).iter().all(|answer| *answer == Answer::Done), "seed {seed}: {line}");
        }
        rig.slow.as_mut().unwrap().is_quick_again = true;
        rig.play_for(16.0);
        overtakings += rig.slow.as_ref().unwrap().overtakings;

        let from = rig.now;
        let mut kinds = names(&mut rig, from, from + 6.0);
        kinds.sort();
        kinds.dedup();
        assert_eq!(kinds, [&format!("{}{octave}", ["C", "D", "E"][flag]), "G1"], "seed {seed}");
        let last_attack =
            rig.midi().into_iter().rfind(|line| line.contains(" 90 ") && !line.contains(" 90 1f ")).unwrap();
        assert!(last_attack.ends_with(&format!(" {velocity:02x}")), "seed {seed}: {last_attack}");
        assert_eq!(rig.status().error, "", "seed {seed}");
        assert_eq!(rig.conductor.view().waiting, None, "seed {seed}");
        rig.close();
        assert_all_released(&rig.midi());
    }
    assert!(overtakings > 500, "only {overtakings} outcomes came out of order");
}

#[test]
fn no_beat_is_lost_or_doubled_while_slow_saves_come_in() {
    for seed in 0..40 {
        let mut random = Pcg64Mcg::seed_from_u64(seed);
        let mut rig = Rig::scene("S -> C2 C2");
        rig.slow = Some(SlowComposers::new(seed));
        for key in ["C3", "C4", "C5", "C6", "C7"] {
            rig.play_for(random.random_range(0.0..5.0));
            rig.save(format!("S -> {key} {key}"));
            rig.say(&format!("set S vel {}", random.random_range(1..128)));
        }
        rig.play_for(30.0);
        let beats: Vec<f64> = rig.attack_beats().iter().map(|beat| beat.to_f64()).collect();
        assert_eq!(beats, (0..beats.len()).map(|beat| beat as f64).collect::<Vec<_>>(), "seed {seed}");
        let keys: Vec<&str> = rig.attacks().map(|(_, name)| name).collect();
        assert!(keys.is_sorted(), "seed {seed}: an older save came back in {keys:?}");
        assert_eq!(keys.last(), Some(&"C7"), "seed {seed}");
    }
}
