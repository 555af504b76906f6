//! Neither the scheduler nor the audio callback allocates or frees.

use std::alloc::{GlobalAlloc, Layout};
use std::cell::Cell;
use std::net::UdpSocket;

use assert_no_alloc::{AllocDisabler, assert_no_alloc, violation_count};

use super::rig::{BAR_PLAN, Rig, Setup};
use crate::out::{self, MasterClock, Workers};
use bpd_core::config::{Config, Endpoint, OUTPUT_KINDS, Target};
use bpd_core::units::SampleRate;
use bpd_live::output::Devices;

thread_local! {
    static HELD: Cell<isize> = const { Cell::new(0) };
}

/// Counts, for each thread, the bytes that it holds, and what it allocates or frees where that is forbidden.
struct Counter;

// SAFETY: it hands each call on unchanged.
#[expect(unsafe_code, reason = "an allocator cannot be written without it")]
unsafe impl GlobalAlloc for Counter {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        HELD.set(HELD.get() + layout.size() as isize);
        unsafe { AllocDisabler.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        HELD.set(HELD.get() - layout.size() as isize);
        unsafe { AllocDisabler.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counter = Counter;

pub fn bytes_held() -> isize {
    HELD.get()
}

const FIRST: &str = "@alphabet.western\n@sounds:tabla_perc\n@tuning:western_just
S -> {16, C2, G2, !(switchon:64, pitchcont, pitchbend:0) X X X X !(pitchbend:4000), dha ge na ti dha ge na ti}
X -> C4(ins:sitar, delay:0.2) E4(ins:pad, filter:900) C4(s:tone) G4(ins:bell)\nX -> {1, D4 F4 A4}(cc:74,20)";

pub fn write_sample(folder: &std::path::Path, length: i32) {
    std::fs::create_dir_all(folder).unwrap();
    let spec = hound::WavSpec {
        channels: 1,
        sample_rate: 44_100,
        bits_per_sample: 16,
        sample_format: hound::SampleFormat::Int,
    };
    let mut writer = hound::WavWriter::create(folder.join("a.wav"), spec).unwrap();
    for frame in 0..100 * length {
        writer.write_sample(frame % 100 * 99).unwrap();
    }
}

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
    let absent = || Some("a device that no machine has".to_owned());
    let targets: Vec<Target> = OUTPUT_KINDS.iter().map(|kind| kind.at(absent(), peer.clone())).collect();
    let workers = Workers::default();
    let device_clock = MasterClock::default();
    let (audio, mut renderer) = out::audio_without_device(RATE, &device_clock);
    let mut audio = Some(audio);
    let mut open = workers.opener(&Config::default(), &MasterClock::default());
    let opener =
        Box::new(move |target: &Target| if let Target::Audio(_) = target { audio.take() } else { open(target) });
    let mut rig = Rig::new(
        "scene.bps",
        FIRST,
        Setup { plan: BAR_PLAN, send_clock: vec![Target::Midi(absent())], outputs: targets, opener: Some(opener) },
    );
    rig.guard = |tick| assert_no_alloc(tick);
    rig.say("stop");
    rig.say("play");

    let before = violation_count();
    let mut samples = [0.0_f32; 2 * 4800];
    let mut peaks = Vec::new();
    for tenth in 1..=400 {
        match tenth {
            // Each new sample takes the place of one that the callback may hold.
            5 | 25 | 205 => {
                write_sample(&rig.folder.as_ref().unwrap().path().join("samples/tone"), tenth);
                rig.save(FIRST);
            }
            10 => rig.save(FIRST.replace("G2", "A2")),
            50 => rig.save("@mm:120\nS -> C4 D4 E4"),
            200 => rig.save(FIRST),
            300 => drop(rig.say("tempo 200")),
            390 => drop(rig.say("panic")),
            _ => {}
        }
        let delay = rig.master_time() - device_clock.now();
        rig.play_to(f64::from(tenth) / 10.0);
        assert_no_alloc(|| renderer.fill(&mut samples, delay));
        peaks.push(samples.iter().fold(0.0_f32, |peak, sample| peak.max(sample.abs())));
    }
    assert_eq!(violation_count(), before);
    assert!(peaks[5..385].iter().all(|peak| *peak > 0.01));
    assert_eq!(peaks[399], 0.0);
    assert!(rig.status().item > 5);
    assert!(rig.status().error.is_empty());
    assert_eq!(workers.states().len(), 6);
    workers.close();
}

#[test]
fn nothing_is_allocated_or_freed_by_any_verb() {
    let scene = "@actor a alphabet:western\n@voices A B\n@swing:60(actor:B)\nup(filter, a) = filter.lfo()
A -> {4, C4 <!go D4, up}\n[n<9] B -> !(switchon:64) {3, E4 F4 G4 A4 B4 C5, {C2 _ _ _ _ _}}";
    let mut rig = Rig::with_files(
        &[("scene.bps", scene), ("next.bps", "a: C4 D4\nb: E4")],
        Setup { opener: Some(Box::new(|_| None)), ..BAR_PLAN.into() },
    );
    rig.guard = |tick| assert_no_alloc(tick);
    let before = violation_count();
    let lines = "mute a|unmute a|set B vel 9|pause|play|trigger go|solo B|at bar unsolo|hold 1|at beat restart B|item 0 A|seek 41|\
        flag n 1 once|swing 70|at 2 tempo 200|eval @voices C B\nC -> C4\nB -> D4 E4|load scene.bps|set A vel 20 over 2|set B pan 9 over 2|tempo 99 over 2|fade A out 1|\
        fade A in 1|define A -> G4|undo|redo|load next.bps over 8|set master level -3|load scene.bps over 2|at beat stop|play|panic|play";
    for line in lines.split('|') {
        rig.at(rig.now + 1.3, line);
    }
    rig.play_for(4.0);
    assert!(violation_count() == before);
    assert!(rig.status().is_playing);
    assert!(rig.status().error.is_empty());
}

#[test]
fn a_note_that_an_output_gets_too_late_is_counted() {
    let mut rig = Rig::scene("S -> C4");
    rig.play_to(0.5);
    let cue = rig.attacks().next().unwrap().0;
    let clock = MasterClock::turned_by_hand();
    let workers = Workers::default();
    clock.turn_to(cue.at + bpd_core::units::Seconds(1.0));
    let receiver = UdpSocket::bind("127.0.0.1:0").unwrap();
    let target = Target::OscNow(Endpoint::local(receiver.local_addr().unwrap().port()));
    workers.opener(&Config::default(), &clock)(&target).unwrap().send(cue);
    workers.close();
    assert_eq!(workers.dropped(), 1);
}
