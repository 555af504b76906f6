//! What `bpd run` shows.
//!
//! All of it is written by one thread, behind a channel that drops what it has no room for, so that a terminal
//! which blocks holds nothing else up.

mod edits;
mod footer;
mod header;
mod keys;
mod lines;
mod messages;
mod monitor;
mod roll;
mod screen;
mod source;
mod state;
mod terminal;
mod why;

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use crossbeam_channel::Receiver;

use bpd_host::live::Panel;
use monitor::{Monitor, Sight};

pub struct Display {
    pub monitor: Monitor,
    thread: JoinHandle<()>,
}

impl Display {
    fn start(draw: impl FnOnce(Receiver<Sight>, Monitor) + Send + 'static) -> Self {
        let (sender, sights) = crossbeam_channel::bounded(4096);
        let monitor = Monitor(sender.clone());
        let own = Monitor(sender);
        monitor.take_the_log();
        Self { monitor, thread: bpd_host::threads::spawn("display", move || draw(sights, own)) }
    }

    pub fn lines(is_plain: bool) -> Self {
        let is_live = !is_plain && terminal::can_be_drawn_on();
        Self::start(move |sights, _| lines::draw(&sights, is_live))
    }

    /// The whole screen if that can be had, and else lines.
    pub fn full(is_plain: bool, quit: &Arc<AtomicBool>) -> (Self, Option<Panel>) {
        if is_plain || !terminal::can_be_taken() {
            return (Self::lines(is_plain), None);
        }
        let (hand_over, keys) = crossbeam_channel::bounded(1);
        let quit = quit.clone();
        let display = Self::start(move |sights, monitor| {
            if let Ok(keys) = keys.recv() {
                terminal::run(&sights, &monitor, &keys, &quit);
            }
        });
        let monitor = display.monitor.clone();
        let panel = Panel {
            connect: Box::new(move |keys| drop(hand_over.try_send(keys))),
            show: Box::new(move |view| monitor.offer(Sight::View(view.into()))),
            interval: Duration::from_millis(36),
        };
        (display, Some(panel))
    }
}

impl Drop for Display {
    fn drop(&mut self) {
        let deadline = Instant::now() + Duration::from_secs(1);
        self.monitor.0.send_deadline(Sight::End, deadline).ok();
        while !self.thread.is_finished() && Instant::now() < deadline {
            std::thread::sleep(Duration::from_millis(1));
        }
        // The display's own thread may be stuck in a write.
        ratatui_crossterm::crossterm::terminal::disable_raw_mode().ok();
    }
}

pub fn wants_colour() -> bool {
    std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}
