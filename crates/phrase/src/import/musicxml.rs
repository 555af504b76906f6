//! A MusicXML score as it is played: its repeats written out, its ties joined, and its marks applied.

use roxmltree::{Document, Node, ParsingOptions};
use rustc_hash::FxHashMap;

use super::dynamics::Loudness;
use super::flow::{self, Signs};
use super::measure::{Measure, PartReader, WrittenNote, child, fault, text};
use super::{Dropped, Fault, Options, ornaments};
use crate::{Bar, Note, Part, Phrase, Tempo, Ticks};
use bpd_model::timbre::DRUM_CHANNEL;
use bpd_model::units::Meter;

/// No score is deeper, and the parser has a frame on its stack for each level.
const DEEPEST: usize = 100;

pub fn parse(text: &str) -> Result<Document<'_>, Fault> {
    let at = |offset: usize, fault: Fault| Fault { place: Some((text.to_owned(), offset)), ..fault };
    if let Some(offset) = text.find("<!ENTITY") {
        return Err(at(
            offset,
            Fault::new("a score cannot declare entities", "they can unfold without end; write out what they stand for"),
        ));
    } else if let Some(offset) = too_deep(text) {
        return Err(at(
            offset,
            Fault::new(format!("elements are nested over {DEEPEST} deep here"), "this is no score"),
        ));
    }
    // Blank lines before the declaration are no XML, but editors leave them.
    let trimmed = if text.trim_start().starts_with("<?xml") { text.trim_start() } else { text };
    Document::parse_with_options(trimmed, ParsingOptions { allow_dtd: true, ..ParsingOptions::default() }).map_err(
        |error| {
            use roxmltree::Error::{UnclosedRootNode, UnexpectedEndOfStream};
            let line_start: usize =
                trimmed.split_inclusive('\n').take(error.pos().row as usize - 1).map(str::len).sum();
            let column = trimmed[line_start..].char_indices().nth(error.pos().col as usize - 1);
            let offset = match column {
                Some((column, _)) if !matches!(error, UnclosedRootNode | UnexpectedEndOfStream) => line_start + column,
                _ => trimmed.trim_end().len(),
            };
            let reason = error.to_string().replace(&format!(" at {}", error.pos()), "");
            at(
                offset + text.len() - trimmed.len(),
                Fault::new(format!("this is no sound XML: {reason}"), "mend it here, or export the score again"),
            )
        },
    )
}

/// The offset of the first element that lies too deep. It may count one that is in a comment.
fn too_deep(text: &str) -> Option<usize> {
    let mut depth = 0_usize;
    let mut is_opening = false;
    let mut quote = None;
    let bytes = text.as_bytes();
    for (at, byte) in bytes.iter().enumerate() {
        match byte {
            b'<' => {
                let next = bytes.get(at + 1);
                depth = depth.saturating_sub(usize::from(next == Some(&b'/')));
                is_opening = !matches!(next, Some(b'/' | b'?' | b'!'));
                quote = None;
            }
            b'"' | b'\'' if is_opening && quote.is_none_or(|own| own == byte) => quote = quote.xor(Some(byte)),
            b'>' if is_opening && quote.is_none() => {
                is_opening = false;
                depth += usize::from(bytes[at - 1] != b'/');
                if depth > DEEPEST {
                    return Some(at);
                }
            }
            _ => {}
        }
    }
    None
}

fn named<'a, 'i>(node: Node<'a, 'i>, name: &'static str) -> impl Iterator<Item = Node<'a, 'i>> {
    node.children().filter(move |child| child.tag_name().name() == name)
}

/// The id of each part, and the elements that hold its measures.
fn measures_by_part<'a, 'i>(root: Node<'a, 'i>) -> Result<Vec<(&'a str, Vec<Node<'a, 'i>>)>, Fault> {
    let id = |part: Node<'a, 'i>| part.attribute("id").unwrap_or_default();
    match root.tag_name().name() {
        "score-partwise" => Ok(named(root, "part").map(|part| (id(part), named(part, "measure").collect())).collect()),
        "score-timewise" => {
            let mut parts: Vec<(&str, Vec<Node>)> = Vec::new();
            let mut indices = FxHashMap::default();
            for (number, measure) in named(root, "measure").enumerate() {
                for part in named(measure, "part") {
                    let index = *indices.entry(id(part)).or_insert(parts.len());
                    if index == parts.len() {
                        parts.push((id(part), Vec::new()));
                    }
                    // A measure that lacks the part stands in for it, and holds no notes of its own.
                    parts[index].1.resize(number, measure);
                    parts[index].1.push(part);
                }
            }
            Ok(parts)
        }
        other => Err(fault(root, format!("a score is <score-partwise> or <score-timewise>, not <{other}>"))),
    }
}

pub fn read(xml: &str, options: Options, dropped: &mut Dropped) -> Result<Phrase, Fault> {
    let document = parse(xml)?;
    let root = document.root_element();
    let nodes = measures_by_part(root)?;
    let listed = child(root, "part-list").into_iter().flat_map(|list| named(list, "score-part"));
    let listed: FxHashMap<&str, Node> = listed.filter_map(|part| Some((part.attribute("id")?, part))).collect();
    let mut signs = vec![Signs::default(); nodes.iter().map(|(_, measures)| measures.len()).max().unwrap_or(0)];
    let mut written = Vec::new();
    for (id, measures) in nodes {
        let instruments = || listed.get(id).into_iter().flat_map(|part| named(*part, "midi-instrument"));
        let from_one =
            |node: Node, name| text(child(node, name)?).parse::<u8>().ok()?.checked_sub(1).filter(|own| *own < 128);
        let drums =
            instruments().filter_map(|own| Some((own.attribute("id")?, from_one(own, "midi-unpitched")?.into())));
        let mut reader = PartReader::new(drums.collect(), options.has_plain_notes);
        let measures = measures.into_iter().zip(&mut signs).map(|(node, signs)| reader.measure(node, signs, dropped));
        let name = listed.get(id).and_then(|part| child(*part, "part-name")).map_or("", text).to_owned();
        let part =
            Part { name, program: instruments().find_map(|own| from_one(own, "midi-program")), ..Part::default() };
        written.push((part, measures.collect::<Result<Vec<_>, _>>()?));
    }

    let most = options.limits.symbols;
    let order = flow::order(&signs, most / written.len().max(1) / 10).ok_or_else(|| Fault::too_long("measures"))?;
    let notes_in =
        |index: &usize| written.iter().filter_map(|(_, own)| own.get(*index)).map(|own| own.notes.len()).sum::<usize>();
    if order.iter().map(notes_in).sum::<usize>() > most {
        return Err(Fault::too_long("notes"));
    }
    let title = child(root, "work").and_then(|work| child(work, "work-title")).or(child(root, "movement-title"));
    let mut phrase =
        Phrase { title: title.map_or("", text).to_owned(), bars: bars(&written, &order)?, ..Phrase::default() };
    for (part, measures) in written {
        let placed =
            || order.iter().zip(&phrase.bars).filter_map(|(index, bar)| Some((bar.start, measures.get(*index)?)));
        let tempos = placed()
            .flat_map(|(start, own)| own.tempos.iter().map(move |&(date, bpm)| Tempo { start: start + date, bpm }));
        phrase.tempos.extend(tempos);
        phrase.parts.extend(perform(part, &placed().collect::<Vec<_>>()));
    }
    phrase.bars.retain(|bar| bar.start < bar.end);
    give_channels(&mut phrase.parts);
    Ok(phrase)
}

/// A measure lasts as long as its longest part. One that is empty in all lasts as its meter says, and so does one
/// in which only the rests of some parts overflow, as scores from MIDI files often have it.
fn bars(parts: &[(Part, Vec<Measure>)], order: &[usize]) -> Result<Vec<Bar>, Fault> {
    let mut meter = Meter::COMMON;
    let written: Vec<(Ticks, Meter)> = (0..=order.iter().copied().max().unwrap_or(0))
        .map(|index| {
            let measures = || parts.iter().filter_map(move |(_, measures)| measures.get(index));
            meter = measures().find_map(|measure| measure.meter).unwrap_or(meter);
            let length = measures().map(|measure| measure.length).max().filter(|length| *length > Ticks::ZERO);
            let whole = Ticks::of_beats(meter.bar().to_f64());
            let has_spare_rests = measures().any(|measure| measure.length == whole)
                && measures().flat_map(|measure| &measure.notes).all(|written| written.note.end <= whole);
            (length.filter(|_| !has_spare_rests).unwrap_or(whole), meter)
        })
        .collect();
    let mut end = Ticks::ZERO;
    let bar = |index: &usize| {
        let (length, meter) = written[*index];
        let start = end;
        end = start + length;
        if end < Ticks::LONGEST {
            Ok(Bar { start, end, meter })
        } else {
            Err(Fault::new("it lasts for days", "a duration in it must be wrong"))
        }
    };
    order.iter().map(bar).collect()
}

/// Gives its pitched notes and its drums as a part each.
fn perform(mut part: Part, measures: &[(Ticks, &Measure)]) -> [Part; 2] {
    let mut notes: Vec<WrittenNote> = Vec::new();
    let mut dynamics = Vec::new();
    for &(start, measure) in measures {
        notes.extend(measure.notes.iter().cloned().map(|mut written| {
            written.note.start = start + written.note.start;
            written.note.end = start + written.note.end;
            written
        }));
        dynamics.extend(measure.dynamics.iter().map(|&(date, mark)| (start + date, mark)));
        part.pedal.extend(measure.pedal.iter().map(|&(date, is_down)| (start + date, is_down)));
    }
    notes.sort_by_key(|written| written.note.start);
    let loudness = Loudness::new(dynamics);
    let mut drums = Part { name: part.name.clone(), channel: DRUM_CHANNEL as u8, ..Part::default() };
    for WrittenNote { note, is_drum, velocity, manner, .. } in joined(notes) {
        let velocity = velocity.unwrap_or_else(|| loudness.at(note.start)).round().clamp(1.0, 127.0) as u8;
        ornaments::play(Note { velocity, ..note }, manner, if is_drum { &mut drums.notes } else { &mut part.notes });
    }
    [part, drums]
}

/// A tie joins a note to one of the same pitch that starts where it ends, in its own voice if there is a choice.
fn joined(notes: Vec<WrittenNote>) -> Vec<WrittenNote> {
    let mut joined: Vec<WrittenNote> = Vec::with_capacity(notes.len());
    let mut open = FxHashMap::<(Ticks, u8), Vec<usize>>::default();
    for written in notes {
        let Note { start, end, voice, .. } = written.note;
        let key = written.note.pitch.key;
        let starts_tie = written.starts_tie;
        let earlier = open.get_mut(&(start, key)).filter(|own| written.stops_tie && !own.is_empty());
        let index = match earlier {
            Some(earlier) => {
                let index =
                    earlier.remove(earlier.iter().position(|index| joined[*index].note.voice == voice).unwrap_or(0));
                joined[index].note.end = end;
                index
            }
            None => {
                joined.push(written);
                joined.len() - 1
            }
        };
        if starts_tie {
            open.entry((end, key)).or_default().push(index);
        }
    }
    joined
}

/// Each part has a channel of its own while there are any. After that it shares one, with the same program if it can.
fn give_channels(parts: &mut [Part]) {
    let channels: Vec<u8> = (1..=16).filter(|channel| u16::from(*channel) != DRUM_CHANNEL).collect();
    let mut programs = Vec::new();
    for (rank, part) in parts.iter_mut().filter(|part| !part.is_drums() && !part.notes.is_empty()).enumerate() {
        if programs.len() < channels.len() {
            programs.push(part.program);
        }
        let in_turn = (rank..rank + programs.len()).map(|place| place % programs.len());
        let place = { in_turn }.find(|place| programs[*place] == part.program).unwrap_or(rank % programs.len());
        part.channel = channels[place];
    }
}
