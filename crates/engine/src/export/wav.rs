//! The built-in instruments, in 16-bit stereo.

use std::io::{self, Seek, Write};

use hound::{SampleFormat, WavSpec, WavWriter};

use super::Progress;
use crate::perform::{Music, Placed};
use crate::synth::{Frame, Tape, Timed};
use bpd_model::units::{SampleRate, Seconds};

/// The format counts bytes in 32 bits.
const MOST_FRAMES: i64 = (u32::MAX / 4 - (1 << 26)) as i64;

/// Far quicker than `round`, which calls the maths library.
fn rounded(sample: f32) -> i16 {
    (sample + 0.5_f32.copysign(sample)) as i16
}

/// When the last note is let go of, by its key and by the pedal.
fn last_release(music: &Music) -> Seconds {
    let mut last = Seconds(0.0);
    for (placed, note) in music.events().iter().filter_map(Placed::note) {
        last = last.max(placed.start + placed.length + placed.score.tempo.time_of(note.pedalled()));
    }
    last
}

pub fn write(music: &Music, rate: SampleRate, file: impl Write + Seek, progress: &mut Progress) -> io::Result<()> {
    let end = last_release(music).max(music.end().1);
    if rate.frames(end) > MOST_FRAMES {
        return Err(io::Error::other(format!(
            "the music lasts {:.0} s, and a WAV file holds {:.0} s",
            end.0,
            rate.time_of(MOST_FRAMES).0
        )));
    }
    let write = || {
        let spec = WavSpec { channels: 2, sample_rate: rate.0, bits_per_sample: 16, sample_format: SampleFormat::Int };
        let mut writer = WavWriter::new(file, spec)?;
        let mut tape = Tape::new(rate);
        let mut written = 0;
        let mut write = |frames: &[Frame]| -> hound::Result<()> {
            let mut samples = writer.get_i16_writer(2 * frames.len() as u32);
            for sample in frames.as_flattened().iter() {
                samples.write_sample(rounded(sample * f32::from(i16::MAX)));
            }
            samples.flush()?;
            written += frames.len();
            Ok(progress((written as f64 / rate.frames(end) as f64).min(1.0))?)
        };
        music.try_play(|cue| -> hound::Result<()> {
            if let Some(timed) = Timed::of(cue) {
                tape.run_to(rate.frames(timed.at), &mut write)?;
                tape.apply(&timed.instruction);
            }
            Ok(())
        })?;
        tape.finish(rate.frames(end), &mut write)?;
        writer.finalize()
    };
    write().map_err(io::Error::other)
}
