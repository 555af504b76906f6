//! The plain display: log lines, and a line of notes for each bar.

use std::io::{self, Write};

use crossbeam_channel::Receiver;

use super::monitor::Sight;
use bpd_core::perform::Pulse;
use bpd_core::source::printable;

const CLEAR_LINE: &str = "\r\x1b[K";
/// Fits a terminal of 80 columns.
const LINE_WIDTH: usize = 78;

/// The bar that is being played.
struct Bar {
    pulse: Pulse,
    notes: String,
}

impl Bar {
    fn line(&self, is_unfinished: bool) -> String {
        let Pulse { bar, beat_in_bar, item, tempo, .. } = self.pulse;
        let place = if is_unfinished { format!("{bar}.{beat_in_bar}") } else { bar.to_string() };
        let line = printable(&format!("bar {place:<5} item {item:<3} {tempo} bpm {}", self.notes));
        match line.char_indices().nth(LINE_WIDTH - 1) {
            Some((cut, _)) => format!("{}…", &line[..cut]),
            None => line,
        }
    }
}

/// `is_live` also shows the present beat.
pub fn draw(sights: &Receiver<Sight>, is_live: bool) {
    let mut bar: Option<Bar> = None;
    while let Ok(first) = sights.recv() {
        let mut text = Vec::from(if is_live { CLEAR_LINE } else { "" });
        let mut has_ended = false;
        for sight in std::iter::once(first).chain(sights.try_iter()) {
            let ends_bar =
                !matches!(sight, Sight::Log(_) | Sight::Note(..) | Sight::Pulse(Pulse { beat_in_bar: 1.., .. }));
            if ends_bar && let Some(bar) = bar.take() {
                text.extend((bar.line(false) + "\n").into_bytes());
            }
            match (sight, &mut bar) {
                (Sight::Log(line), _) => text.extend(line),
                (Sight::Pulse(pulse), Some(bar)) => bar.pulse = pulse,
                (Sight::Pulse(pulse), None) => bar = Some(Bar { pulse, notes: String::new() }),
                (Sight::Note(attack, _), Some(bar)) if bar.notes.len() < 4 * LINE_WIDTH => {
                    bar.notes.extend([" ", &attack.score.sound(attack.note.sym).name])
                }
                (Sight::End, _) => has_ended = true,
                _ => {}
            }
        }
        if is_live && let Some(bar) = &bar {
            text.extend(bar.line(true).into_bytes());
        }
        io::stderr().write_all(&text).ok();
        if has_ended {
            return;
        }
    }
}
