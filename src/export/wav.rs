//! The built-in instruments, in 16-bit stereo.

use std::io::{self, Seek, Write};

use hound::{SampleFormat, WavSpec, WavWriter};

use super::Progress;
use crate::perform::Music;
use crate::synth::{Frame, Synth, Timed};
use crate::units::{SampleRate, Seconds};

/// The format counts bytes in 32 bits.
const MOST_FRAMES: i64 = (u32::MAX / 4 - (1 << 20)) as i64;
const BLOCK: usize = 1024;

struct Renderer<'a, 'p, W: Write + Seek> {
    progress: &'a mut Progress<'p>,
    last_frame: i64,
    synth: Synth,
    writer: WavWriter<W>,
    frame: i64,
}

impl<W: Write + Seek> Renderer<'_, '_, W> {
    fn render_to(&mut self, frame: i64) -> hound::Result<()> {
        let mut block: [Frame; BLOCK] = [[0.0; 2]; BLOCK];
        while self.frame < frame {
            let block = &mut block[..BLOCK.min((frame - self.frame) as usize)];
            self.synth.render(block);
            let mut samples = self.writer.get_i16_writer(2 * block.len() as u32);
            block
                .as_flattened()
                .iter()
                .for_each(|sample| samples.write_sample((sample * f32::from(i16::MAX)).round() as i16));
            samples.flush()?;
            self.frame += block.len() as i64;
            (self.progress)((self.frame as f64 / self.last_frame as f64).min(1.0))?;
        }
        Ok(())
    }
}

pub fn write(music: &Music, rate: SampleRate, file: impl Write + Seek, progress: &mut Progress) -> io::Result<()> {
    let last_ends =
        music.notes().map(|(placed, note)| placed.start + placed.length + placed.score.tempo.time_of(note.pedalled()));
    let end = last_ends.fold(music.end().1, Seconds::max);
    if rate.frames(end) > MOST_FRAMES {
        return Err(io::Error::other(format!(
            "the music lasts {:.0} s, and a WAV file holds {:.0} s",
            end.0,
            rate.time_of(MOST_FRAMES).0
        )));
    }
    let write = || {
        let spec = WavSpec { channels: 2, sample_rate: rate.0, bits_per_sample: 16, sample_format: SampleFormat::Int };
        let mut renderer = Renderer {
            progress,
            last_frame: rate.frames(end),
            synth: Synth::new(rate),
            writer: WavWriter::new(file, spec)?,
            frame: 0,
        };
        let mut result = Ok(());
        music.play(|cue| {
            if let Some(timed) = Timed::of(cue).filter(|_| result.is_ok()) {
                result = renderer.render_to(rate.frames(timed.at));
                renderer.synth.apply(&timed.instruction);
            }
        });
        result?;
        renderer.render_to(rate.frames(end))?;
        while !renderer.synth.is_silent() {
            renderer.render_to(renderer.frame + 64)?;
        }
        renderer.writer.finalize()
    };
    write().map_err(io::Error::other)
}
