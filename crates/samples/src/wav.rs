//! Gives a WAV file the plain header that the decoder insists on.
//!
//! Real files, some of Tidal's own among them, have longer format chunks, wrong lengths and odd padding. SuperDirt
//! plays them all, because libsndfile reads past these faults.

use crate::riff::{self, Chunk, u16_at, u32_at};

// The tags of formats.
const INTEGERS: u16 = 1;
const FLOATS: u16 = 3;
const A_LAW: u16 = 6;
const MU_LAW: u16 = 7;
const MP3: u16 = 0x55;
const EXTENSIBLE: u16 = 0xfffe;
/// A program that writes to a pipe cannot go back to give the length, so it claims 0, or about the most there can be.
const OPEN_LENGTH: u32 = 0x7fff_0000;

pub struct Tidied {
    pub file: Vec<u8>,
    pub is_cut_short: bool,
}

/// `chunks` is what follows the word `WAVE`.
pub fn tidy(chunks: &[u8]) -> Result<Tidied, String> {
    let format = riff::find(chunks, b"fmt ").and_then(|chunk| plain_format(chunk.body()));
    let format = format.ok_or("it does not say what form its sound has")?;
    let data = riff::find(chunks, b"data").ok_or("it holds no sound")?;
    let claimed = claimed_length(chunks, &data);
    let sound = claimed.and_then(|length| data.rest.get(..length)).unwrap_or(data.rest);
    if format.tag == MP3 {
        return Ok(Tidied { file: sound.to_vec(), is_cut_short: false });
    }
    let sound = &sound[..sound.len() - sound.len() % format.block_bytes];
    // Many a file claims a few bytes more than it has, which nobody hears.
    let is_cut_short = claimed.is_some_and(|length| length - sound.len() > length / 100 + format.block_bytes);

    let length = |bytes: usize| u32::try_from(bytes).map(u32::to_le_bytes).map_err(|_| "it is over 4 GB");
    let whole = length(20 + format.bytes.len() + sound.len())?;
    let parts: [&[u8]; 8] = [
        b"RIFF",
        &whole,
        b"WAVEfmt ",
        &length(format.bytes.len())?,
        &format.bytes,
        b"data",
        &length(sound.len())?,
        sound,
    ];
    Ok(Tidied { file: parts.concat(), is_cut_short })
}

/// `None` if it was left open.
fn claimed_length(chunks: &[u8], data: &Chunk) -> Option<usize> {
    // RF64 gives its lengths in 64 bits, in a chunk of their own.
    let long =
        riff::find(chunks, b"ds64").and_then(|chunk| Some(u64::from_le_bytes(*chunk.body().get(8..)?.first_chunk()?)));
    match data.length {
        u32::MAX => long.filter(|length| *length > 0)?.try_into().ok(),
        0 if data.rest.starts_with(b"LIST") => Some(0),
        0 | OPEN_LENGTH.. => None,
        length => Some(length as usize),
    }
}

struct Format {
    tag: u16,
    /// The size of the least part of the sound that can be decoded.
    block_bytes: usize,
    /// The body of its chunk.
    bytes: Vec<u8>,
}

fn plain_format(written: &[u8]) -> Option<Format> {
    let tag = match u16_at(written, 0)? {
        EXTENSIBLE => u16_at(written, 24)?,
        tag => tag,
    };
    let channels = u16_at(written, 2)?;
    let rate = u32_at(written, 4)?;
    let written_block = u16_at(written, 12)?;
    if !matches!(tag, INTEGERS | FLOATS | A_LAW | MU_LAW) {
        let mut bytes = written.to_vec();
        bytes.resize(bytes.len().next_multiple_of(2), 0);
        return Some(Format { tag, block_bytes: written_block.max(1).into(), bytes });
    }
    // The bits of a sample fill its bytes from the top, so only the number of bytes matters.
    let sample_bytes = match u16_at(written, 14)?.div_ceil(8) {
        3 if Some(written_block) == channels.checked_mul(4) => 4,
        bytes => bytes,
    };
    let block = channels.checked_mul(sample_bytes).filter(|block| *block > 0)?;
    let parts: [&[u8]; 7] = [
        &tag.to_le_bytes(),
        &channels.to_le_bytes(),
        &rate.to_le_bytes(),
        &rate.checked_mul(block.into())?.to_le_bytes(),
        &block.to_le_bytes(),
        &sample_bytes.checked_mul(8)?.to_le_bytes(),
        // Nothing more follows.
        &[0, 0],
    ];
    Some(Format { tag, block_bytes: block.into(), bytes: parts.concat() })
}
