//! `bpd ast` shows every kind of node, with its fields and its place.

use serde_json::{Value, json};

use crate::support::{Folder, project};

fn nodes(sample: &str) -> Vec<Value> {
    let path = project(&format!("tests/samples/{sample}"));
    let mut pending =
        vec![serde_json::from_str::<Value>(&Folder::with(&[]).output(&["ast", path.to_str().unwrap()])).unwrap()];
    let mut nodes = Vec::new();
    while let Some(value) = pending.pop() {
        pending.extend(
            value
                .as_array()
                .into_iter()
                .flatten()
                .chain(value.as_object().into_iter().flat_map(|node| node.values()))
                .cloned(),
        );
        if value.get("type").is_some() {
            nodes.push(value);
        }
    }
    nodes
}

fn holds(node: &Value, wanted: &Value) -> bool {
    match wanted {
        Value::Object(fields) => {
            fields.iter().all(|(key, wanted)| node.get(key).is_some_and(|field| holds(field, wanted)))
        }
        Value::Array(elements) => {
            node.is_array() && elements.iter().enumerate().all(|(index, wanted)| holds(&node[index], wanted))
        }
        _ => node == wanted,
    }
}

fn check(sample: &str, wanted: &Value) {
    let nodes = nodes(sample);
    assert!(nodes.iter().all(|node| node["span"]["end"].as_u64() >= node["span"]["start"].as_u64() && node["span"]["line"].is_u64()));
    for wanted in wanted.as_array().unwrap() {
        assert!(nodes.iter().any(|node| holds(node, wanted)), "no node is like {wanted}");
    }
}

#[test]
fn every_node_of_bp3() {
    let wanted = json!([
        {"type": "BPFile", "headers": [], "grammars": [{"index": 1}, {"index": 2, "mode": "RND"}]},
        {"type": "Comment", "text": "Every node of the BP3 tree."},
        {"type": "FileRef", "prefix": "al", "name": "nodes"},
        {"type": "InitDirective", "text": "MIDI program 5"},
        {"type": "GrammarBlock", "mode": "ORD", "label": "Top", "preamble": [{"name": "mm"}, {"name": "striated"}], "rules": []},
        {"type": "Rule", "grammar_num": 1, "rule_num": 1, "weight": {}, "flags": [], "lhs": [], "rhs": [], "comment": "a remark"},
        {"type": "Weight", "value": 50, "decrement": 12},
        {"type": "Flag", "name": "go", "op": "+", "value": "1"},
        {"type": "Note", "name": "C", "octave": 4, "span": {"line": 6, "column": 49}},
        {"type": "Rest", "determined": true},
        {"type": "Rest", "determined": false},
        {"type": "UndeterminedRest"},
        {"type": "Terminal", "name": "a"},
        {"type": "NonTerminal", "name": "Tail"},
        {"type": "Variable", "name": "x"},
        {"type": "Wildcard", "index": 1},
        {"type": "Polymetric", "tempo_ratio": 2, "voices": [[{"type": "Tie"}]]},
        {"type": "Polymetric", "tempo_ratio": null, "voices": [[], []]},
        {"type": "SpecialFn", "name": "transpose", "args": ["-2"]},
        {"type": "GotoDirective", "grammar": 2, "rule": 1},
        {"type": "Lambda"},
        {"type": "HomoApply", "kind": "MASTER", "elements": [{"name": "x"}]},
        {"type": "HomoApply", "kind": "SLAVE"},
        {"type": "HomoApply", "kind": "REF", "elements": [{"name": "*"}]},
        {"type": "TimeSig", "text": "4+4/4"},
        {"type": "Annotation", "text": "a remark"},
        {"type": "QuotedSymbol", "text": "x y"},
        {"type": "Tie", "note": {"type": "Note"}, "is_start": true},
        {"type": "Tie", "is_start": false},
        {"type": "ContextMarker", "kind": "distant", "symbol": {"name": "a"}},
        {"type": "ContextMarker", "kind": "open", "symbol": null},
        {"type": "ContextMarker", "kind": "close"},
        {"type": "ContextMarker", "kind": "wild"},
        {"type": "ContextMarker", "kind": "left"},
    ]);
    check("every-node.bpgr", &wanted);
}

#[test]
fn every_node_of_bpscript() {
    let wanted = json!([
        {"type": "Scene", "directives": [{"type": "Directive"}], "actors": [{}], "scenes": [{"type": "SceneDirective"}],
         "exposes": [{"type": "ExposeDirective"}], "maps": [{"type": "MapDirective"}], "aliases": [{"type": "AliasDirective"}],
         "labels": [{"type": "LabelDirective"}], "declarations": [{"type": "Declaration"}], "macros": [{"type": "Macro"}],
         "cvInstances": [{}], "backticks": [{"type": "BacktickOrphan"}], "subgrammars": [{}], "templates": [{"type": "TemplateEntry"}]},
        {"type": "ActorDirective", "name": "sitar", "line": 3,
         "properties": {"alphabet": "sargam", "scale": "sargam_22shruti", "sounds": null, "transport": {}, "eval": "sc"}},
        {"type": "TransportRef", "key": "midi", "params": {"ch": 10}},
        {"type": "Symbol", "name": "Sa", "actor": "sitar", "line": 16, "suffixQualifiers": [
            {"type": "RuntimeQualifier", "pairs": [{"key": "vel", "value": 120}]},
            {"type": "Qualifier", "pairs": [{"type": "QualPair", "key": "speed", "value": 2, "decrement": null}], "tempoOp": null}]},
        {"type": "Symbol", "name": "X", "actor": null, "suffixQualifiers": null},
        {"type": "Qualifier", "tempoOp": {"type": "TempoOp", "operator": "/", "value": 2}},
        {"type": "QualPair", "key": "weight", "value": 50, "decrement": 12},
        {"type": "Control", "name": "vel", "args": ["80"]},
        {"type": "InstantControl"},
        {"type": "Polymetric"},
        {"type": "SymbolWithTriggerIn", "symbol": {"name": "Sa"}, "triggers": [{"type": "TriggerIn", "name": "sync1"}]},
        {"type": "CVInstance", "name": "env1", "target": "filter", "transport": "sc", "lib": "filter", "objectType": "adsr",
         "args": [10, 100], "namedArgs": {"sustain": 0.7}, "code": null, "line": 12},
        {"type": "Subgrammar", "index": 1, "mode": "ord", "modifiers": [{"type": "ModeModifier", "key": "destru"}], "rules": []},
        {"type": "Rule", "guard": [{}, {}], "lhs": [{}], "arrow": "->", "rhs": [], "flags": [{"type": "FlagExpr", "flag": "mood"}],
         "qualifiers": [{}], "runtimeQualifier": {"pairs": [{"key": "vel"}]}, "line": 16},
        {"type": "Rule", "guard": null, "contexts": [{"type": "Context"}], "runtimeQualifier": null},
        {"type": "Guard", "flag": "mood", "operator": "==", "value": 0, "mutates": false},
        {"type": "Guard", "flag": "n", "operator": "-", "value": 1, "mutates": true},
    ]);
    check("every-node.bps", &wanted);
}

#[test]
fn every_node_of_the_live_notation() {
    let wanted = json!([
        {"type": "UseDirective", "file": "verse.bps"},
        {"type": "SignalDirective", "name": "chords", "signal": {"kind": "pattern", "step": {"kind": "group"}}},
        {"type": "SignalSteps", "odds": 2, "steps": [{"value": 0}, {"kind": "alternation"}, {"kind": "prolongation"}, {"kind": "unset"}]},
        {"type": "Rule", "lane": {"name": "tune", "isMuted": true, "span": {"line": 9, "column": 9}}, "guard": [{"flag": "n"}]},
        {"type": "Repeat", "times": 2},
        {"type": "Length", "beats": "2"},
        {"type": "Euclid", "args": [3, 8, 1]},
        {"type": "Choice", "alternatives": [{"odds": null}, {"odds": 2}]},
        {"type": "Alternation", "perBar": true, "members": [{"type": "Degree", "name": "^1"}]},
        {"type": "Chord", "root": {"name": "D3"}, "quality": "m7"},
        {"type": "Qualifier", "pairs": [{"key": "chance"}], "values": [{"pairs": [{"signal": {"kind": "flag", "flag": "n"}}]}]},
        {"type": "Signal", "kind": "shape", "name": "sine", "args": [0, 127, 8]},
        {"type": "PatchDirective", "name": "low", "base": "kick", "pairs": [{"key": "tune", "value": -2}, {"key": "drive"}]},
        {"type": "FxDirective", "name": "drums", "effects": [{"name": "lpf", "args": [900, {"key": "q"}]}, {"args": []}]},
    ]);
    check("every-form.bps", &wanted);
}
