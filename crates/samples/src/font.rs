//! A SoundFont's preset as a keymap. Its own synthesiser is not used, because that cannot tune each note.

use std::io::Read;
use std::sync::Arc;

use rustc_hash::FxHashMap;
pub use rustysynth::SoundFont;
use rustysynth::{InstrumentRegion, LoopMode, PresetRegion};

use bpd_engine::bank::{Clip, Keymap, Zone};
use bpd_model::units::{SampleRate, Seconds};

const DRUM_BANK: i32 = 128;
/// The format's times are those of a fall by 100 dB.
const TO_60_DB: f64 = 0.6;
/// Fonts are made for players that apply only this share of a zone's attenuation.
const ATTENUATION_SHARE: f32 = 0.4;

type Clips = FxHashMap<(usize, usize), Arc<Clip>>;

pub fn read(mut file: &mut dyn Read) -> Result<SoundFont, String> {
    SoundFont::new(&mut file).map_err(|error| format!("it is not a whole SoundFont 2 file ({error})"))
}

/// A program that the font lacks is played by its first.
pub fn keymap(font: &SoundFont, program: u8, is_drums: bool) -> Result<Keymap, String> {
    let bank = if is_drums { DRUM_BANK } else { 0 };
    let distance = |preset: &&rustysynth::Preset| {
        let patch = preset.get_patch_number();
        (preset.get_bank_number().abs_diff(bank), patch != i32::from(program), patch)
    };
    let preset = font.get_presets().iter().min_by_key(distance).ok_or("it has no preset")?;
    let mut zones = Vec::new();
    let mut clips = Clips::default();
    for outer in preset.get_regions() {
        let instrument = font.get_instruments().get(outer.get_instrument_id());
        for inner in instrument.into_iter().flat_map(|instrument| instrument.get_regions()) {
            zones.push(zone(font, outer, inner, &mut clips).ok_or("a zone lies outside its samples")?);
        }
    }
    Ok(Keymap { zones })
}

fn zone(font: &SoundFont, outer: &PresetRegion, inner: &InstrumentRegion, clips: &mut Clips) -> Option<Zone> {
    let place = |place: i32| usize::try_from(place).ok();
    let start = place(inner.get_sample_start())?;
    let end = place(inner.get_sample_end())?;
    let data = font.get_wave_data().get(start..end)?;
    let header = font.get_sample_headers().get(inner.get_sample_id())?;
    let clip = clips.entry((start, end)).or_insert_with(|| {
        let channels = vec![data.iter().map(|sample| f32::from(*sample) / 32768.0).collect()];
        Arc::new(Clip { channels, rate: SampleRate(header.get_sample_rate().clamp(1000, 768_000) as u32) })
    });
    let within = |at: i32| place(at)?.checked_sub(start).filter(|at| *at <= data.len());
    let repeats = within(inner.get_sample_start_loop()).zip(within(inner.get_sample_end_loop()));
    let tune = f64::from(outer.get_coarse_tune() + inner.get_coarse_tune())
        + f64::from(outer.get_fine_tune() + inner.get_fine_tune()) / 100.0;
    let stretch = (f64::from(outer.get_scale_tuning() + inner.get_scale_tuning()) / 100.0).max(1e-6);
    let level = |attenuation: f32| 10_f32.powf(-attenuation.max(0.0) / 20.0);
    let gain = level(ATTENUATION_SHARE * (outer.get_initial_attenuation() + inner.get_initial_attenuation()));
    let pan = ((outer.get_pan() + inner.get_pan()) / 50.0).clamp(-1.0, 1.0);
    let time = |outer: f32, inner: f32, share: f64| Seconds((f64::from(outer * inner) * share).min(100.0));
    Some(Zone {
        clip: clip.clone(),
        keys: outer.get_key_range_start().max(inner.get_key_range_start())
            ..=outer.get_key_range_end().min(inner.get_key_range_end()),
        velocities: outer.get_velocity_range_start().max(inner.get_velocity_range_start())
            ..=outer.get_velocity_range_end().min(inner.get_velocity_range_end()),
        root: f64::from(inner.get_root_key()) - tune / stretch,
        stretch,
        repeats: repeats
            .filter(|(from, to)| from < to && inner.get_sample_modes() != LoopMode::NoLoop)
            .map(|(from, to)| from..to),
        gains: [1.0 - pan, 1.0 + pan].map(|power| gain * power.sqrt()),
        attack: time(outer.get_attack_volume_envelope(), inner.get_attack_volume_envelope(), 1.0),
        hold: time(outer.get_hold_volume_envelope(), inner.get_hold_volume_envelope(), 1.0),
        decay: time(outer.get_decay_volume_envelope(), inner.get_decay_volume_envelope(), TO_60_DB),
        sustain: level(outer.get_sustain_volume_envelope() + inner.get_sustain_volume_envelope()),
        release: time(outer.get_release_volume_envelope(), inner.get_release_volume_envelope(), TO_60_DB),
    })
}
