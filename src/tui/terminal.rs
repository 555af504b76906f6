//! Takes the terminal, draws on it, and gives it back as it was.

use std::io::{self, BufWriter, IsTerminal, Stderr, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use crossbeam_channel::Receiver;
use ratatui_core::terminal::Terminal;
use ratatui_crossterm::CrosstermBackend;
use ratatui_crossterm::crossterm::event::{self, Event, KeyCode, KeyEventKind, KeyModifiers};
use ratatui_crossterm::crossterm::terminal::{
    EnterAlternateScreen, LeaveAlternateScreen, disable_raw_mode, enable_raw_mode,
};
use ratatui_crossterm::crossterm::{cursor, execute};

use super::monitor::{Monitor, Sight};
use super::state::State;
use super::{keys, lines, screen};
use bpd_host::live::Keys;

pub fn can_be_drawn_on() -> bool {
    io::stderr().is_terminal() && std::env::var_os("TERM").is_none_or(|name| name != "dumb")
}

pub fn can_be_taken() -> bool {
    can_be_drawn_on() && io::stdin().is_terminal() && bpd_host::platform::is_in_foreground()
}

struct Taken(Terminal<CrosstermBackend<BufWriter<Stderr>>>);

impl Taken {
    fn new() -> io::Result<Self> {
        let terminal = Terminal::new(CrosstermBackend::new(BufWriter::with_capacity(1 << 16, io::stderr())))?;
        enable_raw_mode()?;
        let taken = Self(terminal);
        execute!(io::stderr(), EnterAlternateScreen).map(|()| taken)
    }
}

impl Drop for Taken {
    fn drop(&mut self) {
        disable_raw_mode().ok();
        execute!(io::stderr(), LeaveAlternateScreen, cursor::Show).ok();
    }
}

/// On a thread of its own, so that Ctrl-C works while the screen is blocked.
fn listen(monitor: Monitor, quit: Arc<AtomicBool>) {
    bpd_host::threads::spawn("keys", move || {
        while let Ok(event) = event::read() {
            match event {
                Event::Key(key) if key.kind == KeyEventKind::Release => {}
                Event::Key(key) if (key.code, key.modifiers) == (KeyCode::Char('c'), KeyModifiers::CONTROL) => {
                    quit.store(true, Ordering::Relaxed);
                }
                Event::Key(key) => drop(monitor.0.send_timeout(Sight::Key(key), Duration::from_millis(10))),
                _ => {}
            }
        }
    });
}

/// The terminal is taken only once the music has begun. At the end, the log is left on it.
pub fn run(sights: &Receiver<Sight>, monitor: &Monitor, keys: &Keys, quit: &Arc<AtomicBool>) {
    let has_colour = super::wants_colour();
    let mut state = State::default();
    let mut taken = None;
    let mut has_ended = false;
    while !has_ended && let Ok(first) = sights.recv() {
        let mut is_stale = false;
        for sight in std::iter::once(first).chain(sights.try_iter()) {
            is_stale |= matches!(sight, Sight::View(_) | Sight::Key(_));
            match sight {
                Sight::Key(key) => {
                    if let Some(line) = keys::press(key, &mut state) {
                        keys.ask(&line);
                    }
                }
                Sight::End => has_ended = true,
                other => state.see(other),
            }
        }
        if taken.is_none() && is_stale {
            taken = Taken::new().inspect(|_| listen(monitor.clone(), quit.clone())).ok();
            if taken.is_none() {
                io::stderr().write_all(state.log_text().as_bytes()).ok();
                return lines::draw(sights, false);
            }
        }
        if let Some(Taken(terminal)) = taken.as_mut()
            && is_stale
        {
            // Other programs may have written on it.
            if std::mem::take(&mut state.must_repaint)
                && let Ok(size) = terminal.size()
            {
                terminal.resize(size.into()).ok();
            }
            terminal.draw(|frame| screen::draw(&state, frame.area(), frame.buffer_mut(), has_colour)).ok();
        }
    }
    drop(taken);
    io::stderr().write_all(state.log_text().as_bytes()).ok();
}
