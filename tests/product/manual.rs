//! Every example of the manual, the README and the syntax reference is run.

use std::path::PathBuf;

use crate::support::{Folder, Network, Process, project};

fn pages() -> Vec<PathBuf> {
    let files = project("docs").read_dir().unwrap().map(|entry| entry.unwrap().path());
    files.filter(|path| path.extension().is_some_and(|suffix| suffix == "md")).chain([project("README.md")]).collect()
}

/// Each with the word after its fence.
fn blocks(text: &str) -> Vec<(String, String)> {
    let fenced = text.split("```").skip(1).step_by(2);
    fenced.map(|block| block.split_once('\n').unwrap()).map(|(kind, code)| (kind.to_owned(), code.to_owned())).collect()
}

fn folder_with(copied: &[&str]) -> Folder {
    let folder = Folder::with(&[]);
    for (name, entry) in copied
        .iter()
        .flat_map(|name| project(name).read_dir().unwrap().map(move |entry| (name, entry.unwrap())))
        .filter(|(_, entry)| entry.path().is_file())
    {
        folder.write(&format!("{name}/{}", entry.file_name().display()), std::fs::read(entry.path()).unwrap());
    }
    folder
}

/// Somebody who follows a page from top to bottom, in a network where the usual ports are free.
struct Reader {
    folder: Folder,
    network: Network,
    playing: Option<Process>,
}

impl Reader {
    fn start(&self, line: &str) -> Process {
        Process::start(self.folder.program(&self.network, "sh", &["-c", &format!("exec {line}")]))
    }

    fn stop(&mut self) {
        if let Some(mut playing) = self.playing.take() {
            playing.signal("INT");
            assert!(playing.wait().success(), "{}", playing.log());
        }
    }

    fn type_in(&mut self, line: &str) {
        let words: Vec<_> = line.split_whitespace().collect();
        match words[..] {
            ["bpd", "run", ..] => {
                self.stop();
                let playing = self.start(line);
                playing.wait_to_say("control: listening");
                self.playing = Some(playing);
            }
            ["bpd", "ctl", "subscribe", ..] => self.start(line).wait_to_say("beat"),
            ["bpd", verb, ..] => {
                (verb == "replay").then(|| self.stop());
                let mut process = self.start(line);
                assert!(process.wait().success(), "{line}: {}", process.log());
            }
            _ => panic!("`{line}` is no command of bpd, so its block is one of `console`"),
        }
    }

    fn save(&self, name: &str, text: &str) {
        let saves = self.playing.as_ref().map(|playing| playing.log().matches("reloaded").count());
        self.folder.write(name, text);
        let ran = self.folder.bpd(&["check", name]);
        assert_eq!(ran.status, 0, "{}", ran.err);
        assert!(!ran.err.contains("warning"), "{}", ran.err);
        for (playing, saves) in self.playing.iter().zip(saves) {
            crate::support::wait_for("the save", || playing.log().matches("reloaded").count() > saves);
        }
    }

    fn compile_in_sclang(&self, code: &str) {
        self.folder.write("example.scd", code);
        self.folder.write("check.scd", "File.readAllString(\"example.scd\").compile.isNil.binaryValue.exit;");
        self.folder.write("paths.yaml", format!("includePaths: [\"{}\"]", project("supercollider").display()));
        let mut command = self.folder.program(&self.network, "sclang", &["-l", "paths.yaml", "check.scd"]);
        command.env("QT_QPA_PLATFORM", "offscreen").env("QTWEBENGINE_DISABLE_SANDBOX", "1");
        let mut sclang = Process::start(command);
        assert!(sclang.wait().success(), "{}", sclang.log());
    }
}

#[test]
fn each_page_can_be_followed_from_top_to_bottom() {
    for page in pages() {
        let network = Network::apart().expect("the examples use the usual ports, so they need a network namespace");
        let mut reader = Reader { folder: folder_with(&["scenes", "grammars", "examples"]), network, playing: None };
        reader.save("scene.bps", "@mm:400\nS -> C4");
        for (kind, code) in blocks(&std::fs::read_to_string(&page).unwrap()) {
            eprintln!("{}: {code}", page.display());
            // Only the tutorial goes on with one piece.
            (kind != "sh" && !page.ends_with("tutorial.md")).then(|| reader.stop());
            match kind.as_str() {
                "bpscript" => reader.save("scene.bps", &code),
                "bp3" => reader.save("piece.bpgr", &code),
                "sh" => {
                    for line in code.lines() {
                        reader.type_in(line);
                    }
                }
                "supercollider" => reader.compile_in_sclang(&code),
                "json" => {
                    for line in code.lines() {
                        assert!(serde_json::from_str::<serde_json::Value>(line).is_ok());
                    }
                }
                "toml" => assert!(code.starts_with("{{#include"), "settings are shown from the file that is tested"),
                "console" => {
                    for target in code.lines().filter_map(|line| line.strip_prefix("$ make ")?.split(' ').next()) {
                        assert!(
                            std::fs::read_to_string(project("Makefile")).unwrap().contains(&format!("\n{target}:"))
                        );
                    }
                }
                "text" => {}
                other => panic!("nothing checks a block of `{other}`"),
            }
        }
        reader.stop();
    }
}

#[test]
fn the_example_of_each_production_is_a_whole_piece() {
    let folder = folder_with(&["tests/samples"]);
    for (parser, name) in
        [("lang/src/syntax/bpscript", "tests/samples/a.bps"), ("bp3/src/syntax/bp3", "tests/samples/a.bpgr")]
    {
        let grammar = std::fs::read_to_string(project(&format!("crates/{parser}/grammar.lalrpop"))).unwrap();
        let examples = blocks(
            &grammar.lines().filter_map(|line| Some(line.strip_prefix("/// ")?.to_owned() + "\n")).collect::<String>(),
        );
        assert!(examples.len() > 10);
        let faults = examples.iter().map(|(_, example)| {
            folder.write(name, example);
            folder.bpd(&["check", name])
        });
        assert_eq!(
            faults.filter(|ran| ran.status != 0 || ran.err.contains("warning")).map(|ran| ran.err).collect::<String>(),
            ""
        );
    }
}

#[test]
fn every_link_leads_to_a_page_and_a_heading() {
    let anchor = |heading: &str| {
        heading.trim_start_matches(['#', ' ']).to_lowercase().replace(' ', "-").replace(['`', ',', '\''], "")
    };
    for page in pages() {
        let text = std::fs::read_to_string(&page).unwrap();
        let prose = text.split('`').step_by(2).collect::<String>();
        for link in prose
            .split("](")
            .skip(1)
            .map(|rest| rest.split(')').next().unwrap())
            .filter(|link| !link.starts_with("http"))
        {
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let has_heading = || {
                std::fs::read_to_string(&target)
                    .unwrap()
                    .lines()
                    .any(|line| line.starts_with('#') && anchor(line) == heading)
            };
            assert!(target.exists(), "{}: {link}", page.display());
            assert!(!link.starts_with(".."), "{}: {link}", page.display());
            assert!((heading.is_empty() || has_heading()), "{}: {link}", page.display());
        }
    }
}

#[test]
fn the_idioms_play_and_are_no_longer_than_in_strudel() {
    let page = std::fs::read_to_string(project("docs/notation.md")).unwrap();
    let rows = page.split_once("## Beside Strudel").unwrap().1.lines().filter(|line| line.contains("`$:"));
    let cell = |row: &str, index| row.split('|').nth(index).unwrap().trim().replace("<br>", "\n").replace('`', "");
    let (own, strudel): (Vec<String>, Vec<String>) = rows.map(|row| (cell(row, 2), cell(row, 3))).unzip();
    for text in &own {
        assert_eq!(Folder::with(&[("a.bps", text)]).bpd(&["render", "a.bps", "-o", "a.jsonl", "--seed", "1"]).err, "");
    }
    let [own, strudel] = [own, strudel].map(|texts| texts.concat().chars().count());
    assert!(page.contains(&format!("take {own} characters in bpd, and {strudel} in Strudel")));
    assert!(own <= strudel);
}

#[test]
fn the_manual_lists_every_instrument() {
    let page = std::fs::read_to_string(project("docs/sound.md")).unwrap();
    let ran = Folder::with(&[("a.bps", "S -> C4(ins:xxxxxxxxxxxx)")]).bpd(&["check", "a.bps"]);
    let known = ran.err.split_once("there are ").unwrap().1.split_once(", and").unwrap().0;
    assert!(known.split(", ").all(|name| page.contains(&format!("`{name}`"))), "{known}");
}

#[test]
fn the_manual_lists_every_patch_effect_and_key_of_a_sound() {
    let page = std::fs::read_to_string(project("docs/design.md")).unwrap();
    let patches = bpd_core::library::STANDARD.patch_names().map(|(name, _)| name);
    let effects = bpd_core::effect::EffectKind::all().map(|kind| kind.name());
    for name in patches.chain(effects).chain(bpd_core::spelling::bpscript::sound_keys()) {
        assert!(page.contains(&format!("`{name}`")) || page.contains(&format!("{name}:")), "{name}");
    }
}
