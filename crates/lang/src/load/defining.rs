//! Puts some lanes, rules and directives in place of their namesakes in the text of a piece.
//!
//! All other lines keep their numbers as far as can be, so that messages and lit tokens still fit the editor's text.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::language::bp3_content;
use crate::syntax::bp3::{self, Content};
use crate::syntax::bpscript;
use crate::syntax::statement::{Statement, Subject};
use bpd_model::source::{Report, SourceFile, Sources};

const NEEDS_SAVE: &str = "only a save can change the subgrammars, or one of several modes";

/// A part of the old text, and what takes its place.
struct Edit {
    range: Range<usize>,
    text: String,
}

/// The new text of a piece. The first statement for a subject replaces the first old one, the second the second, and
/// so on. Old ones that are left over go, and a new rule follows the one that was sent before it.
pub fn define(piece: &SourceFile, text: &str) -> Result<String, Report> {
    let statements: fn(&SourceFile) -> Vec<Statement> = match bp3_content(&piece.path, &piece.text) {
        None => bpscript::statements,
        Some(Content::Rules) => bp3::statements,
        Some(_) => return Err(Report::plain("a data file has no rules to replace")),
    };
    let mut sent = Sources::default();
    sent.add(&piece.path, text.replace("\r\n", "\n"));
    let new = statements(sent.main());
    if new.is_empty() {
        return Err(Report::plain("this text has no lane, rule or directive; `_` before a lane's name silences it"));
    }
    let edits = edits(piece, &statements(piece), sent.main(), &new).map_err(Report::plain)?;
    Ok(edited(&piece.text, edits))
}

fn edits(
    piece: &SourceFile,
    old: &[Statement],
    sent: &SourceFile,
    new: &[Statement],
) -> Result<Vec<Edit>, &'static str> {
    let mut places: FxHashMap<&Subject, Vec<Range<usize>>> = FxHashMap::default();
    for statement in old {
        places.entry(&statement.subject).or_default().push(statement.range.clone());
    }
    let end = places.get(&Subject::End).map_or(piece.text.len(), |ends| ends[0].start);
    let mut replaced: FxHashMap<&Subject, usize> = FxHashMap::default();
    let mut edits = Vec::new();
    let mut last_rule_end = None;
    for Statement { subject, range } in new {
        let text = &sent.text[range.clone()];
        let own_places = places.get(subject).map_or(&[][..], Vec::as_slice);
        let is_there = || own_places.iter().any(|place| piece.text[place.clone()] == *text);
        match subject {
            Subject::Rule(_) | Subject::Named(_) => {}
            Subject::Separator if !own_places.is_empty() => continue,
            Subject::Mode if own_places.len() == 1 && !replaced.contains_key(subject) => {}
            Subject::Mode if is_there() => continue,
            Subject::Mode if own_places.is_empty() && !places.contains_key(&Subject::Separator) => {
                let first_rule = old.iter().find(|own| matches!(own.subject, Subject::Rule(_)));
                edits.push(line_before(first_rule.map_or(end, |rule| rule.range.start), text));
                continue;
            }
            Subject::Separator | Subject::Mode | Subject::End => return Err(NEEDS_SAVE),
        }
        let count = replaced.entry(subject).or_default();
        let is_rule = matches!(subject, Subject::Rule(_));
        let edit = match own_places.get(*count) {
            Some(place) => Edit { range: place.clone(), text: text.to_owned() },
            None => match own_places.last().map(|last| last.end).or(last_rule_end.filter(|_| is_rule)) {
                Some(earlier) => line_after(&piece.text, earlier, text),
                None if end < piece.text.len() => line_before(end, text),
                None => line_after(&piece.text, piece.text.trim_end().len(), text),
            },
        };
        *count += 1;
        if is_rule && !own_places.is_empty() {
            last_rule_end = Some(edit.range.end);
        }
        edits.push(edit);
    }
    for (subject, count) in replaced {
        let left_over = places.get(subject).into_iter().flatten().skip(count);
        edits.extend(left_over.map(|place| Edit { range: place.clone(), text: String::new() }));
    }
    Ok(edits)
}

fn line_before(offset: usize, text: &str) -> Edit {
    Edit { range: offset..offset, text: format!("{text}\n") }
}

/// After the line in which `offset` lies, which may end in a comment.
fn line_after(old: &str, offset: usize, text: &str) -> Edit {
    let end = old[offset..].find('\n').map_or(old.len(), |length| offset + length);
    Edit { range: end..end, text: if old.is_empty() { format!("{text}\n") } else { format!("\n{text}") } }
}

fn edited(old: &str, mut edits: Vec<Edit>) -> String {
    edits.sort_by_key(|edit| (edit.range.start, edit.range.end));
    let mut new = String::with_capacity(old.len());
    let mut copied = 0;
    for Edit { range, text } in edits {
        let lost_lines = old[range.clone()].matches('\n').count().saturating_sub(text.matches('\n').count());
        new.extend([&old[copied..range.start], &text, &"\n".repeat(lost_lines)]);
        copied = range.end;
    }
    new + &old[copied..]
}

#[cfg(test)]
mod tests {
    use super::*;

    fn defined(name: &str, old: &str, text: &str) -> String {
        let mut sources = Sources::default();
        sources.add(name.as_ref(), old.to_owned());
        define(sources.main(), text).unwrap_or_else(|report| report.summary())
    }

    #[track_caller]
    fn check(old: &str, text: &str, expected: &str) {
        assert_eq!(defined("a.bps", old, text), expected);
    }

    #[test]
    fn a_lane_replaces_all_lines_of_its_name_and_the_others_keep_their_numbers() {
        check("a: C4 // one\n[f] _a: {D4\n E4}\nb: F4\n", "a: G4", "a: G4 // one\n\n\nb: F4\n");
    }

    #[test]
    fn a_rule_is_known_by_its_left_side_whatever_its_guards() {
        check("S -> X\n[n>0] X -> C4\nX Y -> D4\n", "X -> E4\nX -> F4", "S -> X\nX -> E4\nX -> F4\nX Y -> D4\n");
    }

    #[test]
    fn a_new_rule_stays_in_the_subgrammar_of_the_one_sent_before_it() {
        check("S -> X // x\n-----\nX -> C4\n", "S -> Y\nY -> X X", "S -> Y // x\nY -> X X\n-----\nX -> C4\n");
    }

    #[test]
    fn what_is_new_comes_last_but_before_the_templates() {
        check("a: C4", "b: D4\n@mm:90", "a: C4\nb: D4\n@mm:90");
        check("", "a: C4\nb: D4", "a: C4\nb: D4\n");
        check("S -> X\n@templates\n[1] ?\n", "X -> C4", "S -> X\nX -> C4\n@templates\n[1] ?\n");
    }

    #[test]
    fn a_directive_replaces_only_the_one_that_defines_the_same_thing() {
        check(
            "@tempo:60\n@fx a = chorus\n@fx b = chorus\n",
            "@fx b = hpf(9)\n@mm:90",
            "@mm:90\n@fx a = chorus\n@fx b = hpf(9)\n",
        );
        check(
            "@map cc:1 -> [a]\n@map cc:2 -> [a]\n",
            "@map cc:2(max:3) -> [b]",
            "@map cc:1 -> [a]\n@map cc:2(max:3) -> [b]\n",
        );
        check("@swing:60\n@swing:70(actor:a)\n", "@swing:55", "@swing:55\n@swing:70(actor:a)\n");
    }

    #[test]
    fn a_paragraph_may_hold_the_modes_and_separators_that_are_there() {
        let old = "@mode:ord\nS -> X\n-----\n@mode:rnd\nX -> C4\n";
        check(old, "-----\n@mode:rnd\nX -> D4", &old.replace("C4", "D4"));
        assert!(defined("a.bps", old, "@mode:lin").contains(NEEDS_SAVE));
        check("S -> C4\n", "@mode:ord", "@mode:ord\nS -> C4\n");
    }

    #[test]
    fn a_comment_defines_nothing() {
        assert!(defined("a.bps", "a: C4\n", "// a: C4").contains("no lane, rule or directive"));
    }

    #[test]
    fn a_rule_of_bp3_is_known_without_its_number_weight_and_flags() {
        let old = "RND\ngram#1[1] S --> X\ngram#1[2] <3> LEFT /a > 0/ X --> C4\nCOMMENT:\nX --> no\n";
        let new = "RND\ngram#1[1] S --> X\nX --> D4 Y\nY --> E4\nCOMMENT:\nX --> no\n";
        assert_eq!(defined("a.bpgr", old, "X --> D4 Y\nY --> E4"), new);
    }
}
