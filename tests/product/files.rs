//! The files around a piece, and the many ways in which a text can be saved.

use crate::support::Folder;

/// Each is a piece with its companions. Every file has a letter beyond ASCII.
const PIECES: [&[(&str, &str)]; 2] = [
    &[
        (
            "-gr.été",
            "-al.x\n-se.x\n-gl.x\n-cs.x\nRND\n<5> S --> 'été' X * (= a) Kick _scale(penta,0) ding4 /n = 2/\n/n - 1/ X --> do3 X\nX --> {a, re3}",
        ),
        ("-al.x", "// déjà\n*\na --> b"),
        (
            "-se.x",
            "{\n\"header\": \"été\",\n\"NoteConvention\": {\"value\": \"1\"},\n\"Qclock\": {\"value\": \"2\"}\n}",
        ),
        ("-gl.x", "[été] Kick --> do1"),
        ("-cs.x", "// été\n_begin tables\n_end tables\n-to.x"),
        ("-to.x", "// été\n_begin tables\n\"penta\"\n/ding dong ding/\nf2 0 128 -51 2 2 300 60 1 1.5 2\n_end tables"),
    ],
    &[(
        "été.bps",
        "// été\n@mm:90\n@actor a alphabet:western transport:midi(ch:2)\n[n==0] S -> { X,\nE4 } (vel:80)\nX -> C4 [weight:30]\nX -> D4 [n+1]",
    )],
];

fn events(files: &[(&str, &str)], save: impl Fn(&str) -> Vec<u8>) -> String {
    let folder = Folder::with(&[]);
    for (name, text) in files.iter() {
        folder.write(name, save(text));
    }
    let ran = folder.bpd(&["render", files[0].0, "-o", "out.jsonl", "--seed", "1"]);
    assert_eq!((ran.status, ran.err.as_str()), (0, ""));
    String::from_utf8(folder.read("out.jsonl")).unwrap()
}

#[test]
fn however_the_files_are_saved_the_music_is_the_same() {
    type Save = fn(&str) -> Vec<u8>;
    let ways: [(&str, Save); 12] = [
        ("a last newline", |text| format!("{text}\n").into()),
        ("CR LF", |text| text.replace('\n', "\r\n").into()),
        ("CR", |text| text.replace('\n', "\r").into()),
        ("a BOM", |text| format!("\u{feff}{text}").into()),
        ("UTF-16LE", |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect()),
        ("UTF-16BE", |text| text.encode_utf16().flat_map(u16::to_be_bytes).collect()),
        ("Latin-1", |text| encoding_rs::WINDOWS_1252.encode(text).0.into()),
        ("MacRoman", |text| encoding_rs::MACINTOSH.encode(text).0.into()),
        ("tabs", |text| text.replace(' ', "\t").into()),
        ("no-break spaces", |text| text.replace(' ', "\u{a0}").into()),
        ("blank lines", |text| format!("\n{}", text.replace('\n', "\n \n")).into()),
        ("indented lines", |text| format!("  {}", text.replace('\n', " \n\t ")).into()),
    ];
    for files in PIECES {
        let plain = events(files, |text| text.into());
        assert!(plain.lines().count() >= 2);
        for (name, save) in ways.iter() {
            assert_eq!(events(files, save), plain, "{name}");
        }
    }
}

#[test]
fn a_grammar_of_bp2_is_read_from_its_web_page() {
    let page = "<HTML><HEAD><TITLE>x</TITLE></HEAD><BODY>V.2.5<BR>Date: Lun<BR>S --&gt; C4 &#8226; ¬<BR>X<BR>&lt;&#131;&gt; X --&gt; D4<BR>X --&gt; E4</BODY></HTML>";
    assert_eq!(Folder::with(&[("-gr.old", page)]).output(&["derive", "-gr.old"]), "C4 . D4\n");
}

#[test]
fn old_settings_are_read_by_their_lines() {
    for switches in [25, 28] {
        let mut lines = vec!["0".to_owned(); 22 + switches];
        for (line, value) in [(9, 1), (10, 1), (11, 4), (12, switches), (22 + switches, 2)] {
            lines[line - 1] = format!("{value} // a comment");
        }
        let events = events(&[("-da.x", "-se.x\nre4"), ("-se.x", &lines.join("\r"))], |text| text.into());
        assert!(events.starts_with(r#"{"start":0,"duration":0.25,"symbol":"re4","hz":293.66"#), "{events}");
    }
}

#[test]
fn companions_are_sought_beside_then_in_resource_folders_then_on_the_path() {
    let scale = |hz| format!("_begin tables\n\"s\"\nf2 0 128 -51 1 2 {hz} 60 1 2\n_end tables");
    let folder = Folder::with(&[
        ("work/-da.x", "-to.x\n_scale(s,0) C4"),
        ("work/config.toml", "files.search_path = ['../far']"),
    ]);
    for (path, hz) in [("far/-to.x", 100), ("tonality_resources/-to.x", 200), ("work/-to.x", 300)] {
        folder.write(path, scale(hz));
        folder.output(&["render", "work/-da.x", "-o", "out.jsonl"]);
        assert!(String::from_utf8(folder.read("out.jsonl")).unwrap().contains(&format!("\"hz\":{hz},")), "{path}");
    }
}

#[test]
fn a_fault_in_a_companion_is_placed_in_that_file() {
    let faults = [
        ("-al.x", "a\nb c-d", "2:3"),
        ("-se.x", "{\n\"Qclock\": }", "2:11"),
        ("-gl.x", "X --> C4\nX --> D4", "2:1"),
        ("-to.x", "_begin tables\nf2 0 128 -51 2 2 0 60 1 1.5", "2:1"),
        ("-so.x", "84\n1\n64\n1\nname\nmany", "6:1"),
    ];
    for (name, text, place) in faults {
        let ran = Folder::with(&[("-gr.x", &format!("{name}\nS --> C4")), (name, text)]).bpd(&["check", "-gr.x"]);
        assert_eq!(ran.status, 1, "{}", ran.err);
        assert!(ran.err.contains(&format!("{name}:{place}")), "{}", ran.err);
    }
}
