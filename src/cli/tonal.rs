//! `bpd tonal`.

use std::collections::BTreeSet;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::arguments::Tonal;
use super::{Failure, Outcome, configuration, open, show, write_text};
use bpd_core::bank::Samples;
use bpd_core::config::Config;
use bpd_core::files::has_suffix;
use bpd_core::grammar::Grammar;
use bpd_core::load::{self, FileReader, Source};
use bpd_core::render::{self, Length};
use bpd_core::scales;
use bpd_core::source::{Diagnostic, Report, excerpt, printable};
use bpd_core::tonal::{self, Intervals, Ranking};
use bpd_host::disk::Disk;

/// A piece that fails is told of, and the others are still ranked.
pub fn tonal(arguments: &Tonal) -> Outcome {
    let mut rankings = Vec::new();
    let mut outcome = Ok(());
    let mut unranked = BTreeSet::new();
    for file in &arguments.files {
        let config = Config { item: arguments.picking.wanted.clone(), ..configuration(file, &arguments.reading)? };
        for piece in members(file, &config) {
            match rank(&piece, &config, arguments, &mut unranked) {
                Ok(ranking) => rankings.push(ranking),
                Err(report) => {
                    show(&report);
                    outcome = Err(Failure::Told);
                }
            }
        }
    }
    for (name, notes) in unranked {
        let warning = Diagnostic::warning(None, format!("the scale `{name}` is not ranked: it has {notes} notes"));
        show(&Report::from(warning.hint("only scales of twelve notes are")));
    }
    let json = || serde_json::to_string_pretty(&rankings).expect("a ranking has only numbers and texts") + "\n";
    if let Some(output) = arguments.output.as_ref().filter(|_| !rankings.is_empty()) {
        write_text(output, &if has_suffix(output, "svg") { tonal::picture(&rankings) } else { json() })?;
    }
    if arguments.json {
        write!(io::stdout(), "{}", json())?;
    } else {
        rankings.iter().try_for_each(table)?;
    }
    outcome
}

/// The files that a batch lists, or else the file itself.
fn members(file: &Path, config: &Config) -> Vec<PathBuf> {
    let mut reader = FileReader::new(&Disk, &config.limits);
    let listed = reader.read(file, None).map(|id| load::batch(reader.sources.file(id))).unwrap_or_default();
    if listed.is_empty() {
        return vec![file.to_owned()];
    }
    let beside = listed.iter().map(|name| file.with_file_name(name));
    beside.map(|path| reader.find_in_any_case(vec![path.clone()]).unwrap_or(path)).collect()
}

/// `unranked` gets the name and size of each scale of `--scales` that has to be left out.
fn rank(
    file: &Path,
    config: &Config,
    arguments: &Tonal,
    unranked: &mut BTreeSet<(String, i32)>,
) -> Result<Ranking, Report> {
    let piece = open(Source::file(file), config)?;
    show(&piece.left_out());
    // The keys are wanted as they are written, whatever scale the piece has.
    let equal = scales::find("equal_tempered", &Grammar::default()).map_err(Report::plain)?;
    let firsts = piece.firsts(arguments.seed.or(piece.seed()).unwrap_or(1));
    let firsts = firsts.into_iter().map(|first| first.tuned(Some(equal.clone()))).collect();
    let of_data = piece.grammar().items.iter().filter(|item| item.start.is_some()).count() as u64;
    let items = arguments.items.unwrap_or(piece.items_rendered()?.max(of_data));
    let intervals =
        Intervals::of(&render::music(&piece, firsts, Length::Items(items), Samples::LeftOut, &mut |_, _| {})?);
    if intervals.notes < 2 {
        return Err(Report::plain(format!(
            "{} has no two notes with a pitch, so there is nothing to rank",
            file.display()
        )));
    }
    let mut own = Grammar::default();
    for file in &arguments.scales {
        own.scales.extend(super::scales::of_file(file, config)?);
    }
    for (name, scale) in own.scales.iter().filter(|named| !tonal::can_rank(named)) {
        unranked.insert((excerpt(name), scale.degrees.size()));
    }
    own.scales.extend(piece.grammar().scales.iter().cloned());
    Ok(intervals.rank(file.file_name().unwrap_or_default().to_string_lossy().into(), &scales::in_reach(&own)))
}

fn table(ranking: &Ranking) -> io::Result<()> {
    let mut out = io::stdout().lock();
    let width = ranking.scales.iter().map(|rating| rating.scale.chars().count()).max().unwrap_or(0);
    writeln!(out, "{}: {} notes", printable(&ranking.piece), ranking.notes)?;
    writeln!(out, "rank  {:width$}     total    rising   falling  harmonic", "scale")?;
    for rating in &ranking.scales {
        let rank = 1 + ranking.scales.iter().take_while(|other| other.total > rating.total).count();
        let numbers =
            [rating.total, rating.rising, rating.falling, rating.harmonic].map(|number| format!("{number:10.1}"));
        writeln!(out, "{rank:>4}  {:width$}{}", printable(&rating.scale), numbers.concat())?;
    }
    writeln!(out)
}
