//! The only chance that does not follow from a seed.

/// A new seed, short enough to remember and to type.
pub fn draw_seed() -> u64 {
    rand::random_range(1..100_000)
}
