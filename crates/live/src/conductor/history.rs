//! What each voice has played, and who is muted, as the scheduler has told it.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use crate::scope::Scope;
use crate::take::Take;
use bpd_core::chance::Key;
use bpd_core::derive::Request;
use bpd_core::grammar::Voice;
use bpd_core::perform::{Mix, Mixer, voice_key};
use bpd_core::units::Beats;

/// How many items of each voice can be gone back to.
const RECENT: usize = 256;

/// The take that the scheduler is at. It is a lookahead ahead of what is heard.
#[derive(Clone)]
pub struct Cued {
    pub take: Arc<Take>,
    /// The beat of its top.
    pub origin: Beats,
}

struct VoiceHistory {
    cued: Cued,
    heard: Arc<Take>,
    /// The oldest is first.
    recent: VecDeque<Request>,
}

pub struct History {
    voices: BTreeMap<Voice, VoiceHistory>,
    mixer: Mixer,
}

impl History {
    pub fn new() -> Self {
        Self { voices: BTreeMap::new(), mixer: Mixer::new() }
    }

    pub fn note_cued(&mut self, cued: Cued) {
        let take = cued.take.clone();
        let first = || VoiceHistory { cued: cued.clone(), heard: take.clone(), recent: VecDeque::new() };
        let voice = self.voices.entry(take.part.score.voice.clone()).or_insert_with(first);
        voice.cued = cued;
        voice.recent.retain(|old| old.number != take.request.number);
        if voice.recent.len() == RECENT {
            voice.recent.pop_front();
        }
        // An item that is gone back to gets the values from outside that hold then.
        voice.recent.push_back(Request { outside: Default::default(), ..take.request.clone() });
    }

    pub fn note_heard(&mut self, take: Arc<Take>) {
        if let Some(voice) = self.voices.get_mut(&take.part.score.voice) {
            voice.heard = take;
        }
    }

    pub fn note_gone(&mut self, gone: Key) {
        self.voices.retain(|voice, _| voice_key(voice) != gone);
    }

    pub fn note_mix(&mut self, mix: Mix) {
        self.mixer.apply(mix);
    }

    pub fn mixer(&self) -> &Mixer {
        &self.mixer
    }

    pub fn cued(&self, voice: &Voice) -> Option<&Cued> {
        self.voices.get(voice).map(|voice| &voice.cued)
    }

    pub fn all_cued(&self) -> impl Iterator<Item = &Cued> {
        self.voices.values().map(|voice| &voice.cued)
    }

    pub fn item_number(&self, voice: &Voice) -> u64 {
        self.cued(voice).map_or(0, |cued| cued.take.part.number)
    }

    /// The takes that are being heard. While the music is halted, they are those that would be heard next.
    pub fn present_takes(&self, voices: &Scope, is_running: bool) -> Vec<Arc<Take>> {
        let meant = self.voices.iter().filter(|(voice, _)| voices.includes(voice));
        meant.map(|(_, voice)| if is_running { &voice.heard } else { &voice.cued.take }).cloned().collect()
    }

    /// The request with which a voice last played the item of a number.
    pub fn recent_item(&self, voice: &Voice, number: u64) -> Result<&Request, String> {
        let recent = self.voices.get(voice).into_iter().flat_map(|voice| &voice.recent);
        recent.clone().find(|item| item.number == number).ok_or_else(|| {
            let numbers = recent.map(|item| item.number);
            let least = numbers.clone().min().unwrap_or(0);
            let most = numbers.max().unwrap_or(0);
            let who = voice.as_deref().unwrap_or("the piece");
            format!("item {number} is not among the last {RECENT} of {who}, which lie from {least} to {most}")
        })
    }
}
