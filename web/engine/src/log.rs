//! Brings the lines that the daemon would print to the page.

use std::fmt::{Debug, Write};
use std::sync::Once;

use tracing::field::Field;
use tracing::span::{Attributes, Id, Record};
use tracing::{Event, Level, Metadata, Subscriber};

use crate::host::{self, Channel};

struct PageLog;

pub fn start() {
    static STARTED: Once = Once::new();
    STARTED.call_once(|| {
        tracing::subscriber::set_global_default(PageLog).ok();
        std::panic::set_hook(Box::new(|panic| tell(&format!("bpd itself has failed, which is a bug: {panic}"))));
    });
}

fn tell(line: &str) {
    host::send_json(Channel::Page, &("/bpd/warning", line));
}

impl Subscriber for PageLog {
    /// The page gets reports as data.
    fn enabled(&self, metadata: &Metadata) -> bool {
        *metadata.level() <= Level::WARN && metadata.target() != "report"
    }

    fn event(&self, event: &Event) {
        let mut line = String::new();
        event.record(&mut |_: &Field, value: &dyn Debug| _ = write!(line, "{value:?}"));
        tell(&line);
    }

    // bpd opens no spans.
    fn new_span(&self, _: &Attributes) -> Id {
        Id::from_u64(1)
    }

    fn record(&self, _: &Id, _: &Record) {}

    fn record_follows_from(&self, _: &Id, _: &Id) {}

    fn enter(&self, _: &Id) {}

    fn exit(&self, _: &Id) {}
}
