//! The built-in instruments, in stereo.

use std::collections::BTreeSet;
use std::io::{self, Seek, Write};
use std::str::FromStr;
use std::sync::Arc;

use hound::{SampleFormat, WavSpec, WavWriter};

use super::Progress;
use crate::arrange::stem_name;
use crate::perform::{Music, Placed};
use crate::synth::{Frame, Tape, Timed};
use bpd_model::chance::Key;
use bpd_model::grammar::Role;
use bpd_model::units::{SampleRate, Seconds};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Depth {
    #[default]
    Bits16,
    Bits24,
    Float,
}

impl FromStr for Depth {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text {
            "16" => Ok(Self::Bits16),
            "24" => Ok(Self::Bits24),
            "float" | "32" => Ok(Self::Float),
            _ => Err("it is 16, 24 or float"),
        }
    }
}

/// How a WAV file is made.
#[derive(Clone, Debug)]
pub struct WavOptions {
    pub rate: SampleRate,
    pub depth: Depth,
    /// Without one, the file holds the whole mix.
    pub stem: Option<Stem>,
}

#[derive(Clone, Debug)]
pub struct Stem {
    pub name: Arc<str>,
    /// Those of the mix, so that all the files are equally long.
    pub frames: u64,
}

impl WavOptions {
    fn spec(&self) -> WavSpec {
        let (bits_per_sample, sample_format) = match self.depth {
            Depth::Bits16 => (16, SampleFormat::Int),
            Depth::Bits24 => (24, SampleFormat::Int),
            Depth::Float => (32, SampleFormat::Float),
        };
        WavSpec { channels: 2, sample_rate: self.rate.0, bits_per_sample, sample_format }
    }

    /// The format counts bytes in 32 bits, and the tails need room too.
    fn most_frames(&self) -> i64 {
        i64::from(u32::MAX / u32::from(self.spec().bits_per_sample / 4) - (1 << 26))
    }
}

/// The names of the stems that have a note.
pub fn stems(music: &Music) -> BTreeSet<Arc<str>> {
    let mut names = BTreeSet::new();
    for (_, part) in music.parts() {
        let notes = part.score.first_notes().filter(|(_, note)| matches!(part.score.sound(note.sym).role, Role::Plays));
        names.extend(notes.map(|(_, note)| stem_name(&part.score, note)));
    }
    names
}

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

fn write_frames<W: Write + Seek>(writer: &mut WavWriter<W>, frames: &[Frame], depth: Depth) -> hound::Result<()> {
    const FULL_24_BITS: f32 = ((1 << 23) - 1) as f32;
    let mut samples = frames.as_flattened().iter();
    match depth {
        Depth::Bits16 => {
            let mut quick = writer.get_i16_writer(samples.len() as u32);
            for sample in samples {
                quick.write_sample(rounded(sample * f32::from(i16::MAX)));
            }
            quick.flush()
        }
        Depth::Bits24 => samples.try_for_each(|sample| writer.write_sample((sample * FULL_24_BITS).round() as i32)),
        Depth::Float => samples.try_for_each(|sample| writer.write_sample(*sample)),
    }
}

/// What came of making sound. For any other file, both are 0.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sounded {
    pub frames: u64,
    /// Notes for which the synthesiser had no room.
    pub dropped: u64,
}

pub fn write(
    music: &Music,
    options: &WavOptions,
    file: impl Write + Seek,
    progress: &mut Progress,
) -> io::Result<Sounded> {
    let WavOptions { rate, depth, ref stem } = *options;
    let end = last_release(music).max(music.end().1);
    if rate.frames(end) > options.most_frames() {
        let most = rate.time_of(options.most_frames());
        return Err(io::Error::other(format!("the music lasts {:.0} s, and a WAV file holds {:.0} s", end.0, most.0)));
    }
    let frames = stem.as_ref().map(|stem| stem.frames);
    let write = || {
        let mut writer = WavWriter::new(file, options.spec())?;
        let mut tape =
            stem.as_ref().map_or_else(|| Tape::new(rate), |stem| Tape::of_stem(Key::of_text(&stem.name), rate));
        let mut written = 0;
        let mut write = |batch: &[Frame]| -> hound::Result<()> {
            let count = (batch.len() as u64).min(frames.unwrap_or(u64::MAX) - written);
            write_frames(&mut writer, &batch[..count as usize], depth)?;
            written += count;
            Ok(progress((written as f64 / rate.frames(end) as f64).min(1.0))?)
        };
        music.try_play(|cue| -> hound::Result<()> {
            if let Some(timed) = Timed::of(cue) {
                tape.run_to(rate.frames(timed.at), &mut write)?;
                tape.apply(&timed.instruction);
            }
            Ok(())
        })?;
        let dropped = tape.take_dropped();
        tape.finish(frames.map_or(rate.frames(end), |frames| frames as i64), &mut write)?;
        writer.finalize().map(|()| Sounded { frames: written, dropped })
    };
    write().map_err(io::Error::other)
}
