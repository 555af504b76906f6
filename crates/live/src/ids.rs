//! The numbers that keep things in order. Each has a type of its own, so that two cannot be mixed up.

use std::sync::atomic::{AtomicU64, Ordering};

macro_rules! counter {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(u64);

        impl $name {
            pub fn next(self) -> Self {
                Self(self.0 + 1)
            }
        }
    };
}

counter! {
    /// Names a version. One that was made later has a higher number.
    VersionId
}

counter! {
    /// Names a change on the agenda. One that was asked for later has a higher number.
    ChangeId
}

counter! {
    /// Counts the changes in a version that had to wait. A version with fewer than the one that plays would undo some.
    Generation
}

counter! {
    /// Counts the jumps of the transport. A beat that was worked out before a jump means nothing after it.
    JumpCount
}

counter! {
    /// Names a run: the items that a voice plays one after another, until a restart, a seek or a load sends it elsewhere.
    RunId
}

/// Names a job that a composer has been given.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct JobId(u64);

impl JobId {
    pub fn fresh() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Self(NEXT.fetch_add(1, Ordering::Relaxed))
    }
}
