//! Child scenes, a user's library, CV objects, and the scenes that come with bpd.

use bpd::{Piece, Value};

use crate::sound::{amplitude, read_wav};
use crate::support::{Folder, notes, project, short};

fn items(files: &[(&str, &str)], count: usize) -> Vec<String> {
    let folder = Folder::with(files);
    let piece = Piece::open(folder.path(files[0].0)).unwrap_or_else(|report| panic!("{report}"));
    let spell = |note: &bpd::Note| format!("{} {} {}", short(note.start), note.symbol, note.hz.unwrap_or(0.0).round());
    piece
        .items(1)
        .take(count)
        .map(|item| item.unwrap().notes().unwrap().iter().map(spell).collect::<Vec<_>>().join(", "))
        .collect()
}

fn refusal(files: &[(&str, &str)]) -> String {
    let ran = Folder::with(files).bpd(&["render", files[0].0, "-o", "out.jsonl"]);
    assert_eq!(ran.status, 1, "{}", ran.err);
    ran.err
}

#[test]
fn children_nest_and_only_exposed_flags_reach_the_parent() {
    let files = [
        ("a.bps", "@scene b \"sub/b.bps\"\nS -> X b _\n[seen==0] X -> C4\n[seen>0] [own==0] X -> D4"),
        ("sub/b.bps", "@scene c \"c.bps\"\n@expose [seen]\nS -> c G4 [seen+1] [own=1]"),
        ("sub/c.bps", "@mm:200\n[own==1] S -> A4 A5"),
    ];
    assert_eq!(
        items(&files, 2),
        ["0 C4 262, 1 A4 440, 1.5 A5 880, 2 G4 392", "0 D4 294, 1 A4 440, 1.5 A5 880, 2 G4 392"]
    );
}

#[test]
fn cycles_and_swarms_of_children_are_errors() {
    let cycle = refusal(&[("a.bps", "@scene b \"b.bps\"\nS -> b"), ("b.bps", "\n@scene a \"./a.bps\"\nS -> a")]);
    assert!(cycle.contains("b.bps:2:"), "{cycle}");
    assert!(cycle.contains("child of itself"), "{cycle}");
    let many = |next: &str| format!("@scene x \"{next}\"\nS -> {}", "x ".repeat(300));
    let swarm = refusal(&[
        ("a.bps", &many("b.bps")),
        ("b.bps", &many("c.bps")),
        ("c.bps", &many("d.bps")),
        ("d.bps", "S -> C4"),
    ]);
    assert!(swarm.contains("`rewrites`"), "{swarm}");
}

#[test]
fn a_library_beside_the_scene_adds_an_alphabet_and_a_tuning() {
    let library = "[alphabet.bells]\nnotes = \"ding dong\"\n[tuning.fifths]\nratios = \"1 3/2\"\nreference = { note = 0, hz = 300 }";
    let scene = ("a.bps", "@actor a alphabet:bells scale:fifths\nS -> ding dong ding5");
    assert_eq!(items(&[scene, ("library.toml", library)], 1), ["0 ding 300, 1 dong 450, 2 ding5 600"]);
    assert!(refusal(&[scene, ("library.toml", &library.replace("3/2", "x"))]).contains("library.toml:3:2"));
}

#[test]
fn a_ramp_sweeps_the_filter_of_a_held_note_smoothly() {
    let folder = Folder::with(&[("a.bps", "up(filter, audio) = filter.ramp(0, 1)\nS -> {4, A2(wave:sawtooth), up}")]);
    folder.output(&["render", "a.bps", "-o", "a.wav"]);
    let samples = read_wav(&folder.path("a.wav"));
    let brightness = |second: f64| {
        let window = &samples[(second * 48_000.0) as usize..][..4800];
        20.0 * amplitude(window, 2200.0) / amplitude(window, 110.0)
    };
    // A low-pass of two poles with a Q of 1, at 200 + 950 Hz for each second.
    for second in [0.5, 1.0, 1.5, 2.0, 3.0] {
        let ratio: f64 = 2200.0 / (200.0 + 950.0 * (second + 0.05));
        let expected = ((1.0 - ratio * ratio).powi(2) + ratio * ratio).sqrt().recip();
        assert!((brightness(second) / expected - 1.0).abs() < 0.1, "{second}: {} for {expected}", brightness(second));
    }
}

#[test]
fn a_cv_object_moves_only_its_own_transport_and_is_thinned_on_midi() {
    let scene = "@actor a alphabet:western transport:midi\n@actor b alphabet:solfege transport:audio
swing(pan, midi) = filter.lfo(2, 1)\nS -> {2, C4, do4, swing}";
    let folder = Folder::with(&[("a.bps", scene)]);
    folder.output(&["render", "a.bps", "-o", "a.mid"]);
    let file = folder.read("a.mid");
    let pan = |event: &midly::TrackEvent| match event.kind {
        midly::TrackEventKind::Midi { message: midly::MidiMessage::Controller { controller, value }, .. }
            if controller == 10 =>
        {
            Some(value.as_int())
        }
        _ => None,
    };
    let pans: Vec<u8> = midly::Smf::parse(&file).unwrap().tracks.iter().flatten().filter_map(pan).collect();
    assert!((60..=104).contains(&pans.len()), "{pans:?}");
    assert!(pans.iter().any(|pan| *pan < 4), "{pans:?}");
    assert!(pans.iter().any(|pan| *pan > 124), "{pans:?}");
    let velocities = notes("rise(vel, audio) = `(t, dur) => t / dur`\nS -> {- C4 C4 -, rise}");
    assert_eq!([&velocities[1].params[0].1, &velocities[2].params[0].1], [&Value::Number(32.0), &Value::Number(64.0)]);
}

#[test]
fn every_scene_that_comes_with_bpd_plays_without_a_warning() {
    let paths = std::fs::read_dir(project("scenes")).unwrap().map(|entry| entry.unwrap().path());
    let scenes: Vec<_> = paths.filter(|path| path.extension().is_some_and(|suffix| suffix == "bps")).collect();
    assert!(scenes.len() >= 8);
    for path in scenes {
        let piece = Piece::open(&path).unwrap_or_else(|report| panic!("{report}"));
        assert!(piece.warnings().is_empty(), "{}", piece.warnings());
        assert!(crate::support::note_counts(&piece, 1, 4).iter().all(|count| *count > 8), "{path:?}");
    }
}

#[test]
fn a_parents_cv_object_moves_its_childs_notes() {
    let parent = "@scene v \"v.bps\"\nw(filter, audio) = filter.ramp(300, 1300)\nS -> {- v, w}";
    let folder = Folder::with(&[("a.bps", parent), ("v.bps", "S -> E4")]);
    let piece = Piece::open(folder.path("a.bps")).unwrap();
    let played = piece.items(1).next().unwrap().unwrap().notes().unwrap();
    assert_eq!(played[1].params.last(), Some(&("filter".to_owned(), Value::Number(800.0))));
}

#[test]
fn keys_of_a_tuning_that_would_have_no_effect_are_refused() {
    for keys in ["equal = 12\nsteps = [0, 1]", "like = \"western_just\"\nperiod = 3"] {
        assert!(refusal(&[("a.bps", "S -> C4"), ("library.toml", &format!("[tuning.x]\n{keys}"))]).contains("`steps`"));
    }
}
