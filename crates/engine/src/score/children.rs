//! Dates an item, and fits the item of each child scene into the time of its symbol.

use super::dates::{self, Dates, Slot, Timing};
use super::making::WrittenClock;
use super::smooth;
use crate::derive::{Item, Token};
use bpd_model::grammar::{Duration, Grammar, Kind, Sym};
use bpd_model::source::Diagnostic;
use bpd_model::units::Beats;

/// Gives the tokens with each child in the place of its symbol, and their dates.
pub fn splice(item: &Item, own: Dates, grammar: &Grammar, timing: Timing) -> Result<(Vec<Token>, Dates), Diagnostic> {
    let mut tokens = Vec::new();
    let mut slots = Vec::new();
    let mut next = 0;
    for (at, index, inner) in &item.children {
        tokens.extend(&item.tokens[next..*at]);
        slots.extend(&own.slots[next..*at]);
        next = at + 1;
        let child = &grammar.children[*index];
        let symbol = item.tokens[*at];
        let start = own.slots[*at].start;
        let is_passed = |token: &&Token| {
            matches!(
                grammar.kind(token.sym),
                Kind::Prolongation | Kind::CloseScope | Kind::Parenthesis | Kind::Controls(_)
            )
        };
        let end = own.slots[at + item.tokens[next..].iter().take_while(is_passed).count()].end;
        let fitted = Duration::Beats((end - start).to_ratio());
        let mut dates = dates::find(&inner.tokens, &child.grammar, Some(&fitted), timing)?;
        if WrittenClock::of(inner, &child.grammar).is_smooth {
            smooth::bend(&mut dates, &inner.tokens, &child.grammar)?;
        }
        let (inner_tokens, dates) = splice(inner, dates, &child.grammar, timing)?;
        let mark = |sym, date: Beats| (symbol.moved(sym, symbol.origin, symbol), Slot { start: date, end: date });
        let inside = inner_tokens.iter().zip(dates.slots).map(|(token, slot)| {
            (
                token.moved(child.symbol(token.sym), child.origin(token.origin), symbol),
                Slot { start: start + slot.start, end: start + slot.end },
            )
        });
        // The rest keeps the symbol's prolongations from lengthening the child's last note.
        let closing = [mark(Sym::CLOSE, end), mark(Sym::CLOSE_SCOPE, end), mark(Sym::REST, end)];
        for (token, slot) in
            [mark(child.opening, start), mark(Sym::OPEN, start)].into_iter().chain(inside).chain(closing)
        {
            tokens.push(token);
            slots.push(slot);
        }
    }
    tokens.extend(&item.tokens[next..]);
    slots.extend(&own.slots[next..]);
    Ok((tokens, Dates { slots, length: own.length }))
}
