//! From a sound file of any format to its samples. What it holds tells the format, and not its name.

use std::io::Cursor;

use symphonia::core::codecs::audio::AudioDecoderOptions;
use symphonia::core::errors::Error;
use symphonia::core::formats::probe::Hint;
use symphonia::core::formats::{FormatOptions, TrackType};
use symphonia::core::io::{MediaSourceStream, MediaSourceStreamOptions};
use symphonia::core::meta::MetadataOptions;

use crate::{riff, wav};
use bpd_engine::bank::Clip;
use bpd_model::units::{SampleRate, Seconds};

pub const FORMATS: &str = "WAV, AIFF, FLAC, Ogg Vorbis or MP3";
const LONGEST: Seconds = Seconds(600.0);
pub const RATES: std::ops::RangeInclusive<u32> = 1000..=768_000;
/// Floats may go beyond full scale, but only those of a damaged file go so far.
const LOUDEST: f32 = 1000.0;

pub struct Decoded {
    /// Of more than two channels, it has the first two.
    pub clip: Clip,
    /// Whether a part of the file is missing, or could not be decoded.
    pub is_damaged: bool,
}

pub fn decode(file: Vec<u8>) -> Result<Decoded, String> {
    let Some(chunks) = riff::contents(&file, b"WAVE") else { return decode_plain(file) };
    let tidied = wav::tidy(chunks)?;
    drop(file);
    let mut decoded = decode_plain(tidied.file)?;
    decoded.is_damaged |= tidied.is_cut_short;
    Ok(decoded)
}

fn decode_plain(file: Vec<u8>) -> Result<Decoded, String> {
    let stream = MediaSourceStream::new(Box::new(Cursor::new(file)), MediaSourceStreamOptions::default());
    let mut reader = symphonia::default::get_probe()
        .probe(&Hint::new(), stream, FormatOptions::default(), MetadataOptions::default())
        .map_err(|error| format!("it is no whole {FORMATS} file ({error})"))?;
    let track = reader.default_track(TrackType::Audio).ok_or("it holds no sound")?;
    let track_id = track.id;
    let claimed_frames = track.num_frames;
    let parameters = track.codec_params.as_ref().and_then(|all| all.audio()).ok_or("it holds no sound")?;
    let mut decoder = symphonia::default::get_codecs()
        .make_audio_decoder(parameters, &AudioDecoderOptions::default())
        .map_err(|error| format!("bpd cannot decode its kind of sound ({error})"))?;

    let mut decoded = Decoded { clip: Clip { channels: Vec::new(), rate: SampleRate(0) }, is_damaged: false };
    let mut block: Vec<Vec<f32>> = Vec::new();
    loop {
        let packet = match reader.next_packet() {
            Ok(Some(packet)) if packet.track_id == track_id => packet,
            Ok(Some(_)) => continue,
            Ok(None) => break,
            Err(_) => {
                decoded.is_damaged = true;
                break;
            }
        };
        match decoder.decode(&packet) {
            Ok(sound) => {
                sound.copy_to_vecs_planar(&mut block);
                append(&mut decoded.clip, &block, sound.spec().rate())?;
            }
            Err(Error::DecodeError(_) | Error::IoError(_)) => decoded.is_damaged = true,
            Err(error) => return Err(format!("it is damaged ({error})")),
        }
    }
    let frames = decoded.clip.channels.first().map_or(0, Vec::len) as u64;
    if frames == 0 {
        return Err("it holds no sound".to_owned());
    }
    // An MP3 file's length may be only an estimate.
    decoded.is_damaged |= claimed_frames.is_some_and(|claimed| frames < claimed - claimed / 10);
    Ok(decoded)
}

fn append(clip: &mut Clip, block: &[Vec<f32>], rate: u32) -> Result<(), String> {
    if !RATES.contains(&rate) {
        return Err(format!("it claims a rate of {rate} Hz"));
    }
    let block = &block[..block.len().min(2)];
    if clip.channels.is_empty() {
        *clip = Clip { channels: vec![Vec::new(); block.len()], rate: SampleRate(rate) };
    }
    if clip.rate.0 != rate || clip.channels.len() != block.len() {
        return Err("its rate or its channels change part of the way through".to_owned());
    }
    for (channel, more) in clip.channels.iter_mut().zip(block) {
        if !more.iter().all(|sample| sample.abs() < LOUDEST) {
            return Err("it is damaged".to_owned());
        }
        channel.extend(more);
        if channel.len() as i64 > clip.rate.frames(LONGEST) {
            return Err(format!("it lasts over {} s", LONGEST.0));
        }
    }
    Ok(())
}
