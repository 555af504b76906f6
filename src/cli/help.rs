//! `bpd completions` and `bpd man`, which are made from the commands themselves.

use std::io::{self, Write};
use std::path::Path;

use super::{Outcome, arguments};

pub fn completions(shell: clap_complete::Shell) -> Outcome {
    // The generator panics if it cannot write.
    let mut script = Vec::new();
    let verbs = bpd_live::verbs::VERBS.iter().map(|(verb, _)| *verb).collect::<Vec<_>>();
    // A command has no arguments until it is built.
    let mut command = arguments::command();
    command.build();
    let mut command = command.mut_subcommand("ctl", |ctl| {
        ctl.mut_args(
            |argument| if argument.get_id() == "verb" { argument.value_parser(verbs.clone()) } else { argument },
        )
    });
    clap_complete::generate(shell, &mut command, "bpd", &mut script);
    Ok(io::stdout().write_all(&script)?)
}

pub fn man(folder: Option<&Path>) -> Outcome {
    Ok(match folder {
        Some(folder) => {
            std::fs::create_dir_all(folder).and_then(|()| clap_mangen::generate_to(arguments::command(), folder))
        }
        None => clap_mangen::Man::new(arguments::command()).render(&mut io::stdout()),
    }?)
}
