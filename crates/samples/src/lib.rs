//! From the bytes of a sound file or a SoundFont to sounds that can be played. It opens no file itself.

mod riff;

mod wav;

mod decode;

pub mod clip;
pub mod font;
