//! The numbers that steer rules: K parameters, weights, repeats and flags.

use super::Builder;
use crate::compile::draft::Draft;
use crate::syntax::bp3::ast;
use bpd_model::grammar::{Comparison, FlagChange, FlagTest, Operand, Operation, Weight};
use bpd_model::source::{Span, excerpt};

const UNSET_PARAMETER: i64 = 127;
const PARAMETERS: std::ops::RangeInclusive<i64> = 1..=127;

fn parameter(text: &str, span: Span) -> Option<ast::Weight> {
    if !text.starts_with('K') {
        return None;
    }
    let (name, negated) = text.split_once("=-").map_or((text, None), |(name, value)| (name, Some(value)));
    let mut read = ast::Weight::read(name, span)?;
    if let Some(value) = negated {
        read.value = Some(-i64::from(value.trim().parse::<u16>().ok()?));
    }
    Some(read)
}

impl Builder<'_> {
    /// Notes the value that `K1=3` gives for the whole grammar. All must be noted before any is read.
    pub fn define_parameter(&mut self, text: &str, span: Span) {
        let Some(ast::Weight { parameter: Some(index), value, .. }) = parameter(text, span) else { return };
        if let Some(value) = value
            && let Some(other) = self.parameters.insert(index, value).filter(|other| *other != value)
        {
            self.error(
                span,
                format!("K{index} is set to {value} here, and to {other} above"),
                format!("write plain `K{index}` in one place"),
            );
        }
    }

    /// The index and value of `K1` or `K1=3`.
    pub fn parameter(&mut self, text: &str, span: Span) -> Option<(i64, i64)> {
        let index = parameter(text, span)?.parameter?;
        if !PARAMETERS.contains(&index) {
            self.error(span, format!("K{index} is not a parameter"), "they are K1 to K127");
        }
        if !self.grammar.parameters.contains(&index) {
            self.grammar.parameters.push(index);
        }
        Some((index, self.imposed.get(&index).or(self.parameters.get(&index)).copied().unwrap_or(UNSET_PARAMETER)))
    }

    pub fn weight(&mut self, written: &ast::Weight) -> Weight {
        let parameter = written.parameter.and_then(|index| self.parameter(&format!("K{index}"), written.span));
        Weight {
            initial: parameter.map(|(_, value)| value).or(written.value).unwrap_or(Weight::default().initial),
            change: written.increment.unwrap_or(0) - written.decrement.unwrap_or(0),
            is_infinite: written.infinite,
        }
    }

    /// The argument of `_repeat`.
    pub fn repeat(&mut self, draft: &mut Draft, text: &str, span: Span) {
        match self.parameter(text, span).map(|(_, value)| value.max(0) as u64).or(text.parse().ok()) {
            Some(times) => draft.procedures_at(span).repeat = Some(times),
            None => self.error(
                span,
                format!("`{}` is not a number of times", excerpt(text)),
                "write a whole number, or `K1`",
            ),
        }
    }

    /// The index of a flag, which is added if it is new.
    pub fn flag(&mut self, name: &str) -> usize {
        *self.flags.entry(name.into()).or_insert_with(|| {
            self.grammar.flags.push(name.into());
            self.grammar.flags.len() - 1
        })
    }

    /// `operator` is empty for a bare flag.
    pub fn add_flag(
        &mut self,
        draft: &mut Draft,
        side: ast::Side,
        name: &str,
        operator: &str,
        value: Option<&str>,
        span: Span,
    ) {
        let flag = self.flag(name);
        let operand = match value {
            None => Operand::Number(1),
            Some(text) => match text.parse().ok().or_else(|| self.parameter(text, span).map(|(_, value)| value)) {
                Some(number) => Operand::Number(number),
                None => Operand::Flag(self.flag(text)),
            },
        };
        let operation = match (operator, side) {
            ("+", _) | ("", ast::Side::Right) => Some(Operation::Add),
            ("-", _) => Some(Operation::Subtract),
            ("=", ast::Side::Right) => Some(Operation::Assign),
            _ => None,
        };
        draft.changes.extend(operation.map(|operation| FlagChange { flag, operation, operand }));
        if side == ast::Side::Right {
            draft.right_effect.get_or_insert(span);
            if operation.is_none() {
                self.error(
                    span,
                    format!("`{name}` cannot be compared on the right side"),
                    "move the test before the arrow",
                );
            }
            return;
        }
        let (comparison, operand) = match operator {
            "" | "+" | "-" => (Comparison::Greater, Operand::Number(0)),
            "=" | "==" => (Comparison::Equal, operand),
            "≠" | "!=" => (Comparison::Unequal, operand),
            "<" => (Comparison::Less, operand),
            ">" => (Comparison::Greater, operand),
            "≤" | "<=" => (Comparison::AtMost, operand),
            _ => (Comparison::AtLeast, operand),
        };
        draft.tests.push(FlagTest { flag, comparison, operand, span });
    }
}
