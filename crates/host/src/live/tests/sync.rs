//! MIDI clock, sent and followed.

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::rig::{BAR_PLAN, Rig, START, Setup};
use crate::live::sync::Follower;
use bpd_core::config::Target;
use bpd_core::perform::{Action, Clock};
use bpd_core::units::{Beats, Bpm, Seconds};
use bpd_live::event::Event;
use bpd_live::scheduler::Plan;

pub fn sending(scene: &str) -> Rig {
    Rig::new("scene.bps", scene, Setup { send_clock: vec![Target::Midi(None)], ..BAR_PLAN.into() })
}

/// The clock messages other than ticks, each with the number of ticks before it.
pub fn transport(rig: &Rig) -> Vec<(usize, Clock)> {
    let clocks =
        rig.cues_of("midi").filter_map(|cue| if let Action::Clock(clock) = cue.action { Some(clock) } else { None });
    let runs = clocks.collect::<Vec<_>>();
    runs.split_inclusive(|clock| *clock != Clock::Tick).map(|run| (run.len() - 1, run[run.len() - 1])).collect()
}

/// A sender of MIDI clock, and a rig that follows it.
pub struct Led {
    pub rig: Rig,
    follower: Follower,
    random: Pcg64Mcg,
    /// When the next tick is meant to come.
    pub next: f64,
    pub jitter: f64,
    /// When each beat was meant to come, and the tempo that the rig showed then.
    pub beats: Vec<(f64, f64)>,
}

impl Led {
    pub fn new(scene: &str, jitter: f64) -> Self {
        let rig = Rig::new("scene.bps", scene, Plan { is_led: true, ..BAR_PLAN });
        let random = Pcg64Mcg::seed_from_u64(1);
        Self { rig, follower: Follower::new(Bpm::DEFAULT), random, next: 0.5, jitter, beats: Vec::new() }
    }

    pub fn send(&mut self, message: Clock) -> &mut Self {
        let signals = self.follower.hear(message, Seconds(START + self.rig.now));
        for signal in signals {
            self.rig.conductor.handle(Event::Sync(signal));
        }
        self
    }

    pub fn run(&mut self, beats: u32, tempo: f64) -> &mut Self {
        for tick in 0..beats * Clock::TICKS_A_BEAT {
            self.rig.play_to(self.next + self.jitter * self.random.random_range(-1.0..1.0));
            self.send(Clock::Tick);
            if tick % Clock::TICKS_A_BEAT == 0 {
                self.beats.push((self.next, self.rig.status().tempo.get()));
            }
            self.next += 60.0 / tempo / f64::from(Clock::TICKS_A_BEAT);
        }
        self
    }

    /// Of a piece with a note on each beat, how far each is from that beat.
    pub fn errors(&self) -> Vec<f64> {
        self.rig.attack_times().iter().zip(&self.beats).map(|(time, (meant, _))| (time - meant).abs()).collect()
    }
}

#[test]
fn followers_are_told_of_each_start_stop_and_seek() {
    let mut rig = sending("@mm:120\nS -> C4");
    rig.at(1.0, "at bar pause")
        .at(3.0, "play")
        .at(3.3, "at beat seek 100")
        .at(4.2, "stop")
        .at(4.2, "play")
        .play_to(4.3);
    let told: Vec<Clock> = transport(&rig).into_iter().map(|(_, clock)| clock).collect();
    use Clock::*;
    assert_eq!(told, [Start, Stop, Position(16), Continue, Stop, Position(400), Continue, Stop, Start, Tick]);
    let ticks: Vec<usize> = transport(&rig).into_iter().map(|(ticks, _)| ticks).collect();
    assert_eq!(ticks[1], 96, "{ticks:?}");
    assert!((48..56).contains(&ticks[2]), "{ticks:?}");
    assert!(ticks[3..7] == [0, 24, 0, 0], "{ticks:?}");
    assert!(rig.midi().iter().any(|line| line.ends_with("f2 10 03")));
}

#[test]
fn a_followed_clock_starts_stops_and_locates_the_music() {
    let mut led = Led::new("@mm:33\nS -> C4 D4 E4 F4 G4 A4 B4 C5", 0.0);
    assert_eq!(led.run(2, 120.0).rig.attacks_before(9.0), "");
    led.send(Clock::Start).run(2, 120.0).send(Clock::Stop).run(1, 120.0).send(Clock::Continue).run(1, 120.0);
    led.send(Clock::Stop).send(Clock::Position(4 * 13)).send(Clock::Continue).run(2, 120.0);
    led.send(Clock::Start).run(1, 120.0).send(Clock::Stop).run(1, 120.0);
    assert_eq!(led.rig.attacks_before(9.0), "1.5 C4 | 2 D4 | 3 E4 | 3.5 A4 | 4 B4 | 4.5 C4");
    assert!(led.rig.refusal("tempo 90").contains("MIDI clock"));
}

#[test]
fn a_change_of_the_followed_tempo_is_caught_within_two_beats() {
    for (jitter, tolerance) in [(0.0, 0.0005), (0.002, 0.003)] {
        let mut led = Led::new("S -> C4", jitter);
        led.send(Clock::Start).run(16, 120.0).run(16, 150.0).run(16, 90.0).run(16, 91.0);
        assert!(led.rig.attack_beats().iter().zip(0..).all(|(beat, index)| *beat == Beats::whole(index)));
        let errors = led.errors();
        assert_eq!(errors.len(), 64, "{errors:.4?}");
        assert!(errors.chunks(16).all(|run| run[3..].iter().all(|error| *error < tolerance)), "{errors:.4?}");
    }
}

#[test]
fn play_under_a_running_clock_starts_on_its_bar_line() {
    let mut led = Led::new("S -> C4 _ _ _", 0.0);
    led.send(Clock::Start).run(1, 120.0).rig.at(0.0, "stop").at(0.0, "play");
    assert_eq!(led.run(4, 120.0).rig.attacks_before(9.0), "0.5 C4 | 2.5 C4");
}
