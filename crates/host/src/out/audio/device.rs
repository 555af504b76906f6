//! Finding a sound card, and starting a stream on it.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Instant;

use cpal::traits::{DeviceTrait, HostTrait, StreamTrait};
use cpal::{
    BufferSize, Device, ErrorKind, FromSample, Host, I24, SampleFormat, SizedSample, Stream, StreamConfig,
    SupportedBufferSize, SupportedStreamConfigRange,
};

use super::callback::{Lent, Renderer, Signs};
use crate::out::Trouble;
use crate::platform;
use bpd_core::config::Config;
use bpd_core::units::{SampleRate, Seconds};

/// In the order of preference.
const FORMATS: [SampleFormat; 5] =
    [SampleFormat::F32, SampleFormat::I32, SampleFormat::I24, SampleFormat::I16, SampleFormat::U16];
const NO_DEVICE: &str = "there is no audio device";
/// The callback's thread gets real-time priority after so much sound, if that has taken at least half as long to play.
/// ALSA's `null` takes samples as fast as they come, and would then have a core to itself.
const PACE_TRIAL: Seconds = Seconds(0.5);
/// A large buffer takes its first samples all at once, so a real card may fail the first trials.
const PACE_TRIALS: u32 = 4;

pub struct Opened {
    _stream: Stream,
    pub description: String,
    /// Twice its frames, if the device would take them.
    pub larger_buffer: Option<u32>,
    pub channels: usize,
    /// How many it could be opened with.
    pub most_channels: usize,
}

/// How a device is to be played.
struct Choice {
    config: StreamConfig,
    format: SampleFormat,
    larger_buffer: Option<u32>,
    most_channels: usize,
}

pub fn trouble(reason: String) -> Trouble {
    let advice = "To hear the music, plug in a sound card, choose another output with `--out midi` or `--out sc`, \
        or write a file with `bpd render FILE -o music.wav`.";
    Trouble { reason, advice }
}

fn trouble_with(name: &str, error: &cpal::Error) -> Trouble {
    match error.kind() {
        ErrorKind::DeviceBusy => Trouble {
            reason: format!("{name} is busy"),
            advice: "Another program has it. If that is PipeWire or PulseAudio, name no device, and bpd plays through it.",
        },
        ErrorKind::PermissionDenied => Trouble {
            reason: format!("you have no permission to use {name}"),
            advice: "On Linux, join the group `audio` and log in again.",
        },
        ErrorKind::DeviceNotAvailable => trouble(format!("{NO_DEVICE} behind `{name}`")),
        _ => trouble(format!("{name} cannot be opened ({})", error.to_string().trim_end_matches('.'))),
    }
}

/// A sound server comes before the system's own interface, which it may have taken.
fn hosts() -> impl Iterator<Item = Host> {
    platform::prepare_sound_libraries();
    let usual = cpal::default_host();
    let servers: Vec<_> = cpal::available_hosts().into_iter().filter(|id| *id != usual.id()).collect();
    servers.into_iter().filter_map(|id| cpal::host_from_id(id).ok()).chain([usual])
}

/// To format a device that has just gone would panic.
fn name_of(device: &Device) -> String {
    device.description().map_or_else(|_| "a device that has gone".to_owned(), |about| about.name().to_owned())
}

fn devices() -> impl Iterator<Item = (Device, String)> {
    let named = |device: Device| {
        let name = device.id().map_or_else(|_| name_of(&device), |id| format!("{} ({id})", name_of(&device)));
        (device, name)
    };
    hosts().filter_map(|host| host.output_devices().ok()).flatten().map(named)
}

pub fn names() -> Vec<String> {
    devices().map(|(_, name)| name).collect()
}

/// The first device that fits a name, and then the other ways to the same one. ALSA lists `hw:CARD=X,DEV=0` again as
/// `plughw:CARD=X,DEV=0`, which takes any format.
fn ways_to(wanted: &str) -> Vec<Device> {
    let fitting: Vec<_> = devices().filter(|(_, name)| name.to_lowercase().contains(&wanted.to_lowercase())).collect();
    let address = |name: &str| name.rsplit(':').next().map(str::to_owned);
    let first = fitting.first().and_then(|(_, name)| address(name));
    fitting.into_iter().filter(|(_, name)| address(name) == first).map(|(device, _)| device).collect()
}

fn find(wanted: Option<&str>, config: &Config) -> Result<(Device, Choice), Trouble> {
    let candidates: Vec<Device> = match wanted {
        None => hosts().find_map(|host| host.default_output_device()).into_iter().collect(),
        Some(wanted) => ways_to(wanted),
    };
    let mut reason = match wanted {
        Some(wanted) => format!("no device has `{wanted}` in its name (`bpd ports` lists them)"),
        None => NO_DEVICE.to_owned(),
    };
    for device in candidates {
        let name = name_of(&device);
        // On ALSA this opens the device.
        let offers = device.supported_output_configs().map_err(|error| trouble_with(&name, &error))?;
        match choose(offers, rate_for(&device, config), config.buffer_frames, config.channels) {
            Some(choice) => return Ok((device, choice)),
            None => reason = format!("{name} takes no format of sample that bpd writes"),
        }
    }
    Err(trouble(reason))
}

fn rate_for(device: &Device, config: &Config) -> SampleRate {
    if platform::RATE_IS_SYSTEM_WIDE
        && !config.is_rate_written
        && let Ok(present) = device.default_output_config()
    {
        return SampleRate(present.sample_rate());
    }
    config.sample_rate
}

/// The nearest to the settings that is on offer.
fn choose(
    offers: impl Iterator<Item = SupportedStreamConfigRange>,
    rate: SampleRate,
    frames: u32,
    channels: usize,
) -> Option<Choice> {
    let offers = offers.filter_map(|offer| {
        let nearest = rate.0.max(offer.min_sample_rate()).min(offer.max_sample_rate());
        let format = FORMATS.iter().position(|format| *format == offer.sample_format())?;
        Some((
            (channels.saturating_sub(offer.channels().into()), nearest.abs_diff(rate.0), offer.channels(), format),
            nearest,
            offer,
        ))
    });
    let offers: Vec<_> = offers.collect();
    let most_channels = offers.iter().map(|(.., offer)| offer.channels().into()).max()?;
    let (_, sample_rate, offer) = offers.into_iter().min_by_key(|(distance, ..)| *distance)?;
    let (buffer_size, larger_buffer) = match *offer.buffer_size() {
        SupportedBufferSize::Range { min, max } => {
            let max = if platform::TAKES_ANY_LARGER_BUFFER { u32::MAX } else { max };
            let frames = frames.max(min).min(max);
            let larger = frames.checked_mul(2).filter(|larger| *larger <= max.min(Config::MOST_BUFFER_FRAMES));
            (BufferSize::Fixed(frames), larger)
        }
        SupportedBufferSize::Unknown => (BufferSize::Default, None),
    };
    let config = StreamConfig { channels: offer.channels(), sample_rate, buffer_size };
    Some(Choice { config, format: offer.sample_format(), larger_buffer, most_channels })
}

fn describe(device: &Device, choice: &Choice) -> String {
    format!("{} at {} Hz", name_of(device), choice.config.sample_rate)
}

/// Says what would be played on, and makes no sound.
pub fn try_device(wanted: Option<&str>, config: &Config) -> Result<String, Trouble> {
    find(wanted, config).map(|(device, choice)| describe(&device, &choice))
}

pub fn start(wanted: Option<&str>, config: &Config, lent: Lent, signs: &Arc<Signs>) -> Result<Opened, Trouble> {
    let (device, choice) = find(wanted, config)?;
    let build = match choice.format {
        SampleFormat::F32 => build::<f32>,
        SampleFormat::I32 => build::<i32>,
        SampleFormat::I24 => build::<I24>,
        SampleFormat::I16 => build::<i16>,
        _ => build::<u16>,
    };
    let stream = build(&device, choice.config, lent, signs).and_then(|stream| stream.play().map(|()| stream));
    let stream = stream.map_err(|error| trouble_with(&name_of(&device), &error))?;
    Ok(Opened {
        _stream: stream,
        description: describe(&device, &choice),
        larger_buffer: choice.larger_buffer,
        channels: choice.config.channels.into(),
        most_channels: choice.most_channels,
    })
}

fn build<S: SizedSample + FromSample<f32>>(
    device: &Device,
    config: StreamConfig,
    lent: Lent,
    signs: &Arc<Signs>,
) -> Result<Stream, cpal::Error> {
    let rate = SampleRate(config.sample_rate);
    let mut renderer = Renderer::new(lent, rate, config.channels.into(), signs.clone());
    let signs = signs.clone();
    let trial_samples = rate.frames(PACE_TRIAL) as usize * usize::from(config.channels);
    let mut trials_left = PACE_TRIALS;
    // When the trial began, and how many samples have been taken since.
    let mut trial = None;
    let fill = move |samples: &mut [S], info: &cpal::OutputCallbackInfo| {
        let times = info.timestamp();
        renderer.fill(samples, Seconds(times.playback.saturating_duration_since(times.callback).as_secs_f64()));
        if trials_left == 0 {
            return;
        }
        let (start, taken) = trial.get_or_insert_with(|| (Instant::now(), 0));
        *taken += samples.len();
        if *taken >= trial_samples {
            trials_left -= 1;
            if start.elapsed() > PACE_TRIAL.to_duration() / 2 {
                platform::raise_audio_priority();
                trials_left = 0;
            }
            trial = None;
        }
    };
    let on_error = move |error: cpal::Error| {
        let is_passing = matches!(error.kind(), ErrorKind::Xrun | ErrorKind::RealtimeDenied | ErrorKind::DeviceChanged);
        signs.gauges.xruns.fetch_add((error.kind() == ErrorKind::Xrun).into(), Ordering::Relaxed);
        signs.is_lost.fetch_or(!is_passing, Ordering::Relaxed);
    };
    device.build_output_stream(config, fill, on_error, None)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn chosen(format: SampleFormat, frames: u32) -> Option<Choice> {
        let sizes = SupportedBufferSize::Range { min: 64, max: 2048 };
        choose(
            [SupportedStreamConfigRange::new(2, 44_100, 44_100, sizes, format)].into_iter(),
            SampleRate(48_000),
            frames,
            2,
        )
    }

    #[test]
    fn a_card_is_opened_with_the_fewest_channels_that_are_enough() {
        let offer = |channels| {
            SupportedStreamConfigRange::new(channels, 48_000, 48_000, SupportedBufferSize::Unknown, SampleFormat::F32)
        };
        let opened = |wanted| {
            choose([1, 2, 4, 8].map(offer).into_iter(), SampleRate(48_000), 512, wanted).unwrap().config.channels
        };
        assert_eq!([2, 4, 6, 16].map(opened), [2, 4, 8, 8]);
    }

    #[test]
    fn a_card_of_24_bits_is_played_at_the_rate_that_it_has() {
        let choice = chosen(SampleFormat::I24, 512).unwrap();
        assert_eq!((choice.format, choice.config.sample_rate), (SampleFormat::I24, 44_100));
        assert!(chosen(SampleFormat::U8, 512).is_none());
    }

    #[test]
    fn a_buffer_can_grow_only_as_far_as_the_card_allows() {
        assert_eq!(chosen(SampleFormat::F32, 16).unwrap().larger_buffer, Some(128));
        assert_eq!(chosen(SampleFormat::F32, 2048).unwrap().larger_buffer, None);
    }
}
