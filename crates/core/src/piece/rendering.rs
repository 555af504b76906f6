//! A number of items as music for a file.

use std::collections::VecDeque;
use std::sync::Arc;

use super::Piece;
use bpd_engine::arrange::Playable;
use bpd_engine::bank::Samples;
use bpd_engine::derive::Request;
use bpd_engine::perform::{Act, Music, Part, Recorder};
use bpd_model::config::Limits;
use bpd_model::source::{Diagnostic, Report};
use bpd_model::units::{Beats, Seconds};

/// Told of each score, with the share of the work that is done.
pub type Witness<'a> = dyn FnMut(&Playable, f64) + 'a;

impl Piece {
    pub fn music(&self, seed: u64, items: u64, samples: Samples, witness: &mut Witness) -> Result<Music, Report> {
        self.perform(self.firsts(seed), items, samples, witness)
    }

    /// It lasts until each voice has played so many items. Those that are done sooner go on.
    pub fn perform(
        &self,
        firsts: Vec<Request>,
        items: u64,
        samples: Samples,
        witness: &mut Witness,
    ) -> Result<Music, Report> {
        let mut series: Vec<_> = firsts.into_iter().map(|first| self.series(first, samples)).collect();
        let (mut made, mut done, all) = (Vec::new(), 0.0, items as f64 * series.len() as f64);
        for scores in &mut series {
            let told = scores.take(items as usize).inspect(|score| {
                done += 1.0;
                score.iter().for_each(|score| witness(score, done / all));
            });
            made.push(told.collect::<Result<VecDeque<_>, _>>()?);
        }
        match &mut made[..] {
            [scores] if !scores.iter().any(|score| score.players.is_swung()) => {
                Ok(Music::InTurn(std::mem::take(scores).into()))
            }
            _ => {
                let length =
                    |scores: &VecDeque<Arc<Playable>>| scores.iter().fold(Beats::ZERO, |sum, score| sum + score.length);
                let end = made.iter().map(length).max().unwrap_or_default();
                self.interweave(
                    made.into_iter().zip(series).map(|(made, more)| made.into_iter().map(Ok).chain(more)).collect(),
                    end,
                )
            }
        }
    }

    fn interweave(
        &self,
        mut voices: Vec<impl Iterator<Item = Result<Arc<Playable>, Report>>>,
        end: Beats,
    ) -> Result<Music, Report> {
        let (mut recorder, mut ends, mut work) = (Recorder::new(false), vec![Beats::ZERO; voices.len()], 0);
        recorder.act(&Act::Play(Seconds(0.0)));
        while let Some((rank, at)) =
            ends.iter().copied().enumerate().min_by_key(|(_, at)| *at).filter(|(_, at)| *at < end)
        {
            let Some(score) = voices[rank].next().transpose()? else { break };
            /// Making an item costs about as much as so many symbols do.
            const ITEM_COST: usize = 40;
            work += ITEM_COST + score.events.len();
            let name = score.voice.as_deref().unwrap_or("S");
            if score.length == Beats::ZERO && voices.len() > 1 {
                return Err(self.report([self.timeless(&score.voice)]));
            } else if work > self.config.limits.symbols {
                let message = format!("repeating `{name}` for as long as the longest voice passes the limit `symbols`");
                return Err(
                    self.report([Diagnostic::error(self.start_span(), message).hint(Limits::how_to_raise("symbols"))])
                );
            }
            recorder.advance(at);
            recorder.act(&Act::Item(Part::new(rank, 0, score.clone(), None), at));
            if rank == 0 {
                recorder.act(&Act::Tempo(score.tempo));
                recorder.act(&Act::Bars(recorder.ensemble.bars().changed(at, score.bar)));
            }
            ends[rank] = at + score.length;
        }
        recorder.advance(end);
        recorder.act(&Act::End);
        Ok(Music::Recorded(recorder.finish()))
    }
}
