//! Each effect of a chain.

use rand::{RngExt, SeedableRng};

use super::*;
use crate::sound::{onsets, peak, pitch, rms};
use bpd_core::effect::EffectKind;

fn through(chain: &str, hz: f64) -> f64 {
    response(hz, "", &format!("@fx a = {chain}"))
}

#[test]
fn the_filters_have_two_poles() {
    for (chain, hz, expected) in [
        ("lpf(250)", 60.0, 0.0),
        ("lpf(250)", 250.0, -3.0),
        ("lpf(250)", 1000.0, -24.1),
        ("lpf(250)", 2000.0, -36.2),
        ("lpf(250, 4)", 250.0, 12.0),
        ("hpf(hz:2000)", 500.0, -24.2),
        ("hpf(hz:2000)", 250.0, -36.2),
        ("bpf(500, q:2)", 500.0, 0.0),
        ("bpf(500, q:2)", 1000.0, -10.0),
        ("bpf(500, q:2)", 125.0, -17.6),
    ] {
        assert_near(through(chain, hz), expected, 0.15);
    }
}

#[test]
fn the_equaliser_moves_each_band_alone_and_gain_all() {
    for (hz, expected) in [(60.0, 6.0), (950.0, -3.0), (14_000.0, -12.0)] {
        assert_near(through("eq(6, -3, high:-12)", hz), expected, 0.2);
        assert_near(through("gain(-7)", hz), -7.0, 0.01);
    }
    for hz in [250.0, 3500.0] {
        assert_near(through("eq", hz), 0.0, 0.02);
    }
}

#[test]
fn crush_rounds_and_holds() {
    let samples = left(&sine(110.0, "vel:127", "@fx a = crush(5, 4000)"));
    let middle = part(&samples, 1.0, 1.5);
    assert!(middle.iter().all(|sample| (sample * 16.0 - (sample * 16.0).round()).abs() < 1e-4));
    let steps: Vec<usize> = (1..middle.len()).filter(|at| middle[*at] != middle[at - 1]).collect();
    assert!(steps.len() > 100 && steps.iter().all(|at| at % 12 == steps[0] % 12));
}

#[test]
fn a_chorus_wavers_in_pitch_and_a_phaser_has_notches() {
    let double = left(&sine(2000.0, "", "@fx a = chorus(rate:1, depth:1, mix:1)"));
    // The delay swings by 6 ms, so at its steepest it changes by 2 pi times 6 ms a second.
    assert_near(pitch(part(&double, 0.49, 0.51)), 2000.0 * (1.0 + TAU * 0.006), 2.0);
    assert_near(pitch(part(&double, 0.99, 1.01)), 2000.0 * (1.0 - TAU * 0.006), 2.0);
    // Four all-pass filters at 800 Hz turn the phase by half a cycle at 800 times the tangent of an eighth of pi.
    assert!(through("phaser(depth:0)", 332.0) < -40.0);
    assert_near(through("phaser(depth:0)", 800.0), 0.0, 0.05);
    let levels: Vec<f32> =
        part(&left(&sine(800.0, "", "@fx a = phaser(1, 1)")), 0.5, 1.5).chunks(240).map(peak).collect();
    assert!(levels.iter().any(|level| *level < 0.1 * peak(&levels)));
}

#[test]
fn each_echo_has_the_level_of_the_mix_times_a_power_of_the_feedback() {
    let samples = left("@mm:90\n@fx a = delay(beats:3/4, feedback:0.6, mix:0.5)\na: A4:1/4(wave:sine)");
    let level = |echo: i32| f64::from(peak(part(&samples, f64::from(echo) * 0.5, f64::from(echo) * 0.5 + 0.3)));
    assert_eq!(part(&samples, 0.0, 0.16), part(&left("@mm:90\na: A4:1/4(wave:sine)"), 0.0, 0.16));
    assert_eq!(onsets(&samples)[1].div_euclid(1000), 24);
    for echo in 1..=6 {
        assert_near(level(echo) / level(0), 0.5 * 0.6_f64.powi(echo - 1), 0.001);
    }
    let dulled = left("@a4:4000\n@fx a = delay(1, 0.5, 1, tone:4000)\na: A4:1/2(wave:sine)");
    assert_near(decibels(peak(part(&dulled, 1.0, 1.5)) / peak(part(&dulled, 0.0, 0.5))), -3.0, 0.2);
}

#[test]
fn a_hall_falls_60_decibels_in_its_seconds() {
    let burst = "C4:1/8(noise:1, filter:1500, reverb:1)";
    for (chain, seconds) in [("a = reverb(1)", 1.0), ("a = reverb(seconds:6, mix:1)", 6.0), ("reverb = reverb(4)", 4.0)]
    {
        let send = if chain.starts_with('a') { "(reverb:0)" } else { "" };
        let samples = left(&format!("@fx {chain}\na: {burst}{send}"));
        let level = |share: f64| rms(part(&samples, 0.2 + share * seconds, 0.2 + (share + 0.15) * seconds));
        assert_near(decibels(level(0.5) / level(0.0)), -30.0, 2.0);
    }
    let hiss =
        |damp: f64| rms(part(&left(&format!("@fx a = reverb(3, 1, {damp}) hpf(4000)\na: hat(reverb:0):2")), 0.8, 1.0));
    assert!(hiss(0.8) < 0.1 * hiss(0.0));
}

#[test]
fn a_compressor_divides_what_is_above_its_threshold_by_its_ratio() {
    let level = |values, header| decibels(peak(part(&left(&sine(1000.0, values, header)), 1.0, 1.5)));
    let loud = level("vel:127", "");
    assert_near(level("vel:127", "@fx a = compress(-30)"), -30.0 + (loud + 30.0) / 4.0, 0.1);
    assert_near(level("vel:127", "@fx master = compress(-24, ratio:2)"), -24.0 + (loud + 24.0) / 2.0, 0.1);
    assert_near(level("vel:10", "@fx a = compress(-30)"), level("vel:10", ""), 0.01);
    let slow = left(&sine(1000.0, "vel:127, attack:1", "@fx a = compress(-30, 100, attack:200)"));
    assert_near(decibels(peak(part(&slow, 0.199, 0.201))), -30.0 - decibels(1.0 - (-1.0_f64).exp()), 0.3);
}

#[test]
fn a_duck_dips_at_each_onset_wherever_that_is_sent_and_returns_evenly_in_decibels() {
    for by in ["beat", "silent", "kick"] {
        let header = format!(
            "@actor silent alphabet:kit sounds:kit transport:midi\n@fx a = duck(by:{by}, db:20, release:400)\nbeat: - kick(level:-90)"
        );
        let samples = left(&sine(4000.0, "", &header));
        let level = |time: f64| decibels(peak(part(&samples, time, time + 0.0005)) / peak(part(&samples, 0.5, 0.6)));
        for (time, expected) in [(0.999, 0.0), (1.005, -20.0), (1.104, -15.0), (1.204, -10.0), (1.41, 0.0)] {
            assert_near(level(time), expected, 0.25);
        }
    }
}

#[test]
fn an_argument_follows_every_kind_of_signal_without_a_click() {
    for (signal, expected) in [("saw(0,-40,2)", -25.0), ("{0 -25}", -25.0), ("{-9 -}", 0.0), ("[low]", 3.0)] {
        let samples = left(&format!("@fx a = gain(db~{signal})\na: A3:2 (wave:sine) [low=3]"));
        let plain = peak(&left("a: A3:2 (wave:sine)"));
        assert_near(decibels(peak(part(&samples, 1.25, 1.255)) / plain), expected, 0.3);
        assert!(sharpest(part(&samples, 0.1, 1.8)) < 0.005, "{signal}");
    }
}

#[test]
fn no_argument_clicks_when_it_is_stepped() {
    // Crush makes steps on purpose.
    for kind in EffectKind::all().filter(|kind| *kind != EffectKind::Crush) {
        for argument in kind.arguments() {
            let (least, most) = (argument.range.least, argument.range.most);
            let needed = match (kind.arguments()[0].name, argument.name) {
                _ if kind == EffectKind::Duck => "by:b, ",
                ("hz", "q") => "300, ",
                _ => "",
            };
            let chain = format!("{}({needed}{}~{{{least} {most}}}:1/2)", kind.name(), argument.name);
            let samples = left(&format!("@fx a = {chain}\na: A3:2 (wave:sine, vel:20)\nb: C4(vel:1, level:-90)"));
            // Drive bends a sine sharply by itself.
            let limit = if kind == EffectKind::Drive { 0.02 } else { 0.012 };
            assert!(sharpest(part(&samples, 0.1, 1.8)) < limit, "{chain}: {}", sharpest(part(&samples, 0.1, 1.8)));
        }
    }
}

#[test]
fn no_chain_at_its_extremes_passes_the_limiter_or_stays_there() {
    let kinds: Vec<EffectKind> = EffectKind::all().collect();
    for seed in 0..24 {
        let mut dice = rand_pcg::Pcg64::seed_from_u64(seed);
        let mut chain = || {
            let effect = |dice: &mut rand_pcg::Pcg64| {
                let kind = kinds[dice.random_range(0..kinds.len())];
                let arguments = kind.arguments().iter().map(|argument| {
                    let (least, most) = (argument.range.least, argument.range.most);
                    match dice.random_range(0..4) {
                        0 => format!("{}:{least}", argument.name),
                        1 => format!("{}~square({least},{most},0.05)", argument.name),
                        _ => format!("{}:{most}", argument.name),
                    }
                });
                let by = (kind == EffectKind::Duck).then(|| "by:a".to_owned());
                format!("{}({})", kind.name(), arguments.chain(by).collect::<Vec<_>>().join(", "))
            };
            (0..dice.random_range(1..7)).map(|_| effect(&mut dice)).collect::<Vec<_>>().join(" ")
        };
        let extremes =
            "drive:1, unison:7, spread:1200, fm:32, fmRatio:32, sub:1, noise:1, filter:20000, filterQ:30, filterEnv:10";
        let scene = format!(
            "@mm:480\n@fx a = {}\n@fx delay = {}\n@fx master = {}\na: C1 C8 ({extremes}, level:24, delay:1) ",
            chain(),
            chain(),
            chain()
        );
        let folder = Folder::with(&[("scene.bps", &scene), ("config.toml", "[audio]\nsample_rate = 8000")]);
        folder.output(&["render", "scene.bps", "-o", "out.wav", "--bits", "float"]);
        let samples: Vec<f32> =
            hound::WavReader::open(folder.path("out.wav")).unwrap().into_samples().map(Result::unwrap).collect();
        assert!(samples.iter().all(|sample| sample.abs() <= 0.951), "{scene}");
        let last_seconds = &samples[samples.len().min(2 * 8000 * 55)..];
        assert!(samples.len() < 2 * 8000 * 62 && (last_seconds.is_empty() || rms(last_seconds) < 0.9), "{scene}");
    }
}
