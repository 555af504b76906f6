//! Which item of a voice is heard at a beat. That depends only on the text, and on the item that one starts from.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, PoisonError};

use super::Piece;
use bpd_engine::derive::{Cancel, Flags, Purpose, Request};
use bpd_engine::score::Extent;
use bpd_model::source::Report;
use bpd_model::units::Beats;

/// Items that differ in length, or carry state, are derived one by one on the way to a beat.
pub const MOST_SKIPPED: usize = 100_000;

/// The request of the item that is heard at `beat`, if the voice plays on from the item of `from`.
///
/// As in play, an item that fails on the way lasts as long as the last good one. A flag that is set for one item is
/// kept for the item that is found.
pub fn locate(piece: &Piece, from: &Request, beat: Beats, is_held: bool, cancel: &Cancel) -> Result<Request, Report> {
    let grammar = piece.grammar();
    let mut request = Request { outside: from.outside.without_fills(), ..from.clone() };
    let is_one_item = is_held || piece.is_kept();
    let is_steady = (is_one_item && !grammar.counts_bars()) || piece.engine.is_steady(&request);
    let mut last_good = None;
    for _ in 0..MOST_SKIPPED {
        let measured = piece
            .derive(&request, Purpose::Play, cancel, None)
            .and_then(|(item, carried)| Ok((piece.extent(&item, &request, cancel)?, carried)));
        let (Extent { length, is_idle }, carried) = match (measured, last_good) {
            (Ok((extent, carried)), _) if extent.length > Beats::ZERO => (extent, carried),
            (Ok(_), None) => return Err(piece.failure(&request, piece.timeless(&request.voice))),
            (Err(report), _) if last_good.is_none() || cancel.is_cancelled() => return Err(report),
            (_, extent) => (extent.expect("the other arms take the case of none"), request.carried.clone()),
        };
        last_good = Some(Extent { length, is_idle });
        // An idle item that starts within a bar is shorter than the later ones.
        let stands_for_all = is_steady && (!is_idle || length == grammar.bar());
        if beat < request.beat + length || stands_for_all {
            let skipped = (beat - request.beat).max(Beats::ZERO).count(length) as u64;
            let start = if skipped == 0 { request.beat } else { beat - (beat - request.beat).modulo(length) };
            let number = if is_held { request.number } else { request.number.wrapping_add(skipped) };
            let carried = request.carried.without_fills_of(&from.carried);
            return Ok(Request { number, beat: start, carried, ..from.clone() });
        }
        request = if is_held { request.again(length, grammar) } else { request.next(carried, length, grammar) };
    }
    Err(Report::plain(format!("cannot seek so far: over {MOST_SKIPPED} items lie on the way")))
}

/// An item of the first voice, with what the other voices need of it.
#[derive(Debug)]
struct Known {
    request: Request,
    end: Beats,
    flags: Arc<Flags>,
}

/// The latest items of the first voice whose flags a shared signal has read. They spare each later reading the way
/// from beat 0.
#[derive(Debug, Default)]
pub struct FirstVoice(Mutex<VecDeque<Known>>);

impl FirstVoice {
    const MOST_KNOWN: usize = 256;

    /// The flags that the first voice's item at a beat leaves, under the seed and the values of `request`.
    pub fn flags_at(&self, piece: &Piece, request: &Request, beat: Beats, cancel: &Cancel) -> Option<Arc<Flags>> {
        let voice = piece.grammar().voices.first()?.clone();
        let top = Request { outside: request.outside.without_fills(), ..Request::first(request.seed, voice) };
        let known = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let from = {
            let known = known();
            let is_on_the_way = |item: &&Known| {
                item.request.beat <= beat
                    && item.request.seed == top.seed
                    && item.request.outside.draws_like(&top.outside)
            };
            match known.iter().filter(is_on_the_way).max_by_key(|item| item.request.beat) {
                Some(item) if beat < item.end => return Some(item.flags.clone()),
                Some(item) => item.request.clone(),
                None => top,
            }
        };
        let request = locate(piece, &from, beat, false, cancel).ok()?;
        let (item, _) = piece.derive(&request, Purpose::Play, cancel, None).ok()?;
        let end = request.beat + piece.extent(&item, &request, cancel).ok()?.length;
        let flags = Arc::new(item.flags);
        let mut known = known();
        known.truncate(Self::MOST_KNOWN);
        known.push_front(Known { request, end, flags: flags.clone() });
        Some(flags)
    }
}
