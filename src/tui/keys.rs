//! Each key as a line of the kind that `bpd ctl` takes, so that all that it does is logged like any control.

use std::time::{Duration, Instant};

use ratatui_crossterm::crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

use super::state::{Page, State};
use bpd_core::tree::EVERYBODY;

pub const HELP: [(&str, &str); 16] = [
    ("space", "pause, or play"),
    ("↑ ↓", "choose a stripe"),
    ("m  s", "mute it; solo it. Again to undo"),
    ("1 … 9", "mute a stripe by its number"),
    ("r  R", "a new seed for all; for the chosen voice"),
    ("h  H", "hold the item, or let it go; the same for the chosen voice"),
    ("k  K", "keep the item as a file; the chosen voice's"),
    ("a", "accept a save that is held back"),
    ("z  Z", "undo the last text that has played; redo it"),
    ("t", "tap the tempo"),
    ("← →", "choose a flag"),
    ("+ -  u", "raise or lower it; hand it back to the rules"),
    (":", "type any verb of `bpd ctl`, such as `record set` or `tempo 90`"),
    ("!", "panic: silence everything"),
    ("l  ?", "the log; this help"),
    ("q q", "quit, as Ctrl-C does"),
];

/// From the last few taps.
fn tapped(taps: &mut Vec<Instant>, now: Instant) -> Option<f64> {
    const SLOWEST: Duration = Duration::from_secs(2);
    /// A key that is held down repeats faster.
    const FASTEST: Duration = Duration::from_millis(150);
    if taps.last().is_some_and(|last| !(FASTEST..SLOWEST).contains(&(now - *last))) {
        taps.clear();
    }
    taps.drain(..taps.len().saturating_sub(7));
    taps.push(now);
    (taps.len() >= 3).then(|| (60.0 * (taps.len() - 1) as f64 / (now - taps[0]).as_secs_f64()).round())
}

fn type_in(code: KeyCode, prompt: &mut Option<String>) -> Option<String> {
    match code {
        KeyCode::Enter => return prompt.take(),
        KeyCode::Esc => *prompt = None,
        KeyCode::Backspace => _ = prompt.as_mut()?.pop(),
        KeyCode::Char(character) => prompt.as_mut()?.push(character),
        _ => {}
    }
    None
}

fn turn(index: &mut usize, count: usize, is_forward: bool) {
    *index = (*index + if is_forward { 1 } else { count.saturating_sub(1) }) % count.max(1);
}

pub fn press(key: KeyEvent, state: &mut State) -> Option<String> {
    let was_asked_to_quit = std::mem::take(&mut state.is_asked_to_quit);
    if key.modifiers == KeyModifiers::CONTROL {
        state.must_repaint |= key.code == KeyCode::Char('l');
        return None;
    } else if state.prompt.is_some() {
        return type_in(key.code, &mut state.prompt);
    }
    let flag_count = state.view.as_ref()?.flags.len();
    let other = |page| if state.page == page { Page::Music } else { page };
    match key.code {
        KeyCode::Up | KeyCode::Down => turn(&mut state.stripe, state.stripes.len(), key.code == KeyCode::Down),
        KeyCode::Left | KeyCode::Right => turn(&mut state.flag, flag_count, key.code == KeyCode::Right),
        KeyCode::Esc => state.page = Page::Music,
        KeyCode::Char('?') => state.page = other(Page::Help),
        KeyCode::Char('l') => state.page = other(Page::Log),
        KeyCode::Char(':') => state.prompt = Some(String::new()),
        KeyCode::Char('q') if !was_asked_to_quit => state.is_asked_to_quit = true,
        KeyCode::Char('t') => return tapped(&mut state.taps, Instant::now()).map(|tempo| format!("tempo {tempo}")),
        KeyCode::Char(digit @ '1'..='9') => {
            state.stripe = Some(digit as usize - '1' as usize).filter(|stripe| *stripe < state.stripes.len())?;
            return line_of('m', state);
        }
        KeyCode::Char(character) => return line_of(character, state),
        _ => {}
    }
    None
}

fn line_of(character: char, state: &State) -> Option<String> {
    let view = state.view.as_ref()?;
    let stripe = state.stripes.get(state.stripe).map(|stripe| &*stripe.name);
    let flag = view.flags.get(state.flag);
    if stripe == Some(EVERYBODY) && "ms".contains(character) {
        tracing::warn!("this stripe is no voice, actor or variable, so it cannot be muted; space pauses");
        return None;
    }
    let voice = if "RHK".contains(character) { stripe? } else { "" };
    let mut voices = view.status.voices.iter().filter(|own| voice.is_empty() || own.name.as_deref() == Some(voice));
    let line = match character {
        ' ' => (if view.status.is_playing { "pause" } else { "play" }).to_owned(),
        'm' => format!("{} {}", if state.is_muted(stripe?) { "unmute" } else { "mute" }, stripe?),
        's' => format!("{} {}", if state.is_soloed(stripe?) { "unsolo" } else { "solo" }, stripe?),
        'r' | 'R' => format!("seed {} {voice}", crate::seed::draw_seed()),
        'h' | 'H' => format!("hold {} {voice}", u8::from(!voices.all(|voice| voice.is_held))),
        'k' => "keep".to_owned(),
        'K' => format!(
            "keep {voice}-{}-{} {voice}",
            voices.clone().next().map_or(0, |own| own.seed),
            voices.next().map_or(0, |own| own.item)
        ),
        'z' => "undo".to_owned(),
        'Z' => "redo".to_owned(),
        'a' => "accept".to_owned(),
        '+' | '=' => format!("flag {} {}", flag?.0, flag?.1.saturating_add(1)),
        '-' => format!("flag {} {}", flag?.0, flag?.1.saturating_sub(1)),
        'u' => format!("unset {}", flag?.0),
        '!' => "panic".to_owned(),
        'q' => "quit".to_owned(),
        _ => return None,
    };
    Some(line.trim_end().to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn three_taps_give_a_tempo_and_a_pause_or_a_held_key_starts_afresh() {
        let mut taps = Vec::new();
        let start = Instant::now();
        let tempos = [0, 500, 1000, 1500, 5000, 5030, 5060, 5810, 6560]
            .map(|millis| tapped(&mut taps, start + Duration::from_millis(millis)));
        assert_eq!(tempos, [None, None, Some(120.0), Some(120.0), None, None, None, None, Some(80.0)]);
    }
}
