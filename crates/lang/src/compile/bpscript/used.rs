//! Joins a scene and the files that it uses into one tree.

use std::borrow::Cow;

use rustc_hash::FxHashSet;

use crate::load::ScenePiece;
use crate::syntax::bpscript::ast::{Rule, Scene, Subgrammar};
use bpd_model::source::{Diagnostic, Diagnostics};

pub fn joined<'p>(piece: &'p ScenePiece, diagnostics: &mut Diagnostics) -> Cow<'p, Scene> {
    let mut scene = Cow::Borrowed(&piece.ast);
    // What is taken first keeps its name, and that is the scene itself, and then the last file.
    for used in piece.used.iter().rev() {
        warn_of_unread(used, diagnostics);
        add(scene.to_mut(), used);
    }
    scene
}

/// The names that a rule rewrites.
fn names(rule: &Rule) -> Vec<Option<String>> {
    rule.lhs.iter().map(|element| element.name().map(str::to_owned)).collect()
}

fn add(scene: &mut Scene, used: &Scene) {
    scene.is_incomplete |= used.is_incomplete;
    let mut taken: FxHashSet<Vec<Option<String>>> = scene.rules().map(names).collect();
    taken.extend(scene.macros.iter().map(|own| vec![Some(own.name.text.clone())]));
    // A file that can also be played by itself has an `S`, which must not play beside the scene's lanes.
    if scene.lanes().next().is_some() {
        taken.insert(vec![Some("S".to_owned())]);
    }
    let is_free = |names: Vec<Option<String>>| names.contains(&None) || !taken.contains(&names);
    scene.macros.extend(used.macros.iter().filter(|other| is_free(vec![Some(other.name.text.clone())])).cloned());
    let signals: FxHashSet<String> = scene.signals.iter().map(|own| own.name.text.clone()).collect();
    scene.signals.extend(used.signals.iter().filter(|other| !signals.contains(&other.name.text)).cloned());
    let patches: FxHashSet<String> = scene.patches.iter().map(|own| own.name.text.clone()).collect();
    scene.patches.extend(used.patches.iter().filter(|other| !patches.contains(&other.name.text)).cloned());
    for (index, subgrammar) in used.subgrammars.iter().enumerate() {
        let rules =
            subgrammar.rules.iter().filter(|rule| rule.lane.is_none() && is_free(names(rule))).cloned().collect();
        match scene.subgrammars.last_mut() {
            // There the rules of both can use one another's names.
            Some(last) if index == 0 && subgrammar.modifiers.is_empty() && mode(last) == mode(subgrammar) => {
                last.rules.extend(rules);
            }
            _ => scene.subgrammars.push(Subgrammar { rules, index: scene.subgrammars.len() + 1, ..subgrammar.clone() }),
        }
    }
}

fn mode(subgrammar: &Subgrammar) -> &str {
    subgrammar.mode.as_ref().map(|mode| mode.text.as_str()).filter(|mode| *mode != "rnd").unwrap_or("random")
}

fn warn_of_unread(used: &Scene, diagnostics: &mut Diagnostics) {
    let firsts = [
        used.directives.first().map(|line| line.span),
        used.actors.first().map(|line| line.span),
        used.scenes.first().map(|line| line.span),
        used.exposes.first().map(|line| line.span),
        used.voices.first().map(|line| line.span),
        used.maps.first().map(|line| line.span),
        used.fx.first().map(|line| line.span),
        used.aliases.first().map(|line| line.span),
        used.declarations.first().map(|line| line.span),
        used.cv_instances.first().map(|line| line.span),
        used.backticks.first().map(|line| line.span),
        used.lanes().next().map(|lane| lane.span),
    ];
    if let Some(span) = firsts.into_iter().flatten().min() {
        let warning = Diagnostic::warning(span, "in a file that is used, this line and its like have no effect");
        diagnostics.push(warning.hint("`@use` reads rules, macros, signals and patches; all else goes in the scene"));
    }
    let mut pairs = used.rules().flat_map(|rule| &rule.qualifiers).flat_map(|bracket| &bracket.pairs);
    if let Some(jump) = pairs.find(|pair| ["goto", "failed"].contains(&pair.0.key.text.as_str())) {
        let warning = Diagnostic::warning(
            jump.0.span(),
            "this jump counts the subgrammars and rules of the scene that uses the file",
        );
        diagnostics.push(warning.hint("a guard steers rules without counting them"));
    }
}
