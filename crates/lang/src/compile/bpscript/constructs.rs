//! Choices and alternations, and the symbols that mark any construct in a right side.

use super::Lowering;
use super::setting::Setting;
use crate::compile::draft::term;
use crate::syntax::bpscript::ast::{self, Alternative, AnyQualifier, Element, Shorthand, Word};
use bpd_model::chance::Key;
use bpd_model::grammar::{Arrow, Clause, Construct, Counter, Kind, Place, Sym, Terms};
use bpd_model::source::Span;

impl<'a> Lowering<'a> {
    /// Writes a construct flat.
    pub fn construct(&mut self, construct: Construct, clauses: Vec<(Clause, Terms)>, span: Span) -> Terms {
        let identity = self.identity(construct, &clauses);
        let open = self.builder.intern(identity, || ("".into(), Kind::OpenConstruct(construct)));
        let mut terms = vec![term(open, span)];
        for (clause, mut content) in clauses {
            let key = Key::of_text("clause").and(Key::of_text(&format!("{clause:?}")));
            terms.push(term(self.builder.intern(key, || ("".into(), Kind::Clause(clause))), span));
            terms.append(&mut content);
        }
        let close = self.builder.intern(Key::of_text("construct").with(0), || ("".into(), Kind::CloseConstruct));
        terms.push(term(close, span));
        terms
    }

    /// The key of the opening symbol, from which a construct's own draw follows. That of a choice or a condition goes
    /// by the names within it, so it outlasts a change of its odds or its values, and any edit beside it.
    fn identity(&self, construct: Construct, clauses: &[(Clause, Terms)]) -> Key {
        let start = match construct {
            Construct::Choice => Key::of_text("choice").with(1),
            Construct::Conditional => Key::of_text("conditional").with(1),
            Construct::Alternation(_) | Construct::Memory(_) | Construct::Repetition => {
                return Key::of_text("construct").and(Key::of_text(&format!("{construct:?}")));
            }
        };
        let content = clauses.iter().filter(|(clause, _)| !matches!(clause, Clause::If(_)));
        content.flat_map(|(_, terms)| terms).fold(start, |key, (place, _)| match place {
            Place::Is(sym) => match self.builder.grammar.symbol(*sym) {
                symbol if matches!(symbol.kind, Kind::Variable | Kind::Sound(_) | Kind::Rest) => key.and(symbol.key),
                _ => key,
            },
            _ => key,
        })
    }

    /// The terms of one repetition.
    pub fn repeated(&mut self, terms: &Terms, span: Span) -> Terms {
        if terms.iter().all(|(place, _)| *place != Place::Is(Sym::SLAVE)) {
            return terms.clone();
        }
        self.construct(Construct::Repetition, vec![(Clause::Plain, terms.clone())], span)
    }

    pub fn choice(&mut self, alternatives: &'a [Alternative], span: Span) -> Terms {
        let odds = self.all_odds(alternatives.iter().map(|alternative| alternative.odds.as_ref()), span);
        let clauses = odds.into_iter().zip(alternatives);
        let clauses = clauses.map(|(odds, alternative)| (Clause::Odds(odds), self.voice(&alternative.voice))).collect();
        self.construct(Construct::Choice, clauses, span)
    }

    /// The odds of each alternative of a choice.
    pub fn all_odds<'w>(&mut self, written: impl Iterator<Item = Option<&'w Word>>, choice: Span) -> Vec<u32> {
        let mut read = |word: &Word| {
            let setting = Setting::new("odds", &self.substituted(&word.text), word.span);
            let parameter = self.builder.parameter(setting.text(), word.span).map(|(_, value)| value.max(0) as u32);
            parameter
                .or(setting.text().parse().ok())
                .or_else(|| self.refuse(&setting, "a whole number, as in `[odds:3]`"))
        };
        let odds: Vec<u32> = written.map(|word| word.and_then(&mut read).unwrap_or(1)).collect();
        if odds.iter().all(|odds| *odds == 0) {
            self.builder.error(choice, "no alternative has odds above 0", "one of them must be drawn");
        }
        odds
    }

    /// A member that ends in a repeat takes so many turns.
    pub fn alternation(&mut self, members: &'a [Element], per_bar: bool, span: Span) -> Terms {
        let mut clauses = Vec::new();
        for member in members {
            let mut terms = Terms::new();
            let mut turns = 1;
            if let [suffixes @ .., AnyQualifier::Shorthand(Shorthand::Repeat { times, .. })] =
                &member.suffix_qualifiers[..]
            {
                self.element_with(member, suffixes, &mut terms);
                turns = self.times(times, terms.len() + 1).unwrap_or(1);
            } else {
                self.element_with(member, &member.suffix_qualifiers, &mut terms);
            }
            clauses.extend(std::iter::repeat_n((Clause::Plain, terms), turns));
        }
        if clauses.is_empty() {
            return Terms::new();
        }
        let counter = if per_bar { Counter::Bars } else { Counter::Items };
        self.construct(Construct::Alternation(counter), clauses, span)
    }

    pub fn warn_of_unanalysable(&mut self, rule: &ast::Rule, right: &Terms) {
        if rule.arrow == Arrow::Produces {
            return;
        }
        let grammar = &self.builder.grammar;
        let opens = |(place, _): &&(Place, Span)| matches!(place, Place::Is(sym) if matches!(grammar.kind(*sym), Kind::OpenConstruct(_)));
        if let Some(&(_, span)) = right.iter().find(opens) {
            let hint = "write `->`, or give each alternative a rule of its own";
            self.builder.warn(span, "analysis cannot use a rule that has a choice, a condition or a memory", hint);
        }
    }
}
