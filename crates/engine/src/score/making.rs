//! The steps from an item to its score.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use bpd_model::chance::Key;
use bpd_model::config::Limits;
use bpd_model::control::Control;
use bpd_model::grammar::{Grammar, Kind, OriginId, Sym};
use bpd_model::param::{Level, Param, Value};
use bpd_model::patch::Patch;
use bpd_model::source::{Diagnostic, Sources};
use bpd_model::units::{Beats, Bpm, Meter};

use super::dates::{self, Dates, Timing};
use super::evaluation::Evaluation;
use super::players::Players;
use super::rearranging::{self, Rearranger, Soundings};
use super::signals::{self, SharedFlags};
use super::timeline::Timeline;
use super::walk::{self, Dated};
use super::{ChannelUse, Drone, Note, Score, children, cv, following, passages, smooth, sweeps};
use crate::derive::{Cancel, Families, Item, Request, Token};
use crate::evaluator::Evaluator;

/// What all the scores of one piece are made with.
#[derive(Clone, Copy)]
pub struct Scorer<'a> {
    pub grammar: &'a Arc<Grammar>,
    pub sources: &'a Arc<Sources>,
    pub limits: &'a Limits,
    /// Without one, no code runs.
    pub evaluator: Option<&'a dyn Evaluator>,
    /// For the signals that voices share. The first voice needs none.
    pub shared_flags: Option<&'a SharedFlags<'a>>,
}

/// `request` is the one from which the item was derived.
pub fn score(item: &Item, request: &Request, scorer: Scorer, cancel: &Cancel) -> Result<Score, Diagnostic> {
    let Scorer { grammar, sources, limits, evaluator, shared_flags } = scorer;
    let outside = &request.outside;
    let clock = WrittenClock::of(item, grammar);
    let tempo = clock.tempo.unwrap_or(Bpm::DEFAULT);
    let heard_tempo = match outside.tempo {
        Some(imposed) if imposed.written == tempo => imposed.tempo,
        _ => tempo,
    };

    let timing = Timing { tempo, imposed: &outside.values, limits, cancel };
    let (tokens, mut dates) = date_tokens(item, grammar, clock, timing)?;
    let extent = Extent::of(&dates, request, grammar);
    dates.length = extent.length;
    let families = Families::new(&item.lineage, grammar);
    let dated = Dated {
        grammar,
        tokens: &tokens,
        slots: &dates.slots,
        length: dates.length,
        key: item.key,
        tempo: heard_tempo,
        imposed: &outside.values,
        imposed_scale: outside.scale.as_ref(),
        is_swung: !(grammar.swings.is_empty() && outside.swings.is_empty()),
        families: &families,
        signals: signals::Context {
            occasion: item.occasion,
            top: request.beat,
            bar: grammar.bar(),
            flags: &item.flags,
            shared_flags,
        },
    };
    let sweeps = sweeps::find(grammar, &request.voice, dates.length, dated.signals, limits)?;
    let targets = rearranging::targets(&tokens, grammar);
    let mut moved = Soundings::new();
    if !targets.is_empty() {
        let written =
            walk::written_soundings(dated, &mut Evaluation::new(None, grammar, item.key, heard_tempo, &[]), limits)?;
        moved = Rearranger { grammar, tokens: &tokens, slots: &dates.slots, timing }.apply(&targets, written)?;
    }
    let mut evaluation = Evaluation::new(evaluator, grammar, item.key, heard_tempo, &request.results);
    let mut timeline = walk::write_events(dated, &moved, &mut evaluation, limits, cancel)?;
    let written_meter = grammar.meter.or_else(|| first_meter(item, grammar));
    let passages = passages::find(&tokens, &dates.slots, grammar, written_meter);
    drop(dates);
    timeline.release_switches();
    following::apply(&mut timeline, request.beat, heard_tempo, grammar, limits)?;
    timeline.sort();
    let of_cv_objects = cv::apply(&mut timeline, grammar, heard_tempo, &mut evaluation, limits)?;
    let messages = timeline.follow_messages();

    let meter = written_meter.unwrap_or(Meter::COMMON);
    let mut warnings = [evaluation.warnings, of_cv_objects].concat();
    warnings.extend(timeline.folded.map(|origin| folded(origin, grammar)));
    let mut players =
        Players::new(item.lineage.clone(), families, std::mem::take(&mut timeline.label_sets), grammar, outside);
    if !messages.is_empty() {
        players.note_channels(&timeline.events, grammar);
    }
    Ok(Score {
        grammar: grammar.clone(),
        sources: sources.clone(),
        piece: Key::of_text(&sources.piece_name()),
        voice: request.voice.clone(),
        channels: ChannelUse::of(&timeline),
        drones: drones(&timeline, grammar, meter.bar()),
        events: timeline.events,
        styles: timeline.styles,
        players,
        length: timeline.length,
        is_idle: extent.is_idle,
        tempo,
        writes_tempo: clock.tempo.is_some(),
        meter,
        passages,
        sets_level: timeline.sets_level,
        messages,
        objects: timeline.objects,
        parentheses: timeline.parentheses,
        waits: timeline.waits,
        signal_reads: timeline.signal_reads,
        curves: timeline.curves,
        sweeps,
        flags: item.flags.clone(),
        loose_tie: timeline.loose_tie,
        warnings,
        results: evaluation.results,
    })
}

/// How long an item lasts.
#[derive(Clone, Copy, Debug)]
pub struct Extent {
    pub length: Beats,
    /// Whether it is that of a voice with nothing to play, which lasts up to the next bar line.
    pub is_idle: bool,
}

impl Extent {
    fn of(dates: &Dates, request: &Request, grammar: &Grammar) -> Self {
        let is_idle = dates.length == Beats::ZERO && grammar.may_be_idle(&request.voice);
        let length = if is_idle { grammar.bar() - request.beat.modulo(grammar.bar()) } else { dates.length };
        Self { length, is_idle }
    }
}

/// This is quicker to find than the item's score.
pub fn extent(
    item: &Item,
    request: &Request,
    grammar: &Grammar,
    limits: &Limits,
    cancel: &Cancel,
) -> Result<Extent, Diagnostic> {
    let clock = WrittenClock::of(item, grammar);
    let timing =
        Timing { tempo: clock.tempo.unwrap_or(Bpm::DEFAULT), imposed: &request.outside.values, limits, cancel };
    let (_, dates) = date_tokens(item, grammar, clock, timing)?;
    Ok(Extent::of(&dates, request, grammar))
}

pub type DatedSymbol = (Sym, Range<Beats>);

/// The symbols of an item as it is written. Also gives the item's length.
pub fn dated_symbols(item: &Item, grammar: &Grammar, limits: &Limits) -> Result<(Vec<DatedSymbol>, Beats), Diagnostic> {
    let clock = WrittenClock::of(item, grammar);
    let timing =
        Timing { tempo: clock.tempo.unwrap_or(Bpm::DEFAULT), imposed: &[], limits, cancel: &Cancel::default() };
    let (tokens, dates) = date_tokens(item, grammar, WrittenClock { is_smooth: false, ..clock }, timing)?;
    Ok((tokens.iter().zip(&dates.slots).map(|(token, slot)| (token.sym, slot.start..slot.end)).collect(), dates.length))
}

/// What an item and its settings say of time as a whole.
#[derive(Clone, Copy)]
pub struct WrittenClock {
    pub tempo: Option<Bpm>,
    pub is_smooth: bool,
}

impl WrittenClock {
    /// Wherever they stand, the last metronome and the last word on smooth time hold for the whole item.
    pub fn of(item: &Item, grammar: &Grammar) -> Self {
        let mut clock = Self { tempo: grammar.settings.tempo, is_smooth: grammar.settings.is_smooth };
        let opening = grammar.opening.iter().map(|(control, _)| control);
        let in_text = item.tokens.iter().flat_map(|token| grammar.kind(token.sym).controls());
        for control in opening.chain(&item.settings).chain(in_text) {
            if let Control::Metronome(tempo) = control {
                clock.tempo = Some(*tempo);
            } else if let Control::Smooth(is_smooth) = control {
                clock.is_smooth = *is_smooth;
            }
        }
        clock
    }
}

/// The item's tokens with those of its child scenes among them, and the date of each.
fn date_tokens<'i>(
    item: &'i Item,
    grammar: &Grammar,
    clock: WrittenClock,
    timing: Timing,
) -> Result<(Cow<'i, [Token]>, Dates), Diagnostic> {
    let mut dates = dates::find(&item.tokens, grammar, grammar.duration.as_ref(), timing)?;
    if clock.is_smooth {
        smooth::bend(&mut dates, &item.tokens, grammar)?;
    }
    if item.children.is_empty() {
        return Ok((Cow::Borrowed(&item.tokens), dates));
    }
    let (tokens, dates) = children::splice(item, dates, grammar, timing)?;
    Ok((Cow::Owned(tokens), dates))
}

fn folded(origin: OriginId, grammar: &Grammar) -> Diagnostic {
    Diagnostic::warning(grammar.origin(origin).span, "this note is moved beyond the keys 0 to 127")
        .hint("it is brought back by whole octaves")
}

fn first_meter(item: &Item, grammar: &Grammar) -> Option<Meter> {
    item.tokens.iter().find_map(|token| match grammar.kind(token.sym) {
        Kind::Meter(beats @ 1.., _) => Meter::new(*beats, 4),
        _ => None,
    })
}

fn drones(timeline: &Timeline, grammar: &Grammar, bar: Beats) -> Vec<Drone> {
    let mut drones = Vec::new();
    for (index, event) in timeline.events.iter().enumerate() {
        if let Some((_, note)) = event.note()
            && event.length() > bar
        {
            drones.push(Drone { event: index, signature: signature(note, timeline, grammar) });
        }
    }
    drones
}

/// A hash of all that makes a note sound as it does, but for its place in the mix.
fn signature(note: &Note, timeline: &Timeline, grammar: &Grammar) -> Key {
    let actor = &grammar.actors[note.player.actor()];
    let instrument = actor.values.get(&Param::Instrument).map(Value::key).unwrap_or_default();
    let numbers = Level::ALL.map(|level| note.levels[level]).into_iter().chain([note.velocity, note.channel.into()]);
    let key = grammar.symbol(note.sym).key.and(timeline.style(note).identity);
    let patch = grammar.kind(note.sym).sound().and_then(|sound| grammar.patch_for(sound, &timeline.style(note).values));
    let key = key.and(Key::of_hash(&actor.route)).and(instrument).and(patch.map(Patch::identity).unwrap_or_default());
    let key = key.with(note.pitch.map_or(0, |pitch| pitch.hz.0.to_bits()));
    numbers.fold(key, |key, number| key.with(number.to_bits().into()))
}
