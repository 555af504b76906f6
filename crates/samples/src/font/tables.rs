//! The tables of a SoundFont: presets, whose zones name instruments, whose zones name samples.
//!
//! They are read here because no crate reads both `.sf2` and `.sf3`, and survives a damaged file.

use std::ops::{Range, RangeInclusive};

use crate::riff::{self, u16_at, u32_at};

/// What a zone can set, by the numbers of the SoundFont 2.04 specification.
#[derive(Clone, Copy)]
pub enum Generator {
    StartOffset = 0,
    EndOffset = 1,
    LoopStartOffset = 2,
    LoopEndOffset = 3,
    StartCoarseOffset = 4,
    EndCoarseOffset = 12,
    Pan = 17,
    Delay = 33,
    Attack = 34,
    Hold = 35,
    Decay = 36,
    Sustain = 37,
    Release = 38,
    KeyToHold = 39,
    KeyToDecay = 40,
    Instrument = 41,
    Keys = 43,
    Velocities = 44,
    LoopStartCoarseOffset = 45,
    Attenuation = 48,
    LoopEndCoarseOffset = 50,
    CoarseTune = 51,
    FineTune = 52,
    Sample = 53,
    LoopMode = 54,
    ScaleTuning = 56,
    ExclusiveClass = 57,
    RootKey = 58,
}

const GENERATORS: usize = 61;

/// The generators of one zone, over those that its preset or instrument gives all its zones.
#[derive(Clone, Copy)]
pub struct Settings([Option<i16>; GENERATORS]);

impl Settings {
    pub fn get(&self, generator: Generator) -> Option<i32> {
        self.0[generator as usize].map(i32::from)
    }

    /// The index of an instrument or a sample.
    pub fn index(&self, generator: Generator) -> Option<usize> {
        self.0[generator as usize].map(|amount| amount.cast_unsigned().into())
    }

    pub fn range(&self, generator: Generator) -> RangeInclusive<i32> {
        let [low, high] = self.0[generator as usize].map_or([0, 127], i16::to_le_bytes);
        low.into()..=high.into()
    }
}

pub struct Preset {
    pub program: u16,
    pub bank: u16,
    pub zones: Vec<Settings>,
}

pub struct Sample {
    /// In samples of the font's data; or in its bytes, if it is compressed.
    pub place: Range<u32>,
    /// In samples from its own start.
    pub repeats: Range<i64>,
    pub rate: u32,
    pub root_key: u8,
    /// In cents.
    pub correction: i8,
    /// Whether it is an Ogg Vorbis stream, as in `.sf3`.
    pub is_compressed: bool,
}

pub struct Tables {
    pub presets: Vec<Preset>,
    /// The zones of each.
    pub instruments: Vec<Vec<Settings>>,
    pub samples: Vec<Sample>,
}

/// `chunks` is the contents of the list `pdta`. The last record of each table only marks its end.
pub fn read(chunks: &[u8]) -> Option<Tables> {
    let table = |id, record_bytes| {
        let chunk = riff::find(chunks, id).filter(riff::Chunk::is_whole)?;
        Some(chunk.body().chunks_exact(record_bytes).collect::<Vec<_>>())
    };
    let headers = table(b"phdr", 38)?;
    let zones_of_presets = zones(&headers, 24, &table(b"pbag", 4)?, &table(b"pgen", 4)?, Generator::Instrument)?;
    let preset =
        |(header, zones): (&&[u8], _)| Some(Preset { program: u16_at(header, 20)?, bank: u16_at(header, 22)?, zones });
    Some(Tables {
        presets: headers.iter().zip(zones_of_presets).map(preset).collect::<Option<_>>()?,
        instruments: zones(&table(b"inst", 22)?, 20, &table(b"ibag", 4)?, &table(b"igen", 4)?, Generator::Sample)?,
        samples: table(b"shdr", 46)?.into_iter().map(sample).collect::<Option<_>>()?,
    })
}

/// Each record has the index of its first entry in another table, at the byte `at`. The next record's ends its own.
fn entries(pair: &[&[u8]], at: usize) -> Option<Range<usize>> {
    Some(u16_at(pair[0], at)?.into()..u16_at(pair[1], at)?.into())
}

/// The zones of each preset or instrument. A first zone that lacks the generator `link` holds what all others share.
fn zones(
    headers: &[&[u8]],
    at: usize,
    bags: &[&[u8]],
    generators: &[&[u8]],
    link: Generator,
) -> Option<Vec<Vec<Settings>>> {
    let mut all = Vec::new();
    for header in headers.windows(2) {
        let own = entries(header, at)?;
        let mut shared = Settings([None; GENERATORS]);
        let mut zones = Vec::new();
        for (index, bag) in bags.get(own.start..=own.end)?.windows(2).enumerate() {
            let mut settings = shared;
            for generator in generators.get(entries(bag, 0)?)? {
                if let Some(amount) = settings.0.get_mut(usize::from(u16_at(generator, 0)?)) {
                    *amount = Some(u16_at(generator, 2)?.cast_signed());
                }
            }
            if settings.index(link).is_some() {
                zones.push(settings);
            } else if index == 0 {
                shared = settings;
            }
        }
        all.push(zones);
    }
    Some(all)
}

fn sample(header: &[u8]) -> Option<Sample> {
    const COMPRESSED: u16 = 0x10;
    let start = u32_at(header, 20)?;
    let is_compressed = u16_at(header, 44)? & COMPRESSED != 0;
    let from_start = |at| Some(i64::from(u32_at(header, at)?) - if is_compressed { 0 } else { i64::from(start) });
    Some(Sample {
        place: start..u32_at(header, 24)?,
        repeats: from_start(28)?..from_start(32)?,
        rate: u32_at(header, 36)?,
        root_key: *header.get(40)?,
        correction: header.get(41)?.cast_signed(),
        is_compressed,
    })
}
