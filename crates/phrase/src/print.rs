//! A phrase as the text of a scene, or of BP3 data.

mod dialect;
mod fields;

use std::collections::BTreeMap;
use std::fmt::Write;
use std::ops::Range;

use num_integer::Integer;

pub use dialect::Dialect;
pub(crate) use fields::fields;

use crate::lines::{self, Piece};
use crate::{Part, Phrase, Ticks};
use bpd_model::source::{excerpt, printable};

/// The first words of each text, by which one that has been imported already is known.
pub const HEADING: &str = "// Written by bpd";
const CHANNEL_COMMENT: &str = "// Channel ";

/// A bar, or as much of one as has one tempo.
pub(crate) struct Stretch {
    pub time: Range<Ticks>,
    /// The index of its bar.
    pub bar: usize,
    /// Its tempo over the piece's, unless they are the same.
    pub speed: Option<String>,
}

/// `base` is the tempo that the text states.
pub(crate) fn stretches(phrase: &Phrase, base: f64) -> Vec<Stretch> {
    let mut stretches = Vec::with_capacity(phrase.bars.len());
    for (index, bar) in phrase.bars.iter().enumerate() {
        let first = phrase.tempos.partition_point(|tempo| tempo.start <= bar.start).max(1) - 1;
        let own = &phrase.tempos[first..phrase.tempos.partition_point(|tempo| tempo.start < bar.end)];
        for (place, tempo) in own.iter().enumerate() {
            let end = own.get(place + 1).map_or(bar.end, |next| next.start);
            stretches.push(Stretch {
                time: tempo.start.max(bar.start)..end,
                bar: index,
                speed: ratio(tempo.bpm, base),
            });
        }
    }
    stretches
}

fn ratio(tempo: f64, base: f64) -> Option<String> {
    let [above, below] = [tempo, base].map(|bpm| (bpm * 10_000.0).round() as i64);
    let common = above.gcd(&below);
    (above != below).then(|| {
        if below == common { (above / common).to_string() } else { format!("{}/{}", above / common, below / common) }
    })
}

/// The tempo that the text of a phrase states: its first, as far as a piece may have that.
pub(crate) fn base_tempo(phrase: &Phrase) -> f64 {
    (phrase.tempos[0].bpm.clamp(10.0, 999.0) * 10_000.0).round() / 10_000.0
}

pub(crate) fn pieces<'a>(notes: &'a [crate::Note], stretches: &[Stretch]) -> Vec<Vec<Piece<'a>>> {
    lines::cut(notes, &stretches.iter().map(|stretch| stretch.time.clone()).collect::<Vec<_>>())
}

/// A variable for each part, after its name. No two are the same, and none can be read as a note.
pub(crate) fn part_names<'a>(parts: impl IntoIterator<Item = &'a Part>) -> Vec<String> {
    let mut names: Vec<String> = Vec::new();
    for part in parts {
        let words = part.name.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
        let mut name: String =
            words.take(3).map(|word| word[..1].to_uppercase() + &word[1..word.len().min(16)]).collect();
        let is_taken = ["Bar", "Phrase", "Section", "Piece", "Left", "Right", "Rnd"]
            .iter()
            .any(|own| name.starts_with(own) && !name[own.len()..].starts_with(char::is_lowercase));
        if is_taken || name.chars().take(3).filter(char::is_ascii_alphabetic).count() < 3 || name[1..].starts_with("bb")
        {
            name.insert_str(0, if part.is_drums() { "Drums" } else { "Part" });
        }
        let namesakes = (2..).map(|number| format!("{name}{number}"));
        let free = [name.clone()].into_iter().chain(namesakes).find(|own| !names.contains(own));
        names.push(free.unwrap_or(name));
    }
    names
}

pub(crate) fn heading(phrase: &Phrase) -> String {
    let title = excerpt(&printable(&phrase.title));
    format!("{HEADING}{}{title}\n", if title.is_empty() { "" } else { ": " })
}

/// A comment for each channel whose parts have names. An imported piece reaches the other stages and the log only as
/// text, so this is how an export learns them.
pub(crate) fn channel_names(phrase: &Phrase) -> String {
    let mut by_channel = BTreeMap::<u8, Vec<String>>::new();
    for part in &phrase.parts {
        let name = printable(&part.name.split_whitespace().collect::<Vec<_>>().join(" "));
        let says_nothing = name.is_empty() || name.eq_ignore_ascii_case(&format!("channel {}", part.channel));
        if !says_nothing {
            by_channel.entry(part.channel).or_default().push(name);
        }
    }
    let mut text = String::new();
    for (channel, mut names) in by_channel {
        names.dedup();
        writeln!(text, "{CHANNEL_COMMENT}{channel}: {}", names.join(", ")).ok();
    }
    text
}

/// The name that the opening comments of a text give to a channel, if bpd has written that text.
pub fn channel_name(text: &str, channel: u16) -> Option<&str> {
    let mut comments = text.strip_prefix(HEADING)?.lines().skip(1).take_while(|line| line.starts_with("//"));
    let start = format!("{CHANNEL_COMMENT}{channel}: ");
    comments.find_map(|line| line.strip_prefix(&start))
}

/// Some fields that sound together for so long.
pub(crate) fn together(length: Ticks, fields: &[String]) -> String {
    format!("{{{length}, {}}}", if fields.is_empty() { "-".to_owned() } else { fields.join(", ") })
}

/// The text of each bar, from those of its stretches.
fn bars(stretches: &[Stretch], dialect: Dialect, texts: Vec<String>) -> Vec<String> {
    let timed: Vec<_> = stretches
        .iter()
        .zip(texts)
        .map(|(own, text)| (own.bar, dialect.at_speed(text, own.speed.as_deref())))
        .collect();
    let bar = |own: &[(usize, String)]| match own {
        [(_, only)] => only.clone(),
        _ => format!("{{{}}}", own.iter().map(|(_, text)| &**text).collect::<Vec<_>>().join(" ")),
    };
    timed.chunk_by(|one, other| one.0 == other.0).map(bar).collect()
}

/// A rule for each part, with a bar to a line.
pub fn scene(phrase: &Phrase) -> String {
    let dialect = Dialect::Scene;
    let base = base_tempo(phrase);
    let stretches = stretches(phrase, base);
    let names = part_names(&phrase.parts);
    let mut text = heading(phrase) + &channel_names(phrase) + &dialect.header(phrase, base);
    let all = if names.is_empty() { phrase.end().to_string() } else { format!("{{{}}}", names.join(", ")) };
    writeln!(text, "\n{}", dialect.start(&all)).ok();
    for (part, name) in phrase.parts.iter().zip(&names) {
        let each = stretches.iter().zip(pieces(&part.notes, &stretches));
        let texts = each
            .map(|(own, pieces)| together(own.time.end - own.time.start, &fields(dialect, part, pieces, &own.time)));
        writeln!(text, "\n{name} -> {{").ok();
        for (number, bar) in (1..).zip(bars(&stretches, dialect, texts.collect())) {
            writeln!(text, "  {bar}  // {number}").ok();
        }
        writeln!(text, "}} {}", dialect.of_part(part)).ok();
    }
    text
}

/// One item, with a bar to a line, in which each part follows its name.
pub fn data(phrase: &Phrase) -> String {
    let dialect = Dialect::Bp3;
    let base = base_tempo(phrase);
    let stretches = stretches(phrase, base);
    let mut of_stretches = vec![Vec::new(); stretches.len()];
    for (part, name) in phrase.parts.iter().zip(part_names(&phrase.parts)) {
        for ((stretch, pieces), all) in stretches.iter().zip(pieces(&part.notes, &stretches)).zip(&mut of_stretches) {
            let mut own = fields(dialect, part, pieces, &stretch.time);
            if let Some(first) = own.first_mut() {
                first.insert_str(0, &format!("[{name}] "));
            }
            all.extend(own);
        }
    }
    let texts =
        stretches.iter().zip(of_stretches).map(|(own, fields)| together(own.time.end - own.time.start, &fields));
    // BP3 reads an item over several lines only in a file that is dated so.
    let dating = "// Data saved as \"score\". Date: 2026-04-09\n";
    let mut text = heading(phrase) + dating + &channel_names(phrase) + "\n" + &dialect.header(phrase, base);
    for bar in bars(&stretches, dialect, texts.collect()) {
        text.extend([&bar, "\n"]);
    }
    text
}
