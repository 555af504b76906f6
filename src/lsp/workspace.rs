//! The disk, as the surroundings of an editor's texts.

use std::path::{Path, PathBuf};

use super::uris;
use bpd_core::bank::Bank;
use bpd_core::config::Config;
use bpd_core::files::FileSystem;
use bpd_core::load::Source;
use bpd_core::piece::Loaded;
use bpd_core::source::Report;
use bpd_editor::Workspace;
use bpd_host::disk::Disk;
use bpd_host::samples::{DiskBank, SoundPlaces};
use bpd_host::{pieces, settings};

pub struct OnDisk;

impl Workspace for OnDisk {
    fn files(&self) -> &dyn FileSystem {
        &Disk
    }

    fn path(&self, uri: &str) -> Option<PathBuf> {
        uris::path(uri)
    }

    fn uri(&self, path: &Path) -> String {
        uris::uri(path)
    }

    fn config(&self, piece: &Path) -> Result<Config, Report> {
        settings::read(piece, None).map(|(config, _)| config)
    }

    fn load(&self, source: Source, config: &Config) -> Loaded {
        pieces::load(source, config)
    }

    fn sample_folders(&self, piece: &Path, config: &Config) -> Vec<String> {
        let bank = DiskBank::new(SoundPlaces::of(piece, config), config.sample_rate);
        bank.folders().into_iter().map(str::to_owned).collect()
    }
}
