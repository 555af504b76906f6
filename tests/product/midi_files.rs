//! What a DAW finds in a MIDI file: its resolution, its bars, its tempo marks and its tracks.

use midly::{MetaMessage, MidiMessage, Smf, Timing, TrackEventKind};

use crate::rendering::{midi_notes, render};

/// Each event is given with its place in quarter notes.
#[derive(Default)]
struct Outline {
    ticks_a_quarter: u16,
    last_tick: u64,
    /// In quarter notes a minute.
    tempos: Vec<(f64, f64)>,
    meters: Vec<(f64, String)>,
    /// The name of each track, and how many notes it has.
    tracks: Vec<(String, usize)>,
}

fn outline(name: &str, text: &str) -> Outline {
    let bytes = render(name, text, "out.mid").read("out.mid");
    let file = Smf::parse(&bytes).unwrap();
    let Timing::Metrical(ticks) = file.header.timing else { panic!("not in beats") };
    let mut outline = Outline { ticks_a_quarter: ticks.as_int(), ..Outline::default() };
    for track in &file.tracks {
        let mut tick = 0;
        for event in track {
            tick += u64::from(event.delta.as_int());
            let place = tick as f64 / f64::from(ticks.as_int());
            match event.kind {
                TrackEventKind::Meta(MetaMessage::Tempo(micros)) => {
                    outline.tempos.push((place, (6e7 / f64::from(micros.as_int())).round()));
                }
                TrackEventKind::Meta(MetaMessage::TimeSignature(count, unit, ..)) => {
                    outline.meters.push((place, format!("{count}/{}", 1 << unit)));
                }
                TrackEventKind::Meta(MetaMessage::TrackName(name)) => {
                    outline.tracks.push((String::from_utf8_lossy(name).into(), 0));
                }
                TrackEventKind::Midi { message: MidiMessage::NoteOn { .. }, .. } => {
                    outline.tracks.last_mut().unwrap().1 += 1;
                }
                _ => {}
            }
        }
        outline.last_tick = outline.last_tick.max(tick);
    }
    outline
}

fn tracks(name: &str, text: &str) -> Vec<String> {
    outline(name, text).tracks.iter().map(|(name, notes)| format!("{name}: {notes}")).collect()
}

#[test]
fn the_meter_is_the_written_one() {
    for meter in ["4/4", "3/4", "6/8", "7/8", "2/2", "12/8"] {
        let file = outline("a.bps", &format!("@mm:150\n@meter:{meter}\nS -> C4"));
        assert_eq!(file.meters, [(0.0, meter.to_owned())]);
        assert_eq!(file.tempos, [(0.0, 150.0)]);
    }
}

#[test]
fn a_tempo_that_holds_for_whole_bars_is_a_tempo_mark() {
    let text = "C4 C4 C4 C4 _tempo(2) D4 D4 D4 D4 D4 D4 D4 D4 _tempo(1/2) E4 E4 E4 E4";
    assert_eq!(outline("a.bpda", text).tempos, [(0.0, 60.0), (4.0, 120.0), (12.0, 30.0)]);
    let onsets: Vec<f64> = midi_notes("a.bpda", text).iter().filter(|note| note.3 > 0).map(|note| note.0).collect();
    assert_eq!(onsets[3..], [3.0, 4.0, 4.5, 5.0, 5.5, 6.0, 6.5, 7.0, 7.5, 8.0, 10.0, 12.0, 14.0]);
}

#[test]
fn a_tempo_within_a_bar_only_makes_shorter_notes() {
    assert_eq!(outline("a.bpda", "C4 {_tempo(2) D4 D4} C4 C4 C4 C4 C4 C4").tempos, [(0.0, 60.0)]);
}

#[test]
fn the_measures_of_an_imported_score_are_its_bars() {
    let file = outline("a.bpda", "{_tempo(2) {1, C4}} {_tempo(2) {3, D4}} {_tempo(2) {3, E4}} {_tempo(1) {3, F4}}");
    assert_eq!(file.meters, [(0.0, "1/4".to_owned()), (1.0, "3/4".to_owned())]);
    assert_eq!(file.tempos, [(0.0, 120.0), (7.0, 60.0)]);
}

#[test]
fn each_actor_voice_and_part_has_a_named_track() {
    let actors = "@actor lead alphabet:western transport:midi(ch:3)\n@actor bass alphabet:western transport:midi(ch:3)
S -> lead.C4 lead.D4 bass.C2";
    assert_eq!(tracks("set.bps", actors), ["set.bps: 0", "lead: 2", "bass: 1"]);
    assert_eq!(tracks("a.bpda", "{_part(1) C4 D4, _part(2) E4}")[1..], ["Part 1: 2", "Part 2: 1"]);
    assert_eq!(tracks("a.bpda", "C4 _chan(5) D4")[1..], ["Channel 1: 1", "Channel 5: 1"]);
    assert_eq!(tracks("a.bps", "@voices High Low\nHigh -> C5 D5\nLow -> C3 _")[1..], ["High: 2", "Low: 1"]);
}

/// Or else a player that merges the tracks would end one part's note with the other's note-off.
#[test]
fn parts_on_one_channel_share_its_keys_and_actors_do_not() {
    assert_eq!(tracks("a.bpda", "{_part(1) C4 D4, _part(2) C4 E4}")[1..], ["Part 1: 2", "Part 2: 1"]);
    assert_eq!(tracks("a.bpda", "{_part(1) C4 _ _, _part(2) - C4 -}")[1..], ["Part 1: 1", "Part 2: 1"]);
    assert_eq!(tracks("a.bps", "@voices High Low\nHigh -> C4\nLow -> C4")[1..], ["High: 1", "Low: 1"]);
}

#[test]
fn a_tuned_instrument_is_one_track() {
    let scene = "@actor harp alphabet:western transport:midi\nS -> {C4(detune:10), E4(detune:-14), G4(detune:2)}";
    assert_eq!(tracks("a.bps", scene)[1..], ["harp: 3"]);
}

#[test]
fn the_resolution_is_the_usual_one_where_that_is_exact() {
    assert_eq!(outline("a.bpda", "{1, C4 D4 E4} {1, C4 D4 E4 F4 G4}").ticks_a_quarter, 960);
    assert_eq!(outline("a.bpda", "{1, C4 D4 E4 F4 G4 A4 B4}").ticks_a_quarter, 15_360);
}

/// pretty_midi takes a file of ten million ticks for a damaged one.
#[test]
fn a_long_file_has_no_more_ticks_than_common_readers_take() {
    for text in ["{1, C4 D4 E4 F4 G4 A4 B4} 3000 C4", "C4 20000 C4"] {
        assert!(outline("a.bpda", text).last_tick < 10_000_000, "{text}");
    }
}
