//! The item laid out on lines, on each of which one thing happens at a time.

use std::ops::Range;

use super::dates::Slot;
use crate::derive::Token;
use bpd_model::grammar::{Grammar, Kind};
use bpd_model::units::Beats;

/// Further fields share the last line. It bounds the search for a free one.
const MOST_LINES: usize = 1024;

/// The line of each token. A first field stays on the line of its surroundings, and each further one takes the next
/// line that is free at its start.
fn assign(tokens: &[Token], slots: &[Slot], length: Beats, grammar: &Grammar) -> Vec<u16> {
    let mut line = 0;
    let mut group = Slot { start: Beats::ZERO, end: length };
    let mut busy_until = vec![Beats::NEVER];
    let mut outer = Vec::new();
    let line_of = |(token, slot): (&Token, &Slot)| {
        match grammar.kind(token.sym) {
            Kind::Open => outer.push((line, std::mem::replace(&mut group, *slot))),
            Kind::Close => (line, group) = outer.pop().unwrap_or((line, group)),
            Kind::Comma => {
                line = (line + 1..busy_until.len())
                    .find(|next| busy_until[*next] <= group.start)
                    .unwrap_or(busy_until.len().min(MOST_LINES));
                busy_until.resize(busy_until.len().max(line + 1), Beats::ZERO);
                busy_until[line] = group.end;
            }
            _ => {}
        }
        line as u16
    };
    tokens.iter().zip(slots).map(line_of).collect()
}

/// A token that takes time, with its prolongations.
pub struct Element {
    pub token: usize,
    pub span: Range<Beats>,
}

/// For each line, in the order of time.
pub fn elements(tokens: &[Token], slots: &[Slot], length: Beats, grammar: &Grammar) -> Vec<Vec<Element>> {
    let lines = assign(tokens, slots, length, grammar);
    let mut elements: Vec<Vec<Element>> = Vec::new();
    elements.resize_with(lines.iter().max().map_or(0, |last| usize::from(*last) + 1), Vec::new);
    for (token, slot) in slots.iter().enumerate().filter(|(_, slot)| slot.end > slot.start) {
        let line = &mut elements[usize::from(lines[token])];
        match (grammar.kind(tokens[token].sym), line.last_mut()) {
            (Kind::Open, _) => {}
            (Kind::Prolongation, Some(last)) if last.span.end == slot.start => last.span.end = slot.end,
            _ => line.push(Element { token, span: slot.start..slot.end }),
        }
    }
    for line in elements.iter_mut() {
        line.sort_by_key(|element| element.span.start);
    }
    elements
}

/// For each token, the place of its field in the outermost expression of which several fields sound. That is what a
/// reader takes for a voice: `{3, C4 D4}` is one, and a chord belongs to the one that holds it.
pub fn sounding_fields(tokens: &[Token], grammar: &Grammar) -> Vec<u16> {
    #[derive(Clone, Copy, Default)]
    struct Group {
        /// Where its own start in `sounding`.
        first: usize,
        field_start: usize,
        field_sounds: bool,
    }
    let mut group = Group::default();
    let mut outer = Vec::new();
    // The fields so far that hold a sound, of all the groups that are open.
    let mut sounding: Vec<Range<usize>> = Vec::new();
    // The sounding fields of the outermost such expressions so far, each with its voice.
    let mut fields: Vec<(Range<usize>, u16)> = Vec::new();
    for at in 0..=tokens.len() {
        match tokens.get(at).map_or(&Kind::Close, |token| grammar.kind(token.sym)) {
            Kind::Sound(_) | Kind::OutTime(_) => group.field_sounds = true,
            Kind::Open => {
                outer.push(group);
                group = Group { first: sounding.len(), field_start: at, field_sounds: false };
            }
            kind @ (Kind::Comma | Kind::Close) => {
                if std::mem::take(&mut group.field_sounds) {
                    sounding.push(group.field_start..at);
                }
                group.field_start = at;
                if matches!(kind, Kind::Close) {
                    let closed = std::mem::replace(&mut group, outer.pop().unwrap_or_default());
                    let own = &sounding[closed.first..];
                    group.field_sounds |= !own.is_empty();
                    if let [first, _, ..] = own {
                        while fields.pop_if(|(field, _)| field.start >= first.start).is_some() {}
                        fields.extend(own.iter().cloned().zip((0..).map(|voice: usize| voice.min(MOST_LINES) as u16)));
                    }
                    sounding.truncate(closed.first);
                }
            }
            _ => {}
        }
    }
    let mut voices = vec![0; tokens.len()];
    for (field, voice) in fields {
        voices[field].fill(voice);
    }
    voices
}
