//! The language server: from a real editor, and question by question.

use std::io::{BufReader, Write};
use std::process::{Child, ChildStdout, Stdio};

use lsp_server::{Message, Notification, Request};
use serde_json::{Value, json};

use crate::support::{Folder, Network, project};

#[test]
fn neovim_gets_diagnostics_hovers_and_edits_at_the_right_places_after_any_letters() {
    let scene = "S -> `js: 'é𝄞'` Tune\nTune -> `js: '𝄞'` A4(vel:300) [weight:3]\nTune -> C4 [weight:1]";
    let folder = Folder::with(&[("scene.bps", scene), ("-gr.piece", "RND\nS --> _vel(80) C4 Lost")]);
    let setup = project("editors/neovim/bpd.lua");
    let script = project("tests/product/editor.lua");
    let arguments = ["--headless", "-n", "-i", "NONE", "-u", setup.to_str().unwrap(), "-S", script.to_str().unwrap()];
    let mut nvim = folder.program(&Network::shared(), "nvim", &arguments);
    let output = nvim.output().unwrap();
    let said = String::from_utf8_lossy(&output.stdout);
    let answer = |name: &str| -> Value {
        serde_json::from_str(said.lines().find_map(|line| line.strip_prefix(name)).unwrap_or_else(|| panic!("{said}")))
            .unwrap()
    };
    assert_eq!(answer("outcome"), true);
    assert_eq!(answer("diagnostics")[0][0], "vel:300");
    assert!(answer("hover").as_str().unwrap().contains("440.00 Hz"));
    assert_eq!(answer("definitions"), 2);
    assert_eq!(answer("renamed"), json!(["S -> `js: 'é𝄞'` Air", "Air -> A4 [weight:3]", "Air -> C4 [weight:1]"]));
    assert_eq!(answer("bp3"), json!(["bp3", "`_vel`: a whole number from 0 to 127, or a K parameter"]));
}

struct Editor {
    server: Child,
    answers: BufReader<ChildStdout>,
    folder: Folder,
    uri: String,
    text: String,
}

impl Editor {
    fn open(name: &str, text: &str) -> Self {
        let folder = Folder::with(&[("-al.bols", "dha\nti")]);
        let mut server = folder.command(&["lsp"]).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let (answers, uri) =
            (BufReader::new(server.stdout.take().unwrap()), format!("file://{}", folder.path(name).display()));
        let mut editor = Self { server, answers, folder, uri, text: text.to_owned() };
        editor.request("initialize", json!({ "capabilities": {} }));
        editor.notify("initialized", json!({}));
        editor.notify(
            "textDocument/didOpen",
            json!({ "textDocument": { "uri": editor.uri, "text": text, "version": 1 } }),
        );
        editor
    }

    fn send(&mut self, message: Message) {
        let input = self.server.stdin.as_mut().unwrap();
        message.write(input).and_then(|()| input.flush()).unwrap();
    }

    fn notify(&mut self, method: &str, params: Value) {
        self.send(Notification::new(method.to_owned(), params).into());
    }

    fn receive(&mut self, key: &str) -> Value {
        let messages =
            std::iter::repeat_with(|| json!(Message::read(&mut self.answers).unwrap().expect("the server goes on")));
        messages.into_iter().find(|message| message.get(key).is_some()).unwrap()
    }

    /// The result, or the error's message.
    fn request(&mut self, method: &str, params: Value) -> Value {
        self.send(Request::new(1.into(), method.to_owned(), params).into());
        let answer = self.receive("id");
        answer.get("error").map_or(&answer["result"], |error| &error["message"]).clone()
    }

    fn ask_at(&mut self, method: &str, offset: usize, new_name: &str) -> Value {
        let before: Vec<&str> = self.text[..offset].split('\n').collect();
        let position =
            json!({ "line": before.len() - 1, "character": before[before.len() - 1].encode_utf16().count() });
        self.request(
            &format!("textDocument/{method}"),
            json!({ "textDocument": { "uri": self.uri }, "position": position, "newName": new_name }),
        )
    }

    /// At the first place where the text has `word`.
    fn ask(&mut self, method: &str, word: &str) -> Value {
        self.ask_at(method, self.text.find(word).unwrap(), "")
    }

    fn hover(&mut self, word: &str) -> String {
        self.ask("hover", word)["contents"]["value"].as_str().unwrap_or_default().to_owned()
    }

    fn rename(&mut self, word: &str, name: &str) -> Result<usize, String> {
        let answer = self.ask_at("rename", self.text.find(word).unwrap(), name);
        answer["changes"][&self.uri].as_array().map(Vec::len).ok_or_else(|| answer.to_string())
    }

    fn change(&mut self, text: &str) {
        self.text = text.to_owned();
        self.notify(
            "textDocument/didChange",
            json!({ "textDocument": { "uri": self.uri, "version": 2 }, "contentChanges": [{ "text": text }] }),
        );
    }
}

impl Drop for Editor {
    fn drop(&mut self) {
        self.server.kill().and_then(|()| self.server.wait()).ok();
    }
}

const SCENE: &str = "@actor lead alphabet:western scale:just ins:sitar // é
@macro loud(x) = x(vel:120)
@swing:60(actor:lead)
@map cc:1 -> [energy]
@map cc:2 -> Tune.filter
S -> Tune loud(Tune) lead.E4
Tune -> C4 [weight:3]
Tune -> D4(filter:900) [weight:1]
[energy>1] Tune -> G4 [weight:4]
";
const GRAMMAR: &str = "-al.bols\nRND\nS --> Phrase Phrase /count = 2/\n<30> /count - 1/ Phrase --> dha A4\n<10> Phrase --> ti _chan(2) C4\n";

fn each(list: &Value, key: &str) -> Vec<String> {
    list.as_array().unwrap().iter().map(|entry| entry[key].as_str().unwrap().to_owned()).collect()
}

#[test]
fn hover_gives_pitches_ranges_and_odds() {
    let mut scene = Editor::open("a.bps", SCENE);
    let mut grammar = Editor::open("-gr.a", GRAMMAR);
    for (word, wanted) in [
        ("E4", "key 64 +2 cents, played by `lead`"),
        ("filter:900", "from 0 to 20000 Hz"),
        ("weight:3", "**75%** among 2 rules for `Tune`"),
        ("-> G4", "**50%** among 3 rules for `Tune`, while its guards hold"),
        ("Tune loud", "- 25% `Tune -> D4"),
        ("sitar", "buzzing bridge"),
        ("loud(Tune", "@macro loud(x)"),
    ] {
        assert!(scene.hover(word).contains(wanted), "{word}: {}", scene.hover(word));
    }
    for (word, wanted) in
        [("A4", "key 69, 440.00 Hz"), ("_chan", "from 1 to 16"), ("<30>", "**75%**"), ("dha", "a drum stroke")]
    {
        assert!(grammar.hover(word).contains(wanted), "{word}: {}", grammar.hover(word));
    }
}

#[test]
fn hover_explains_the_live_notation() {
    let text =
        "@key:A3 minor\n@signal up = saw(0,9,4)\nkick: kick!4 rim(3,8):4\ntune: <^3 D3'm7>[every:2] | ^1 (step~up)";
    let mut scene = Editor::open("a.bps", text);
    for (word, wanted) in [
        ("A3 minor", "0, 2, 3, 5, 7, 8, 10 semitones"),
        ("saw", "(low, high, beats)"),
        ("kick:", "The lane `kick`"),
        ("ick!4", "a drum stroke"),
        ("!4", "each derived on its own"),
        (":4\n", "lasts so many beats"),
        ("<^3", "take turns"),
        ("^3", "261.63 Hz"),
        ("m7>", "0, 3, 7, 10 semitones"),
        ("every", "in the last of each"),
        ("| ^1", "One of the alternatives"),
        ("step", "along the scale"),
        ("up)", "@signal up ="),
    ] {
        assert!(scene.hover(word).contains(wanted), "{word}: {}", scene.hover(word));
    }
    assert_eq!(each(&scene.ask("documentSymbol", "up"), "name"), ["up", "kick", "tune"]);
    assert_eq!(scene.rename("up", "rise"), Ok(2));
}

#[test]
fn hover_explains_patches_and_effects() {
    let mut scene = Editor::open("a.bps", "@patch x = reese(noise:0.1)\n@fx a = delay(feedback:0.3)\na: C2(ins:x)");
    for (word, wanted) in [
        ("reese", "saws that beat"),
        ("noise", "white noise"),
        ("delay", "(beats, feedback, mix, tone)"),
        ("feedback", "from 0 to 0.98"),
    ] {
        assert!(scene.hover(word).contains(wanted), "{word}: {}", scene.hover(word));
    }
}

#[test]
fn completion_goes_by_what_stands_before_the_cursor() {
    let scene = [
        ("@", "actor", "Tune"),
        ("@actor b ", "reverb", "Tune"),
        ("@actor b alphabet:sar", "sargam", "vel"),
        ("@actor b alphabet:sargam scale:", "raga_yaman", "sargam"),
        ("gate x:", "lead", "Tune"),
        ("X -> Tu", "Tune", "vel"),
        ("X -> lead.", "A4", "Tune"),
        ("X -> C4(vel:3, fi", "filterQ", "weight"),
        ("X -> C4(ins:", "tanpura", "vel"),
        ("X -> C4 [", "energy", "vel"),
        ("X -> C4(ro", "rotate", "retro"),
        ("@mode:", "random", "vel"),
        ("drums: k", "kick", "vel"),
        ("a: C4'", "C4'maj7", "C4"),
        ("a: ^2'", "2'triad", "C4"),
        ("a: C4[", "every", "vel"),
        ("a: C4[arp:", "updown", "every"),
        ("@key:A3 ", "dorian", "Tune"),
        ("@key:A3\na: C4(", "step", "every"),
        ("@signal slow = <1 2>\na: C4(vel~", "slow", "vel"),
        ("a: C4(vel~", "noise", "Tune"),
        ("a: C4(dr", "drive", "every"),
        ("a: C4(ins:", "supersaw", "vel"),
        ("@patch x = ", "snare", "vel"),
        ("@patch x = pad(", "filterEnv", "vel"),
        ("@fx ", "master", "chorus"),
        ("@fx master = lpf(300) ", "chorus", "hz"),
        ("@fx master = lpf(hz~sine(1,2,3), ", "q", "chorus"),
        ("@actor b transport:", "artnet", "none"),
        ("@alphabet:tabla\nX -> d", "dha", "vel"),
    ];
    let grammar = [
        ("X --> _ve", "_velcont", "Phrase"),
        ("X --> Ph", "Phrase", "_vel"),
        ("X --> t", "ti", "count"),
        ("/c", "count", "ti"),
    ];
    for (name, text, cases) in [("a.bps", SCENE, &scene[..]), ("-gr.a", GRAMMAR, &grammar)] {
        let mut editor = Editor::open(name, text);
        for (typed, wanted, unwanted) in cases {
            editor.change(&format!("{text}{typed}"));
            let labels = each(&editor.ask_at("completion", editor.text.len(), ""), "label");
            assert!(labels.iter().any(|label| label == wanted), "{typed}: {labels:?}");
            assert!(labels.iter().all(|label| label != unwanted), "{typed}: {labels:?}");
        }
    }
}

#[test]
fn renaming_reaches_every_use_and_refuses_what_would_change_the_music() {
    let mut scene = Editor::open("a.bps", SCENE);
    let mut grammar = Editor::open("-gr.a", GRAMMAR);
    assert_eq!(
        ["Tune", "lead", "energy", "loud"].map(|word| scene.rename(word, "Other")),
        [Ok(6), Ok(3), Ok(2), Ok(2)]
    );
    assert_eq!([grammar.rename("Phrase", "Line"), grammar.rename("count", "left")], [Ok(4), Ok(2)]);
    for (word, name) in [
        ("Tune", "S"),
        ("Tune", "A4"),
        ("Tune", "two words"),
        ("Tune", ""),
        ("Tune", "lambda"),
        ("C4", "Other"),
        ("S ->", "Top"),
    ] {
        assert!(scene.rename(word, name).is_err(), "{word} to {name}");
    }
    assert!(grammar.rename("Phrase", "dha").is_err());
    assert!(grammar.rename("dha", "na").is_err());
}

#[test]
fn definitions_references_and_the_outline() {
    let mut scene = Editor::open("a.bps", SCENE);
    let mut grammar = Editor::open("-gr.a", GRAMMAR);
    assert_eq!(each(&scene.ask("documentSymbol", "S"), "name"), ["lead", "loud", "S", "Tune"]);
    assert_eq!(scene.ask("definition", "lead.E4")[0]["range"]["start"], json!({ "line": 0, "character": 7 }));
    assert_eq!(each(&grammar.ask("references", "Phrase"), "uri").len(), 4);
    let found = grammar.ask("definition", "ti ");
    assert_eq!(
        (each(&found, "uri"), &found[0]["range"]["start"]["line"]),
        (vec![format!("file://{}", grammar.folder.path("-al.bols").display())], &json!(1))
    );
}

#[test]
fn semantic_tokens_tell_kinds_of_names_apart() {
    let mut editor = Editor::open("a.bps", "@actor é\r\n@actor a alphabet:western\r\n[n<1] S -> `js: '𝄞'` a.C4 S // é");
    let data: Vec<u64> = serde_json::from_value(editor.ask("semanticTokens/full", "S")["data"].clone()).unwrap();
    let lines: Vec<Vec<u16>> = editor.text.lines().map(|line| line.encode_utf16().collect()).collect();
    let mut line = 0;
    let mut column = 0;
    let mut found = Vec::new();
    for token in data.chunks(5) {
        line += token[0] as usize;
        column = token[1] as usize + if token[0] == 0 { column } else { 0 };
        found.push((String::from_utf16_lossy(&lines[line][column..][..token[2] as usize]), token[3]));
    }
    for (text, kind) in [("n", 6), ("S", 2), ("`js: '𝄞'`", 9), ("a", 4), ("C4", 3), ("// é", 0)] {
        assert!(found.contains(&(text.to_owned(), kind)), "{text}: {found:?}");
    }
}

#[test]
fn a_fault_that_shows_only_in_an_item_comes_after_a_pause() {
    let mut editor = Editor::open("a.bpgr", "ORD\nS --> { C4");
    let published = std::iter::repeat_with(|| editor.receive("params")["params"]["diagnostics"].clone());
    assert_eq!(published.take(2).last().unwrap()[0]["severity"], 1);
}

#[test]
fn no_half_typed_text_and_no_position_breaks_the_server() {
    for name in ["tests/samples/every-node.bps", "tests/samples/every-node.bpgr"] {
        let whole = std::fs::read_to_string(project(name)).unwrap().replacen("C4", "é𝄞\u{a0}C4", 3);
        let mut editor = Editor::open(name.rsplit('/').next().unwrap(), "");
        for (end, _) in whole.char_indices().step_by(7) {
            editor.change(&whole[..end]);
            for (number, method) in
                ["completion", "hover", "definition", "rename", "documentSymbol", "semanticTokens/full"]
                    .iter()
                    .enumerate()
            {
                editor.ask_at(method, whole.floor_char_boundary(end * (6 - number) / 6), "X");
            }
        }
        let beyond = json!({ "textDocument": { "uri": editor.uri }, "position": { "line": 9999, "character": 9999 } });
        assert!(editor.request("textDocument/references", beyond).is_array());
        assert!(editor.request("workspace/unknown", json!({})).as_str().unwrap().contains("does not answer"));
    }
}

#[test]
fn completions_and_man_pages_name_the_commands() {
    let folder = Folder::with(&[]);
    folder.write("bpd.bash", folder.output(&["completions", "bash"]));
    let script = "source bpd.bash; COMP_WORDS=(bpd ctl unm); COMP_CWORD=2; _bpd bpd unm ctl; echo $COMPREPLY";
    assert_eq!(folder.program(&Network::shared(), "bash", &["-c", script]).output().unwrap().stdout, b"unmute\n");
    folder.output(&["man", "pages"]);
    assert!(folder.output(&["man"]).contains("bpd\\-render"));
    assert!(String::from_utf8(folder.read("pages/bpd-run.1")).unwrap().contains("record"));
}

#[test]
fn neovim_sends_the_line_and_the_paragraph_under_the_cursor() {
    let stage = crate::stage::Stage::new("@mm:900\na: C4", &[]);
    stage.folder.write("config.toml", format!("play.control = \"{}\"", stage.control));
    stage.folder.write("draft.txt", "a: (\n\na: D4\na: (\n\nX -> E4\na: X\n\na: (");
    let setup = project("editors/neovim/bpd.lua");
    for (line, command, note) in [("3", "BpdLine", "D4"), ("7", "BpdParagraph", "E4")] {
        let flags = ["--headless", "-n", "-i", "NONE", "-u", setup.to_str().unwrap(), "draft.txt"];
        let steps = ["-c", line, "-c", command, "-c", "qall!"];
        stage.folder.program(&Network::shared(), "nvim", &[&flags[..], &steps].concat()).output().unwrap();
        stage.wait_to_play(note);
    }
}

#[test]
fn hover_on_a_length_points_to_the_index_of_a_sample() {
    assert!(Editor::open("a.bps", "a: kick:3").hover(":3").contains("`bd(n:3)`"));
}

#[test]
fn of_many_quick_changes_to_a_long_text_the_last_is_the_one_that_is_read() {
    let text = |note: u32| format!("S -> C{note}\n{}", "X -> D4 E4 [weight:0]\n".repeat(20_000));
    let mut editor = Editor::open("a.bps", &text(0));
    for note in 1..=8 {
        editor.change(&text(note));
    }
    assert!(editor.hover("C8").contains("key 108"));
}
