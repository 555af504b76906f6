//! Decodes a WAV or FLAC file, at the rate of the output.

use std::io::Read;
use std::path::Path;

use rubato::audioadapter_buffers::direct::InterleavedSlice;
use rubato::{Async, FixedAsync, Resampler, SincInterpolationParameters};

use bpd_engine::bank::Clip;
use bpd_model::files::has_suffix;
use bpd_model::units::{SampleRate, Seconds};

const LONGEST: Seconds = Seconds(600.0);
const RATES: std::ops::RangeInclusive<u32> = 1000..=768_000;
/// A recording that is cut off would click at its end.
const CLOSING_FADE: Seconds = Seconds::from_millis(2.0);

/// The samples of a file, with its channels interleaved.
struct Decoded {
    samples: Vec<f32>,
    channels: usize,
    rate: SampleRate,
}

impl Decoded {
    fn gather<E: ToString>(
        samples: impl Iterator<Item = Result<f32, E>>,
        channels: usize,
        rate: u32,
    ) -> Result<Self, String> {
        if !RATES.contains(&rate) || !(1..=8).contains(&channels) {
            return Err(format!("it claims {channels} channels at {rate} Hz"));
        }
        let most = SampleRate(rate).frames(LONGEST) as usize * channels;
        let samples = samples.take(most + 1).collect::<Result<Vec<_>, _>>();
        match samples.map_err(|error| format!("it is damaged or cut short ({})", error.to_string()))? {
            samples if samples.len() > most => Err(format!("it lasts over {} s", LONGEST.0)),
            samples if samples.len() < channels => Err("it holds no sound".to_owned()),
            samples if !samples.iter().all(|sample| sample.abs() < 1000.0) => Err("it is damaged".to_owned()),
            samples => Ok(Self { samples, channels, rate: SampleRate(rate) }),
        }
    }

    fn of_wav(file: impl Read) -> Result<Self, String> {
        let reader =
            hound::WavReader::new(file).map_err(|error| format!("it is not a PCM or float WAV file ({error})"))?;
        let spec = reader.spec();
        let channels = spec.channels.into();
        let scale = scale(spec.bits_per_sample.into());
        match spec.sample_format {
            hound::SampleFormat::Float => Self::gather(reader.into_samples::<f32>(), channels, spec.sample_rate),
            hound::SampleFormat::Int => Self::gather(
                reader.into_samples::<i32>().map(|sample| sample.map(|sample| sample as f32 * scale)),
                channels,
                spec.sample_rate,
            ),
        }
    }

    fn of_flac(file: impl Read) -> Result<Self, String> {
        let mut reader = claxon::FlacReader::new(file).map_err(|error| format!("it is not a FLAC file ({error})"))?;
        let info = reader.streaminfo();
        let scale = scale(info.bits_per_sample);
        let samples = reader.samples().map(|sample| sample.map(|sample| sample as f32 * scale));
        Self::gather(samples, info.channels as usize, info.sample_rate)
    }

    fn resampled(self, rate: SampleRate) -> Result<Self, Box<dyn std::error::Error>> {
        if rate == self.rate {
            return Ok(self);
        }
        let ratio = f64::from(rate.0) / f64::from(self.rate.0);
        let frames = self.samples.len() / self.channels;
        let settings = SincInterpolationParameters::default();
        let mut resampler = Async::<f32>::new_sinc(ratio, 1.0, &settings, 1024, self.channels, FixedAsync::Input)?;
        let input = InterleavedSlice::new(&self.samples[..], self.channels, frames)?;
        Ok(Self { samples: resampler.process_all(&input, frames, None)?.take_data(), rate, ..self })
    }
}

fn scale(bits: u32) -> f32 {
    0.5_f32.powi(bits as i32 - 1)
}

/// Whether a file of this name can be decoded.
pub fn is_sound(path: &Path) -> bool {
    has_suffix(path, "wav") || has_suffix(path, "flac")
}

/// The name `path` tells the format of `file`. Of more than two channels, the first two are kept.
pub fn read(path: &Path, file: &mut dyn Read, rate: SampleRate) -> Result<Clip, String> {
    let decoded = if has_suffix(path, "flac") { Decoded::of_flac(file) } else { Decoded::of_wav(file) }?;
    let Decoded { samples, channels, .. } = decoded.resampled(rate).map_err(|error| error.to_string())?;
    let frames = samples.len() / channels;
    let fade = rate.frames(CLOSING_FADE) as f32;
    let channel = |channel: usize| {
        let all = samples.chunks_exact(channels).enumerate();
        all.map(|(index, frame)| frame[channel] * ((frames - index) as f32 / fade).min(1.0)).collect()
    };
    Ok(Clip { channels: (0..channels.min(2)).map(channel).collect(), rate })
}
