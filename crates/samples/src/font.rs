//! A SoundFont's preset as a keymap, so that bpd's own sampler can give each note its tuning.

mod tables;

use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::decode::{RATES, decode};
use crate::riff;
use bpd_engine::bank::{Clip, Envelope, Keymap, Zone};
use bpd_model::units::{Cents, SampleRate, Seconds};
use tables::{Generator, Sample, Settings, Tables};

const DRUM_BANK: u16 = 128;
/// Fonts are made for players that apply only this share of a zone's attenuation.
const ATTENUATION_SHARE: f32 = 0.4;
/// The format counts times in cents above one second. This one, a millisecond, stands for none.
const NO_TIME: i32 = -12_000;
const LONGEST_TIME: i32 = 8000;
/// A coarse offset counts in so many samples.
const COARSE: i64 = 32_768;

pub struct SoundFont {
    tables: Tables,
    /// The data of all its samples.
    sounds: Vec<u8>,
}

impl std::fmt::Debug for SoundFont {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "{} presets", self.tables.presets.len())
    }
}

pub fn read(file: &[u8]) -> Result<SoundFont, String> {
    let read = || {
        let contents = riff::contents(file, b"sfbk")?;
        let list = |name: &[u8; 4]| {
            riff::chunks(contents).filter(|chunk| chunk.id == b"LIST").find_map(|list| list.body().strip_prefix(name))
        };
        let tables = tables::read(list(b"pdta")?)?;
        Some(SoundFont { tables, sounds: riff::find(list(b"sdta")?, b"smpl")?.body().to_vec() })
    };
    read().ok_or_else(|| "it is not a whole SoundFont".to_owned())
}

/// A program that the font lacks is played by its first.
pub fn keymap(font: &SoundFont, program: u8, is_drums: bool) -> Result<Keymap, String> {
    let bank = if is_drums { DRUM_BANK } else { 0 };
    let presets = font.tables.presets.iter();
    let nearest =
        presets.min_by_key(|preset| (preset.bank.abs_diff(bank), preset.program != u16::from(program), preset.program));
    let mut clips = Clips { font, decoded: FxHashMap::default() };
    let mut zones = Vec::new();
    let mut is_damaged = false;
    for of_preset in &nearest.ok_or("it has no preset")?.zones {
        let instrument = of_preset.index(Generator::Instrument).and_then(|index| font.tables.instruments.get(index));
        is_damaged |= instrument.is_none();
        for of_instrument in instrument.into_iter().flatten() {
            match (Layer { of_preset, of_instrument }).zone(&mut clips) {
                Some(zone) => zones.push(zone),
                None => is_damaged = true,
            }
        }
    }
    if zones.is_empty() {
        return Err(format!("program {} has no sound that can be read", program + 1));
    }
    let flaw = if is_damaged {
        Some(format!("is damaged, so some notes of program {} are silent", program + 1))
    } else {
        has_too_many_layers(&zones).then(|| {
            format!("has over {} layers in program {}, and the rest are silent", Keymap::MOST_LAYERS, program + 1)
        })
    };
    Ok(Keymap { zones, flaw })
}

fn has_too_many_layers(zones: &[Zone]) -> bool {
    let layers_at =
        |corner: &Zone| zones.iter().filter(|zone| zone.has(*corner.keys.start(), *corner.velocities.start())).count();
    zones.iter().any(|zone| layers_at(zone) > Keymap::MOST_LAYERS)
}

/// Decodes each sample once for a preset, since a whole font may take a minute.
struct Clips<'a> {
    font: &'a SoundFont,
    decoded: FxHashMap<usize, Option<Arc<Clip>>>,
}

impl<'a> Clips<'a> {
    fn get(&mut self, index: usize) -> Option<(&'a Sample, Arc<Clip>)> {
        let sample = self.font.tables.samples.get(index)?;
        let clip = self.decoded.entry(index).or_insert_with(|| clip(sample, &self.font.sounds).map(Arc::new));
        Some((sample, clip.clone()?))
    }
}

fn clip(sample: &Sample, sounds: &[u8]) -> Option<Clip> {
    let start = sample.place.start as usize;
    let end = sample.place.end as usize;
    let mut channels = if sample.is_compressed {
        // Writers differ on whether `end` is the last byte or the one after.
        let stream = sounds.get(start..sounds.len().min(end + 1))?;
        decode(stream.to_vec()).ok()?.clip.channels
    } else {
        let (pairs, _) = sounds.get(2 * start..2 * end)?.as_chunks();
        vec![pairs.iter().map(|pair| f32::from(i16::from_le_bytes(*pair)) / 32_768.0).collect()]
    };
    channels.truncate(1);
    Some(Clip { channels, rate: SampleRate(sample.rate.clamp(*RATES.start(), *RATES.end())) })
}

/// A zone of an instrument, within a zone of a preset.
struct Layer<'a> {
    of_preset: &'a Settings,
    of_instrument: &'a Settings,
}

impl Layer<'_> {
    /// The instrument's amount, to which the preset adds.
    fn amount(&self, generator: Generator, usual: i32) -> i32 {
        self.of_instrument.get(generator).unwrap_or(usual) + self.of_preset.get(generator).unwrap_or(0)
    }

    /// For the generators that a preset may not change.
    fn own(&self, generator: Generator) -> i32 {
        self.of_instrument.get(generator).unwrap_or(0)
    }

    fn range(&self, generator: Generator) -> RangeInclusive<i32> {
        let outer = self.of_preset.range(generator);
        let inner = self.of_instrument.range(generator);
        *outer.start().max(inner.start())..=*outer.end().min(inner.end())
    }

    fn offset(&self, fine: Generator, coarse: Generator) -> i64 {
        i64::from(self.own(fine)) + COARSE * i64::from(self.own(coarse))
    }

    fn time(&self, generator: Generator) -> Seconds {
        match self.amount(generator, NO_TIME) {
            ..=NO_TIME => Seconds(0.0),
            cents => Seconds((f64::from(cents.min(LONGEST_TIME)) / 1200.0).exp2()),
        }
    }

    /// The format counts attenuation in tenths of a decibel.
    fn gain(&self, generator: Generator, share: f32) -> f32 {
        10_f32.powf(-share * self.amount(generator, 0).max(0) as f32 / 200.0)
    }

    fn zone(&self, clips: &mut Clips) -> Option<Zone> {
        use Generator::*;
        const LOOPS_ALWAYS: i32 = 1;
        const LOOPS_WHILE_HELD: i32 = 3;
        let (sample, clip) = clips.get(self.of_instrument.index(Sample)?)?;
        let frames = clip.channels[0].len() as i64;
        let within = |range: Range<i64>| range.start.clamp(0, frames) as usize..range.end.clamp(0, frames) as usize;
        let part =
            within(self.offset(StartOffset, StartCoarseOffset)..frames + self.offset(EndOffset, EndCoarseOffset));
        let repeats = within(
            sample.repeats.start + self.offset(LoopStartOffset, LoopStartCoarseOffset)
                ..sample.repeats.end + self.offset(LoopEndOffset, LoopEndCoarseOffset),
        );
        let loops = matches!(self.own(LoopMode) & 3, LOOPS_ALWAYS | LOOPS_WHILE_HELD) && !repeats.is_empty();
        let root = self.of_instrument.get(RootKey).filter(|key| *key >= 0).unwrap_or(sample.root_key.into());
        let tune = 100 * self.amount(CoarseTune, 0) + self.amount(FineTune, 0) + i32::from(sample.correction);
        let gain = self.gain(Attenuation, ATTENUATION_SHARE);
        let pan = (self.amount(Pan, 0) as f32 / 500.0).clamp(-1.0, 1.0);
        Some(Zone {
            clip,
            part,
            keys: self.range(Keys),
            velocities: self.range(Velocities),
            root: if root < 128 { root.into() } else { Keymap::MIDDLE_C },
            stretch: f64::from(self.amount(ScaleTuning, 100)) / 100.0,
            tune: Cents(tune.into()),
            repeats: loops.then_some(repeats),
            repeats_only_while_held: self.own(LoopMode) & 3 == LOOPS_WHILE_HELD,
            gains: [1.0 - pan, 1.0 + pan].map(|power| gain * power.sqrt()),
            exclusive_class: self.own(ExclusiveClass),
            envelope: Some(Envelope {
                delay: self.time(Delay),
                attack: self.time(Attack),
                hold: self.time(Hold),
                decay: self.time(Decay),
                sustain: self.gain(Sustain, 1.0),
                release: self.time(Release),
                hold_for_each_key: f64::from(self.amount(KeyToHold, 0)) / 1200.0,
                decay_for_each_key: f64::from(self.amount(KeyToDecay, 0)) / 1200.0,
            }),
        })
    }
}
