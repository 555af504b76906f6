//! Finding a sound card, and starting a stream on it.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use cpal::traits::{DeviceTrait, HostTrait, StreamTrait};
use cpal::{
    BufferSize, Device, ErrorKind, FromSample, Host, SampleFormat, SizedSample, Stream, StreamConfig,
    SupportedBufferSize,
};

use super::callback::{Lent, Renderer, Signs};
use crate::platform;
use bpd_core::config::Config;
use bpd_core::units::{SampleRate, Seconds};

/// In the order of preference.
const FORMATS: [SampleFormat; 4] = [SampleFormat::F32, SampleFormat::I32, SampleFormat::I16, SampleFormat::U16];

/// A sound server comes before the system's own interface, which it may have taken.
fn hosts() -> impl Iterator<Item = Host> {
    let usual = cpal::default_host();
    let servers: Vec<_> = cpal::available_hosts().into_iter().filter(|id| *id != usual.id()).collect();
    servers.into_iter().filter_map(|id| cpal::host_from_id(id).ok()).chain([usual])
}

fn devices() -> impl Iterator<Item = (Device, String)> {
    let named = |device: Device| {
        let name = device.id().map_or_else(|_| device.to_string(), |id| format!("{device} ({id})"));
        (device, name)
    };
    hosts().filter_map(|host| host.output_devices().ok()).flatten().map(named)
}

pub fn names() -> Vec<String> {
    platform::silence_sound_libraries();
    devices().map(|(_, name)| name).collect()
}

/// Gives the stream and a description of it.
pub fn start(
    wanted: Option<&str>,
    config: &Config,
    lent: Lent,
    signs: &Arc<Signs>,
) -> Result<(Stream, String), String> {
    const NO_DEVICE: &str = "there is no audio device";
    let device = match wanted {
        None => hosts().find_map(|host| host.default_output_device()).ok_or(NO_DEVICE)?,
        Some(wanted) => {
            let found = devices().find(|(_, name)| name.to_lowercase().contains(&wanted.to_lowercase()));
            found.ok_or_else(|| format!("no device has `{wanted}` in its name (`bpd ports` lists them)"))?.0
        }
    };
    let (stream_config, format) = choose(&device, config).ok_or(NO_DEVICE)?;
    let description = format!("{device} at {} Hz", stream_config.sample_rate);
    let stream = match format {
        SampleFormat::F32 => build::<f32>(&device, stream_config, lent, signs),
        SampleFormat::I32 => build::<i32>(&device, stream_config, lent, signs),
        SampleFormat::I16 => build::<i16>(&device, stream_config, lent, signs),
        _ => build::<u16>(&device, stream_config, lent, signs),
    };
    stream.and_then(|stream| stream.play().map(|()| (stream, description))).map_err(|error| error.to_string())
}

/// The nearest to the settings that the device offers.
fn choose(device: &Device, config: &Config) -> Option<(StreamConfig, SampleFormat)> {
    let offers = device.supported_output_configs().ok()?.filter_map(|offer| {
        let rate = config.sample_rate.0.max(offer.min_sample_rate()).min(offer.max_sample_rate());
        let format = FORMATS.iter().position(|format| *format == offer.sample_format())?;
        Some(((offer.channels() < 2, rate.abs_diff(config.sample_rate.0), offer.channels(), format), rate, offer))
    });
    let (_, sample_rate, offer) = offers.min_by_key(|(distance, ..)| *distance)?;
    let buffer_size = match *offer.buffer_size() {
        SupportedBufferSize::Range { min, max } => BufferSize::Fixed(config.buffer_frames.max(min).min(max)),
        SupportedBufferSize::Unknown => BufferSize::Default,
    };
    Some((StreamConfig { channels: offer.channels(), sample_rate, buffer_size }, offer.sample_format()))
}

fn build<S: SizedSample + FromSample<f32>>(
    device: &Device,
    config: StreamConfig,
    lent: Lent,
    signs: &Arc<Signs>,
) -> Result<Stream, cpal::Error> {
    let mut renderer = Renderer::new(lent, SampleRate(config.sample_rate), config.channels.into(), signs.clone());
    let signs = signs.clone();
    let fill = move |samples: &mut [S], info: &cpal::OutputCallbackInfo| {
        let times = info.timestamp();
        renderer.fill(samples, Seconds(times.playback.saturating_duration_since(times.callback).as_secs_f64()));
    };
    let on_error = move |error: cpal::Error| {
        let is_passing = matches!(error.kind(), ErrorKind::Xrun | ErrorKind::RealtimeDenied | ErrorKind::DeviceChanged);
        signs.gauges.xruns.fetch_add((error.kind() == ErrorKind::Xrun).into(), Ordering::Relaxed);
        signs.is_lost.fetch_or(!is_passing, Ordering::Relaxed);
    };
    device.build_output_stream(config, fill, on_error, None)
}
