//! All of bpd that needs no disk, thread, clock or device, and so also builds for WebAssembly.
//!
//! [`piece::Piece`] joins the stages up. A host gives it files, samples and a way to run code, through
//! [`files::FileSystem`], [`bank::Bank`] and [`evaluator::Evaluator`].

pub mod piece;

pub mod check;
pub mod render;
pub mod scales;

pub mod bars;
pub mod convert;
pub mod tonal;
pub mod weights;

pub use bpd_engine::{arrange, bank, derive, evaluator, export, midi, perform, score, synth, tree};
pub use bpd_lang::{compile, load, spelling, syntax};
pub use bpd_library as library;
pub use bpd_model::{
    cancel, chance, config, control, csound, effect, files, grammar, instrument, param, patch, prototype, source,
    timbre, tuning, units,
};
pub use bpd_phrase as phrase;
