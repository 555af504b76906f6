//! Standard MIDI Files.

use std::collections::{BTreeMap, VecDeque};

use midly::{Format, MetaMessage, MidiMessage, Timing, TrackEventKind};
use rustc_hash::FxHashMap;

use super::{Dropped, Fault, Options};
use crate::{Note, Part, Phrase, Pitch, Tempo, Ticks, grid};
use bpd_model::control::{PEDAL_DOWN, SUSTAIN_PEDAL};
use bpd_model::source::decode;
use bpd_model::units::{Meter, Seconds};

/// Their notes all end together, and so say nothing that the note-offs do not.
const CHANNEL_MODES: u8 = 120;
/// The parts of a beat on which a program puts its notes, the simplest first.
const EXACT_DIVISIONS: [i64; 23] = [1, 2, 3, 4, 6, 8, 5, 12, 16, 7, 9, 10, 24, 32, 11, 13, 14, 15, 18, 20, 28, 48, 64];
/// If more of its onsets are off those, a person has played the file.
const MOST_OFF_THE_GRID: f64 = 0.15;

struct Reader<'a> {
    /// How many ticks of the file a beat has.
    resolution: f64,
    phrase: Phrase,
    /// By track and channel.
    parts: BTreeMap<(usize, u8), Part>,
    /// The first program of each channel.
    programs: [Option<u8>; 16],
    meters: Vec<(Ticks, Meter)>,
    dropped: &'a mut Dropped,
}

fn damage(bytes: &[u8], unread: &[u8], place: &str, error: midly::Error) -> Fault {
    let offset = (unread.as_ptr().addr()).saturating_sub(bytes.as_ptr().addr()).min(bytes.len());
    Fault::new(
        format!("this MIDI file is damaged at byte {offset}, in {place}: {}", error.kind().message()),
        "export it again",
    )
}

pub fn read(bytes: &[u8], options: Options, dropped: &mut Dropped) -> Result<Phrase, Fault> {
    // midly negates this byte of a heading, which overflows.
    if let Some(start) = bytes.windows(13).position(|own| own.starts_with(b"MThd") && own[12] == 0x80) {
        let message = format!("this MIDI file is damaged at byte {}: there is no such frame rate", start + 12);
        return Err(Fault::new(message, "export it again"));
    }
    let (header, mut tracks) = midly::parse(bytes).map_err(|error| damage(bytes, bytes, "its heading", error))?;
    if header.format == Format::Sequential {
        return Err(Fault::new(
            "this MIDI file has format 2, which holds separate pieces",
            "export one of them in format 0 or 1",
        ));
    }
    let resolution = match header.timing {
        Timing::Metrical(ticks) => f64::from(ticks.as_int()),
        Timing::Timecode(frames, ticks) => f64::from(frames.as_f32()) * f64::from(ticks) * 60.0 / Tempo::USUAL.bpm,
    };
    if resolution == 0.0 {
        return Err(Fault::new("this MIDI file is damaged at byte 12: a beat has no ticks", "export it again"));
    }
    let mut reader = Reader {
        resolution,
        phrase: Phrase::default(),
        parts: BTreeMap::new(),
        programs: [None; 16],
        meters: Vec::new(),
        dropped,
    };
    // What follows the tracks that the heading counts is padding.
    let count = bytes
        .get(10..12)
        .filter(|_| bytes.starts_with(b"MThd"))
        .map(|count| usize::from(u16::from_be_bytes([count[0], count[1]])));
    for number in 0..count.unwrap_or(usize::MAX) {
        let place = format!("track {}", number + 1);
        let unread = tracks.unread();
        let Some(track) = tracks.next() else {
            if count.is_none() {
                break;
            }
            return Err(Fault::new(
                format!("this MIDI file ends at byte {}, before {place}", bytes.len()),
                "export it again",
            ));
        };
        let mut track = track.map_err(|error| damage(bytes, unread, &place, error))?;
        let events = std::iter::from_fn(|| {
            let unread = track.unread();
            Some(track.next()?.map_err(|error| damage(bytes, unread, &place, error)))
        });
        reader.track(number, events)?;
    }
    if let Timing::Timecode(..) = header.timing {
        reader.phrase.tempos.clear();
    }
    reader.finish(options)
}

impl Reader<'_> {
    fn track<'e>(
        &mut self,
        number: usize,
        events: impl Iterator<Item = Result<midly::TrackEvent<'e>, Fault>>,
    ) -> Result<(), Fault> {
        let mut tick = 0_u64;
        let mut date = Ticks::ZERO;
        let mut name = String::new();
        // For each channel and key, the indices of the notes that hold it.
        let mut held = FxHashMap::<(u8, u8), VecDeque<usize>>::default();
        for event in events {
            let event = event?;
            tick += u64::from(event.delta.as_int());
            date = Ticks::of_beats(tick as f64 / self.resolution);
            if date == Ticks::LONGEST {
                return Err(Fault::new(
                    format!("track {} of this MIDI file lasts for days", number + 1),
                    "a time in it must be wrong",
                ));
            }
            match event.kind {
                TrackEventKind::Midi { channel, message } => {
                    self.message((number, channel.as_int()), message, date, &mut held)
                }
                TrackEventKind::Meta(MetaMessage::Tempo(micros)) => {
                    self.phrase.tempos.push(Tempo::of_micros(date, micros.as_int()))
                }
                TrackEventKind::Meta(MetaMessage::TimeSignature(count, power @ ..7, ..)) => {
                    self.meters.extend(Meter::new(count.into(), 1 << power).map(|meter| (date, meter)));
                }
                TrackEventKind::Meta(MetaMessage::TrackName(own)) => name = decode(own).unwrap_or_default(),
                TrackEventKind::Meta(MetaMessage::Lyric(_)) => self.dropped.add("lyrics"),
                TrackEventKind::SysEx(_) | TrackEventKind::Escape(_) => self.dropped.add("system messages"),
                TrackEventKind::Meta(_) => {}
            }
        }
        for ((channel, _), indices) in held {
            for index in indices {
                let note = &mut self.parts.entry((number, channel)).or_default().notes[index];
                note.end = if date > note.start { date } else { note.start + Ticks::BEAT };
            }
        }
        let mut own = self.parts.range_mut((number, 0)..(number + 1, 0)).peekable();
        if own.peek().is_none() && number == 0 {
            self.phrase.title.clone_from(&name);
        }
        for (_, part) in own {
            part.name.clone_from(&name);
        }
        Ok(())
    }

    fn message(
        &mut self,
        (track, channel): (usize, u8),
        message: MidiMessage,
        date: Ticks,
        held: &mut FxHashMap<(u8, u8), VecDeque<usize>>,
    ) {
        let part = self.parts.entry((track, channel)).or_default();
        match message {
            MidiMessage::NoteOn { key, vel } if vel > 0 => {
                held.entry((channel, key.as_int())).or_default().push_back(part.notes.len());
                let pitch = Pitch::of_key(key.as_int().into());
                part.notes.push(Note { start: date, end: date, pitch, velocity: vel.as_int(), voice: 1 });
            }
            MidiMessage::NoteOn { key, .. } | MidiMessage::NoteOff { key, .. } => {
                if let Some(index) = held.get_mut(&(channel, key.as_int())).and_then(VecDeque::pop_front) {
                    part.notes[index].end = date;
                }
            }
            MidiMessage::Controller { controller, value } if controller == SUSTAIN_PEDAL => {
                part.pedal.push((date, value >= PEDAL_DOWN))
            }
            MidiMessage::Controller { controller, .. } if controller >= CHANNEL_MODES => {}
            MidiMessage::Controller { .. } => self.dropped.add("controllers"),
            MidiMessage::ProgramChange { program } => {
                if *self.programs[usize::from(channel)].get_or_insert(program.as_int()) != program.as_int() {
                    self.dropped.add("later programs");
                }
            }
            MidiMessage::PitchBend { bend } if bend.as_int() == 0 => {}
            MidiMessage::PitchBend { .. } => self.dropped.add("bends"),
            MidiMessage::Aftertouch { .. } | MidiMessage::ChannelAftertouch { .. } => self.dropped.add("aftertouch"),
        }
    }

    fn finish(mut self, options: Options) -> Result<Phrase, Fault> {
        let tick = Ticks::of_beats(1.0 / self.resolution);
        let onsets = || self.parts.values().flat_map(|part| &part.notes).map(|note| note.start);
        let off = onsets().filter(|date| on_exact_grid(*date, tick, tick / 2).is_none()).count();
        let is_played = off as f64 > MOST_OFF_THE_GRID * onsets().count() as f64;
        self.phrase.tempos.sort_by_key(|tempo| tempo.start);
        let tempos = &self.phrase.tempos;
        let beat_at = |date: Ticks| {
            let passed = &tempos[..tempos.partition_point(|tempo| tempo.start <= date)];
            Seconds(60.0 / passed.last().unwrap_or(&Tempo::USUAL).bpm)
        };
        let mut end = Ticks::ZERO;
        for ((_, channel), mut part) in self.parts {
            let pedal_step = options.grid.unwrap_or(if is_played { Ticks::BEAT / 8 } else { tick });
            match options.grid {
                Some(step) => grid::impose(&mut part.notes, step),
                None if is_played => grid::find(&mut part.notes, &beat_at),
                None => make_exact(&mut part.notes, tick),
            }
            for (date, _) in &mut part.pedal {
                *date = on_exact_grid(*date, tick, tick / 2)
                    .filter(|_| pedal_step == tick)
                    .unwrap_or(date.round_to(pedal_step));
            }
            end = part.notes.iter().map(|note| note.end).fold(end, Ticks::max);
            part.channel = channel + 1;
            part.program = self.programs[usize::from(channel)].filter(|_| !part.is_drums());
            self.phrase.parts.push(part);
        }
        if self.phrase.note_count() > options.limits.symbols
            || end.count(Ticks::BEAT) as usize > options.limits.symbols / 10
        {
            return Err(Fault::too_long("notes or bars"));
        }
        for tempo in &mut self.phrase.tempos {
            tempo.start = on_exact_grid(tempo.start, tick, tick / 2).unwrap_or(tempo.start);
        }
        self.meters.sort_by_key(|(date, _)| *date);
        self.phrase.fill_with_bars(end.max(Ticks::BEAT), &self.meters);
        Ok(self.phrase)
    }
}

/// The simple fraction of a beat that a date stands for, in a file whose ticks cannot always say that.
fn on_exact_grid(date: Ticks, tick: Ticks, within: Ticks) -> Option<Ticks> {
    // Any date is near a grid that is almost as fine as the ticks.
    let steps = EXACT_DIVISIONS
        .iter()
        .map(|parts| Ticks::BEAT / *parts)
        .filter(|step| *step >= tick * 8 || *step >= Ticks::BEAT / 8);
    steps.map(|step| date.round_to(step)).find(|near| (*near - date).max(date - *near) <= within)
}

/// Many programs end a note one tick early, and some give a drum no length.
fn make_exact(notes: &mut [Note], tick: Ticks) {
    for note in notes {
        note.start = on_exact_grid(note.start, tick, tick / 2).unwrap_or(note.start);
        let end = on_exact_grid(note.end, tick, tick / 2)
            .or(on_exact_grid(note.end + tick, tick, Ticks::ZERO))
            .unwrap_or(note.end);
        note.end = if end > note.start { end } else { note.start + Ticks::BEAT / 8 };
    }
}
