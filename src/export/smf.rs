//! Standard MIDI Files: a track of tempo and meter, then one for each channel that is used.

use std::io::{self, Write};
use std::sync::Arc;

use midly::live::LiveEvent;
use midly::num::{u15, u24, u28};
use midly::{Format, Header, MetaMessage, Timing, TrackEvent, TrackEventKind};

use crate::midi::{Bytes, Encoder};
use crate::perform::{self, Action, Clock, Cue, Music, TempoMap};
use crate::units::{Beats, Seconds};

/// 960 × 16: exact for the usual tuplets, and a multiple of what sequencers use.
const TICKS_A_BEAT: u16 = 15_360;
const LONGEST_BEAT_MICROS: f64 = 16_000_000.0;

/// Where a tempo starts in the file.
struct Section {
    beat: Beats,
    tick: u64,
    /// A beat of the piece is so many of the file's, if it is longer than the format can say.
    split: f64,
}

impl Section {
    fn tick_of(&self, beat: Beats) -> u64 {
        self.tick + ((beat - self.beat).to_f64() * self.split * f64::from(TICKS_A_BEAT)).round() as u64
    }
}

#[derive(Default)]
struct Track<'a> {
    events: Vec<TrackEvent<'a>>,
    tick: u64,
}

impl<'a> Track<'a> {
    fn push(&mut self, tick: u64, kind: TrackEventKind<'a>) {
        let mut delta = tick.saturating_sub(self.tick);
        self.tick += delta;
        while delta > u64::from(u28::max_value().as_int()) {
            self.events
                .push(TrackEvent { delta: u28::max_value(), kind: TrackEventKind::Meta(MetaMessage::Text(b"")) });
            delta -= u64::from(u28::max_value().as_int());
        }
        self.events.push(TrackEvent { delta: u28::new(delta as u32), kind });
    }
}

pub fn write(music: &Music, title: &str, file: &mut impl Write) -> io::Result<()> {
    let (conductor, sections) = conductor(music);
    let tick_of = |beat| sections[sections.partition_point(|section| section.beat <= beat).max(1) - 1].tick_of(beat);
    let mut tracks: [Track; 16] = Default::default();
    let mut players: [Vec<Arc<str>>; 16] = Default::default();
    let mut encoder = Encoder::default();
    let mut encode = |cue: &Cue| {
        let mut tick = None;
        encoder.encode(cue, &mut |bytes: Bytes| {
            let Ok(LiveEvent::Midi { channel, message }) = LiveEvent::parse(bytes.as_slice()) else { return };
            tracks[bytes.channel()]
                .push(*tick.get_or_insert_with(|| tick_of(cue.beat)), TrackEventKind::Midi { channel, message });
            if let (Action::Attack(attack), midly::MidiMessage::NoteOn { .. }) = (&cue.action, message) {
                let name = &attack.score.grammar.actors[attack.score.sound(attack.note.sym).actor].name;
                let players = &mut players[bytes.channel()];
                players.extend(name.clone().filter(|name| !players.contains(name)));
            }
        });
    };
    let mut end = music.end().0;
    music.play(false, |cue| {
        end = end.max(cue.beat);
        encode(cue);
    });
    encode(&Cue { at: Seconds(0.0), beat: end, action: Action::Silence });
    let name = |(index, players): (usize, &Vec<Arc<str>>)| {
        if players.is_empty() { format!("Channel {}", index + 1) } else { players.join(", ") }
    };
    let names: Vec<String> = players.iter().enumerate().map(name).collect();
    let used = tracks.into_iter().zip(names.iter().map(String::as_str)).filter(|(track, _)| !track.events.is_empty());
    let finish = |(mut track, name): (Track<'static>, _)| {
        track.push(tick_of(end), TrackEventKind::Meta(MetaMessage::EndOfTrack));
        let mut events: Vec<TrackEvent> = track.events;
        events.insert(
            0,
            TrackEvent { delta: u28::new(0), kind: TrackEventKind::Meta(MetaMessage::TrackName(str::as_bytes(name))) },
        );
        events
    };
    let tracks: Vec<_> = [(conductor, title)].into_iter().chain(used).map(finish).collect();
    midly::write_std(&Header::new(Format::Parallel, Timing::Metrical(u15::new(TICKS_A_BEAT))), &tracks, file)
}

fn conductor(music: &Music) -> (Track<'static>, Vec<Section>) {
    let (mut track, mut sections) = (Track::default(), vec![Section { beat: Beats::ZERO, tick: 0, split: 1.0 }]);
    let (mut tempo, mut bar) = (None, None);
    for perform::Section { map: TempoMap { beat, tempo: own_tempo, .. }, bar: own_bar, .. } in music.sections() {
        let tick = sections[sections.len() - 1].tick_of(beat);
        if tempo.replace(own_tempo) != Some(own_tempo) {
            let micros = own_tempo.time_of(Beats::ONE).0 * 1e6;
            let split = (micros / LONGEST_BEAT_MICROS).ceil();
            track.push(tick, TrackEventKind::Meta(MetaMessage::Tempo(u24::new((micros / split).round() as u32))));
            sections.push(Section { beat, tick, split });
        }
        if bar.replace(own_bar) != Some(own_bar) {
            let quarters = own_bar.to_f64();
            let counts = (2..=6).map(|power| (quarters * f64::from(1 << power) / 4.0, power));
            if let Some((count, power)) = { counts }.find(|(count, _)| count.fract() == 0.0 && *count < 256.0) {
                track.push(
                    tick,
                    TrackEventKind::Meta(MetaMessage::TimeSignature(count as u8, power, Clock::TICKS_A_BEAT as u8, 8)),
                );
            }
        }
    }
    (track, sections)
}
