//! Reads the measures of one part of a MusicXML score, as they are written.

use rustc_hash::FxHashMap;

use super::dynamics::{self, Dynamic};
use super::flow::Signs;
use super::ornaments::{Manner, Ornament, quick};
use super::xml::Node;
use super::{Dropped, Fault};
use crate::{Note, Pitch, Ticks};
use bpd_model::source::excerpt;
use bpd_model::tuning::WHITE_KEYS;
use bpd_model::units::Meter;

const SNARE: i32 = 38;
/// MusicXML gives loudness in per cent of this velocity.
const FORTE: f64 = 90.0;
/// These only say how something is printed, or repeat what the notes say already.
const OF_PRINT: [&str; 12] = [
    "slur",
    "tuplet",
    "technical",
    "accidental-mark",
    "wavy-line",
    "octave-shift",
    "rehearsal",
    "dashes",
    "bracket",
    "non-arpeggiate",
    "tenuto",
    "footnote",
];

/// Its dates count from the start of its measure.
#[derive(Clone)]
pub struct WrittenNote {
    pub note: Note,
    pub is_drum: bool,
    /// If there is one, it beats the dynamics.
    pub velocity: Option<f64>,
    pub starts_tie: bool,
    pub stops_tie: bool,
    pub manner: Manner,
}

#[derive(Default)]
pub struct Measure {
    pub length: Ticks,
    pub meter: Option<Meter>,
    pub notes: Vec<WrittenNote>,
    pub tempos: Vec<(Ticks, f64)>,
    pub dynamics: Vec<(Ticks, Dynamic)>,
    pub pedal: Vec<(Ticks, bool)>,
}

/// Its children, each with its name.
fn elements(node: Node<'_>) -> impl Iterator<Item = (&str, Node<'_>)> {
    node.children().map(|child| (child.name(), child))
}

fn number_in(text: &str) -> Option<f64> {
    // Nearly all are small whole numbers, which are far quicker to read as such.
    let whole = text.parse::<i16>().map(f64::from);
    whole.or_else(|_| text.trim().parse()).ok().filter(|number: &f64| number.abs() < 1e12)
}

fn number(node: Node) -> Result<f64, Fault> {
    number_in(node.text())
        .ok_or_else(|| node.fault(format!("<{}> needs a number, not `{}`", node.name(), excerpt(node.text()))))
}

/// What holds from one measure of a part to the next, and where the reading stands.
pub struct PartReader<'a> {
    /// The key of each unpitched instrument, by its id.
    drums: FxHashMap<&'a str, i32>,
    has_plain_notes: bool,
    divisions: f64,
    sharps: i32,
    /// In letters, and in semitones.
    transposition: (i32, i32),
    measure: Measure,
    /// In beats. Ticks would round each odd tuplet, and the errors would add up.
    cursor: f64,
    /// The start of the last note that was no member of a chord, and what graces have taken from it.
    chord: (f64, Ticks),
    /// The voice of that note. Some programs leave it out on the other members.
    voice: u8,
    /// The graces that wait for their note, each with whether it sounds with the one before.
    graces: Vec<(WrittenNote, bool)>,
}

impl<'a> PartReader<'a> {
    pub fn new(drums: FxHashMap<&'a str, i32>, has_plain_notes: bool) -> Self {
        Self {
            drums,
            has_plain_notes,
            divisions: 1.0,
            sharps: 0,
            transposition: (0, 0),
            measure: Measure::default(),
            cursor: 0.0,
            chord: (0.0, Ticks::ZERO),
            voice: 1,
            graces: Vec::new(),
        }
    }

    pub fn measure(&mut self, node: Node, signs: &mut Signs, dropped: &mut Dropped) -> Result<Measure, Fault> {
        self.cursor = 0.0;
        self.chord = (0.0, Ticks::ZERO);
        for (name, element) in elements(node) {
            match name {
                "note" => self.note(element, dropped)?,
                "backup" | "forward" => {
                    self.graces_before_cursor();
                    let length = self.duration(element.child("duration"))?;
                    self.move_to(if name == "backup" { (self.cursor - length).max(0.0) } else { self.cursor + length });
                }
                "attributes" => self.attributes(element)?,
                "direction" => self.direction(element, signs, dropped),
                "sound" => self.sound(element, signs),
                "barline" => barline(element, signs),
                "harmony" => dropped.add("chord symbols"),
                "figured-bass" => dropped.add("figures"),
                _ => {}
            }
        }
        self.graces_before_cursor();
        Ok(std::mem::take(&mut self.measure))
    }

    fn now(&self) -> Ticks {
        Ticks::of_beats(self.cursor)
    }

    fn move_to(&mut self, cursor: f64) {
        self.cursor = cursor;
        self.measure.length = self.measure.length.max(self.now());
    }

    fn duration(&self, node: Option<Node>) -> Result<f64, Fault> {
        let Some(node) = node else { return Ok(0.0) };
        match number(node)? / self.divisions {
            beats @ 0.0..1e4 => Ok(beats),
            _ => Err(node.fault(format!("a duration of {} is out of range", node.text()))),
        }
    }

    fn attributes(&mut self, node: Node) -> Result<(), Fault> {
        let whole = |node: Node, name| {
            node.child(name).map_or(Ok(0), |own| number(own).map(|own| own.clamp(-128.0, 128.0) as i32))
        };
        for (name, element) in elements(node) {
            match name {
                "divisions" => {
                    let divisions = Some(number(element)?).filter(|divisions| *divisions > 0.0);
                    self.divisions =
                        divisions.ok_or_else(|| element.fault("<divisions> must be above 0".to_owned()))?;
                }
                "key" => self.sharps = whole(element, "fifths")?,
                "time" => self.measure.meter = meter(element),
                "transpose" => {
                    let semitones = whole(element, "chromatic")? + 12 * whole(element, "octave-change")?;
                    self.transposition = (whole(element, "diatonic")?, semitones);
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn direction(&mut self, node: Node, signs: &mut Signs, dropped: &mut Dropped) {
        let sound = node.child("sound");
        let kinds = elements(node).filter(|(name, _)| *name == "direction-type");
        for (name, element) in kinds.flat_map(|(_, kind)| elements(kind)) {
            let kind = element.attribute("type").unwrap_or_default();
            let now = self.now();
            match (name, kind) {
                ("dynamics", _) => self.dynamics(element, dropped),
                ("wedge", "crescendo") => self.measure.dynamics.push((now, Dynamic::Hairpin(1.0))),
                ("wedge", "diminuendo") => self.measure.dynamics.push((now, Dynamic::Hairpin(-1.0))),
                ("wedge", "stop") => self.measure.dynamics.push((now, Dynamic::HairpinEnd)),
                ("pedal", "start" | "resume") => self.measure.pedal.push((now, true)),
                ("pedal", "stop") => self.measure.pedal.push((now, false)),
                ("pedal", "change") => self.measure.pedal.extend([(now, false), (now, true)]),
                ("wedge" | "pedal", "continue" | "discontinue") => {}
                ("metronome", _) if let Some(tempo) = metronome(element) => self.measure.tempos.push((now, tempo)),
                ("segno", _) => _ = signs.segno.get_or_insert_default(),
                ("coda", _) if sound.is_none_or(|sound| sound.attribute("tocoda").is_none()) => {
                    _ = signs.coda.get_or_insert_default()
                }
                // Its sound says what it means.
                _ if sound.is_some() || OF_PRINT.contains(&name) => {}
                ("words", _) if names_jump(element.text()) => dropped.add("jumps that are only words"),
                _ => dropped.add(name),
            }
        }
        // It comes last, and so beats what is printed.
        if let Some(sound) = sound {
            self.sound(sound, signs);
        }
    }

    fn dynamics(&mut self, node: Node, dropped: &mut Dropped) {
        for (name, _) in elements(node) {
            let marks = dynamics::named(name);
            if marks.is_empty() {
                dropped.add("other dynamics");
            }
            let now = self.now();
            self.measure.dynamics.extend(marks.into_iter().map(|mark| (now, mark)));
        }
    }

    fn sound(&mut self, node: Node, signs: &mut Signs) {
        let now = self.now();
        for (name, value) in node.attributes() {
            let positive = number_in(value).filter(|number| *number > 0.0);
            match name {
                "tempo" => self.measure.tempos.extend(positive.map(|tempo| (now, tempo))),
                "dynamics" => {
                    self.measure.dynamics.extend(positive.map(|share| (now, Dynamic::Level(FORTE * share / 100.0))))
                }
                "damper-pedal" => self.measure.pedal.push((now, value == "yes" || positive.is_some())),
                "segno" => signs.segno = Some(value.to_owned()),
                "coda" => signs.coda = Some(value.to_owned()),
                "dalsegno" => signs.dal_segno = Some(value.to_owned()),
                "tocoda" => signs.to_coda = Some(value.to_owned()),
                "dacapo" => signs.is_da_capo |= value == "yes",
                "forward-repeat" => signs.starts_repeat = true,
                "fine" => signs.is_fine = true,
                _ => {}
            }
        }
    }

    fn pitch(&self, node: Node) -> Result<Pitch, Fault> {
        let step = node.child("step").map_or("", Node::text);
        let letter = Pitch::LETTERS.find(step).filter(|_| step.len() == 1);
        let letter =
            letter.ok_or_else(|| node.fault(format!("the step of a pitch is from A to G, not `{}`", excerpt(step))))?;
        let octave = number(node.child("octave").ok_or_else(|| node.fault("this pitch has no octave".to_owned()))?)?;
        let alteration = node.child("alter").map_or(Ok(0.0), number)?.clamp(-24.0, 24.0);
        let (letters, semitones) = self.transposition;
        let key =
            12 * (octave.clamp(-2.0, 12.0) as i32 + 1) + WHITE_KEYS[letter] + alteration.trunc() as i32 + semitones;
        Ok(Pitch {
            cents: (alteration.fract() * 100.0).round() as i16,
            letter: Some((letter as i32 + letters).rem_euclid(7) as u8),
            ..Pitch::of_key(key)
        })
    }

    fn note(&mut self, node: Node, dropped: &mut Dropped) -> Result<(), Fault> {
        let (letters, semitones) = self.transposition;
        let mut written = WrittenNote {
            note: Note { start: Ticks::ZERO, end: Ticks::ZERO, pitch: Pitch::default(), velocity: 0, voice: 1 },
            is_drum: false,
            velocity: node.attribute("dynamics").and_then(number_in).map(|share| FORTE * share / 100.0),
            starts_tie: false,
            stops_tie: false,
            manner: Manner {
                sharps: self.sharps + (7 * semitones - 12 * letters + 42).rem_euclid(84) - 42,
                ..Manner::default()
            },
        };
        let mut pitch = None;
        let mut length = 0.0;
        let mut drum = None;
        let mut voice = None;
        let [mut is_in_chord, mut is_grace, mut is_cue, mut is_rolled] = [false; 4];
        for (name, element) in elements(node) {
            match name {
                "pitch" => pitch = Some(self.pitch(element)?),
                "unpitched" => written.is_drum = true,
                "instrument" => drum = element.attribute("id").and_then(|id| self.drums.get(id).copied()),
                "duration" => length = self.duration(Some(element))?,
                "chord" => is_in_chord = true,
                "grace" => is_grace = true,
                "cue" => is_cue = true,
                "voice" => voice = element.text().parse().ok(),
                "tie" => written.tie(element),
                "notations" => is_rolled |= self.notations(element, &mut written, dropped),
                "lyric" => dropped.add("lyrics"),
                _ => {}
            }
        }
        if !is_in_chord {
            self.voice = voice.unwrap_or(1);
        }
        written.note.voice = voice.unwrap_or(self.voice);
        if written.is_drum {
            let only = self.drums.values().next().filter(|_| self.drums.len() == 1).copied();
            pitch = Some(Pitch::of_key(drum.or(only).unwrap_or(SNARE)));
        }
        if is_cue && pitch.take().is_some() {
            dropped.add("cue notes");
        }
        let sounds = pitch.is_some();
        written.note.pitch = pitch.unwrap_or_default();
        if is_grace {
            self.graces.extend((sounds && !self.has_plain_notes).then_some((written, is_in_chord)));
            return Ok(());
        }
        if !is_in_chord {
            let takes_graces = sounds && !written.stops_tie;
            self.chord = (
                self.cursor,
                if takes_graces { self.graces_on_the_beat(Ticks::of_beats(length)) } else { Ticks::ZERO },
            );
            self.graces_before_cursor();
            self.move_to(self.cursor + length);
        } else if is_rolled && !written.stops_tie {
            self.chord.1 = (self.chord.1 + quick() / 2).min(Ticks::of_beats(length) / 2);
        }
        let (start, delay) = self.chord;
        written.note.start = Ticks::of_beats(start) + delay;
        written.note.end = Ticks::of_beats(start + length);
        self.measure.notes.extend(sounds.then_some(written));
        Ok(())
    }

    /// Gives whether its chord is rolled.
    fn notations(&mut self, node: Node, written: &mut WrittenNote, dropped: &mut Dropped) -> bool {
        let mut is_rolled = false;
        for (name, element) in elements(node) {
            match name {
                "tied" => written.tie(element),
                "dynamics" => self.dynamics(element, dropped),
                "articulations" | "ornaments" | "arpeggiate" if self.has_plain_notes => {}
                "articulations" | "ornaments" => is_rolled |= self.notations(element, written, dropped),
                "arpeggiate" => is_rolled = true,
                "staccato" => written.manner.silent_quarters = 2,
                "staccatissimo" | "spiccato" => written.manner.silent_quarters = 3,
                "detached-legato" => written.manner.silent_quarters = 1,
                "accent" => written.manner.accent = 15,
                "strong-accent" => written.manner.accent = 25,
                "tremolo" if element.attribute("type").is_none_or(|kind| kind == "single") => {
                    written.manner.ornament = Some(Ornament::Tremolo(element.text().parse().unwrap_or(3)));
                }
                _ if let Some(ornament) = Ornament::named(name) => written.manner.ornament = Some(ornament),
                _ if OF_PRINT.contains(&name) => {}
                _ => dropped.add(name),
            }
        }
        is_rolled
    }

    fn grace_count(&self) -> i64 {
        1 + self.graces.iter().skip(1).filter(|(_, is_in_chord)| !is_in_chord).count() as i64
    }

    /// The graces take at most half of their note. Gives what they take.
    fn graces_on_the_beat(&mut self, length: Ticks) -> Ticks {
        if self.graces.is_empty() {
            return Ticks::ZERO;
        }
        let count = self.grace_count();
        let pace = quick().min(length / (2 * count));
        self.place_graces(self.now(), pace);
        pace * count
    }

    /// Graces that no note follows take their time from the one before.
    fn graces_before_cursor(&mut self) {
        let Some((first, _)) = self.graces.first() else { return };
        let voice = first.note.voice;
        let now = self.now();
        let count = self.grace_count();
        let start = if now > quick() * count { now - quick() * count } else { now };
        let before = self.measure.notes.iter_mut().filter(|own| own.note.voice == voice && own.note.end == now);
        for written in before.filter(|own| own.note.start < start && !own.starts_tie) {
            written.note.end = start;
        }
        self.place_graces(start, quick());
    }

    fn place_graces(&mut self, mut start: Ticks, pace: Ticks) {
        for (index, (mut grace, is_in_chord)) in std::mem::take(&mut self.graces).into_iter().enumerate() {
            if index > 0 && !is_in_chord {
                start = start + pace;
            }
            grace.note.start = start;
            grace.note.end = start + pace;
            self.measure.notes.push(grace);
        }
    }
}

impl WrittenNote {
    fn tie(&mut self, node: Node) {
        let kind = node.attribute("type").unwrap_or_default();
        self.starts_tie |= matches!(kind, "start" | "continue");
        self.stops_tie |= matches!(kind, "stop" | "continue");
    }
}

fn barline(node: Node, signs: &mut Signs) {
    for (name, element) in elements(node) {
        match (name, element.attribute("direction").or(element.attribute("type")).unwrap_or_default()) {
            ("repeat", "forward") => signs.starts_repeat = true,
            ("repeat", _) => {
                signs.ends_repeat = Some(element.attribute("times").and_then(|times| times.parse().ok()).unwrap_or(2))
            }
            ("ending", "start") => {
                let numbers = element.attribute("number").unwrap_or_default().split([',', ' ', '.']);
                let passes: Vec<u32> = numbers.filter_map(|number| number.parse().ok()).collect();
                signs.starts_ending = Some(passes).filter(|passes| !passes.is_empty());
            }
            ("ending", _) => signs.stops_ending = true,
            ("segno", _) => _ = signs.segno.get_or_insert_default(),
            ("coda", _) => _ = signs.coda.get_or_insert_default(),
            _ => {}
        }
    }
}

/// Whether words are such as `Menuetto D.C.`. They are not obeyed, since they do not say to which measure they lead.
fn names_jump(words: &str) -> bool {
    let words = words.to_lowercase().replace(". ", ".");
    ["d.c.", "d.s.", "da capo", "dal segno"].iter().any(|jump| words.contains(jump))
}

/// Sums such as 3+2/8, and such as 3/8 + 2/4, become one meter.
fn meter(node: Node) -> Option<Meter> {
    let of_name = |wanted| elements(node).filter(move |(name, _)| *name == wanted).map(|(_, own)| own.text());
    let whole = |text: &str| text.trim().parse::<u8>().ok().map(i64::from).filter(|number| *number > 0);
    let terms = of_name("beats").zip(of_name("beat-type"));
    let terms = terms.map(|(count, unit)| Some((count.split('+').map(whole).sum::<Option<i64>>()?, whole(unit)?)));
    let terms: Vec<(i64, i64)> = terms.collect::<Option<_>>()?;
    let unit = terms.iter().map(|(_, unit)| *unit).max()?;
    Meter::new(terms.iter().map(|(count, own)| count * unit / own).sum(), unit)
}

/// In quarter notes a minute.
fn metronome(node: Node) -> Option<f64> {
    const UNITS: [&str; 8] = ["64th", "32nd", "16th", "eighth", "quarter", "half", "whole", "breve"];
    let unit = UNITS.iter().position(|unit| node.child("beat-unit").is_some_and(|own| own.text() == *unit))?;
    let dots = elements(node).filter(|(name, _)| *name == "beat-unit-dot").count() as i32;
    // It may be a text such as `c. 108`.
    let words = node.child("per-minute")?.text().split(|c: char| !c.is_ascii_digit() && c != '.');
    let count = words.filter_map(number_in).find(|count| *count > 0.0)?;
    Some(count * 2.0_f64.powi(unit as i32 - 4) * (2.0 - 0.5_f64.powi(dots)))
}
