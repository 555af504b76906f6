//! Sums up the conductor's parts, for a status and for a display.

use std::ops::Range;
use std::sync::Arc;

use super::history::History;
use super::knobs::Knobs;
use super::mapper::Mapper;
use super::outlets::Outlets;
use super::playheads::{Playhead, Playheads};
use super::trials::Trials;
use super::version::Version;
use super::versions::Versions;
use crate::output::Devices;
use crate::setting::Change;
use crate::status::{Coming, Status, View, VoiceStatus};
use bpd_core::chance::Key;
use bpd_core::config::Quantum;
use bpd_core::grammar::Voice;
use bpd_core::param::Value;
use bpd_core::source::Report;
use bpd_core::units::Beats;

pub struct Viewer<'a> {
    pub versions: &'a Versions,
    pub history: &'a History,
    pub playheads: &'a Playheads,
    pub trials: &'a Trials,
    pub knobs: &'a Knobs,
    pub mapper: &'a Mapper,
    pub devices: &'a dyn Devices,
    pub out: &'a Outlets,
}

impl Viewer<'_> {
    pub fn status(&self) -> Status {
        let position = self.out.position();
        let setting = self.versions.playing().setting();
        let of_voice = |name: Voice| VoiceStatus {
            item: self.history.item_number(&name),
            seed: setting.seed(&name),
            is_held: setting.steering(&name).is_held,
            name,
        };
        let voices: Vec<VoiceStatus> = setting.piece.voices().into_iter().map(of_voice).collect();
        Status {
            is_playing: position.is_running,
            tempo: position.imposed.filter(|_| !position.is_tempo_ramping).unwrap_or(position.map.tempo),
            beat: position.heard.to_f64(),
            item: voices[0].item,
            seed: voices[0].seed,
            error: self.out.reporter.error().map(Report::summary).unwrap_or_default(),
            late: position.late + self.devices.dropped(),
            voices,
            outputs: self.devices.states(),
        }
    }

    pub fn view(&self) -> View {
        let piece = self.versions.playing().setting().piece.clone();
        let position = self.out.position();
        View {
            status: self.status(),
            bars: position.bars,
            horizon: position.horizon,
            jumps: position.jumps,
            flags: piece.grammar().flags.iter().map(|name| self.flag(name)).collect(),
            phrase: self.phrase(),
            values: self.values(),
            coming: self.coming(),
            awaited: self.awaited(),
            waiting: self.next_change(),
            is_held_back: self.trials.held_back().is_some(),
            error: self.out.reporter.error().cloned(),
            muted: self.history.mixer().muted.clone(),
            soloed: self.history.mixer().soloed.clone(),
            meters: self.devices.take_meters(),
            track_levels: self.devices.take_track_levels(),
            piece,
        }
    }

    fn flag(&self, name: &Arc<str>) -> (Arc<str>, i64, bool) {
        let from_outside = &self.versions.agenda().latest().outside.flags;
        match from_outside.iter().rfind(|flag| flag.name == *name && !flag.once) {
            Some(flag) => (name.clone(), flag.value, true),
            None => (name.clone(), self.mapper.flag(name).unwrap_or(0), false),
        }
    }

    /// A quantum of several bars, or else an item of over two whole bars, or else four bars.
    fn phrase(&self) -> (Beats, Beats) {
        let position = self.out.position();
        let bar = position.bars.length;
        let has_bars = |length: Beats, least| {
            length >= bar.scaled(least, 1) && length <= Beats::LONGEST && length.modulo(bar) == Beats::ZERO
        };
        match (position.quantum, position.item) {
            (Quantum::Beats(step), _) if has_bars(step, 2) => (step, Beats::ZERO),
            (_, (top, end)) if end < Beats::NEVER && has_bars(end - top, 3) => (end - top, top),
            _ => (bar.scaled(4, 1), position.bars.start - bar.scaled(position.bars.number.rem_euclid(4) as u32, 1)),
        }
    }

    fn values(&self) -> Vec<(String, String)> {
        let short = |value: Value| match value.number() {
            Some(number) if number.abs() >= 100.0 => number.round().to_string(),
            Some(number) => ((number * 100.0).round() / 100.0 + 0.0).to_string(),
            None => value.to_string(),
        };
        let outside = &self.versions.agenda().latest().outside;
        let scored = outside.values.iter().map(|set| (set.owner.clone(), set.param.to_string(), set.value.clone()));
        let owned =
            self.knobs.shown().chain(scored).map(|(owner, key, value)| (format!("{owner}.{key}"), short(value)));
        let swings = outside.swings.iter().map(|swing| {
            let name = swing.actor.as_ref().map_or("swing".to_owned(), |actor| format!("{actor}.swing"));
            (name, short(Value::Number(swing.percent)))
        });
        let scale = outside.scale.iter().map(|imposed| ("scale".to_owned(), imposed.name.to_string()));
        let parameters = outside.parameters.iter().map(|(index, value)| (format!("K{index}"), value.to_string()));
        self.mixed().into_iter().chain(owned).chain(swings).chain(scale).chain(parameters).collect()
    }

    /// The mutes and solos of names that are no lane or voice. Those have a mark of their own.
    fn mixed(&self) -> Vec<(String, String)> {
        let mixer = self.history.mixer();
        let piece = &self.versions.playing().setting().piece;
        let muted: Vec<Key> = mixer.muted.iter().flatten().copied().collect();
        let mut entries = Vec::new();
        for (verb, keys) in [("mute", &muted), ("solo", &mixer.soloed)].into_iter().filter(|(_, keys)| !keys.is_empty())
        {
            let names = piece.players().iter().filter(|name| keys.contains(&Key::of_text(name)));
            let names = names.filter(|name| !piece.grammar().has_voice(name));
            entries.extend(names.map(|name| (verb.to_owned(), name.to_string())));
        }
        entries
    }

    /// The items that are ready, up to the beat on which a waiting version takes over, and then those of that one.
    /// Those of a piece that is being faded from go on beside them.
    fn coming(&self) -> Vec<Coming> {
        let position = self.out.position();
        let landing = |version: &Version| position.beat_of(version.goal.due, position.horizon);
        let next = self.versions.armed().min_by_key(|version| landing(version));
        let swap = next.map_or(Beats::NEVER, landing);
        let outgoing = self.versions.outgoing().and_then(|id| self.versions.get(id));
        let versions = [
            (outgoing, position.heard..self.versions.crossfade_end()),
            (Some(self.versions.playing()), position.heard..swap),
            (next, swap..Beats::NEVER),
        ];
        versions.into_iter().filter_map(|(version, within)| Some(self.coming_of(version?, within))).flatten().collect()
    }

    /// Nobody knows when a wait will end, so nothing of its voice is shown beyond one.
    fn coming_of(&self, version: &Version, within: Range<Beats>) -> Vec<Coming> {
        let horizon = self.out.position().horizon;
        let mut coming = Vec::new();
        // An item that is not placed by the beat follows the one before it in its voice.
        let mut last: Option<(&Voice, Beats)> = None;
        for take in version.ready_items().map(|item| &item.take) {
            let score = &take.part.score;
            let head = self.playheads.at(take);
            let after_last = last.filter(|(voice, _)| **voice == score.voice).map(|(_, end)| end);
            if after_last == Some(Beats::NEVER) {
                continue;
            }
            let origin = take.origin.or(after_last).or(head.map(|head| head.origin)).unwrap_or(within.start);
            let resumed = head.and_then(|head| head.resumed);
            let waiting = head.and_then(Playhead::waits_since);
            let mut waits = score.waits.iter().map(|wait| origin + wait.date);
            let stop =
                waiting.or_else(|| waits.find(|beat| *beat >= horizon.max(within.start) && Some(*beat) != resumed));
            last = Some((&score.voice, if stop.is_some() { Beats::NEVER } else { origin + score.length }));
            let within = within.start.max(resumed.unwrap_or(Beats::ZERO))..within.end.min(stop.unwrap_or(Beats::NEVER));
            coming.push(Coming { score: score.clone(), origin, within, resumed });
        }
        coming
    }

    fn awaited(&self) -> Vec<Arc<str>> {
        let heads = self.versions.playing().ready_items().filter_map(|item| self.playheads.at(&item.take));
        heads.flat_map(Playhead::waits).map(|wait| wait.name.clone()).collect()
    }

    fn next_change(&self) -> Option<(String, Beats)> {
        let position = self.out.position();
        let waiting = self.versions.agenda().entries().iter().filter_map(|entry| {
            Some((describe(&entry.change)?, position.beat_of(entry.due, position.horizon) - position.heard))
        });
        waiting.filter(|(_, beats)| *beats > Beats::ZERO).min_by_key(|(_, beats)| *beats)
    }
}

/// Gives nothing for a change that nobody asked for.
fn describe(change: &Change) -> Option<String> {
    use Change::*;
    Some(match change {
        Save(_) => "save".to_owned(),
        Load(piece, _) => format!("load {}", piece.path.file_name().unwrap_or_default().display()),
        Flag { name, value, .. } => format!("{name} = {value}"),
        Seed(seed, _) => format!("seed {seed}"),
        Tempo(_) | Anchor(..) | Realign { .. } => return None,
        Parameter { .. }
        | Set { .. }
        | Unset { .. }
        | Swing(_)
        | Scale(_)
        | Throw(_)
        | Unthrow(_)
        | Reset(_)
        | Hold(..)
        | Send(..) => "change".to_owned(),
    })
}
