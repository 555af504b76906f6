//! How BP3 spells its controls.

pub mod bp3;
