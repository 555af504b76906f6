//! Whatever would run away is stopped, with its file, its rule and its limit.

use crate::support::Folder;

const SMALL: (&str, &str) =
    ("config.toml", "[limits]\nrewrites = 50_000\nsymbols = 60_000\ncopies = 50_000\nfile_bytes = 500_000");

fn check(name: &str, content: impl AsRef<[u8]>, parts: &[&str]) {
    let folder = Folder::with(&[SMALL]);
    folder.write(name, content);
    let ran = folder.bpd(&["render", name, "-o", "out.mid", "--seed", "1"]);
    let error = &ran.err[ran.err.find("error").unwrap_or(0)..];
    assert_eq!(ran.status, 1, "{}", ran.err);
    assert!(parts.iter().all(|part| error.contains(part)), "{}", ran.err);
}

#[test]
fn runaway_rules() {
    check("a.bpgr", "S --> C4\nC4 --> D4\nD4 --> C4", &["a.bpgr:3:1", "`D4 --> C4`", "`rewrites`"]);
    check("a.bpgr", "S --> C4\n-----\nSUB\nC4 --> C4 C4 C4", &["a.bpgr:4:1", "`symbols`"]);
    check("a.bpgr", "ORD\nS --> C4 _goto(1,2)\nX --> D4 _failed(1,2)", &["a.bpgr:3:1", "`rewrites`"]);
    check("a.bpgr", "S --> X\nX --> C4 X _repeat(2000000000)", &["a.bpgr:2:1", "`rewrites`"]);
}

#[test]
fn copies_of_copies() {
    check("a.bpgr", "ORD\n<60-1> S --> (= S) (: S)\nS --> C4", &["a.bpgr:2:", "`copies`"]);
}

#[test]
fn macros_that_double() {
    let macros: String = (0..40).map(|level| format!("@macro m{} = m{level} m{level}\n", level + 1)).collect();
    check("a.bps", format!("@macro m0 = C4\n{macros}S -> m40"), &["a.bps:", "`symbols`"]);
}

#[test]
fn deep_nesting() {
    check("a.bpgr", format!("S --> {}", "{".repeat(200_000)), &["a.bpgr:1:507", "`nesting`"]);
    check("a.bps", format!("S -> {}", "{".repeat(200_000)), &["a.bps:1:506", "`nesting`"]);
    check("a.bpgr", "ORD\n<600-1> S --> {S}\nS --> C4", &["a.bpgr:2:15", "`nesting`"]);
}

#[test]
fn files_that_are_not_music() {
    check("a.bpgr", b"MThd\0\0\0\x06\0\x01", &["a.bpgr:1:1", "binary"]);
    check("a.bpda", "C4 ".repeat(200_000), &["a.bpda:1:1", "`file_bytes`"]);
    check("a.bpda", "9223372036854775807 C4", &["a.bpda:1:1", "lasts over"]);
}

#[test]
fn the_deepest_nesting_that_is_allowed_works() {
    let nested = format!("{}C4{}", "{".repeat(2000), "}".repeat(2000));
    let folder = Folder::with(&[
        ("config.toml", "limits.nesting = 2000"),
        ("a.bpgr", &format!("S --> _retro {nested}")),
        ("a.bps", &format!("S -> {nested}")),
    ]);
    for name in ["a.bpgr", "a.bps"] {
        folder.output(&["render", name, "-o", "out.jsonl"]);
        assert!(String::from_utf8(folder.read("out.jsonl")).unwrap().contains("C4"));
    }
}

#[test]
fn the_usual_limit_of_nesting_fits_the_stack_of_a_new_thread() {
    let nested = format!("{}C4{}", "{".repeat(500), "}".repeat(500));
    let count = move || {
        [("a.bpgr", format!("S --> _retro {nested}")), ("a.bps", format!("S -> {nested}"))].map(|(name, text)| {
            bpd::Piece::from_text(name, &text).unwrap().items(1).next().unwrap().unwrap().notes().unwrap().len()
        })
    };
    assert_eq!(std::thread::Builder::new().stack_size(2 << 20).spawn(count).unwrap().join().unwrap(), [1, 1]);
}

#[test]
fn plain_endless_recursion_is_refused_at_its_own_rule_before_any_limit() {
    for (name, text) in [("a.bps", "S -> A\nA -> B\nB -> C4 B"), ("a.bpgr", "S --> A\nA --> B\nB --> B B")] {
        let ran = Folder::with(&[(name, text)]).bpd(&["derive", name, "--seed", "1"]);
        let error = &ran.err[ran.err.find("error").unwrap()..];
        assert!(error.contains(&format!("{name}:3:1")), "{error}");
        assert!(error.contains("can never end, and would pass"), "{error}");
    }
}

#[test]
fn a_recursion_that_outgrows_its_way_out_is_refused_before_any_limit() {
    let in_scene = ("a.bps", "S -> R!200\nR -> R R R | G5");
    let in_grammar = ("a.bpgr", &*format!("S --> {}\nR --> R R R\nR --> G5", "R ".repeat(200)));
    for (name, text) in [in_scene, in_grammar] {
        let said = Folder::with(&[(name, text)]).bpd(&["derive", name, "--seed", "1"]).err;
        assert!(said.contains(&format!("{name}:2:1")), "{said}");
        assert!(said.contains("multiplies faster than it ends"), "{said}");
    }
    let dying = Folder::with(&[("a.bps", "S -> R!20000\nR -> R R | G5 | A5")]);
    assert!(dying.output(&["derive", "a.bps", "--seed", "1"]).len() > 60_000);
}

#[test]
fn a_run_of_brackets_counts_as_nesting() {
    check("a.bps", format!("S -> D4{}", "(vel:1)".repeat(60_000)), &["a.bps:1:6", "`nesting`"]);
}

#[test]
fn a_render_of_too_many_items_is_refused_at_once() {
    let ran =
        Folder::with(&[("a.bps", "S -> C4 D4")]).bpd(&["render", "a.bps", "-o", "a.mid", "--items", "1000000000"]);
    assert_eq!(ran.status, 1, "{}", ran.err);
    assert!(ran.err.contains("`symbols`"), "{}", ran.err);
}
