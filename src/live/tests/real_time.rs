//! Neither the scheduler nor the audio callback allocates or frees.

use std::net::UdpSocket;

use assert_no_alloc::{AllocDisabler, assert_no_alloc, violation_count};

use super::rig::{BAR_PLAN, Rig};
use crate::config::{Config, Endpoint, Target};
use crate::live::command::Command;
use crate::out::{self, MasterClock};
use crate::units::{Bpm, SampleRate};

/// Counts, for each thread, what is allocated or freed where that is forbidden.
#[global_allocator]
static ALLOCATOR: AllocDisabler = AllocDisabler;

const FIRST: &str = "@alphabet.western\n@sounds:tabla_perc\n@tuning:western_just
S -> {16, C2, G2, !(switchon:64, pitchcont, pitchbend:0) X X X X !(pitchbend:4000), dha ge na ti dha ge na ti}
X -> C4 E4(wave:sawtooth, filter:900)\nX -> {1, D4 F4 A4}(cc:74,20)";

#[test]
fn the_guard_sees_both_an_allocation_and_a_free() {
    let before = violation_count();
    let boxed = assert_no_alloc(|| std::hint::black_box(Box::new(1)));
    assert_no_alloc(|| drop(boxed));
    assert_eq!(violation_count() - before, 2);
}

#[test]
fn nothing_is_allocated_or_freed_with_every_output_and_across_swaps() {
    const RATE: SampleRate = SampleRate(48_000);
    let receiver = UdpSocket::bind("127.0.0.1:0").unwrap();
    let peer = Endpoint::local(receiver.local_addr().unwrap().port());
    let midi = Target::Midi(Some("a port that no machine has".to_owned()));
    let targets = vec![
        Target::Audio(None),
        midi,
        Target::Scsynth(peer.clone()),
        Target::Osc(peer.clone()),
        Target::Dirt(peer.clone()),
        Target::Artnet(peer.clone()),
        Target::OscNow(peer),
        Target::None,
    ];
    let (clock, (worker_sender, workers)) = (MasterClock::default(), crossbeam_channel::unbounded());
    let device_clock = MasterClock::default();
    let (audio, mut renderer) = out::audio_without_device(RATE, &device_clock);
    let mut audio = Some(audio);
    let opener = move |target: &Target| match target {
        Target::Audio(_) => audio.take(),
        _ => out::open(target, &Config::default(), &clock)
            .map(|(output, worker)| worker_sender.send(worker).map(|()| output).unwrap()),
    };
    let mut rig =
        Rig::in_folder(&[("scene.bps", FIRST)], |path| Rig::with_outputs(path, BAR_PLAN, targets, Box::new(opener)));
    rig.guard = |tick| assert_no_alloc(tick);
    rig.command(Command::Stop);
    rig.command(Command::Play);

    let (before, mut samples, mut peaks) = (violation_count(), [0.0_f32; 2 * 4800], Vec::new());
    for tenth in 1..=400 {
        match tenth {
            10 => rig.save(&FIRST.replace("G2", "A2")),
            50 => rig.save("@mm:120\nS -> C4 D4 E4"),
            200 => rig.save(FIRST),
            300 => drop(rig.command(Command::Tempo(Bpm::new(200.0).unwrap()))),
            390 => drop(rig.command(Command::Stop)),
            _ => {}
        }
        let delay = rig.master_time() - device_clock.now();
        rig.play_to(f64::from(tenth) / 10.0);
        assert_no_alloc(|| renderer.fill(&mut samples, delay));
        peaks.push(samples.iter().fold(0.0_f32, |peak, sample| peak.max(sample.abs())));
    }
    assert_eq!(violation_count(), before);
    assert!(peaks[5..385].iter().all(|peak| *peak > 0.01) && peaks[399] == 0.0);
    assert!(rig.status().item > 5 && rig.status().error.is_empty());
    let workers: Vec<_> = workers.try_iter().collect();
    assert_eq!(workers.len(), 6);
    workers.iter().for_each(out::Worker::close);
}

#[test]
fn nothing_is_allocated_or_freed_by_waits_mutes_pauses_and_values() {
    let scene = "@actor a alphabet:western\nup(filter, a) = filter.lfo()\nS -> {4, C4 <!go D4, up}";
    let mut rig = Rig::in_folder(&[("scene.bps", scene)], |path| {
        Rig::with_outputs(path, BAR_PLAN, Vec::new(), Box::new(|_| None))
    });
    rig.guard = |tick| assert_no_alloc(tick);
    let (before, actor) = (violation_count(), Some("a".into()));
    let value = Command::Set("a".into(), "vel".into(), crate::Value::Number(9.0));
    for command in [
        Command::Mute(actor.clone()),
        Command::Unmute(actor),
        value,
        Command::Pause,
        Command::Play,
        Command::Trigger("go".into()),
    ] {
        rig.command(command);
        rig.play_for(1.3);
    }
    rig.play_for(4.0);
    assert!(violation_count() == before && rig.status().item == 1);
}
