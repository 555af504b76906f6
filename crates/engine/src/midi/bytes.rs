//! One MIDI message, and whom it belongs to.

use crate::perform::Clock;

const SONG_POSITION: u8 = 0xf2;
const REAL_TIME: [(u8, Clock); 4] =
    [(0xf8, Clock::Tick), (0xfa, Clock::Start), (0xfb, Clock::Continue), (0xfc, Clock::Stop)];

/// A track of a file. On a cable, everything is on the first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct TrackId {
    pub index: u16,
    /// Tracks with the same keyboard share its keys, as the two hands of a pianist do.
    pub keyboard: u16,
}

/// Which tracks of a file need a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Owner {
    Track(TrackId),
    /// All that are written on this channel, from 0.
    Channel(u8),
    /// All that have retuned notes.
    Zone,
}

/// A message of up to three bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bytes {
    data: [u8; 3],
    pub owner: Owner,
}

impl Bytes {
    pub fn as_slice(&self) -> &[u8] {
        &self.data[..match self.data[0] {
            0xc0..0xe0 => 2,
            0xf8.. => 1,
            _ => 3,
        }]
    }

    pub fn is_note_on(self) -> bool {
        self.data[0] >> 4 == 9
    }

    pub fn is_note_off(self) -> bool {
        self.data[0] >> 4 == 8
    }

    /// From 0.
    pub fn channel(self) -> usize {
        usize::from(self.data[0] & 0xf)
    }

    /// Whether it is a note-on, with the channel and the key of a note-off.
    pub fn strikes_key_of(self, off: Bytes) -> bool {
        self.is_note_on() && self.channel() == off.channel() && self.data[1] == off.data[1]
    }
}

/// Where messages go, and on whose behalf they are sent.
pub struct Out<'a> {
    pub owner: Owner,
    pub sink: &'a mut dyn FnMut(Bytes),
}

impl Out<'_> {
    pub fn send(&mut self, data: [u8; 3]) {
        (self.sink)(Bytes { data, owner: self.owner });
    }

    pub fn on_behalf_of(&mut self, owner: Owner) -> Out<'_> {
        Out { owner, sink: self.sink }
    }

    pub fn send_clock(&mut self, clock: Clock) {
        let sixteenths = if let Clock::Position(sixteenths) = clock { sixteenths } else { 0 };
        let status = REAL_TIME.iter().find(|(_, known)| *known == clock).map_or(SONG_POSITION, |(status, _)| *status);
        self.send([status, (sixteenths & 127) as u8, (sixteenths >> 7 & 127) as u8]);
    }
}

pub fn read_clock(bytes: &[u8]) -> Option<Clock> {
    match *bytes {
        [SONG_POSITION, low, high] => Some(Clock::Position(u16::from(high & 127) << 7 | u16::from(low & 127))),
        [status] => REAL_TIME.iter().find(|(known, _)| *known == status).map(|(_, clock)| *clock),
        _ => None,
    }
}
