//! The commands and their flags.

use std::ffi::OsString;
use std::ops::RangeInclusive;
use std::path::PathBuf;

use clap::{ArgGroup, Args, Parser, Subcommand, value_parser};

use bpd_core::config::{ControlAddress, Convention, Follow, Latency, Quantum, Target, Token};
use bpd_core::export::{Depth, Format};
use bpd_core::units::{Beats, Bpm};

/// Plays Bol Processor grammars and BPscript scenes while you edit them.
#[derive(Parser)]
#[command(name = "bpd", version)]
struct Arguments {
    #[command(subcommand)]
    verb: Verb,
}

#[derive(Subcommand)]
#[command(defer = true)]
pub enum Verb {
    /// Play a piece, and follow each save of it
    Run(Box<Run>),
    /// Show every error and warning
    Check {
        #[arg(required = true, value_name = "FILE")]
        files: Vec<PathBuf>,
        #[command(flatten)]
        reading: Reading,
    },
    /// Print items in BP3 notation, one to a line
    Derive(Derive),
    /// Tell whether a grammar generates an item, and by which rules
    Analyze(Analyze),
    /// List the items of a data file
    Items {
        file: PathBuf,
        #[command(flatten)]
        reading: Reading,
    },
    /// List the scales that can tune a piece, or write one as a Scala file
    Scales(Scales),
    /// Rank scales by how purely they tune a piece
    Tonal(Tonal),
    /// Write a piece to a file
    Render(Render),
    /// Find a grammar that plays some pieces, or varies them
    Learn(Learn),
    /// Turn a scene into a grammar, a grammar into a scene, or a MusicXML or MIDI file into either language
    Convert {
        file: PathBuf,
        /// A grammar (.bpgr, -gr.NAME) or a scene (.bps); for a score or a MIDI file, also data (.bpda, -da.NAME)
        #[arg(short, long, value_name = "OUT", value_parser = text_name)]
        output: PathBuf,
        #[command(flatten)]
        reading: Reading,
    },
    /// Print the syntax tree as JSON
    Ast {
        file: PathBuf,
        #[command(flatten)]
        reading: Reading,
    },
    /// Send one control message to a running bpd, and print its answer
    Ctl(Ctl),
    /// Play a logged performance, or write it to a file
    Replay(Replay),
    /// List the audio devices and MIDI ports
    Ports,
    /// Tell what stands between this machine and a set, and the cure for each
    Doctor(Doctor),
    /// Write a piece to start from
    New {
        /// `.bps` is added to it, or `.bpgr` for a grammar
        name: PathBuf,
        /// Which of the pieces that come with bpd to copy
        #[arg(long, value_name = "PIECE", default_value = "starter", value_parser = super::new::pieces().collect::<Vec<_>>())]
        from: String,
    },
    /// Be an editor's language server, on standard input and output
    Lsp {
        /// What many editors pass. There is no other way to connect
        #[arg(long, hide = true)]
        stdio: bool,
    },
    /// Print a script that completes bpd's commands in a shell
    Completions { shell: clap_complete::Shell },
    /// Print the man page, or write one for each command to a folder
    Man { folder: Option<PathBuf> },
}

pub fn command() -> clap::Command {
    <Arguments as clap::CommandFactory>::command()
}

#[derive(Args)]
pub struct Picking {
    /// One item of a data file, by its number from 1 or by its title
    #[arg(long = "item", value_name = "N|TITLE")]
    pub wanted: Option<String>,
}

#[derive(Args)]
pub struct Tuning {
    /// Tune every note by this scale, or by a .scl file. KEY keeps its pitch [default: 60]
    #[arg(long, value_name = "NAME[,KEY]")]
    pub scale: Option<String>,
}

#[derive(Args)]
pub struct Scales {
    /// A piece, a tonality file (-to.NAME) or a Scala file, whose scales come before the built-in ones
    pub file: Option<PathBuf>,
    /// Only this one
    #[arg(long, value_name = "NAME")]
    pub scale: Option<String>,
    /// Write that one to a Scala file
    #[arg(short, long, value_name = "OUT.scl", requires = "scale")]
    pub output: Option<PathBuf>,
    #[command(flatten)]
    pub reading: Reading,
}

#[derive(Args)]
pub struct Tonal {
    /// Pieces, or data files that list others
    #[arg(required = true, value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// More scales to rank, from a tonality file (-to.NAME) or a Scala file. May be repeated
    #[arg(long, value_name = "FILE")]
    pub scales: Vec<PathBuf>,
    /// Print JSON in place of a table
    #[arg(long)]
    pub json: bool,
    /// Also write a picture (.svg) or the JSON (.json)
    #[arg(short, long, value_name = "OUT", value_parser = tonal_output)]
    pub output: Option<PathBuf>,
    /// For a piece that draws its items [default: its own, or 1]
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,
    /// So many successive items [default: 1, or all of a data file]
    #[arg(long, value_name = "N", value_parser = value_parser!(u64).range(1..))]
    pub items: Option<u64>,
    #[command(flatten)]
    pub picking: Picking,
    #[command(flatten)]
    pub reading: Reading,
}

#[derive(Args, Default)]
pub struct Reading {
    /// BP3's note names: english, french, indian, keys or solfege
    #[arg(long, value_name = "NAMES")]
    pub notes: Option<Convention>,
    /// Settings that beat those of any other config.toml
    #[arg(long, value_name = "FILE")]
    pub config: Option<PathBuf>,
    /// Trust the scene: let it start programs and reach other hosts
    #[arg(long)]
    pub allow_code: bool,
    /// Play a MusicXML score without its graces, ornaments and articulations
    #[arg(long)]
    pub plain_notes: bool,
    /// Put the notes of a MIDI file on steps of so many beats, such as 1/4 [default: the simplest that fit]
    #[arg(long, value_name = "BEATS", value_parser = grid)]
    pub grid: Option<Beats>,
}

#[derive(Args)]
pub struct Learn {
    /// Any pieces that bpd plays
    #[arg(required = true, value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// A scene (.bps) or a grammar (.bpgr, -gr.NAME)
    #[arg(short, long, value_name = "OUT", value_parser = piece_name)]
    pub output: PathBuf,
    /// Let phrases that can stand in for one another do so, so that each item is new
    #[arg(long)]
    pub vary: bool,
    /// For a piece that draws its items [default: its own, or 1]
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,
    #[command(flatten)]
    pub reading: Reading,
}

#[derive(Args)]
pub struct Doctor {
    /// A piece, whose own outputs, maps and code are then looked at too
    pub file: Option<PathBuf>,
    /// An output to look at, as `run` takes it. May be repeated
    #[arg(long = "out", value_name = "TARGET")]
    pub outputs: Vec<Target>,
    /// The address for OSC control, as `run` takes it
    #[arg(long, value_name = "HOST:PORT")]
    pub control: Option<ControlAddress>,
    #[command(flatten)]
    pub reading: Reading,
}

#[derive(Args)]
pub struct Run {
    /// A scene (.bps), a grammar (-gr.NAME, .bpgr), data (-da.NAME, .bpda), MusicXML or a MIDI file
    #[arg(required_unless_present = "web")]
    pub file: Option<PathBuf>,
    #[arg(long = "out", value_name = "TARGET")]
    #[arg(help = format!("{}. May be repeated; replaces the scene's routing", bpd_core::config::OutputKind::usage()))]
    pub outputs: Vec<Target>,
    /// Where to listen for OSC control, or off [default: 127.0.0.1:57200]
    #[arg(long, value_name = "HOST:PORT")]
    pub control: Option<ControlAddress>,
    /// Serve a page with a view for the projector and a desk for a tablet [default: 127.0.0.1:57200]
    #[arg(long, value_name = "HOST:PORT")]
    pub web: Option<Option<String>>,
    /// The secret that senders must give with /bpd/auth. Control or a page on any address but loopback needs one
    #[arg(long, env = "BPD_TOKEN", hide_env_values = true)]
    pub token: Option<Token>,
    /// Write the performance to a new file, for `bpd replay`
    #[arg(long, value_name = "FILE")]
    pub log: Option<PathBuf>,
    /// Record the built-in sound of the set to a new WAV file
    #[arg(long, value_name = "FILE", value_parser = recording)]
    pub record: Option<PathBuf>,
    /// Send MIDI clock, start, stop and song position to midi[:PORT]. May be repeated
    #[arg(long, value_name = "TARGET", value_parser = Target::for_clock)]
    pub send_clock: Vec<Target>,
    /// Follow a clock: midi[:PORT], link or off
    #[arg(long, value_name = "CLOCK")]
    pub follow: Option<Follow>,
    /// Join an Ableton Link session; the same as --follow link
    #[arg(long, conflicts_with = "follow")]
    pub link: bool,
    /// Play an output later or sooner, as in midi=-20. May be repeated
    #[arg(long = "latency", value_name = "OUTPUT=MS")]
    pub latencies: Vec<Latency>,
    /// When a save is heard: now, beat, bar, item or a number of beats [default: bar]
    #[arg(long)]
    pub quantum: Option<Quantum>,
    /// Beats a minute, until a save changes the written tempo
    #[arg(long, value_name = "BPM")]
    pub tempo: Option<Bpm>,
    /// One seed always gives the same music
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,
    /// Exit after so many items
    #[arg(long, value_name = "N", value_parser = value_parser!(u64).range(1..))]
    pub items: Option<u64>,
    /// Exit on this beat
    #[arg(long, value_name = "N", value_parser = beats, conflicts_with = "items")]
    pub beats: Option<Beats>,
    /// Log lines in place of the display, as off a terminal
    #[arg(long)]
    pub plain: bool,
    /// Send the notes of `_part(N)` to an output of their own, as in 2=midi:Organ. May be repeated
    #[arg(long = "part", value_name = "N=TARGET", value_parser = part)]
    pub parts: Vec<(u8, Target)>,
    #[command(flatten)]
    pub picking: Picking,
    #[command(flatten)]
    pub tuning: Tuning,
    #[command(flatten)]
    pub reading: Reading,
}

#[derive(Args)]
pub struct Derive {
    pub file: PathBuf,
    /// One seed always gives the same items
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,
    /// So many successive items [default: 1]
    #[arg(long, value_name = "N", value_parser = value_parser!(u64).range(1..))]
    pub items: Option<u64>,
    /// The first item of each seed, both ends included
    #[arg(long, value_name = "A..B", value_parser = seeds, conflicts_with = "seed")]
    pub seeds: Option<RangeInclusive<u64>>,
    /// Every item that the grammar can reach, once each; with --items, only the first so many
    #[arg(long, conflicts_with_all = ["seed", "seeds", "trace"])]
    pub all: bool,
    /// Start from these symbols instead of S
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    pub start: Option<String>,
    /// Show each rewrite, with its rule and line, on stderr
    #[arg(long)]
    pub trace: bool,
    /// Lay each item out by beats and cycles
    #[arg(long)]
    pub bars: bool,
    #[command(flatten)]
    pub picking: Picking,
    #[command(flatten)]
    pub reading: Reading,
}

#[derive(Args)]
#[command(group = ArgGroup::new("task"))]
pub struct Analyze {
    /// A grammar, or a data file that names its grammar
    pub file: PathBuf,
    /// The text of an item as one argument, or a data file
    #[arg(group = "task", allow_hyphen_values = true, value_name = "ITEM|DATA")]
    pub item: Option<String>,
    /// List the shapes that the grammar's items can have
    #[arg(long, group = "task")]
    pub templates: bool,
    /// Print the grammar with the weights learnt from a data file
    #[arg(long, group = "task", value_name = "EXAMPLES")]
    pub learn: Option<PathBuf>,
    /// The counts so far, to which --learn adds [default: the -wg file that the grammar names]. Alone, print the grammar with them
    #[arg(long, value_name = "FILE", conflicts_with_all = ["item", "templates"])]
    pub weights: Option<PathBuf>,
    /// Start from these symbols instead of S
    #[arg(long, value_name = "TEXT", conflicts_with = "templates")]
    pub start: Option<String>,
    #[command(flatten)]
    pub picking: Picking,
    #[command(flatten)]
    pub reading: Reading,
}

#[derive(Args)]
pub struct Render {
    pub file: PathBuf,
    /// Its suffix gives the format: .mid, .wav, .musicxml, .jsonl, .svg (a piano roll), .sco (Csound) or .scd (SuperCollider)
    #[arg(short, long, value_name = "OUT", value_parser = output)]
    pub output: PathBuf,
    /// One seed always gives the same music
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,
    /// So many successive items [default: 1, or all of them if the piece's settings say so]
    #[arg(long, value_name = "N", value_parser = value_parser!(u64).range(1..))]
    pub items: Option<u64>,
    /// So many beats, however many items they take
    #[arg(long, value_name = "N", value_parser = beats, conflicts_with = "items")]
    pub beats: Option<Beats>,
    #[command(flatten)]
    pub wav: Wav,
    #[command(flatten)]
    pub picking: Picking,
    #[command(flatten)]
    pub tuning: Tuning,
    #[command(flatten)]
    pub reading: Reading,
}

#[derive(Args)]
pub struct Wav {
    /// For .wav: also write a file for each lane, voice or actor, such as OUT-drums.wav
    #[arg(long, requires = "output")]
    pub stems: bool,
    /// For .wav: 16, 24 or float [default: 16]
    #[arg(long, value_name = "DEPTH", requires = "output")]
    pub bits: Option<Depth>,
}

#[derive(Args)]
#[command(after_help = verbs())]
pub struct Ctl {
    /// Where bpd listens [default: 127.0.0.1:57200]
    #[arg(long, value_name = "HOST:PORT")]
    pub control: Option<ControlAddress>,
    /// The secret that bpd was started with
    #[arg(long, env = "BPD_TOKEN", hide_env_values = true)]
    pub token: Option<Token>,
    /// One of the verbs below, or an address that a map reads
    pub verb: String,
    #[arg(value_name = "ARG", allow_negative_numbers = true)]
    pub arguments: Vec<String>,
}

fn verbs() -> String {
    let lines = bpd_live::verbs::VERBS.iter().map(|(verb, takes)| format!("  {verb:<12}{takes}\n")).collect::<Vec<_>>();
    format!(
        "Verbs:\n{}\n`eval -` and `define -` read the text from standard input. `subscribe` prints what comes until it is interrupted.",
        lines.concat()
    )
}

#[derive(Args)]
pub struct Replay {
    /// Written by `bpd run --log`
    pub log: PathBuf,
    /// Write it to this file, in any format of `bpd render`, in place of playing it
    #[arg(short, long, value_name = "OUT", value_parser = output, conflicts_with_all = ["outputs", "plain"])]
    pub output: Option<PathBuf>,
    #[command(flatten)]
    pub wav: Wav,
    /// As for `bpd run`
    #[arg(long = "out", value_name = "TARGET")]
    pub outputs: Vec<Target>,
    /// Log lines only, as off a terminal
    #[arg(long)]
    pub plain: bool,
    /// Settings that beat those of any other config.toml
    #[arg(long, value_name = "FILE")]
    pub config: Option<PathBuf>,
    /// Trust the log: let its scenes reach other hosts. It never starts a program
    #[arg(long)]
    pub allow_code: bool,
}

fn beats(text: &str) -> Result<Beats, String> {
    let beats = Beats::parse(text).filter(|beats| *beats > Beats::ZERO);
    beats.ok_or_else(|| format!("write a number above 0 and up to {}, such as 64 or 7/2", Beats::LONGEST))
}

fn part(text: &str) -> Result<(u8, Target), String> {
    let parts = text.split_once('=').and_then(|(number, target)| Some((number.parse().ok()?, target)));
    let (number, target) = parts
        .filter(|(number, _)| (1..=12).contains(number))
        .ok_or("write a part from 1 to 12 and its output, as in 2=midi:Organ")?;
    Ok((number, target.parse()?))
}

fn tonal_output(text: &str) -> Result<PathBuf, String> {
    let is_known = ["svg", "json"].iter().any(|suffix| bpd_core::files::has_suffix(text.as_ref(), suffix));
    is_known.then(|| text.into()).ok_or_else(|| "the name must end in .svg or .json".to_owned())
}

fn seeds(text: &str) -> Result<RangeInclusive<u64>, String> {
    let range = text.split_once("..").and_then(|(first, last)| Some(first.parse().ok()?..=last.parse().ok()?));
    range.filter(|range| !range.is_empty()).ok_or_else(|| "write the first seed and the last, as in 1..100".to_owned())
}

fn output(text: &str) -> Result<PathBuf, String> {
    Format::of(text.as_ref()).map(|_| text.into())
}

fn recording(text: &str) -> Result<PathBuf, String> {
    match Format::of(text.as_ref()) {
        Err(_) if std::path::Path::new(text).extension().is_none() && !std::path::Path::new(text).exists() => {
            Ok(format!("{text}.wav").into())
        }
        Ok(Format::Wav) | Err(_) => Ok(text.into()),
        Ok(_) => Err("a recording is a WAV file; for another format, keep a --log and replay it with -o".to_owned()),
    }
}

fn grid(text: &str) -> Result<Beats, String> {
    let step = beats(text)?;
    (step.to_f64() >= 0.001 && step.to_f64() <= 64.0)
        .then_some(step)
        .ok_or("a step is from 1/1000 to 64 beats".to_owned())
}

fn text_name(text: &str) -> Result<PathBuf, String> {
    if super::convert::names_data(text.as_ref()) { Ok(text.into()) } else { piece_name(text) }
}

fn piece_name(text: &str) -> Result<PathBuf, String> {
    super::convert::language(text.as_ref()).map(|_| text.into())
}

/// Exits with status 2 on wrong usage.
pub fn parse() -> Verb {
    // BP3's files are named `-gr.Mozart`, which would read as flags.
    let as_path = |argument: OsString| match argument.as_encoded_bytes().get(..4) {
        Some(b"-gr." | b"-da." | b"-to." | b"-wg.") => PathBuf::from(".").join(argument).into(),
        _ => argument,
    };
    Arguments::parse_from(std::env::args_os().map(as_path)).verb
}
