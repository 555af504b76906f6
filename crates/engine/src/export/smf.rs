//! Standard MIDI Files: a track of tempo and meter, then one for each channel that is used.

use std::io::{self, Write};
use std::sync::Arc;

use crate::midi::{Bytes, Encoder};
use crate::perform::{self, Action, Clock, Cue, Music, TempoMap};
use bpd_model::units::{Beats, Seconds};

/// 960 × 16: exact for the usual tuplets, and a multiple of what sequencers use.
const TICKS_A_BEAT: u16 = 15_360;
const PARALLEL_TRACKS: u16 = 1;
/// In ticks.
const LONGEST_WAIT: u64 = (1 << 28) - 1;
// The kinds of meta event.
const TEXT: u8 = 0x01;
const TRACK_NAME: u8 = 0x03;
const END_OF_TRACK: u8 = 0x2f;
const TEMPO: u8 = 0x51;
const TIME_SIGNATURE: u8 = 0x58;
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

/// Its events as the file has them, since a million of them must take little time and room.
#[derive(Default)]
struct Track {
    bytes: Vec<u8>,
    tick: u64,
    /// A channel message with the same status as the one before leaves it out.
    status: u8,
}

impl Track {
    #[inline]
    fn push_number(&mut self, number: u64) {
        let mut shift = number.max(1).ilog2() / 7 * 7;
        while shift > 0 {
            self.bytes.push((number >> shift) as u8 | 128);
            shift -= 7;
        }
        self.bytes.push(number as u8 & 127);
    }

    #[inline]
    fn wait_until(&mut self, tick: u64) {
        if tick <= self.tick {
            return self.bytes.push(0);
        }
        while tick - self.tick > LONGEST_WAIT {
            self.meta(self.tick + LONGEST_WAIT, TEXT, b"");
        }
        self.push_number(tick - self.tick);
        self.tick = tick;
    }

    fn message(&mut self, tick: u64, message: Bytes) {
        // Only clock messages have no data, and a file holds none.
        let &[status, first, ref rest @ ..] = message.as_slice() else { return };
        self.wait_until(tick);
        if std::mem::replace(&mut self.status, status) != status {
            self.bytes.push(status);
        }
        self.bytes.push(first);
        if let [second] = rest {
            self.bytes.push(*second);
        }
    }

    fn meta(&mut self, tick: u64, kind: u8, data: &[u8]) {
        self.wait_until(tick);
        self.bytes.extend([0xff, kind]);
        self.push_number(data.len() as u64);
        self.bytes.extend(data);
        self.status = 0;
    }

    fn write(mut self, name: &str, end: u64, file: &mut impl Write) -> io::Result<()> {
        let mut heading = Self::default();
        heading.meta(0, TRACK_NAME, name.as_bytes());
        self.meta(end, END_OF_TRACK, b"");
        let length = u32::try_from(heading.bytes.len() + self.bytes.len())
            .map_err(|_| io::Error::other("a track is over 4 GB"))?;
        [&b"MTrk"[..], &length.to_be_bytes(), &heading.bytes, &self.bytes]
            .into_iter()
            .try_for_each(|part| file.write_all(part))
    }
}

pub fn write(music: &Music, title: &str, file: &mut impl Write) -> io::Result<()> {
    let (conductor, sections) = conductor(music);
    let tick_of = |beat| sections[sections.partition_point(|section| section.beat <= beat).max(1) - 1].tick_of(beat);
    let mut tracks: [Track; 16] = Default::default();
    let mut players: [Vec<Arc<str>>; 16] = Default::default();
    let mut encoder = Encoder::default();
    let mut now = (Beats::ZERO, 0);
    let mut encode = |cue: &Cue| {
        encoder.encode(cue, &mut |bytes: Bytes| {
            if now.0 != cue.beat {
                now = (cue.beat, tick_of(cue.beat));
            }
            tracks[bytes.channel()].message(now.1, bytes);
            if let Action::Attack(attack) = &cue.action
                && bytes.is_note_on()
                && let Some(name) = &attack.score.actor(&attack.note).name
                && !players[bytes.channel()].contains(name)
            {
                players[bytes.channel()].push(name.clone());
            }
        });
    };
    let mut end = music.end().0;
    music.play(|cue| {
        end = end.max(cue.beat);
        encode(cue);
    });
    encode(&Cue { at: Seconds(0.0), beat: end, action: Action::Silence });
    let name = |(index, players): (usize, &Vec<Arc<str>>)| {
        if players.is_empty() { format!("Channel {}", index + 1) } else { players.join(", ") }
    };
    let names: Vec<String> = players.iter().enumerate().map(name).collect();
    let used = tracks.into_iter().zip(names.iter().map(String::as_str)).filter(|(track, _)| !track.bytes.is_empty());
    let tracks: Vec<_> = [(conductor, title)].into_iter().chain(used).collect();
    file.write_all(b"MThd\0\0\0\x06")?;
    file.write_all([PARALLEL_TRACKS, tracks.len() as u16, TICKS_A_BEAT].map(u16::to_be_bytes).as_flattened())?;
    tracks.into_iter().try_for_each(|(track, name)| track.write(name, tick_of(end), file))
}

fn conductor(music: &Music) -> (Track, Vec<Section>) {
    let mut track = Track::default();
    let mut sections = vec![Section { beat: Beats::ZERO, tick: 0, split: 1.0 }];
    let mut tempo = None;
    let mut bar = None;
    for &perform::Section { map: TempoMap { beat, tempo: own_tempo, .. }, bar: own_bar, .. } in music.sections() {
        let tick = sections[sections.len() - 1].tick_of(beat);
        if tempo.replace(own_tempo) != Some(own_tempo) {
            let micros = own_tempo.time_of(Beats::ONE).0 * 1e6;
            let split = (micros / LONGEST_BEAT_MICROS).ceil();
            track.meta(tick, TEMPO, &((micros / split).round() as u32).to_be_bytes()[1..]);
            sections.push(Section { beat, tick, split });
        }
        if bar.replace(own_bar) != Some(own_bar) {
            let quarters = own_bar.to_f64();
            let counts = (2..=6).map(|power| (quarters * f64::from(1 << power) / 4.0, power));
            if let Some((count, power)) = { counts }.find(|(count, _)| count.fract() == 0.0 && *count < 256.0) {
                track.meta(tick, TIME_SIGNATURE, &[count as u8, power, Clock::TICKS_A_BEAT as u8, 8]);
            }
        }
    }
    (track, sections)
}
