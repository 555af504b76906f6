//! The items of a data file.

use std::sync::Arc;

use super::Sym;
use crate::source::Span;

#[derive(Clone, Debug)]
pub struct DataItem {
    /// From 1, as BP3 counts.
    pub number: usize,
    pub title: Option<Arc<str>>,
    pub span: Span,
    /// Its index among the grammar's starts, or among its examples. It has none if it could not be read, or is left out.
    pub start: Option<usize>,
}

/// An item that has been given for analysis, without its controls and its marks of time.
#[derive(Clone, Debug)]
pub struct Example {
    pub symbols: Vec<Sym>,
    /// Where each symbol is written.
    pub places: Vec<Span>,
    pub span: Span,
}
