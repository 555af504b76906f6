//! A MusicXML score as it is played: its repeats written out, its ties joined, and its marks applied.

use rustc_hash::FxHashMap;

use super::dynamics::Loudness;
use super::flow::{self, Signs};
use super::measure::{Measure, PartReader, WrittenNote};
use super::xml::{Document, Node};
use super::{Dropped, Fault, Options, ornaments};
use crate::{Bar, Note, Part, Phrase, Tempo, Ticks};
use bpd_model::timbre::DRUM_CHANNEL;
use bpd_model::units::Meter;

/// The id of each part, and the elements that hold its measures.
fn measures_by_part<'a>(root: Node<'a>) -> Result<Vec<(&'a str, Vec<Node<'a>>)>, Fault> {
    let id = |part: Node<'a>| part.attribute("id").unwrap_or_default();
    match root.name() {
        "score-partwise" => {
            Ok(root.children_named("part").map(|part| (id(part), part.children_named("measure").collect())).collect())
        }
        "score-timewise" => {
            let mut parts: Vec<(&str, Vec<Node>)> = Vec::new();
            let mut indices = FxHashMap::default();
            for (number, measure) in root.children_named("measure").enumerate() {
                for part in measure.children_named("part") {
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
        other => Err(root.fault(format!("a score is <score-partwise> or <score-timewise>, not <{other}>"))),
    }
}

pub fn read(xml: &str, options: Options, dropped: &mut Dropped) -> Result<Phrase, Fault> {
    let document = Document::parse(xml)?;
    let root = document.root();
    let nodes = measures_by_part(root)?;
    let listed = root.child("part-list").into_iter().flat_map(|list| list.children_named("score-part"));
    let listed: FxHashMap<&str, Node> = listed.filter_map(|part| Some((part.attribute("id")?, part))).collect();
    let mut signs = vec![Signs::default(); nodes.iter().map(|(_, measures)| measures.len()).max().unwrap_or(0)];
    let mut written = Vec::new();
    for (id, measures) in nodes {
        let instruments = || listed.get(id).into_iter().flat_map(|part| part.children_named("midi-instrument"));
        let from_one =
            |node: Node, name| node.child(name)?.text().parse::<u8>().ok()?.checked_sub(1).filter(|own| *own < 128);
        let drums =
            instruments().filter_map(|own| Some((own.attribute("id")?, from_one(own, "midi-unpitched")?.into())));
        let mut reader = PartReader::new(drums.collect(), options.has_plain_notes);
        let measures = measures.into_iter().zip(&mut signs).map(|(node, signs)| reader.measure(node, signs, dropped));
        let name = listed.get(id).and_then(|part| part.child("part-name")).map_or("", Node::text).to_owned();
        let part =
            Part { name, program: instruments().find_map(|own| from_one(own, "midi-program")), ..Part::default() };
        written.push((part, measures.collect::<Result<Vec<_>, _>>()?));
    }

    let most = options.limits.symbols;
    let order = flow::order(&signs, most / written.len().max(1) / 10).ok_or_else(|| Fault::too_long("measures"))?;
    let mut is_played = vec![false; signs.len()];
    for index in &order {
        is_played[*index] = true;
    }
    for _ in is_played.iter().filter(|is_played| !**is_played) {
        dropped.add("measures that no ending or jump leads to");
    }
    let notes_in =
        |index: &usize| written.iter().filter_map(|(_, own)| own.get(*index)).map(|own| own.notes.len()).sum::<usize>();
    if order.iter().map(notes_in).sum::<usize>() > most {
        return Err(Fault::too_long("notes"));
    }
    let title = root.child("work").and_then(|work| work.child("work-title")).or(root.child("movement-title"));
    let mut phrase =
        Phrase { title: title.map_or("", Node::text).to_owned(), bars: bars(&written, &order)?, ..Phrase::default() };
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
/// Failing that, it reaches the next chord of its voice, since files often have a measure or a note that is too short.
fn joined(notes: Vec<WrittenNote>) -> Vec<WrittenNote> {
    let mut joined: Vec<WrittenNote> = Vec::with_capacity(notes.len());
    // The notes that start a tie: by their end and key, and by their voice, start and key.
    let mut by_end = FxHashMap::<(Ticks, u8), Vec<usize>>::default();
    let mut by_start = FxHashMap::<(u8, Ticks, u8), usize>::default();
    // For each voice, the start of its latest chord, and that of the one before.
    let mut onsets = [(Ticks::ZERO, Ticks::ZERO); 1 << u8::BITS];
    for written in notes {
        let Note { start, end, voice, .. } = written.note;
        let key = written.note.pitch.key;
        let starts_tie = written.starts_tie;
        let (latest, before) = &mut onsets[usize::from(voice)];
        if *latest < start {
            *before = std::mem::replace(latest, start);
        }
        let earlier = if !written.stops_tie {
            None
        } else if let Some(ending) = by_end.get_mut(&(start, key)).filter(|own| !own.is_empty()) {
            Some(ending.remove(ending.iter().position(|index| joined[*index].note.voice == voice).unwrap_or(0)))
        } else {
            by_start.remove(&(voice, *before, key))
        };
        let index = earlier.unwrap_or(joined.len());
        match joined.get_mut(index) {
            Some(earlier) => earlier.note.end = earlier.note.end.max(end),
            None => joined.push(written),
        }
        if starts_tie {
            by_end.entry((end, key)).or_default().push(index);
            by_start.insert((voice, start, key), index);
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
