//! A number of items or beats as music for a file.

use std::sync::Arc;

use crate::piece::Piece;
use bpd_engine::arrange::Playable;
use bpd_engine::bank::Samples;
use bpd_engine::derive::Request;
use bpd_engine::perform::{Act, Music, MusicBuilder, Part};
use bpd_model::config::Limits;
use bpd_model::source::{Diagnostic, Report};
use bpd_model::units::{Beats, Seconds};

/// Making an item costs about as much as so many symbols do.
const ITEM_COST: usize = 40;

/// Is shown each item as it is made, with the share of the work that is done.
pub type Observer<'a> = dyn FnMut(&Playable, f64) + 'a;

/// How much music is wanted.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Length {
    /// It lasts until each voice has played so many items. Those that are done sooner go on.
    Items(u64),
    /// It ends on this beat, and cuts the items that are not over by then.
    Beats(Beats),
}

/// `firsts` has the request for the first item of each voice.
pub fn music(
    piece: &Piece,
    firsts: Vec<Request>,
    length: Length,
    samples: Samples,
    observe: &mut Observer,
) -> Result<Music, Report> {
    let count = firsts.len() as f64;
    let mut budget = Budget { piece, length, spent: 0 };
    let mut voices = Vec::new();
    for (rank, first) in (0..).zip(firsts) {
        let mut voice = VoiceItems { scores: Vec::new(), end: Beats::ZERO, later: piece.series(first, samples) };
        while voice.share_of(length) < 1.0
            && let Some(score) = voice.later.next().transpose()?
        {
            voice.end = voice.end + score.length;
            voice.scores.push(score.clone());
            match length {
                Length::Beats(_) => budget.spend_on(&score)?,
                Length::Items(items) => budget.spend_ahead(&voice.scores, items)?,
            }
            observe(&score, (f64::from(rank) + voice.share_of(length)) / count);
        }
        voices.push(voice);
    }
    let end = match length {
        Length::Beats(end) => end,
        // A lane that is silent throughout counts no more than one that is commented out.
        Length::Items(_) => voices.iter().map(|voice| (!voice.is_idle(), voice.end)).max().unwrap_or_default().1,
    };
    let mut music = MusicBuilder::default();
    music.act(Act::Play(Seconds(0.0)));
    match &voices[..] {
        [only] => play_in_turn(&only.scores, end, &mut music),
        _ => play_together(voices, end, &mut budget, &mut music)?,
    }
    music.act(Act::End);
    Ok(music.finish())
}

struct VoiceItems<I> {
    /// The scores of the items that were asked for.
    scores: Vec<Arc<Playable>>,
    /// The beat on which those end.
    end: Beats,
    later: I,
}

impl<I> VoiceItems<I> {
    /// How much of a length its scores fill.
    fn share_of(&self, length: Length) -> f64 {
        match length {
            Length::Items(items) => self.scores.len() as f64 / items.max(1) as f64,
            Length::Beats(end) if self.end >= end => 1.0,
            // Rounding must not make the last sliver seem filled.
            Length::Beats(end) => (self.end.to_f64() / end.to_f64()).min(1.0 - f64::EPSILON),
        }
    }

    fn is_idle(&self) -> bool {
        self.scores.iter().all(|score| score.is_idle)
    }
}

/// Bounds the items of a render, which are all in memory at once.
struct Budget<'p> {
    piece: &'p Piece,
    length: Length,
    spent: usize,
}

impl Budget<'_> {
    /// Counts the last of the scores of a voice that is to have so many. Once a few have shown what an item takes, a
    /// render that cannot fit is refused, long before it has filled the memory.
    fn spend_ahead(&mut self, scores: &[Arc<Playable>], items: u64) -> Result<(), Report> {
        const SHOWING: usize = 8;
        let [_, later @ ..] = scores else { return Ok(()) };
        let cost = |score: &Arc<Playable>| ITEM_COST + score.events.len();
        self.spent += later.last().map_or(0, cost);
        let least = if scores.len() == SHOWING { scores.iter().map(cost).min().unwrap_or(0) } else { ITEM_COST };
        let to_come = usize::try_from(items).unwrap_or(usize::MAX).saturating_sub(scores.len());
        if self.spent.saturating_add(to_come.saturating_mul(least)) <= self.piece.config.limits.symbols {
            return Ok(());
        }
        let error = Diagnostic::error(self.piece.start_span(), format!("{items} items would pass the limit `symbols`"));
        let hint = "a render holds all its items in memory; `bpd run` and `bpd derive` go on for as long as you like";
        Err(self.piece.report([error.hint(hint).hint(Limits::how_to_raise("symbols"))]))
    }

    fn spend_on(&mut self, score: &Playable) -> Result<(), Report> {
        let piece = self.piece;
        if score.length == Beats::ZERO {
            return Err(piece.report([piece.timeless(&score.voice)]));
        }
        self.spent += ITEM_COST + score.events.len();
        if self.spent <= piece.config.limits.symbols {
            return Ok(());
        }
        let name = score.voice.as_deref().unwrap_or("S");
        let time = match self.length {
            Length::Items(_) => "as long as the longest voice".to_owned(),
            Length::Beats(beats) => format!("{beats} beats"),
        };
        let error =
            Diagnostic::error(piece.start_span(), format!("repeating `{name}` for {time} passes the limit `symbols`"));
        Err(piece.report([error.hint(Limits::how_to_raise("symbols"))]))
    }
}

/// The first voice gives the tempo and the bar.
fn enter(rank: usize, score: &Arc<Playable>, music: &mut MusicBuilder) {
    let at = music.transport().horizon;
    music.act(Act::Item(Part::new(rank, 0, score.clone(), None), at));
    if rank == 0 {
        music.act(Act::Tempo(score.tempo));
        music.act(Act::Bars(music.transport().bars().changed(at, score.meter.bar())));
    }
}

/// Each item is a section, so that a reader of the file can tell the items apart.
fn play_in_turn(scores: &[Arc<Playable>], end: Beats, music: &mut MusicBuilder) {
    for score in scores {
        enter(0, score, music);
        music.start_section();
        music.advance(end.min(music.transport().horizon + score.length));
    }
}

fn play_together(
    voices: Vec<VoiceItems<impl Iterator<Item = Result<Arc<Playable>, Report>>>>,
    end: Beats,
    budget: &mut Budget,
    music: &mut MusicBuilder,
) -> Result<(), Report> {
    let mut series: Vec<_> =
        voices.into_iter().map(|voice| voice.scores.into_iter().map(Ok).chain(voice.later)).collect();
    let mut item_ends = vec![Beats::ZERO; series.len()];
    while let Some((rank, at)) = item_ends.iter().copied().enumerate().min_by_key(|(_, at)| *at)
        && at < end
        && let Some(score) = series[rank].next().transpose()?
    {
        if let Length::Items(_) = budget.length {
            budget.spend_on(&score)?;
        }
        music.advance(at);
        enter(rank, &score, music);
        item_ends[rank] = at + score.length;
    }
    music.advance(end);
    Ok(())
}
