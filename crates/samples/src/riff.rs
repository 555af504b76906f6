//! The chunks of which WAV files and SoundFonts are made.

pub struct Chunk<'a> {
    pub id: &'a [u8],
    /// The length that it claims, which may be more than there is.
    pub length: u32,
    /// All that follows its heading, to the end of what holds it.
    pub rest: &'a [u8],
}

impl<'a> Chunk<'a> {
    /// As much of it as there is.
    pub fn body(&self) -> &'a [u8] {
        self.rest.get(..self.length as usize).unwrap_or(self.rest)
    }

    pub fn is_whole(&self) -> bool {
        self.length as usize <= self.rest.len()
    }
}

pub fn u16_at(bytes: &[u8], at: usize) -> Option<u16> {
    Some(u16::from_le_bytes(*bytes.get(at..)?.first_chunk()?))
}

pub fn u32_at(bytes: &[u8], at: usize) -> Option<u32> {
    Some(u32::from_le_bytes(*bytes.get(at..)?.first_chunk()?))
}

pub fn chunks(mut bytes: &[u8]) -> impl Iterator<Item = Chunk<'_>> {
    std::iter::from_fn(move || {
        let chunk = Chunk { id: bytes.get(..4)?, length: u32_at(bytes, 4)?, rest: bytes.get(8..)? };
        bytes = &chunk.rest[chunk.body().len()..];
        // A chunk of odd length is followed by a byte of padding, which some writers forget.
        if chunk.length % 2 == 1 && bytes.first().is_some_and(|byte| !byte.is_ascii_alphabetic()) {
            bytes = &bytes[1..];
        }
        Some(chunk)
    })
}

pub fn find<'a>(bytes: &'a [u8], id: &[u8; 4]) -> Option<Chunk<'a>> {
    chunks(bytes).find(|chunk| chunk.id == id)
}

/// The chunks in a file of one form, such as `WAVE`. The length that the file claims is too often wrong to be used.
pub fn contents<'a>(file: &'a [u8], form: &[u8; 4]) -> Option<&'a [u8]> {
    let is_riff = [b"RIFF", b"RF64", b"BW64"].iter().any(|id| file.starts_with(*id));
    file.get(8..)?.strip_prefix(form).filter(|_| is_riff)
}
