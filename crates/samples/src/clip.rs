//! A sound file as an instrument, at the rate of the output.

use std::path::Path;

use rubato::audioadapter_buffers::direct::InterleavedSlice;
use rubato::{Async, FixedAsync, Resampler, SincInterpolationParameters};

pub use crate::decode::FORMATS;
use crate::decode::{Decoded, decode};
use bpd_engine::bank::Keymap;
use bpd_model::files::has_suffix;
use bpd_model::units::SampleRate;

const SUFFIXES: [&str; 9] = ["wav", "wave", "aif", "aiff", "aifc", "flac", "ogg", "oga", "mp3"];

/// Whether a file of this name counts among the sounds of its folder.
pub fn is_sound(path: &Path) -> bool {
    SUFFIXES.iter().any(|suffix| has_suffix(path, suffix))
}

pub fn read(file: Vec<u8>, rate: SampleRate) -> Result<Keymap, String> {
    let Decoded { mut clip, is_damaged } = decode(file)?;
    if clip.rate != rate {
        for channel in &mut clip.channels {
            *channel = resampled(channel, clip.rate, rate).map_err(|error| error.to_string())?;
        }
        clip.rate = rate;
    }
    clip.fade_end();
    let flaw = is_damaged.then(|| "is damaged or cut short, so only what can be read of it plays".to_owned());
    Ok(Keymap { flaw, ..Keymap::of_clip(clip) })
}

fn resampled(samples: &[f32], from: SampleRate, to: SampleRate) -> Result<Vec<f32>, Box<dyn std::error::Error>> {
    let ratio = f64::from(to.0) / f64::from(from.0);
    let settings = SincInterpolationParameters::default();
    let mut resampler = Async::<f32>::new_sinc(ratio, 1.0, &settings, 1024, 1, FixedAsync::Input)?;
    let input = InterleavedSlice::new(samples, 1, samples.len())?;
    Ok(resampler.process_all(&input, samples.len(), None)?.take_data())
}
