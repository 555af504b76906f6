//! Signals: their values, and how outputs follow them.

use super::{key, numbers, played, rendered};
use crate::sound::{amplitude, read_wav};
use crate::support::Folder;

#[test]
fn a_pattern_takes_the_shorthands_of_notes() {
    assert_eq!(
        numbers("S -> {C4!6 (vel~{10 _ - 20!2 <30 40>})} (vel:99)", 2, "vel")[5..],
        [30.0, 10.0, 10.0, 99.0, 20.0, 20.0, 40.0]
    );
    assert_eq!(numbers("S -> C4!8:4 (vel~{{10 20}:1 90(1,2):1})", 1, "vel"), [10.0, 20.0, 90.0, 64.0].repeat(2));
    assert_eq!(numbers("S -> C4 (vel~<10 20>:2)", 5, "vel"), [10.0, 10.0, 20.0, 20.0, 10.0]);
    assert_eq!(numbers("S -> C4!7:1 (vel~{1 2 3 4 5 6 7}:1)", 3, "vel"), [1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0].repeat(3));
}

#[test]
fn a_pattern_may_hold_words() {
    let keys: Vec<f64> = played("@key:C\nS -> ^3 (key~<D \"F dorian\" minor>)", 3).iter().flatten().map(key).collect();
    assert_eq!(keys, [66.0, 68.0, 63.0]);
}

#[test]
fn an_inner_value_replaces_a_signal_unless_values_add_up() {
    assert_eq!(numbers("S -> C4 C4(vel:5) (vel~{10 20})", 1, "vel"), [10.0, 5.0]);
    let keys: Vec<f64> = played("@key:C\nS -> C4(transpose:12) ^1(step:1) (transpose~{1 0}, step~{0 2})", 1)[0]
        .iter()
        .map(key)
        .collect();
    assert_eq!(keys, [73.0, 65.0]);
}

#[test]
fn a_key_that_takes_whole_numbers_rounds() {
    assert_eq!(numbers("S -> C4!3 (vel~saw(10,20,3))", 1, "vel"), [10.0, 13.0, 17.0]);
    assert_eq!(numbers("S -> C4!3 (filter~saw(100,200,3))", 1, "filter"), [100.0, 133.333, 166.667]);
}

#[test]
fn each_note_of_an_arpeggio_reads_at_its_own_onset() {
    assert_eq!(numbers("a: C4'maj:3[arp:down] (vel~{10 20 30})", 1, "vel"), [10.0, 20.0, 30.0]);
}

#[test]
fn a_named_signal_is_the_same_in_lanes_of_any_length() {
    let counter = "@carry:flags\nfirst: -:3 [n+7]\n";
    for signal in ["rand(1,127)", "noise(1,127,2)", "{10 | 20 | 30 | 40}", "<10 20 30>", "[n]"] {
        let text = format!("{counter}@signal x = {signal}\na: C4 (vel~x)\nb: E4!5 (vel~x)");
        let events = rendered(&[("a.bps", &text)], ["--beats", "20"]);
        let of = |symbol: &str| -> Vec<i64> {
            events
                .iter()
                .filter(|event| event["symbol"] == symbol)
                .map(|event| event["params"]["vel"].as_i64().unwrap())
                .collect()
        };
        assert_eq!(of("C4"), of("E4"), "{signal}");
        assert!(of("C4").windows(2).any(|pair| pair[0] != pair[1]), "{signal}");
        match signal {
            "<10 20 30>" => assert_eq!(of("C4")[3..5], [10, 20]),
            "[n]" => assert_eq!(of("C4")[2..7], [7, 14, 14, 14, 21]),
            _ => {}
        }
    }
}

#[test]
fn the_filter_of_a_held_note_follows_a_curve_across_items() {
    let folder = Folder::with(&[("a.bps", "a: A2:2 (wave:sawtooth, filter~saw(200,4000,4))")]);
    folder.output(&["render", "a.bps", "-o", "a.wav", "--beats", "4"]);
    let samples = read_wav(&folder.path("a.wav"));
    // A low-pass of two poles with a Q of 1, at 200 + 950 Hz for each second.
    for second in [0.5, 1.0, 1.5, 2.5, 3.0] {
        let window = &samples[(second * 48_000.0) as usize..][..4800];
        let brightness = 20.0 * amplitude(window, 2200.0) / amplitude(window, 110.0);
        let ratio: f64 = 2200.0 / (200.0 + 950.0 * (second + 0.05));
        let expected = ((1.0 - ratio * ratio).powi(2) + ratio * ratio).sqrt().recip();
        assert!((brightness / expected - 1.0).abs() < 0.1, "{second}: {brightness} for {expected}");
    }
}

#[test]
fn midi_follows_a_curve_and_holds_a_pattern() {
    let pans = |signal: &str| {
        let folder = Folder::with(&[("a.bps", &format!("a: C4:2 (pan~{signal})"))]);
        folder.output(&["render", "a.bps", "-o", "a.mid"]);
        let pan =
            |event: &midly::TrackEvent| match event.kind {
                midly::TrackEventKind::Midi {
                    message: midly::MidiMessage::Controller { controller, value }, ..
                } if controller == 10 => Some(value.as_int()),
                _ => None,
            };
        midly::Smf::parse(&folder.read("a.mid")).unwrap().tracks.iter().flatten().filter_map(pan).collect::<Vec<u8>>()
    };
    let swept = pans("tri(0,120,2)");
    assert!(swept.len() > 60, "{swept:?}");
    assert!((118..=120).contains(swept.iter().max().unwrap()), "{swept:?}");
    assert_eq!(pans("{30 90}"), [30]);
}
