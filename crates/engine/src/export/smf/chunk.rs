//! The bytes of one track.

use std::io::{self, Write};

use crate::midi::Bytes;

/// In ticks.
const LONGEST_WAIT: u64 = (1 << 28) - 1;
// The kinds of meta event.
const TEXT: u8 = 0x01;
const TRACK_NAME: u8 = 0x03;
const END_OF_TRACK: u8 = 0x2f;
pub const TEMPO: u8 = 0x51;
pub const TIME_SIGNATURE: u8 = 0x58;

pub struct Chunk {
    bytes: Vec<u8>,
    tick: u64,
    /// A channel message with the same status as the one before leaves it out.
    status: u8,
}

impl Chunk {
    pub fn named(name: &str) -> Self {
        let mut chunk = Self { bytes: Vec::new(), tick: 0, status: 0 };
        chunk.meta(0, TRACK_NAME, name.as_bytes());
        chunk
    }

    #[inline]
    fn push_number(&mut self, number: u64) {
        let mut shift = number.max(1).ilog2() / 7 * 7;
        while shift > 0 {
            self.bytes.push((number >> shift) as u8 | 128);
            shift -= 7;
        }
        self.bytes.push(number as u8 & 127);
    }

    #[inline]
    fn wait_until(&mut self, tick: u64) {
        if tick <= self.tick {
            return self.bytes.push(0);
        }
        while tick - self.tick > LONGEST_WAIT {
            self.meta(self.tick + LONGEST_WAIT, TEXT, b"");
        }
        self.push_number(tick - self.tick);
        self.tick = tick;
    }

    pub fn message(&mut self, tick: u64, message: Bytes) {
        // Only clock messages have no data, and a file holds none.
        let &[status, first, ref rest @ ..] = message.as_slice() else { return };
        self.wait_until(tick);
        if std::mem::replace(&mut self.status, status) != status {
            self.bytes.push(status);
        }
        self.bytes.push(first);
        if let [second] = rest {
            self.bytes.push(*second);
        }
    }

    pub fn meta(&mut self, tick: u64, kind: u8, data: &[u8]) {
        self.wait_until(tick);
        self.bytes.extend([0xff, kind]);
        self.push_number(data.len() as u64);
        self.bytes.extend(data);
        self.status = 0;
    }

    pub fn write(mut self, end: u64, file: &mut impl Write) -> io::Result<()> {
        self.meta(end, END_OF_TRACK, b"");
        let length = u32::try_from(self.bytes.len()).map_err(|_| io::Error::other("a track is over 4 GB"))?;
        file.write_all(b"MTrk")?;
        file.write_all(&length.to_be_bytes())?;
        file.write_all(&self.bytes)
    }
}
