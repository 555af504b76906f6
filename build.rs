//! Turns the two `.lalrpop` grammars into parsers. It is the build script of `bpd-lang`, and runs in that folder.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    lalrpop::Configuration::new().use_cargo_dir_conventions().emit_rerun_directives(true).process()
}
