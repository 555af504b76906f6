//! A WAV file in 24-bit stereo that can be read at any moment, and never takes the place of another.

use std::fs::File;
use std::io::{BufWriter, ErrorKind};
use std::path::{Path, PathBuf};

use hound::{SampleFormat, WavSpec, WavWriter};

use bpd_core::synth::Frame;
use bpd_core::units::SampleRate;

const FULL_SCALE: f32 = ((1 << 23) - 1) as f32;
/// The format counts bytes in 32 bits. A longer set goes on in another file.
const MOST_FRAMES: u32 = u32::MAX / 6 - (1 << 20);

pub struct Reel {
    writer: WavWriter<BufWriter<File>>,
    first: PathBuf,
    path: PathBuf,
    most_frames: u32,
}

impl Reel {
    pub fn create(path: &Path, rate: SampleRate) -> Result<Self, String> {
        let file = File::create_new(path).map_err(|error| match error.kind() {
            ErrorKind::AlreadyExists => format!("{} exists, and a recording never overwrites a file", path.display()),
            _ => format!("cannot write {}: {error}", path.display()),
        })?;
        let spec = WavSpec { channels: 2, sample_rate: rate.0, bits_per_sample: 24, sample_format: SampleFormat::Int };
        let header = WavWriter::new(BufWriter::new(file), spec).and_then(|mut writer| writer.flush().map(|()| writer));
        let writer = header.map_err(|error| {
            // An empty file would take the name from the next try.
            std::fs::remove_file(path).ok();
            format!("cannot write {}: {error}", path.display())
        })?;
        tracing::info!("recording to {}", path.display());
        Ok(Self { writer, first: path.to_owned(), path: path.to_owned(), most_frames: MOST_FRAMES })
    }

    /// For one that holds nothing, so that its name is free for the next try.
    pub fn discard(self) {
        drop(self.writer);
        std::fs::remove_file(self.path).ok();
    }

    fn fault(&self, error: hound::Error) -> String {
        format!("cannot write {}: {error}", self.path.display())
    }

    pub fn write(&mut self, frames: &[Frame]) -> Result<(), String> {
        if self.writer.duration() >= self.most_frames {
            let stem = self.first.file_stem().unwrap_or_default().to_string_lossy();
            let free = (2..)
                .map(|number| self.first.with_file_name(format!("{stem}-{number}.wav")))
                .find(|path| !path.exists());
            let next = Self::create(&free.unwrap_or_default(), SampleRate(self.writer.spec().sample_rate))?;
            let next = Self { first: self.first.clone(), most_frames: self.most_frames, ..next };
            std::mem::replace(self, next).close()?;
        }
        let written =
            frames.as_flattened().iter().try_for_each(|sample| self.writer.write_sample((sample * FULL_SCALE) as i32));
        written.map_err(|error| self.fault(error))
    }

    /// Brings the header up to date.
    pub fn save(&mut self) -> Result<(), String> {
        self.writer.flush().map_err(|error| self.fault(error))
    }

    pub fn close(mut self) -> Result<(), String> {
        self.save()?;
        let length = SampleRate(self.writer.spec().sample_rate).time_of(self.writer.duration().into());
        tracing::info!("recorded {:.1} s in {}", length.0, self.path.display());
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_file_is_followed_by_another_with_a_free_name() {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("set-2.wav"), "mine").unwrap();
        let mut reel =
            Reel { most_frames: 100, ..Reel::create(&folder.path().join("set.wav"), SampleRate(48_000)).unwrap() };
        for _ in 0..5 {
            reel.write(&[[0.5; 2]; 50]).unwrap();
        }
        reel.close().unwrap();
        let length = |name| hound::WavReader::open(folder.path().join(name)).unwrap().duration();
        assert_eq!(["set.wav", "set-3.wav", "set-4.wav"].map(length), [100, 100, 50]);
        assert_eq!(std::fs::read(folder.path().join("set-2.wav")).unwrap(), b"mine");
    }
}
