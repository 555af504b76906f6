//! A number of items as music for a file.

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

/// `firsts` has the request for the first item of each voice.
///
/// The music lasts until each voice has played so many items. Those that are done sooner go on.
pub fn music(
    piece: &Piece,
    firsts: Vec<Request>,
    items: u64,
    samples: Samples,
    observe: &mut Observer,
) -> Result<Music, Report> {
    let all = items as f64 * firsts.len() as f64;
    let mut done = 0.0;
    let mut voices = Vec::new();
    for first in firsts {
        let mut series = piece.series(first, samples);
        let mut scores = Vec::new();
        for score in series.by_ref().take(items as usize) {
            let score = score?;
            done += 1.0;
            observe(&score, done / all);
            scores.push(score);
        }
        voices.push(VoiceItems { scores, later: series });
    }
    let mut music = MusicBuilder::default();
    music.act(Act::Play(Seconds(0.0)));
    match &voices[..] {
        [only] => play_in_turn(&only.scores, &mut music),
        _ => play_together(piece, voices, &mut music)?,
    }
    music.act(Act::End);
    Ok(music.finish())
}

struct VoiceItems<I> {
    /// The scores of the items that were asked for.
    scores: Vec<Arc<Playable>>,
    later: I,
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
fn play_in_turn(scores: &[Arc<Playable>], music: &mut MusicBuilder) {
    for score in scores {
        enter(0, score, music);
        music.start_section();
        music.advance(music.transport().horizon + score.length);
    }
}

fn play_together(
    piece: &Piece,
    voices: Vec<VoiceItems<impl Iterator<Item = Result<Arc<Playable>, Report>>>>,
    music: &mut MusicBuilder,
) -> Result<(), Report> {
    let lengths = voices.iter().map(|voice| voice.scores.iter().fold(Beats::ZERO, |sum, score| sum + score.length));
    let end = lengths.max().unwrap_or_default();
    let mut series: Vec<_> =
        voices.into_iter().map(|voice| voice.scores.into_iter().map(Ok).chain(voice.later)).collect();
    let mut item_ends = vec![Beats::ZERO; series.len()];
    let mut work = 0;
    while let Some((rank, at)) = item_ends.iter().copied().enumerate().min_by_key(|(_, at)| *at)
        && at < end
        && let Some(score) = series[rank].next().transpose()?
    {
        if score.length == Beats::ZERO {
            return Err(piece.report([piece.timeless(&score.voice)]));
        }
        work += ITEM_COST + score.events.len();
        if work > piece.config.limits.symbols {
            let name = score.voice.as_deref().unwrap_or("S");
            let message = format!("repeating `{name}` for as long as the longest voice passes the limit `symbols`");
            let error = Diagnostic::error(piece.start_span(), message).hint(Limits::how_to_raise("symbols"));
            return Err(piece.report([error]));
        }
        music.advance(at);
        enter(rank, &score, music);
        item_ends[rank] = at + score.length;
    }
    music.advance(end);
    Ok(())
}
