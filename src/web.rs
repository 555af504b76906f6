//! The page of `bpd run --web`: its files, and the socket through which it watches and steers.
//!
//! The server and the painter have a thread each, and nothing that keeps time ever waits for either.

mod address;
mod files;
mod server;
mod socket;

use std::net::TcpListener;
use std::sync::Arc;
use std::time::Duration;

use crossbeam_channel::Receiver;
use tokio::sync::watch;

pub use address::Address;

use bpd_core::config::Token;
use bpd_core::source::{Diagnostic, Report};
use bpd_host::live::Panel;
use bpd_host::threads;
use bpd_live::page::{Frame, Painter};
use bpd_live::status::View;
use server::Server;

/// The page moves by itself between views, so this only bounds how soon it hears of a change.
const VIEW_INTERVAL: Duration = Duration::from_millis(72);

/// Holds the latest frame alone, so a page that is slow skips some.
type Frames = watch::Sender<Option<Arc<Frame>>>;

/// It takes the port now, so that a run which cannot have it does not start. The page is served once the performance
/// has connected the panel.
pub fn panel(address: Address, token: Option<Token>) -> Result<Panel, Report> {
    let listener = TcpListener::bind(address.socket).and_then(|own| own.set_nonblocking(true).map(|()| own));
    let listener = listener.map_err(|error| {
        let error = Diagnostic::error(None, format!("the page cannot be served on {}: {error}", address.socket));
        Report::from(error.hint("choose another port, as in --web 127.0.0.1:8000"))
    })?;
    let frames = Frames::new(None);
    let (views, unpainted) = crossbeam_channel::bounded(1);
    let painted = frames.clone();
    threads::spawn("painter", move || paint(&unpainted, &painted));
    let watched = frames.clone();
    let mut unstarted = Some((listener, address, token, frames));
    Ok(Panel {
        connect: Box::new(move |keys| {
            if let Some((listener, address, token, frames)) = unstarted.take() {
                threads::spawn_deep("web", move || Server::new(address, token, keys, frames).run(listener));
            }
        }),
        show: Box::new(move |view| {
            if watched.receiver_count() > 0 {
                views.try_send(view).ok();
            }
        }),
        interval: VIEW_INTERVAL,
    })
}

fn paint(views: &Receiver<View>, frames: &Frames) {
    let mut painter = Painter::default();
    for view in views {
        frames.send_replace(Some(painter.paint(&view).into()));
    }
}
