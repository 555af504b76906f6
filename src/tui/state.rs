//! All that the screen is drawn from.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Instant;

use super::edits::Edits;
use super::monitor::Sight;
use bpd_core::chance::Key;
use bpd_core::effect::MASTER;
use bpd_core::grammar::{Role, Rule};
use bpd_core::perform::Attack;
use bpd_core::score::SignalRead;
use bpd_core::source::Span;
use bpd_core::tree::{EVERYBODY, stripe_of};
use bpd_core::units::Seconds;
use bpd_live::status::View;

const MOST_NOTES: usize = 6000;
const MOST_STRIPES: usize = 9;
const MOST_LOG_ENTRIES: usize = 500;
/// Notes and stripes that have been silent for so many beats are forgotten.
const MEMORY: f64 = 64.0;
/// The most rules in a chain. One that goes further back is not followed to its start.
const DEEPEST: usize = 48;

pub struct Heard {
    pub attack: Attack,
    /// The beat on which it starts.
    pub start: f64,
    /// The beat on which it ends.
    pub end: f64,
    pub stripe: Arc<str>,
}

impl Heard {
    pub fn span(&self) -> Span {
        self.attack.score.grammar.origin(self.attack.origin).span
    }

    /// The earliest first, with none twice in a row.
    pub fn rules(&self) -> Vec<&Rule> {
        let mut rules: Vec<_> = self.attack.score.rules_of(self.attack.note.player).take(DEEPEST).collect();
        rules.dedup_by_key(|rule| rule.span);
        rules.reverse();
        // Of a child scene, only the last rule is known.
        let own = self.attack.score.grammar.rule_at(self.attack.origin);
        rules.extend(own.filter(|own| rules.iter().all(|rule| rule.span.file != own.span.file)));
        rules
    }

    pub fn signal_reads(&self) -> &[SignalRead] {
        self.attack.score.signal_reads.get(&self.attack.note.serial).map_or(&[], Vec::as_slice)
    }

    /// Even the shortest note is lit for long enough to be seen.
    pub fn sounds_at(&self, beat: f64) -> bool {
        self.end.max(self.start + self.attack.tempo.get() / 600.0) > beat
    }
}

/// A voice, a child scene, an actor, or else a variable that `S` yields: a name that can be muted.
pub struct Stripe {
    pub name: Arc<str>,
    /// The end of its last note.
    until: f64,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Page {
    #[default]
    Music,
    Help,
    Log,
}

pub struct Entry {
    pub text: String,
    pub time: Instant,
}

#[derive(Default)]
pub struct State {
    pub view: Option<View>,
    /// The notes, in the order of their start.
    pub notes: VecDeque<Heard>,
    pub stripes: Vec<Stripe>,
    pub log: VecDeque<Entry>,
    /// The meters of the view, made to fall slowly.
    pub meters: Vec<(f32, Seconds)>,
    pub edits: Edits,
    pub page: Page,
    /// The index of the stripe that the keys act on.
    pub stripe: usize,
    /// The index of the flag that the keys act on.
    pub flag: usize,
    /// The command that is being typed.
    pub prompt: Option<String>,
    pub taps: Vec<Instant>,
    pub is_asked_to_quit: bool,
    pub must_repaint: bool,
}

impl State {
    pub fn beat(&self) -> f64 {
        self.view.as_ref().map_or(0.0, |view| view.status.beat)
    }

    pub fn is_muted(&self, stripe: &str) -> bool {
        let own = [stripe, MASTER].map(Key::of_text);
        self.view.iter().flat_map(|view| &view.muted).any(|name| name.is_none_or(|name| own.contains(&name)))
    }

    pub fn is_soloed(&self, stripe: &str) -> bool {
        self.view.as_ref().is_some_and(|view| view.soloed.contains(&Key::of_text(stripe)))
    }

    pub fn log_text(&self) -> String {
        self.log.iter().map(|entry| entry.text.as_str()).collect()
    }

    pub fn see(&mut self, sight: Sight) {
        match sight {
            Sight::Log(bytes) => {
                self.log.drain(..self.log.len().saturating_sub(MOST_LOG_ENTRIES));
                self.log.push_back(Entry { text: String::from_utf8_lossy(&bytes).into_owned(), time: Instant::now() });
            }
            Sight::Note(attack, beat) if matches!(attack.score.sound(attack.note.sym).role, Role::Plays) => {
                self.hear(*attack, beat.to_f64());
            }
            Sight::Stopped => {
                let now = self.beat();
                for note in self.notes.iter_mut() {
                    note.end = note.end.min(now);
                }
            }
            Sight::View(view) => self.take(*view),
            _ => {}
        }
    }

    fn hear(&mut self, attack: Attack, start: f64) {
        let mut stripe = stripe_of(&attack.score, &attack.note);
        let end = start + attack.tempo.beats_in(attack.duration).to_f64();
        if self.stripes.len() >= MOST_STRIPES - 1 && self.stripes.iter().all(|known| known.name != stripe) {
            stripe = EVERYBODY.into();
        }
        match self.stripes.iter_mut().find(|known| known.name == stripe) {
            Some(known) => known.until = end.max(known.until),
            None => self.stripes.push(Stripe { name: stripe.clone(), until: end }),
        }
        self.notes.drain(..self.notes.len().saturating_sub(MOST_NOTES));
        self.notes.push_back(Heard { attack, start, end, stripe });
    }

    fn take(&mut self, view: View) {
        const FALL: f32 = 0.85;
        const FORGETTING: f64 = 0.99;
        let now = view.status.beat;
        let is_new_piece = self.view.as_ref().is_none_or(|old| !Arc::ptr_eq(&old.piece, &view.piece));
        if is_new_piece && let Some(old) = &self.view {
            self.edits.note(old.piece.sources.main(), view.piece.sources.main());
        }
        let grammar = view.piece.grammar();
        // A note may be heard of just before the view that has reached it, but after a jump back it is far ahead.
        let ahead = now + 1.0 + view.status.tempo.get() / 120.0;
        self.notes.retain(|note| note.end > now - MEMORY && note.start < ahead);
        let is_silenced = |name: &str| {
            !view.soloed.is_empty() || view.muted.contains(&Some(Key::of_text(name))) || view.muted.contains(&None)
        };
        self.stripes.retain(|stripe| {
            if is_new_piece {
                grammar.has_player(&stripe.name)
            } else {
                stripe.until > now - MEMORY || is_silenced(&stripe.name) || grammar.has_voice(&stripe.name)
            }
        });
        for voice in grammar.voice_names().take(MOST_STRIPES) {
            if self.stripes.iter().all(|stripe| stripe.name != *voice) {
                self.stripes.push(Stripe { name: voice.clone(), until: now });
            }
        }
        for note in self
            .notes
            .iter_mut()
            .filter(|note| note.end > now && view.muted.contains(&Some(Key::of_text(&note.stripe))))
        {
            note.end = now;
        }
        self.meters.resize(view.meters.len(), (0.0, Seconds(0.0)));
        for ((level, lateness), (new_level, new_lateness)) in self.meters.iter_mut().zip(&view.meters) {
            *level = new_level.max(*level * FALL);
            *lateness = new_lateness.max(Seconds(lateness.0 * FORGETTING));
        }
        self.stripe = self.stripe.min(self.stripes.len().saturating_sub(1));
        self.flag = self.flag.min(view.flags.len().saturating_sub(1));
        self.view = Some(view);
    }
}
