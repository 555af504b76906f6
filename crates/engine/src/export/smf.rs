//! Standard MIDI Files: a track of tempo and meter, then one for each player.

mod chunk;
mod marks;
mod tracks;

use std::io::{self, Write};

use super::ruler::{FINEST, Ruler};
use crate::midi::{Bytes, Encoder, Owner, TrackId};
use crate::perform::{Action, Cue, Music};
use bpd_model::units::{Beats, Seconds};
use chunk::Chunk;
use tracks::Tracks;

const PARALLEL_TRACKS: u16 = 1;
/// How often [`FINEST`] is halved to give 960 ticks a quarter note, which is what most sequencers use.
const USUAL_HALVINGS: u32 = 4;
/// That leaves 120 ticks a quarter note.
const MOST_HALVINGS: u32 = 7;
/// Some readers, such as pretty_midi, take a longer file for a damaged one.
const MOST_TICKS: u64 = 9_999_999;
/// Bends are centred so long after the end, when that no longer puts a tail out of tune.
const TAIL: Seconds = Seconds(2.0);

struct Timed {
    tick: u64,
    message: Bytes,
}

pub fn write(music: &Music, title: &str, file: &mut impl Write) -> io::Result<()> {
    let ruler = Ruler::of(music);
    let mut tracks = Tracks::default();
    let (mut messages, end) = encode(music, &ruler, &mut tracks);

    let halvings = halvings(&messages, &ruler, end);
    let coarsen = |tick: u64| (tick + (1 << halvings >> 1)) >> halvings;
    let mut channels_with_messages = 0_u16;
    for Timed { tick, message } in &mut messages {
        *tick = coarsen(*tick);
        match message.owner {
            Owner::Track(track) if message.is_note_on() => tracks.mark_as_sounding(track),
            Owner::Channel(channel) => channels_with_messages |= 1 << channel,
            Owner::Track(_) | Owner::Zone => {}
        }
    }
    for channel in (0..16).filter(|channel| channels_with_messages >> channel & 1 == 1) {
        tracks.make_room_for(channel);
    }
    let used: Vec<TrackId> = tracks.used().collect();
    if used.len() > 1 {
        end_notes_first(&mut messages);
    }

    file.write_all(b"MThd\0\0\0\x06")?;
    file.write_all([PARALLEL_TRACKS, 1 + used.len() as u16, FINEST >> halvings].map(u16::to_be_bytes).as_flattened())?;
    let mut conductor = Chunk::named(title);
    marks::write(&ruler, &mut conductor, coarsen);
    conductor.write(coarsen(end), file)?;
    let text = music.parts().next().map_or("", |(_, part)| &part.score.sources.main().text);
    for track in used {
        let mut chunk = Chunk::named(&tracks.name(track, text));
        for timed in messages.iter().filter(|timed| tracks.needs(track, timed.message)) {
            chunk.message(timed.tick, timed.message);
        }
        chunk.write(coarsen(end), file)?;
    }
    Ok(())
}

/// All messages on the finest ticks, and the tick on which the music ends.
fn encode(music: &Music, ruler: &Ruler, tracks: &mut Tracks) -> (Vec<Timed>, u64) {
    let mut encoder = Encoder::default();
    let mut messages = Vec::new();
    let mut end = music.end().0;
    // Most cues are on the beat of the one before.
    let mut last = (Beats::ZERO, 0);
    let mut add = |beat: Beats, message: Bytes| {
        if last.0 != beat {
            last = (beat, ruler.tick_of(beat));
        }
        messages.push(Timed { tick: last.1, message });
    };
    let retuned = music.parts().map(|(_, part)| &part.score.channels).filter(|used| !used.retuned_actors.is_empty());
    if let Some(range) = retuned.map(|used| used.zone_range).max_by(|one, other| one.0.total_cmp(&other.0)) {
        encoder.announce_zone(range, &mut |message| add(Beats::ZERO, message));
    }
    music.play(|cue| {
        end = end.max(cue.beat);
        let sink = &mut |message| add(cue.beat, message);
        match &cue.action {
            Action::Attack(attack) => {
                encoder.attack(attack, cue.beat, tracks.of_note(&attack.score, &attack.note), sink)
            }
            // A file has no place for these.
            Action::Clock(_) => {}
            _ => encoder.encode(cue, sink),
        }
    });
    encoder.encode(&Cue { at: Seconds(0.0), beat: end, action: Action::Silence }, &mut |message| add(end, message));
    let tail = music.sections().last().map_or(Beats::ZERO, |last| last.map.tempo.beats_in(TAIL));
    encoder.finish(&mut |message| add(end + tail, message));
    (messages, ruler.tick_of(end))
}

/// How often the ticks are halved: to 960 if all notes lie on those, and further only to keep a long file readable.
fn halvings(messages: &[Timed], ruler: &Ruler, end: u64) -> u32 {
    let notes = messages.iter().filter(|timed| timed.message.is_note_on() || timed.message.is_note_off());
    let exact = notes
        .map(|timed| timed.tick)
        .chain(ruler.marks().map(|(beat, ..)| ruler.tick_of(beat)))
        .fold(0, |bits, tick| bits | tick)
        .trailing_zeros();
    let last = messages.last().map_or(end, |last| last.tick.max(end));
    let needed = (0..MOST_HALVINGS).find(|halvings| last >> halvings < MOST_TICKS).unwrap_or(MOST_HALVINGS);
    if exact >= USUAL_HALVINGS { needed.clamp(USUAL_HALVINGS, exact) } else { needed.min(USUAL_HALVINGS) }
}

/// A player that merges the tracks takes those of one tick in their order. So where a later track lets go of a key
/// that an earlier one strikes, it does so a tick sooner; or else it would cut the new note off.
fn end_notes_first(messages: &mut [Timed]) {
    let mut is_sorted = true;
    for together in messages.chunk_by_mut(|one, next| one.tick == next.tick) {
        for index in 0..together.len() {
            let off = together[index].message;
            if !off.is_note_off() {
                continue;
            }
            let mut strikes = together.iter().enumerate().filter(|(_, other)| other.message.strikes_key_of(off));
            // A note that also starts on this tick cannot end sooner.
            if strikes.next().is_some_and(|(at, on)| at > index && on.message.owner < off.owner) {
                together[index].tick = together[index].tick.saturating_sub(1);
                is_sorted = false;
            }
        }
    }
    if !is_sorted {
        messages.sort_by_key(|timed| timed.tick);
    }
}
