//! The ways by which the conductor's parts act on the world.

use std::sync::Arc;

use super::reporter::Reporter;
use super::version::Compiled;
use crate::indexed::IndexedPiece;
use crate::log::{LogEntry, LogHandle};
use crate::routing::Routing;
use crate::scheduler::{Order, SchedulerHandle};
use crate::take::Take;
use crate::timing::Position;
use bpd_core::source::Report;

pub struct Outlets {
    pub scheduler: SchedulerHandle,
    pub routing: Routing,
    pub reporter: Reporter,
    pub log: LogHandle,
}

impl Outlets {
    pub fn position(&self) -> Position {
        self.scheduler.position()
    }

    /// Opens the outputs that a piece needs.
    pub fn route(&mut self, piece: Arc<IndexedPiece>) -> Compiled {
        let routes = self.routing.routes(piece.grammar());
        self.attach_outputs();
        Compiled { piece, routes }
    }

    /// Hands the scheduler the outputs that it does not have yet.
    pub fn attach_outputs(&mut self) {
        for order in self.routing.take_orders() {
            self.scheduler.order(order);
        }
    }

    pub fn offer(&mut self, take: &Arc<Take>) {
        self.warn_of(take);
        self.scheduler.order(Order::Offer(take.clone()));
    }

    pub fn warn_of(&mut self, take: &Take) {
        self.reporter.warn_of(take, self.routing.output_warnings(&take.part.score));
    }

    pub fn log_refusal(&self, report: &Report) {
        self.log.write(LogEntry::Refused(self.position().heard, report.clone()));
    }
}
