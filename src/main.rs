//! The `bpd` command.

/// A short run spends more time on the first touch of its memory than on its music. This one takes memory in large pages.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    bpd::main()
}
