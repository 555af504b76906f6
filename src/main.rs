//! The `bpd` command.

fn main() -> std::process::ExitCode {
    bpd::main()
}
