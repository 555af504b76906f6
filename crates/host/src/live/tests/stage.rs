//! Ways in which other tools have failed on stage. Those that need real time or real peers are in `tests/product/stage.rs`.

use std::collections::BTreeSet;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::rig::{BAR_PLAN, Rig, START, Setup, short};
use super::sync::{Led, sending, transport};
use crate::out::{self, MasterClock};
use bpd_core::config::Target;
use bpd_core::perform::{Action, Clock};
use bpd_core::units::{Beats, SampleRate, Seconds};

/// Each key and pedal goes down and up in turn, and ends up.
#[track_caller]
pub fn assert_all_released(midi: &[String]) {
    let mut down = BTreeSet::new();
    for line in midi {
        match line.split(' ').collect::<Vec<_>>()[1..] {
            [status, key, _] if status.starts_with('9') => {
                assert!(down.insert((status[1..].to_owned(), key.to_owned())), "{line}")
            }
            [status, key, _] if status.starts_with('8') => {
                assert!(down.remove(&(status[1..].to_owned(), key.to_owned())), "{line}")
            }
            [status, "40", "00"] if status.starts_with('b') => drop(down.remove(&(status.to_owned(), String::new()))),
            [status, "40", _] if status.starts_with('b') => drop(down.insert((status.to_owned(), String::new()))),
            _ => {}
        }
    }
    assert!(down.is_empty(), "{down:?} in {midi:?}");
}

fn midi_of(text: &str, end: f64) -> Vec<String> {
    let mut rig = Rig::new("-da.x", text, BAR_PLAN);
    rig.play_to(end);
    rig.midi()
}

#[test]
fn a_held_note_and_its_pedal_are_released_on_their_own_port_whatever_ends_them() {
    let scene = |port: &str, rule: &str| {
        format!(
            "@actor a alphabet:western transport:midi(port:{port})\n@actor b alphabet:solfege transport:midi(port:idle)\nS -> {{99, -, {rule}}}\nX -> !(chan:3, switchon:64,3) C4\nY -> do4"
        )
    };
    let endings: [&dyn Fn(&mut Rig); 6] = [
        &|rig| _ = rig.at(1.0, "stop"),
        &|rig| _ = rig.at(1.0, "at beat pause"),
        &|rig| _ = rig.at(1.0, "mute a"),
        &|rig| rig.save(scene("one", "-")),
        &|rig| rig.save(scene("two", "X")),
        &|rig| _ = rig.close(),
    ];
    for end in endings {
        let mut rig = Rig::new("scene.bps", &scene("one", "X"), Setup { outputs: Vec::new(), ..BAR_PLAN.into() });
        rig.play_to(1.0);
        end(&mut rig);
        rig.play_to(5.0);
        let bytes: Vec<String> = rig.midi_of("midi:one").iter().map(|line| line[line.len() - 8..].to_owned()).collect();
        assert_eq!(bytes, ["b2 40 7f", "92 3c 40", "82 3c 40", "b2 40 00"]);
        assert!(rig.cues_of("midi:idle").count() > 0);
        assert!(rig.midi_of("midi:idle").is_empty());
    }
}

#[test]
fn after_a_panic_nothing_is_sent_but_releases_and_nothing_that_waited_happens() {
    let mut rig = Rig::scene("@mm:600\nS -> !(switchon:64) {99, C2, X}\nX -> C4 X [weight:400-1]");
    rig.bundle(Some(3.0), &["play"]);
    rig.at(1.01, "panic").play_to(5.0);
    let after: Vec<String> =
        rig.midi().into_iter().filter(|line| line.split(' ').next().unwrap().parse::<f64>().unwrap() > 1.03).collect();
    assert!(after.is_empty(), "{after:?}");
    assert!(rig.midi().last().unwrap().ends_with("b0 78 00"), "{after:?}");
    assert_all_released(&rig.midi());
}

#[test]
fn overlapping_notes_of_one_pitch_hold_the_key_until_the_last_ends() {
    assert_eq!(midi_of("{C4 _ - -, - C4 _ -}", 3.5), ["0 90 3c 40", "1 80 3c 40", "1 90 3c 40", "3 80 3c 40"]);
}

#[test]
fn no_note_off_overtakes_its_note_on_and_no_length_is_trimmed() {
    let text = format!("{{10, {0}}} {{1/10, {0}}} 9", "C4 ".repeat(1000));
    let date = |note: u32| short(if note <= 1000 { f64::from(note) / 100.0 } else { 9.9 + f64::from(note) / 10_000.0 });
    let expected =
        (0..2000).flat_map(|note| [format!("{} 90 3c 40", date(note)), format!("{} 80 3c 40", date(note + 1))]);
    assert!(midi_of(&text, 12.0) == expected.collect::<Vec<_>>());
}

#[test]
fn a_key_started_twice_at_once_is_struck_once_and_the_longer_wins() {
    assert_eq!(midi_of("{C4 - - -, C4 _ _ -}", 3.5), ["0 90 3c 40", "3 80 3c 40"]);
}

#[test]
fn tempo_changes_neither_double_nor_lose_a_note_and_the_beat_never_jumps() {
    let mut rig = Rig::scene("S -> {1, C4 D4 E4}");
    let mut random = Pcg64Mcg::seed_from_u64(6);
    let mut beat = 0.0;
    for _ in 0..1000 {
        let step = random.random_range(0.0..0.04);
        let tempo = random.random_range(40..640);
        let now = rig.at(rig.now + step, &format!("tempo {tempo}")).status().beat;
        assert!((0.0..=(step + 0.02) * 640.0 / 60.0).contains(&(now - beat)), "{beat} {now}");
        beat = now;
    }
    let beats = rig.attack_beats();
    assert!(beats.len() > 200);
    assert!(beats.iter().zip(0..).all(|(beat, index)| *beat == Beats::ONE.scaled(index, 3)));
    assert!(rig.attack_times().is_sorted());
}

#[test]
fn parts_in_three_four_and_five_stay_together_through_a_large_tempo_change() {
    let mut rig = Rig::scene("@mm:670\n@voices A B C\nA -> {4, C4 C4 C4}\nB -> D4 - - -\nC -> E4 - - - -");
    rig.at(0.53, "tempo 170").play_to(45.0);
    let shared: Vec<f64> = rig
        .attacks()
        .filter(|(cue, _)| cue.beat.modulo(Beats::whole(20)) == Beats::ZERO)
        .map(|(cue, _)| cue.at.0)
        .collect();
    assert!(shared.len() >= 18, "{shared:?}");
    assert!(shared.chunks(3).all(|times| times == [times[0]; 3]), "{shared:?}");
}

#[test]
fn a_held_note_ends_on_its_beat_when_the_tempo_is_halved() {
    let mut rig = Rig::scene("S -> C4 _ D4 _");
    rig.at(0.5, "at beat tempo 30").play_to(3.5);
    assert_eq!(rig.midi(), ["0 90 3c 40", "3 80 3c 40", "3 90 3e 40"]);
}

#[test]
fn a_seek_ends_held_notes_and_sends_none_that_it_skips() {
    let mut rig = Rig::scene("S -> C4 _ _ D4 E4 F4 G4");
    rig.at(0.5, "seek 403").play_to(1.0);
    let midi = rig.midi();
    let bytes: Vec<&str> = midi.iter().map(|line| &line[line.len() - 8..]).collect();
    assert!(bytes == ["90 3c 40", "80 3c 40", "90 40 40"], "{midi:?}");
    assert!(rig.attack_beats()[1] == Beats::whole(403), "{midi:?}");
}

#[test]
fn a_downbeat_sounds_once_and_from_one_version_however_near_a_change_comes() {
    let changes: [&dyn Fn(&mut Rig); 3] =
        [&|rig| rig.save("S -> {D4 _ _ _, F4 _ _ _}"), &|rig| _ = rig.at(0.0, "restart"), &|rig| {
            _ = rig.at(0.0, "at bar load scene.bps")
        }];
    // Around the boundary as it is heard, and as it is cued.
    for (change, time) in
        changes.iter().flat_map(|change| [3.999, 4.0, 4.001, 3.9365, 3.9375, 3.9385].map(|time| (change, time)))
    {
        let mut rig = Rig::scene("S -> {C4 _ _ _, E4 _ _ _}");
        rig.play_to(time);
        change(&mut rig);
        let heard = rig.heard(9.0).replace("4 D4 | 4 F4", "4 C4 | 4 E4").replace("8 D4 | 8 F4", "8 C4 | 8 E4");
        assert_eq!(heard, "0 C4 | 0 E4 | 4 C4 | 4 E4 | 8 C4 | 8 E4", "{time}");
    }
    for time in [3.999, 4.0, 4.001] {
        let mut rig = Rig::scene("S -> C4 D4 E4 F4");
        rig.at(time, "stop").at(5.0, "play");
        assert_eq!(super::control::names(&mut rig, 5.0, 6.5), ["C4", "D4"]);
    }
}

#[test]
fn eight_hours_of_septuplets_do_not_drift() {
    let mut rig = Rig::scene("@mm:133\nS -> {32, {1, - C4 - - - - -} 31}");
    rig.play_to(1.0);
    rig.lookahead = 1.0;
    rig.play_to(8.0 * 3600.0);
    let onsets = rig.attack_times();
    assert_eq!(onsets.len(), 1996);
    assert!((onsets[1994] - (1994.0 * 32.0 + 1.0 / 7.0) * 60.0 / 133.0).abs() < 1e-6, "{}", onsets[1994]);
}

#[test]
fn audio_stays_with_midi_for_eight_hours_on_a_card_that_runs_fast() {
    let clock = MasterClock::turned_by_hand();
    let mut random = Pcg64Mcg::seed_from_u64(11);
    let (_output, mut renderer) = out::audio_without_device(SampleRate(8000), &clock);
    let mut samples = [0.0_f32; 2 * 400];
    let mut worst = 0.0_f64;
    for block in 0..8 * 3600 * 20 {
        let heard_at = f64::from(block) / 20.0 / 1.0001;
        clock.turn_to(Seconds(heard_at));
        // MIDI is sent by the clock, and audio is heard by the count of frames.
        worst = worst.max((clock.now().0 - f64::from(block) / 20.0).abs());
        clock.turn_to(Seconds(heard_at + if block > 0 { random.random_range(-0.001..0.001) } else { 0.0 }));
        renderer.fill(&mut samples, Seconds(0.0));
    }
    assert!(worst < 0.001, "{worst}");
}

#[test]
fn time_tags_follow_a_step_of_the_wall_clock_and_the_master_clock_does_not() {
    let clock = MasterClock::turned_by_hand();
    let mut wall = out::WallClock::default();
    let mut steps = 0.0;
    for (note, step) in [0.0, 0.6, 0.0, -3600.0, 0.0].into_iter().enumerate() {
        clock.turn_to(Seconds(note as f64));
        clock.step_wall(Seconds(step));
        steps += step;
        let tag = wall.time_of(Seconds(note as f64 + 0.05), &clock).duration_since(std::time::UNIX_EPOCH);
        assert!((tag.unwrap().as_secs_f64() - (1.8e9 + 0.05 + note as f64 + steps)).abs() < 1e-6);
        assert!(clock.now().0 == note as f64);
    }
}

#[test]
fn sound_returns_in_tune_after_an_hour_asleep_and_at_another_rate() {
    let clock = MasterClock::turned_by_hand();
    let (output, mut renderer) = out::audio_without_device(SampleRate(48_000), &clock);
    let mut output = Some(output);
    let setup =
        Setup { outputs: vec![Target::Audio(None)], opener: Some(Box::new(move |_| output.take())), ..BAR_PLAN.into() };
    let mut rig = Rig::new("scene.bps", "@wave:sine\nS -> A4", setup);
    for rate in [48_000, 44_100] {
        let mut samples = vec![0.0_f32; 2 * 2 * rate];
        for block in samples.chunks_mut(2 * rate / 100) {
            clock.turn_to(rig.master_time());
            rig.play_for(0.01);
            renderer.fill(block, Seconds(0.0));
        }
        let left: Vec<f32> = samples.iter().step_by(2).skip(rate * 11 / 10).take(rate / 2).copied().collect();
        let cycles = left.windows(2).filter(|pair| pair[0] < 0.0 && pair[1] >= 0.0).count();
        assert!((219..=221).contains(&cycles), "{cycles} at {rate}");
        rig.now += 3600.0;
        renderer = renderer.reopened(SampleRate(44_100));
    }
}

#[test]
fn after_a_stall_stale_attacks_are_dropped_and_the_grid_is_kept() {
    let mut rig = sending("S -> C4 D4 E4 F4 G4 A4 B4 C5");
    rig.play_to(0.5);
    rig.now = 5.5;
    rig.play_to(6.5);
    let notes: Vec<String> = rig.midi().into_iter().filter(|line| !line.contains(" f")).collect();
    assert!(notes == ["0 90 3c 40", "1 80 3c 40", "6 90 47 40"], "{notes:?}");
    assert_eq!(rig.status().late, 5, "{notes:?}");
    assert_eq!(transport(&rig)[1..4], [(14, Clock::Stop), (0, Clock::Position(22)), (0, Clock::Continue)]);
}

#[test]
fn a_scheduler_that_keeps_waking_late_ends_no_voice() {
    let mut rig = Rig::scene("@mm:240\n@voices A B\nA -> C4 D4 E4\nB -> G2 _");
    let mut random = Pcg64Mcg::seed_from_u64(15);
    while rig.now < 600.0 {
        rig.now += random.random_range(0.0..0.4);
        rig.play_for(0.02);
    }
    let played = rig.attack_beats().len() as u64;
    let late = rig.status().late;
    assert!(late > 100, "{played} {late}");
    assert!((played + late).abs_diff((rig.now * 6.0) as u64) <= 3, "{played} {late}");
    assert_eq!(super::control::names(&mut rig, 602.0, 605.0).len(), 18);
    rig.close();
    assert_all_released(&rig.midi());
}

#[test]
fn clock_goes_out_at_24_a_beat_through_reloads_and_tempo_ramps() {
    let mut rig = sending("@mm:120\nS -> C4 D4 E4");
    for step in 0..400 {
        rig.at(f64::from(step) / 20.0, &format!("tempo {}", 120 + step / 2));
        if step % 30 == 0 {
            rig.save(format!("@mm:120\nS -> {{{}/7, C4 D4}}", 5 + step / 30));
        }
    }
    let ticks: Vec<_> = rig.cues_of("midi").filter(|cue| matches!(cue.action, Action::Clock(Clock::Tick))).collect();
    assert!(ticks.len() > 1500);
    assert!(ticks.iter().zip(0..).all(|(cue, index)| cue.beat == Beats::ONE.scaled(index, 24)));
    assert!(ticks.windows(2).all(|pair| (0.0078..0.0209).contains(&(pair[1].at - pair[0].at).0)));
}

#[test]
fn a_jittering_clock_is_followed_steadily_and_its_loss_hangs_no_note() {
    let mut led = Led::new("S -> C4", 0.002);
    led.send(Clock::Start).run(1200, 120.0);
    let errors = led.errors();
    let wobble = led.beats[8..].iter().map(|(_, tempo)| (tempo - 120.0).abs()).fold(0.0, f64::max);
    assert!(wobble < 0.1, "{wobble}");
    assert_eq!(errors.len(), 1200, "{wobble}");
    assert!(errors[8..].iter().all(|error| *error < 0.001), "{wobble}");
    led.next += 10.0;
    led.run(8, 120.0).rig.close();
    assert!(
        led.rig.attack_times().iter().zip(1..).skip(8).all(|(time, beat)| (time - f64::from(beat) / 2.0).abs() < 0.01)
    );
    assert_all_released(&led.rig.midi());
}

#[test]
fn latency_offsets_move_each_output_and_lose_or_repeat_no_note() {
    let outputs = ["midi:early", "midi:late"].map(|name| name.parse().unwrap()).into();
    let mut rig = Rig::new("scene.bps", "S -> {1/10, C4 D4 E4 F4 G4}", Setup { outputs, ..BAR_PLAN.into() });
    rig.at(1.0, "latency midi:early -20")
        .at(1.0, "latency midi:late 35")
        .at(2.0, "latency midi 0")
        .at(3.0, "at bar stop")
        .play_to(5.0);
    for (output, offset) in [("midi:early", -0.02), ("midi:late", 0.035)] {
        let attacks: Vec<_> = rig.cues_of(output).filter(|cue| matches!(cue.action, Action::Attack(_))).collect();
        assert_eq!(attacks.len(), 200);
        assert!(attacks.iter().zip(0..).all(|(cue, index)| cue.beat == Beats::ONE.scaled(index, 50)));
        let shift = |index: usize| short(attacks[index].at.0 - START - attacks[index].beat.to_f64());
        assert_eq!([shift(25), shift(75), shift(150)], [0.0, offset, 0.0]);
        assert!(rig.cues_of(output).is_sorted_by_key(|cue| cue.at.0));
    }
}

#[test]
fn a_refused_save_changes_nothing_says_where_and_the_next_good_one_plays() {
    let valid = "@mm:60\n@actor a alphabet:western\nS -> {2, X(vel:90) D4, G3}[speed:2]\n[n<2] X -> E4 F4 [n+1]";
    let mut random = Pcg64Mcg::seed_from_u64(18);
    let noise = (1..60).map(|length| (0..length).map(|_| random.random()).collect::<Vec<u8>>());
    let mut refused = 0;
    for text in (0..valid.len()).map(|end| valid.as_bytes()[..end].to_vec()).chain(noise) {
        let mut rig = Rig::scene("S -> C4 _ D4 _");
        rig.save(&text);
        let heard = rig.heard(5.0);
        let error = rig.status().error;
        if !error.is_empty() {
            let place: Vec<&str> = error.split_once("scene.bps:").unwrap().1.splitn(3, ':').collect();
            assert_eq!(heard, "0 C4 | 2 D4 | 4 C4", "{error}");
            assert!(place[..2].iter().all(|number| number.parse::<u32>().is_ok()), "{error}");
            refused += 1;
        }
        rig.save("S -> B4");
        // A text that is cut after `@mm:6` is silence at that tempo.
        let bar = 240.0 / rig.status().tempo.get();
        assert!(rig.heard(4.5 + bar).ends_with(&format!("{} B4", 4.0 + bar)));
        assert!(rig.status().error.is_empty());
    }
    assert!(refused > 100);
}

#[test]
fn an_item_that_fails_now_and_then_is_replaced_with_no_gap() {
    let mut rig = Rig::new("-gr.rare", "RND\n<19> S --> C4\n<1> S --> { D4", BAR_PLAN);
    assert_eq!(super::control::names(&mut rig, 0.0, 100.0), ["C4"; 100]);
    assert!(rig.status().error.contains("-gr.rare:3:11"));
    assert!(rig.status().error.contains("S --> { D4"));
}

#[test]
fn a_slow_save_is_cancelled_by_the_next_and_the_music_keeps_time() {
    let mut rig = Rig::scene("S -> C4 _");
    rig.is_reader_busy = true;
    rig.save("S -> X\nX -> C4 X [weight:399999-1]");
    rig.at(1.0, "set S vel 9").play_to(5.0);
    let slow = rig.trials.recv().unwrap();
    assert!(!slow.is_cancelled());
    assert!(rig.midi().contains(&"2 90 3c 09".to_owned()));
    rig.save("S -> D4 _");
    rig.is_reader_busy = false;
    assert!(slow.is_cancelled());
    assert_eq!(rig.heard(9.0), "0 C4 | 2 C4 | 4 C4 | 6 C4 | 8 D4");
}

#[test]
fn runaways_are_refused_while_the_music_goes_on() {
    let thousand = format!("{{1, {}}}", "X ".repeat(1000));
    for (text, complaint) in [
        ("S -> C4 S".to_owned(), "rewrites"),
        ("@mode:sub\nS -> X\nX -> X X".to_owned(), "rewrites"),
        ("S -> lambda".to_owned(), "no time"),
        (format!("S -> {thousand}\nX -> {}", "C4 ".repeat(1000)), "more than can be played"),
    ] {
        let mut rig = Rig::scene("S -> C4 _");
        rig.save(text);
        assert_eq!(rig.heard(5.0), "0 C4 | 2 C4 | 4 C4", "{}", rig.status().error);
        assert!(rig.status().error.contains(complaint), "{}", rig.status().error);
    }
}

/// Every piece of the project, and each grammar and data file in the folder that `BPD_SCORES` names.
#[test]
fn live_play_sends_what_a_file_holds_for_every_score() {
    let own =
        ["../../grammars", "../../scenes"].map(|folder| std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join(folder));
    let folders = std::env::var_os("BPD_SCORES").map_or(own.to_vec(), |folder| vec![folder.into()]);
    let paths = folders.iter().flat_map(|folder| std::fs::read_dir(folder).unwrap()).map(|entry| entry.unwrap().path());
    let is_score = |name: &str| {
        ["-gr.", "-da."].iter().any(|start| name.starts_with(start))
            || name.ends_with(".bpda")
            || name.ends_with(".bps")
    };
    let scores: Vec<_> = paths.filter(|path| is_score(path.file_name().unwrap().to_str().unwrap())).collect();
    assert!(scores.len() >= 5);
    for path in scores {
        let mut rig = Rig::playing(&path, super::plan_of_items(2));
        while !rig.is_finished() {
            rig.play_for(10.0);
        }
        assert!(rig.midi() == rig.midi_of_file(2), "{path:?}");
        assert_eq!(rig.status().late, 0, "{path:?}");
        assert!(!rig.attack_beats().is_empty(), "{path:?}");
    }
}

#[test]
fn eight_hours_with_5000_reloads_leave_nothing_behind() {
    let mut rig = Rig::scene("S -> C4");
    rig.remembers = false;
    rig.lookahead = 2.0;
    let mut held = Vec::new();
    for reload in 0..5000 {
        rig.save(format!("@voices A V{reload}\nA -> {{4, C4 D4}}\n[n<9] V{reload} -> {{3, E4 F4 G4}}"));
        rig.at(rig.now + 5.76, &format!("flag n {}", reload % 5));
        if reload % 1000 == 999 {
            held.push(super::real_time::bytes_held());
        }
    }
    assert!(rig.status().error.is_empty());
    assert!(rig.status().item > 7000);
    assert!(held[4] - held[0] < 20_000, "{held:?}");
}
