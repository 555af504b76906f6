//! The item laid out on lines, on each of which one thing happens at a time.

use std::ops::Range;

use super::dates::Slot;
use crate::compile::{Grammar, Kind};
use crate::derive::Token;
use crate::units::Beats;

/// Further fields share the last line. It bounds the search for a free one.
const MOST_LINES: usize = 1024;

/// The line of each token. A first field stays on the line of its surroundings, and each further one takes the next
/// line that is free at its start.
fn assign(tokens: &[Token], slots: &[Slot], length: Beats, grammar: &Grammar) -> Vec<u16> {
    let (mut line, mut group) = (0, Slot { start: Beats::ZERO, end: length });
    let (mut busy_until, mut outer) = (vec![Beats::NEVER], Vec::new());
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
    elements.iter_mut().for_each(|line| line.sort_by_key(|element| element.span.start));
    elements
}

/// The voice of each token, as a reader would see it: the place of its field in the outermost expression of which
/// several fields sound. So `{3, C4 D4}` is one voice, and a chord belongs to the voice that holds it.
pub fn voices(tokens: &[Token], grammar: &Grammar) -> Vec<u16> {
    #[derive(Default)]
    struct Group {
        /// The fields so far that hold a sound.
        sounding: smallvec::SmallVec<[Range<usize>; 4]>,
        field_start: usize,
        field_sounds: bool,
    }
    let (mut group, mut outer) = (Group::default(), Vec::new());
    // The sounding fields of the outermost such expressions so far, each with its voice.
    let mut fields: Vec<(Range<usize>, u16)> = Vec::new();
    for (at, kind) in tokens.iter().map(|token| grammar.kind(token.sym)).chain([&Kind::Close]).enumerate() {
        group.field_sounds |= kind.sound().is_some();
        if matches!(kind, Kind::Comma | Kind::Close) {
            group.sounding.extend(std::mem::take(&mut group.field_sounds).then_some(group.field_start..at));
            group.field_start = at;
        }
        if matches!(kind, Kind::Open) {
            outer.push(std::mem::replace(&mut group, Group { field_start: at, ..Group::default() }));
        } else if matches!(kind, Kind::Close) {
            let closed = std::mem::replace(&mut group, outer.pop().unwrap_or_default());
            group.field_sounds |= !closed.sounding.is_empty();
            if let [first, _, ..] = &closed.sounding[..] {
                fields.truncate(fields.partition_point(|(field, _)| field.start < first.start));
                fields.extend(closed.sounding.into_iter().zip((0..).map(|voice: usize| voice.min(MOST_LINES) as u16)));
            }
        }
    }
    let mut voices = vec![0; tokens.len()];
    fields.into_iter().for_each(|(field, voice)| voices[field].fill(voice));
    voices
}
